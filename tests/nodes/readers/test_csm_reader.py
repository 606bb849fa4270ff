import csv
import gzip
import io
import json
import random
from types import SimpleNamespace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from annika import InputError, Workflow
from annika.notes import Notes
from annika.results.schema import CSM_SCHEMA, IS_DECOY
from annika_nodes.readers.csm_reader import CsmReader
from tests import ideal_spectra
from tests.handing_on import simulated_search
from tests.small_runs import run_with, search
from tests.spectra import writers

OURS = """\
spectrum_file,spectrum_index,spectrum_id,charge,precursor_mz,peptide_a,peptide_b,link_a,link_b,\
proteins_a,proteins_b,protein_link_a,protein_link_b,decoy_a,decoy_b,modified_a,modified_b,score
März.mgf,0,"'=1+1, ""quoted"" title",3,512.25,AMEKAR,KQQGHR,4,1,P1;P2,P1,85;12,7,false,false,\
AM[Oxidation]EKAR,KQQGHR,31.5
März.mgf,4,second,4,733.5,GLKDR,TTKVR,3,3,P3,P4,20,41,false,true,GLKDR,TTKVR,8.25
"""
THEIRS = """\
Spectrum File,First Scan,RT [min],Charge,m/z [Da],Crosslinker,Sequence A,Crosslinker Position A,\
Modifications A,Accession A,A in protein,Alpha T/D,Sequence B,Crosslinker Position B,Modifications B,\
Accession B,B in protein,Beta T/D,Combined Score
März.raw,2061,14.83,4,416.707703,DSSO,KQQGHR,1,K1(DSSO),P1,84,T,KQQGHR,1,K1(DSSO),P1,84,T,203.83
März.raw,2070,14.9,3,600.5,DSSO,AMEKAR,4,M2(Oxidation);K4(DSSO),P1;P2,81;8,T,FQLGAER,1,Nterm(DSSO),P2,0,D,17.25
"""


def read(*paths, **parameters):
    context = SimpleNamespace(workflow=[], notes=Notes())
    csms = CsmReader(CsmReader.Config(paths=paths, **parameters)).run(context)["csms"]
    return csms, " ".join(context.notes.warnings)


def saved(folder, content, name="csms.csv"):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def rewritten(text, cell=str, header=str, **dialect):
    names, *rows = csv.reader(io.StringIO(text))
    file = io.StringIO()
    csv.writer(file, **dialect).writerows([map(header, names), *(map(cell, row) for row in rows)])
    return file.getvalue()


def workbook(text):
    file = io.BytesIO()
    pl.read_csv(text.encode()).write_excel(file, position="B3")
    return file.getvalue()


def is_number(cell):
    return cell.replace(".", "").isdigit()


SAVED_AS = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: rewritten(text, delimiter="\t").encode("utf-16"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "gzip": lambda text: gzip.compress(text.encode()),
    "semicolons": lambda text: "sep=;\n" + rewritten(text, delimiter=";"),
    "decimal commas": lambda text: rewritten(
        text, lambda cell: cell.replace(".", ",") if is_number(cell) else cell, delimiter=";"
    ),
    "all in quotes": lambda text: rewritten(text, quoting=csv.QUOTE_ALL),
    "85.0": lambda text: rewritten(text, lambda cell: f"{cell}.0" if cell.isdigit() else cell),
    "TRUE": lambda text: text.replace("true", "TRUE").replace("false", "FALSCH").replace(",D,", ",d,"),
    "header case": lambda text: rewritten(text, header=lambda name: f" {name.upper()} "),
    "padding": lambda text: rewritten(text, lambda cell: f" {cell.replace(';', '; ')} "),
    "title and empty rows": lambda text: "My search, 2024\n\n" + text.replace("\n", "\n,,\n"),
    "row numbers": lambda text: "".join(
        f"{row or ''},{line}\n" for row, line in enumerate(text.splitlines())
    ),
    "xlsx": workbook,
}


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("text", [OURS, THEIRS], ids=["ours", "theirs"])
def test_the_way_of_saving_changes_nothing(tmp_path, text, form):
    expected, _ = read(saved(tmp_path, text))
    assert_frame_equal(read(saved(tmp_path, SAVED_AS[form](text)))[0], expected)


def test_our_table_with_few_columns(tmp_path):
    csms, warnings = read(saved(tmp_path, OURS))
    assert csms.schema == CSM_SCHEMA and not warnings
    assert csms.select("spectrum_id", "rank", "search_score", "link_type", "decoy_b").rows() == [
        ('=1+1, "quoted" title', 1, 31.5, "intra", False),
        ("second", 1, 8.25, "inter", True),
    ]


def test_a_name_in_two_spellings_is_one_name(tmp_path):
    retyped = THEIRS.replace("\u00e4", "a\u0308", 1).replace(",DSSO,", ",dsso,", 1)
    csms, _ = read(saved(tmp_path, retyped))
    assert csms.select("spectrum_file", "linker").unique().rows() == [("Ma\u0308rz.raw", "DSSO")]


def test_ms_annikas_table(tmp_path):
    csms, _ = read(saved(tmp_path, THEIRS))
    assert csms.select(
        "protein_link_a", "protein_link_b", "modified_a", "modified_b", "link_type"
    ).rows() == [
        ("85", "85", "KQQGHR", "KQQGHR", "intra"),
        ("85;12", "1", "AM[Oxidation]EKAR", "FQLGAER", "intra"),
    ]
    # The second precursor was made up, and fits no isotope.
    assert csms["isotope_offset"].to_list() == [0, None]
    assert csms["calculated_mass"][0] == pytest.approx(2 * 752.4042 + 158.0038, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (OURS, "8.25", "", "line 3: score is empty"),
        (OURS, "733.5", "inf", "line 3: precursor_mz .* finite"),
        (OURS, "true,GLKDR", "true,", "line 3: modified_a is empty"),
        (OURS, "8.25", "inf", "line 3: score .* finite"),
        (OURS, "8.25", '"8,250"', "line 3: score .* both points and commas"),
        (OURS, "8.25", "8,25", "line 3: the row has 19 cells"),
        (OURS, ",TTKVR,8.25\n", "", "line 3: the row has 16 cells.* cut short"),
        (OURS, ",second", ',"second', "line 3: .* quotes"),
        (OURS, "mgf,4", "mgf,4.000", "line 3: spectrum_index .* whole number"),
        (OURS, "false,true", "false,maybe", "line 3: decoy_b is 'maybe'"),
        (OURS, "TTKVR,3,3", "TTKVR,3,6", "line 3: link_b .* within the peptide"),
        (OURS, "85;12", "85", "line 2: protein_link_a .* one position for each"),
        (OURS, "]EKAR", "]EKAK", "line 2: modified_a .* AMEKAR"),
        (OURS, "decoy_b", "other", "lacks 'decoy_b'"),
        (OURS, "charge", "Score", "line 1: there are two columns"),
        (OURS, "charge", "csm_count", "holds crosslinks"),
        (OURS, OURS, ">P1\nMKR\n", "no CSM table"),
        (OURS, OURS, "PAR1", "damaged"),
        (THEIRS, "M2(", "M3(", "line 3: Modifications A .* no M at position 3"),
        (THEIRS, "Oxidation", "Our tag", "line 3: .* modification_masses"),
        (THEIRS, ",D,", ",X,", "line 3: Beta T/D"),
        (THEIRS, "81;8", "81;x", "line 3: A in protein"),
    ],
    ids=lambda value: value[:24],
)
def test_a_fault_is_named_with_its_place(tmp_path, text, old, new, message):
    with pytest.raises(InputError, match=f"csms.csv.*{message}"):
        read(saved(tmp_path, text.replace(old, new)))


def test_a_workbooks_fault_has_its_row(tmp_path):
    with pytest.raises(InputError, match="row 5: Beta T/D"):
        read(saved(tmp_path, workbook(THEIRS.replace(",D,", ",X,"))))


def test_masses_of_unknown_modifications_and_linkers(tmp_path):
    path = saved(tmp_path, THEIRS.replace("Oxidation", "Label:2H(4)").replace("DSSO", "Mine"))
    assert "Mine is no preset" in read(path, modification_masses={"Label:2H(4)": 4.025})[1]
    csms, warnings = read(path, modification_masses={"Label:2H(4)": 4.025, "Mine": 100})
    assert csms.select("modified_a", "linker_mass").row(1) == ("AM[+4.025]EKAR", 100) and not warnings


def test_decoys_of_ms_annika_2_have_no_protein(tmp_path):
    path = saved(tmp_path, THEIRS.replace("P2,0,D", ",,D"))
    result = Workflow.load("revalidate", {"validator.include_decoys": True}).run(path, out=tmp_path / "out")
    assert result.crosslinks.select("link_type", "proteins_b").rows() == [("intra", "P1"), ("inter", None)]
    assert any("1 decoy CSMs name no protein" in warning for warning in result.warnings)


def test_a_scans_csms_are_ranked_unless_their_precursors_differ(tmp_path):
    assert read(saved(tmp_path, THEIRS.replace("2070,14.9,3,600.5", "2061,14.83,4,416.707703")))[0][
        "rank"
    ].to_list() == [1, 2]
    csms, warnings = read(saved(tmp_path, THEIRS.replace("2070", "2061")))
    assert csms["rank"].to_list() == [1, 1] and csms["spectrum_index"].n_unique() == 2
    assert "spectra of their own" in warnings


def test_runs_with_one_file_name_are_told_apart(tmp_path):
    other = OURS.replace("733.5", "801.5")
    tables = {"a": OURS, "b": other, "c": other.replace("8.25", "9.5")}
    csms, warnings = read(*(saved(tmp_path, text, f"{name}/csms.csv") for name, text in tables.items()))
    assert csms["spectrum_file"].to_list() == ["März.mgf"] * 2 + ["März.mgf (b/csms.csv)"] * 4
    assert "count as two runs" in warnings and "Their precursors agree" in warnings


@pytest.mark.parametrize("text", [OURS, THEIRS], ids=["ours", "theirs"])
def test_a_table_without_rows(tmp_path, text):
    result = Workflow.load("revalidate").run(saved(tmp_path, text.splitlines()[0]), out=tmp_path / "out")
    assert result.csms.is_empty() and any("holds no CSMs" in warning for warning in result.warnings)


def test_any_bytes_give_a_table_or_our_error(tmp_path):
    parquet = io.BytesIO()
    read(saved(tmp_path, OURS))[0].write_parquet(parquet)
    seeds = [OURS.encode(), THEIRS.encode(), OURS.encode("utf-16"), parquet.getvalue(), workbook(THEIRS)]
    pieces = [b"", b'"', b",", b";", b"\n", b"\0", b"-", b"\xff", b"9" * 25, b"e999", b"[", b"(", b"K", b"0"]
    chance, tables = random.Random(1), 0
    for _ in range(500):
        content = bytearray(chance.choice(seeds))
        for _ in range(chance.randint(1, 3)):
            start = chance.randrange(len(content) + 1)
            piece = chance.choice([*pieces, chance.randbytes(3)])
            content[start : start + chance.choice([0, 1, len(piece), 10])] = piece
        try:
            assert read(saved(tmp_path, content))[0].columns[: len(CSM_SCHEMA)] == CSM_SCHEMA.names()
            tables += 1
        except InputError as error:
            assert "csms.csv" in str(error)
    assert 10 < tables < 490


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    return simulated_search(tmp_path_factory.mktemp("search"), {}, "dsso_ms2")[1].out


def test_our_parquet_gives_the_same_tables(searched, tmp_path):
    Workflow.load("revalidate").run(searched, out=tmp_path)
    assert pl.read_csv(searched / "crosslinks.csv").height > 20
    for name in ("csms.csv", "crosslinks.csv", "protein_pairs.csv"):
        assert (tmp_path / name).read_bytes() == (searched / name).read_bytes()
    assert_frame_equal(pl.read_parquet(tmp_path / "csms.parquet"), pl.read_parquet(searched / "csms.parquet"))


def test_our_csv_needs_its_decoys(searched, tmp_path):
    assert "csms.csv holds no decoys" in read(searched / "csms.csv")[1]
    settings = {"validator.include_decoys": True}
    first = run_with({}, "revalidate", searched, None, tmp_path / "first", settings)
    again = run_with({}, "revalidate", first.out / "csms.csv", None, tmp_path / "again", settings)
    assert_frame_equal(again.csms, first.csms)
    assert_frame_equal(again.crosslinks, first.crosslinks)


def test_another_versions_columns(searched, tmp_path):
    table = pl.read_parquet(searched / "csms.parquet")
    changed = table.drop("lead", "site_probability_a").with_columns(pl.col("link_a").cast(pl.Int64), new=1.5)
    changed.with_columns(nested=pl.lit([1])).write_parquet(tmp_path / "later.parquet")
    result = run_with({}, "revalidate", tmp_path / "later.parquet", None, tmp_path / "out")
    assert result.csms["new"].to_list() == [1.5] * len(result.csms)
    assert result.csms["q_value"].to_list() == pl.read_csv(searched / "csms.csv")["q_value"].to_list()


def test_unlike_scores_are_warned_of(searched, tmp_path):
    csms, warnings = read(searched / "csms.parquet", saved(tmp_path, THEIRS))
    assert csms["spectrum_file"].n_unique() == 2 and "different scales" in warnings


def test_ms_annikas_counts_are_reproduced(data, tmp_path):
    path, settings = data / "annika_dsso/csms.xlsx", {"separate_intra_inter": False, "group_by": "peptide"}
    overrides = {f"validator.{key}": value for key, value in (settings | {"include_decoys": True}).items()}
    result = Workflow.load("revalidate", overrides).run(path, out=tmp_path)
    assert result.csms.filter(~IS_DECOY, confidence="high").height == 3040
    confidences = result.crosslinks.filter(~IS_DECOY)["confidence"].to_list()
    assert (confidences.count("high"), confidences.count("medium")) == (717, 67)
    theirs = pl.read_excel(path, columns=["Crosslink Type"]).to_series()
    assert result.csms["link_type"].to_list() == theirs.str.to_lowercase().to_list()
    assert json.loads((tmp_path / "run.json").read_text())["nodes"]["csms"]["counts"]["CSMs read"] == 6324


class TestOnOurFolders:
    LOOPED = "FFGETKSDYAVKQLNWR"

    def searched(self, folder, spectra, numbering):
        folder.mkdir()
        mgf = "".join(each.as_mgf(number) for number, each in enumerate(spectra, 1))
        fasta = "".join(f">{name}\n{sequence}\n" for name, sequence in ideal_spectra.PROTEINS.items())
        files = writers.write(folder, mgf, f"{folder.name}.mgf"), writers.write(folder, fasta, "p.fasta")
        return search("dss", *files, {"database.numbering": numbering}, folder, 1)

    def test_merging_keeps_loop_links_and_says_where_each_link_came_from(self, tmp_path):
        link = ideal_spectra.crosslink(bridge=ideal_spectra.DSS, stubs=())
        loop = ideal_spectra.loop_link(self.LOOPED, 6, 12)
        first = self.searched(tmp_path / "day1", [link, loop], {"TWO": -40})
        second = self.searched(tmp_path / "day2", [link], {"TWO": -40})
        merged = Workflow.load("revalidate").run([first.out, second.out], None, tmp_path / "out", 1)
        columns = ["group_a", "protein_link_a", "group_b", "protein_link_b"]
        assert merged.crosslinks[columns].equals(first.crosslinks[columns])
        assert merged.crosslinks.select("found_in", "csm_count").rows() == [("day1;day2", 2)]
        assert merged.psms.select("kind", "origin").rows() == [("loop", "day1")]
        assert (
            merged.loop_links["protein_link_a"].to_list()
            == first.loop_links["protein_link_a"].to_list()
            != []
        )

        other = self.searched(tmp_path / "day3", [link], {})
        with pytest.raises(InputError, match=r"number TWO differently: day3/csms\.parquet adds 0"):
            search("revalidate", [first.out, other.out], None)
