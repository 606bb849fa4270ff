import shlex

import polars as pl
import pytest

from annika.cli import execute
from annika.results.schema import at_least
from annika.simulation import Settings, simulate
from tests.benchmarks.off_runs import files_of, inspected
from tests.small_runs import search
from tests.spectra.writers import mzml, spectrum, write

KNOWN = {"dss_d0d12_it": {"FIVKASSGPR", "SAVIKTSTR"}, "bsa_dsso_ms3": {"VTKCCTESLVNR", "LAKEYEATLEECCAK"}}


def test_the_printed_command_runs_as_pasted(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    settings = Settings(spectra=120, proteins=6, linker="DSG", precursor_offset_ppm=-30)
    files = simulate(settings, tmp_path / "Jo's $runs")
    assert execute(["inspect", str(files.spectra), "--fasta", str(files.fasta)]) == 0
    printed = capsys.readouterr().out
    assert "DSG: its mono-links" in printed
    program, *arguments = shlex.split(printed.splitlines()[-1])
    assert (program, execute(arguments)) == ("annika", 0)
    assert pl.read_csv("results/csms.csv").filter(confidence="high", linker="DSG").height > 15


def test_json(tmp_path):
    settings = Settings(spectra=120, proteins=6, acquisition="ms3_orbitrap", fragment_offset_ppm=21)
    files = simulate(settings, tmp_path)
    found = inspected([files.spectra], [files.fasta])
    assert (found["workflow"], found["set"]) == ("dsso_ms2_ms3", {"search.ms3_tolerance": "20 ppm"})
    (file,) = found["files"]
    assert (file["path"], file["linker"], file["ms3_analysers"]) == (str(files.spectra), "DSSO", ["orbitrap"])
    levels = [files.spectra.read_text().count(f'"ms level" value="{level}"') for level in (1, 2, 3)]
    assert [file[f"ms{level}_scans"] for level in (1, 2, 3)] == levels
    assert file["fragment_offset_ppm"] == pytest.approx(20, abs=1)
    (alone,) = inspected([files.spectra])["files"]
    assert alone["linker"] == "DSSO" and "fragment_offset_ppm" not in alone


def test_files_with_nothing_to_search(tmp_path, capsys):
    path = write(tmp_path, mzml(spectrum(1, level=1)), "survey.mzML")
    assert execute(["inspect", str(path), "--fasta", str(write(tmp_path, ">A\nPEPTIDEKAAR", "a.fasta"))]) == 0
    printed = capsys.readouterr().out
    assert "cannot tell" in printed and "no MS2 spectra" in printed
    assert execute(["inspect"]) == execute(["inspect", str(tmp_path / "absent.mgf")]) == 2


@pytest.mark.parametrize(
    ("name", "linker"),
    [("imp1_dsbu", "DSBU"), ("cas9_dss", "DSS"), ("lrrk2_dsg", None), ("cyp2e1_edc", "EDC")],
)
def test_real_linkers(data, name, linker):
    assert inspected(*files_of(name))["files"][0]["linker"] == linker


def test_plain_peptides_show_no_linker(data):
    assert inspected(files_of("linear")[0])["files"][0]["linker"] is None


@pytest.mark.parametrize(
    ("name", "spectra", "least"), [("dss_d0d12_it", "spectra.mzML", 4), ("bsa_dsso_ms3", "ms2_ms3.mzML", 1)]
)
def test_the_command_finds_the_known_link(data, name, spectra, least):
    files = [data / name / spectra], files_of(name)[1]
    found = inspected(*files)
    csms = search(found["workflow"], *files, found["set"]).csms.filter(at_least("medium"), rank=1)
    pairs = [frozenset(pair) for pair in csms.select("peptide_a", "peptide_b").rows()]
    assert pairs.count(KNOWN[name]) >= least
