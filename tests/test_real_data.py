"""The shipped workflows on public spectra with known answers."""

import re

import pytest

from annika.cli.summary import print_summary
from tests.benchmarks import real_sets, trust
from tests.benchmarks.trapped import ION_TRAP, KSTY, Search
from tests.small_runs import search

pytestmark = pytest.mark.usefixtures("data")


@pytest.mark.parametrize(("workflow", "least"), [("dsso_ms2", 400), ("dsso_ms2_classic", 340)])
def test_bsa_dsso(workflow, least):
    assert real_sets.bsa_dsso(workflow).found >= least


def test_bsa_dsso_with_entrapment():
    right, wrong = real_sets.bsa_dsso_entrapment()
    assert right >= 405
    assert wrong <= 1


def test_imp1_dsbu():
    found, reference = real_sets.imp1_dsbu_tryptic()
    assert reference == 33
    assert found >= 30
    assert real_sets.imp1_dsbu_as_merox().found >= 50


def test_ecoli_dsso():
    assert real_sets.ecoli_dsso().found >= 9


def test_a_peptide_linked_to_itself():
    assert real_sets.scan_2061() == [("KQQGHR", "KQQGHR")]


def test_cas9_dss():
    library = real_sets.cas9_dss()
    assert library.within_group >= 90
    assert library.correlation > 0.9


def test_ecoli_bs3():
    assert real_sets.ecoli_bs3() > 150


@pytest.mark.parametrize("database", ["ecoli", "human"])
def test_spectra_without_a_linker_give_no_link(database):
    assert real_sets.linear_control(database) == 0


@pytest.mark.parametrize(
    "one",
    [
        *(Search(name, trap=True) for name in ("hsa_bs3", "bsa_dss_mm", "lrrk2_dsg")),
        *(Search("lrrk2_dsg"), Search("linear"), Search("bsa_dsso", wrong_linker="DSBU")),
        *(Search("hsa_bs3_xispec", wrong_linker=linker) for linker in ("DSBU", "EDC")),
    ],
    ids=lambda one: one.label,
)
def test_small_real_sets_have_no_wrong_link(one, tmp_path):
    counts = trust.high_counts(one, one.run(tmp_path))
    assert counts["Wrong links"] == 0
    assert (counts["High links"] > 0) == one.has_links


def test_linked_peptides_with_mono_links(data):
    def searched(name):
        return search("dss", data / name / "spectra.mgf", data / name / "proteins.fasta", KSTY)

    first = searched("hsa_bs3").csms.filter(confidence="high", spectrum_index=0)
    assert first.select("modified_a", "peptide_b").rows() == [("LDELRDEGK[+155.094629]ASSAKQR", "LKCASLQK")]
    result = searched("hsa_bs3_xispec")
    assert "K[+155.094629]" in result.csms.filter(confidence="high", spectrum_index=247)["modified_a"].item()
    assert result.psms["may_be_crosslink"].sum() >= 31


def test_one_search_finds_both_forms_of_a_coded_linker(data):
    folder, overrides = data / "dss_d0d12_it", ION_TRAP | {"linker": ["DSS", "DSS-d12"]}
    csms = search("dss", folder / "spectra.mzML", folder / "proteins.fasta", overrides).csms
    found = csms.filter(confidence="high").select("peptide_a", "peptide_b", "linker").rows()
    assert set(found) == {("FIVKASSGPR", "SAVIKTSTR", linker) for linker in overrides["linker"]}


def test_sure_links_avoid_residues_that_cannot_react():
    inert, sure = trust.on_inert_residues()
    assert inert <= 1
    assert sure >= 35


def confident(data, name, overrides=None):
    folder = data / "bsa_dsso_ms3"
    return search("dsso_ms2_ms3", folder / name, folder / "bsa.fasta", overrides).csms.filter(
        confidence="high"
    )


def pairs(csms):
    return {frozenset(pair) for pair in csms.select("peptide_a", "peptide_b").rows()}


def test_ms3_scans_reach_their_parent(data):
    csms = confident(data, "ms2_ms3.mzML").filter(scan=2)
    assert pairs(csms) == {frozenset(["VTKCCTESLVNR", "LAKEYEATLEECCAK"])}
    assert csms["ms3_scans"].to_list() == ["4;5;6;7"]


@pytest.mark.parametrize(
    ("name", "overrides", "pair"),
    [
        ("cid_etd.mzML", {}, ["EKVLTSSAR", "SLGKVGTR"]),
        ("ethcd.mgf", {"spectra.activation": "EThcD"}, ["LSQKFPK", "EKVLTSSAR"]),
    ],
)
def test_electron_transfer_matches_c_and_z_ions(data, name, overrides, pair):
    csms = confident(data, name, overrides)
    assert pairs(csms) == {frozenset(pair)}
    assert all(series.endswith("cz") for series in csms["matched_series"])


def test_a_mono_link_is_no_crosslink(data):
    assert confident(data, "monolink.mgf").is_empty()


def test_a_run_with_the_wrong_linker_names_the_right_one(data):
    result = search("dsbu_ms2", data / "bsa_dsso/spectra.mgf", data / "bsa_dsso/bsa.fasta")
    assert any("--set linker=DSSO" in text for text in result.warnings)


def test_a_proteome_searched_for_the_wrong_linker_gives_no_link(data):
    result = search("dsso_ms2", data / "ecoli_bs3/spectra.mgf", data / "fasta/ecoli.fasta.gz")
    assert "high" not in result.crosslinks["confidence"]


@pytest.mark.parametrize("workflow", ["dsso_ms2", "dss"])
def test_a_run_with_no_linker_names_none(data, workflow):
    result = search(workflow, data / "linear/human_hcd.mgf", data / "bsa_dsso/bsa.fasta")
    assert not any("--set linker" in text for text in result.warnings)


def test_the_summary_and_the_warnings_tell_one_story(data, capsys):
    result = search("dss", data / "hsa_sda/spectra.mgf", data / "hsa_sda/proteins.fasta", {"linker": "DSG"})
    print_summary(result)
    printed = capsys.readouterr().out
    counted = sum(map(int, re.search(r"residue pairs\) +(\d+) +(\d+) +(\d+)", printed).groups()))
    assert counted == len(result.crosslinks.filter(confidence="high"))
    assert ("No cross-link reached high confidence" in printed) == (counted == 0)
