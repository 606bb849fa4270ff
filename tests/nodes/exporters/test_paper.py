import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
from lxml import etree
from python_calamine import CalamineWorkbook

from annika.notes import Notes
from annika.results.columns import manual_page
from annika.results.schema import GROUP_SCHEMA, LOOP_SCHEMA, PROTEIN_PAIR_SCHEMA, conform
from annika.simulation import Settings, simulate
from annika.version import __version__
from annika.workflow.context import Context, Step
from annika_nodes.exporters.paper import Paper, workbook
from tests.ideal_spectra import PROTEINS as SEARCHED
from tests.ideal_spectra import crosslink
from tests.made_up_experiments import made_up
from tests.made_up_links import chain, csm, distance, protein, write_inputs, write_structure
from tests.small_runs import run_with
from tests.spectra import writers

PROTEINS = {"=1+1": protein(1), "SEPT2": protein(2), "1E5": protein(3), "<r>x</r>": protein(4)}
TABLES = {
    "Links": "crosslinks",
    "CSMs": "csms",
    "Protein pairs": "protein_pairs",
    "Protein groups": "protein_groups",
}
MEASURES = ["structure", "distance", "status", "max_distance", "stated_distance"]
NODES = {
    "structure": {"type": "structure_mapper", "inputs": {"results": "validator"}},
    "paper": {"type": "paper", "inputs": {"results": "validator", "distances": "structure"}},
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    unclear = {"site_chances_a": "4:0.6;7:0.4", "site_probability_a": 0.6, "site_probability_b": 1.0}
    csms = [
        csm(PROTEINS, ("=1+1", 10), ("SEPT2", 20), **unclear),
        csm(PROTEINS, ("1E5", 10), ("<r>x</r>", 30), precursor_mz=512.123456789),
        csm(PROTEINS, ("SEPT2", 30), ("SEPT2", 40)),
        csm(PROTEINS, ("SEPT2", 50), ("SEPT2", 70)),
    ]
    (folder / "verdicts.csv").write_text(
        "proteins_a,protein_link_a,proteins_b,protein_link_b,decision,note\n"
        "SEPT2,50,SEPT2,70,reject,too long\nSEPT2,30,SEPT2,40,keep,007\n"
    )
    structure = write_structure(folder / "model.pdb", chain("A", PROTEINS["SEPT2"]))
    settings = {"validator.decisions": str(folder / "verdicts.csv"), "structure.paths": str(structure)}
    return run_with(
        NODES, "revalidate", *write_inputs(folder, PROTEINS, csms), folder / "out", settings, 1
    ).out


def sheets(path):
    book = CalamineWorkbook.from_path(path)
    rows = {
        name: book.get_sheet_by_name(name, load_merged_cells=False).to_python() for name in book.sheet_names
    }
    return {name: [dict(zip(own[0], row, strict=True)) for row in own[1:]] for name, own in rows.items()}


def test_names_are_text_numbers_are_numbers_and_a_rejected_link_is_apart(out):
    book = sheets(out / "results.xlsx")
    assert list(book) == [*TABLES, "Rejected links", "Settings", "Columns"]
    columns = ["proteins_a", "protein_link_a", "proteins_b", "possible_links_a", "homomeric", "note"]
    assert [[link[name] for name in columns] for link in book["Links"]] == [
        ["=1+1", 10, "SEPT2", "10;13", False, ""],
        ["1E5", 10, "<r>x</r>", 10, False, ""],
        ["SEPT2", 30, "SEPT2", 30, False, "007"],
    ]
    assert book["Links"][0]["site_probability"] == 0.6 and len(book["CSMs"]) == 3
    settings = {(row["node"], row["parameter"]): row["value"] for row in book["Settings"]}
    assert settings["validator", "high_fdr"] == 0.01 and settings["csms", "fasta"] == '["proteins.fasta"]'
    assert not any(str(out.parent) in str(value) for value in settings.values())


def test_the_workbook_has_distances_and_counts_only_its_own_links(out):
    book = sheets(out / "results.xlsx")
    assert [[link[name] for name in MEASURES] for link in book["Links"]] == [
        *[["model.pdb", "", "unmapped", 30, ""]] * 2,
        ["model.pdb", distance(30, 40), "satisfied", 30, distance(30, 40)],
    ]
    assert [(link["distance"], link["note"]) for link in book["Rejected links"]] == [
        (distance(50, 70), "too long")
    ]
    assert [pair["accepted_crosslinks"] for pair in book["Protein pairs"]] == [1, 1, 1]
    assert not {"decoy_a", "heavy_a", "label_a", "spectrum_index"} & set(book["Links"][0])
    assert all(row["meaning"] for row in book["Columns"])


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice Calc is not installed")
def test_libreoffice_shows_the_values_of_the_csv_files(out, tmp_path):
    every_sheet = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,false,false,false,-1"
    command = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    command += ["--convert-to", every_sheet, "--outdir", tmp_path, out / "results.xlsx"]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    for sheet, name in TABLES.items():
        shown = pl.read_csv(tmp_path / f"results-{sheet}.csv", infer_schema=False)
        ours = pl.read_csv(out / f"{name}.csv", infer_schema=False)
        ours = ours.filter(confidence="high") if "confidence" in ours.columns else ours
        assert len(shown) == len(ours) > 0
        for column in shown.drop(*MEASURES, "accepted_crosslinks", strict=False):
            for there, here in zip(column, ours[column.name].str.strip_prefix("'"), strict=True):
                if column.name.startswith(("proteins", "group", "note")) or not here:
                    assert there == (here or None)
                else:
                    assert there.lower() == here.lower() or float(there) == pytest.approx(
                        float(here), rel=1e-12
                    )


def test_every_column_is_explained_also_of_changes_and_loop_links(tmp_path):
    experiment = made_up(tmp_path, spectra=100, proteins=4)
    loop = pl.DataFrame({"confidence": "high", "decoy": False})
    results = replace(
        experiment.results,
        loop_links=conform(loop, LOOP_SCHEMA),
        protein_pairs=conform(
            loop.select("confidence", decoy_a="decoy", decoy_b="decoy"), PROTEIN_PAIR_SCHEMA
        ),
        protein_groups=conform(pl.DataFrame({"group": ["P"]}), GROUP_SCHEMA),
    )
    step = Step("paper", "paper", Paper(Paper.Config()), {})
    quantities = experiment.quantified()
    inputs = {
        "proteins": None,
        "calibration": None,
        "mass_shifts": None,
        "distances": None,
        "quantities": quantities,
    }
    step.node.run(Context(step, [], [step], tmp_path), results, **inputs)
    book = sheets(tmp_path / "results.xlsx")
    assert len(book["Changes"]) == len(quantities.changes_table()) > 0 and len(book["Loop-links"]) == 1
    explained = {(row["sheet"], row["column"]) for row in book.pop("Columns") if row["meaning"]}
    assert explained == {(sheet, column) for sheet, rows in book.items() for column in rows[0]}
    assert quantities.methods in (tmp_path / "methods.txt").read_text(encoding="utf-8")


def test_the_manual_has_the_same_explanations():
    page = Path(__file__).parents[3] / "docs/columns.md"
    assert page.read_text(encoding="utf-8") == manual_page(), "run python -m annika.results.columns"


def test_what_is_too_long_for_excel_is_never_cut_silently(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 2)
    table, notes = (
        pl.DataFrame({"n": [1, 2, 3, 4, float("inf")], "text": ["x" * 40_000, *"abc", None]}, strict=False),
        Notes(),
    )
    workbook.write_workbook({"CSMs": table}, tmp_path / "a.xlsx", notes)
    book = sheets(tmp_path / "a.xlsx")
    assert {name: [row["n"] for row in rows] for name, rows in book.items()} == {
        "CSMs": [1, 2],
        "CSMs 2": [3, 4],
        "CSMs 3": ["inf"],
    }
    assert book["CSMs"][0]["text"].endswith("x…")
    assert "They go on in CSMs 2, CSMs 3." in notes.warnings[0] and "1 cells of text" in notes.warnings[1]


def test_the_methods_of_a_revalidation_count_verdicts_and_claim_no_search(out):
    text = (out / "methods.txt").read_text(encoding="utf-8")
    assert text.startswith(f"The matches of 1 table were validated with annika {__version__}.")
    assert "1 link was rejected and 1 link was confirmed" in text
    assert "With no estimate of the false discovery rate" in text and "% FDR" not in text
    assert "3 residue pairs (2 between proteins and 0 homomeric) from 3 CSMs" in text
    assert "On model.pdb, the alpha carbons were within 30 Å in 1 of 1 measured link." in text


def test_the_methods_state_the_settings_of_this_search(tmp_path):
    spectra = writers.write(tmp_path, crosslink().as_mgf(1))
    fasta = writers.write(tmp_path, "".join(f">{n}\n{s}\n" for n, s in SEARCHED.items()), "mine.fasta")
    settings = {
        "ms1_tolerance": "7 ppm",
        "database.missed_cleavages": 1,
        "database.variable_modifications": ["Phospho (ST)"],
        "database.numbering": {"ONE": 4},
        "validator.high_fdr": 0.02,
    }
    result = run_with(NODES, "dsso_ms2", spectra, fasta, tmp_path / "out", settings, 1)
    text = (result.out / "methods.txt").read_text(encoding="utf-8")
    for words in (
        f"against {len(SEARCHED)} proteins (mine.fasta)",
        "trypsin was required at both ends of peptides of 5 to 40 residues",
        "with up to 1 missed cleavage.",
        "Carbamidomethyl (C)",
        "Phospho (S, T)",
        "ONE were numbered from 5",
        "MS-cleavable linker DSSO (+158.0038 Da) could react at K or Protein N-term.",
        "7 ppm for precursors and 20 ppm for MS2 fragments",
        "monoisotopic precursor assignment from -1 to +3 Da",
        "At 2% FDR, this gave 1 residue pair",
    ):
        assert words in text
    assert "Oxidation" not in text and "recalibrated" not in text and "inspection" not in text


def test_modifications_that_the_search_discovered_are_in_the_methods_and_in_mzidentml(tmp_path):
    files = simulate(
        Settings(spectra=300, proteins=6, by_products="Methyl (DE)", by_product_share=0.4), tmp_path
    )
    nodes = NODES | {"mzid": {"type": "mzid_exporter", "inputs": {"results": "validator"}}}
    out = run_with(nodes, "dsso_ms2", files.spectra, files.fasta, tmp_path / "out", threads=1).out
    names = pl.read_csv(out / "mass_shifts.csv").filter("searched")["name"].drop_nulls()
    assert len(names) > 0
    _, _, sentence = (out / "methods.txt").read_text(encoding="utf-8").partition("searched too: ")
    assert all(name in sentence for name in names)
    mzid = etree.parse(out / "results.mzid")
    declared, used = (
        set(mzid.xpath(f"//*[local-name() = '{tag}']/*[@cvRef = 'UNIMOD']/@name"))
        for tag in ("SearchModification", "Modification")
    )
    assert set(names) <= used <= declared
