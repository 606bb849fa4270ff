"""The parser behind xiView and PRIDE reads our exports. It accepts nonsense, so its tables are checked."""

import re
from collections import defaultdict
from itertools import product
from pathlib import Path

import polars as pl
import pytest

from tests.exported_runs import RUNS, export, exported, residue_pairs, sites
from tests.outside.environments import run_outside
from tests.vendor_runs import VENDOR_RUNS, vendor_run

READER = Path(__file__).with_name("xiview_reader.py")
# The accessions of the other run hold characters that XML forbids, and so come back changed.
WITH_PEAK_LISTS = [name for name in (*RUNS, *VENDOR_RUNS, "unfit", "sda") if name != "awkward"]


def read(kind, file, names, tmp_path_factory):
    runs = [
        vendor_run(name, tmp_path_factory)[0] if name in VENDOR_RUNS else exported(name, tmp_path_factory)
        for name in names
    ]
    tables = run_outside("xiview", READER, kind, *(run.out / file for run in runs))
    return dict(zip(names, zip(runs, tables, strict=True), strict=True))


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    return read("FullCsvParser", "xiview.csv", RUNS + VENDOR_RUNS, tmp_path_factory)


@pytest.fixture(scope="module")
def links_only(tmp_path_factory):
    return read("LinksOnlyCsvParser", "links_xiview.csv", RUNS, tmp_path_factory)


@pytest.fixture(scope="module")
def mzid(tmp_path_factory):
    return read("mzid", "results.mzid", WITH_PEAK_LISTS, tmp_path_factory)


def linked_residues(tables, possible=()):
    """The residue pairs, having checked that each peptide is in its place and linked at an amine.

    Only the `possible` residues of ranges may be others.
    """
    proteins = {row["id"]: row for row in tables["dbsequence"]}
    peptides, sites = {row["id"]: row for row in tables["modifiedpeptide"]}, defaultdict(list)
    for evidence in tables["peptideevidence"]:
        peptide, protein = peptides[evidence["peptide_id"]], proteins[evidence["dbsequence_id"]]
        position = evidence["pep_start"] + peptide["link_site1"] - 1
        residues = re.sub("[^A-Z]", "", peptide["base_sequence"])
        assert protein["sequence"].startswith(residues, evidence["pep_start"] - 1)
        assert (
            protein["sequence"][position - 1] == "K"
            or position <= 2
            or (protein["accession"], position) in possible
        )
        sites[peptide["id"]].append((protein["accession"].removeprefix("'"), position))
    return {
        frozenset((a, b))
        for row in tables["match"]
        for a in sites[row["pep1_id"]]
        for b in sites[row["pep2_id"]]
    }


def precursors(tables):
    """For each match, the m/z that it states and that of the spectrum to which it leads."""
    spectra = {(row["spectra_data_id"], row["id"]): row["precursor_mz"] for row in tables["spectrum"]}
    return [
        (row["exp_mz"], spectra[row["spectra_data_id"] or 0, row["spectrum_id"]]) for row in tables["match"]
    ]


@pytest.mark.parametrize("name", RUNS + VENDOR_RUNS)
def test_csv_with_peak_lists(name, full):
    run, tables = full[name]
    assert linked_residues(tables) == residue_pairs(run.accepted, run.leading_proteins) != set()
    assert sorted(precursors(tables)) == [(mz, mz) for mz in sorted(run.accepted["precursor_mz"])]


@pytest.mark.parametrize("name", RUNS)
def test_links_only(name, links_only):
    run, tables = links_only[name]
    loops = pl.read_csv(run.out / "loop_links.csv", infer_schema=False).filter(
        confidence="high", decoy="false"
    )
    loops = loops.with_columns(proteins_a="proteins", proteins_b="proteins")
    expected, possible = set(), set()
    for link in [*run.crosslinks.filter(confidence="high").to_dicts(), *loops.to_dicts()]:
        ends = []
        for side in "ab":
            stated = sites(link[f"proteins_{side}"], link[f"protein_link_{side}"])
            others = {(stated[0][0], int(at)) for at in link[f"possible_links_{side}"].split(";")} - {
                stated[0]
            }
            ends.append({place for place in stated if place[0] in run.leading_proteins} | others)
            possible |= others
        expected |= set(map(frozenset, product(*ends)))
    assert linked_residues(tables, possible) == expected != set()


@pytest.mark.parametrize("name", WITH_PEAK_LISTS)
def test_mzidentml(name, mzid):
    run, tables = mzid[name]
    assert tables["valid"]
    assert tables["misnamed_terms"] == []
    found = {
        frozenset((pair[f"prot{number}_acc"], pair[f"pos{number}"]) for number in "12")
        for pair in tables["residue_pairs"]
    }
    assert found == residue_pairs(run.accepted) != set()
    assert all(stated == pytest.approx(there, abs=1e-6) for stated, there in precursors(tables))
    links = [row for row in tables["match"] if row["pep2_id"] is not None]
    assert len(links) == len(run.csms)
    assert all("FDRScore" in row["scores"] for row in links)
    roles = {row["multiple_spectra_identification_pc"] for row in tables["match"]} - {None}
    assert roles == ({"P", "C"} if "ms3" in name or name == "unfit" else set())


def test_mzidentml_of_two_linkers_a_label_and_loop_links(mzid):
    run, tables = mzid["chemistry"]
    peptides = tables["modifiedpeptide"]
    assert {round(row["crosslinker_modmass"] or 0) for row in peptides} == {0, 158, 196}
    assert any("8.014199" in str(row["mod_monoiso_mass_deltas"]) for row in peptides)
    loops = pl.read_csv(run.out / "loop_links.csv").filter(confidence="high")
    read = {(row["base_sequence"], row["link_site1"], row["link_site2"]) for row in peptides}
    assert read >= set(loops.select("peptide", "link_a", "link_b").rows()) != set()


def test_unusual_mzidentml_is_valid_by_the_schema(tmp_path_factory, tmp_path):
    searched = exported("mzml", tmp_path_factory)
    unusual = {
        "linker": {"preset": "SDA", "bridge": "C9H12N2O3", "stubs": {}, "stub_pairs": []},  # DSBU's mass
        "database.enzyme": ["trypsin", "(?<=W)"],
        "database.monoisotopic": False,
        "database.variable_modifications": ["Acetyl (Protein N-term)", "+14.016 (D)"],
        "mzid.confidence": "low",
    }
    runs = [
        exported("awkward", tmp_path_factory),
        export("dss", searched.out / "spectra.mzML", searched.fasta, tmp_path / "sda", unusual, ["mzid"]),
        export("revalidate", searched.out / "csms.parquet", searched.fasta, tmp_path, exporters=["mzid"]),
    ]
    for valid, version, messages in run_outside(
        "xiview", READER, "schema", *(run.out / "results.mzid" for run in runs)
    ):
        assert (valid, version) == (True, "1.3.0"), messages
