import shlex
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from annika.calibration.resolution import low_resolution
from annika.cli import execute
from annika.results.schema import at_least
from annika.simulation import Settings, simulate
from annika.spectra.source import SpectrumSource
from tests.benchmarks.off_runs import files_of, inspected
from tests.ideal_spectra import ALPHA, PROTON, single
from tests.shifted import shifted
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


@pytest.mark.parametrize("name", ["a549_snip", "hek_2", "hek_3"])
def test_real_runs_with_no_linker_show_none(data, name):
    assert inspected([data / "no_linker" / f"{name}.mzML.gz"])["files"][0]["linker"] is None


@pytest.mark.parametrize(
    ("ions", "ppm", "linker"),
    [
        ([170.0600, 187.0866], 0, None),  # tryptophan's
        ([170.0600, 187.0866], 17, None),  # the same, where a miscalibration puts them on DSSO's
        ([169.1335, 195.1128, 280.1656, 297.1921], 0, None),  # Pro-Val, Pro-Pro, Pro-Ala-Lys
        ([222.1489, 239.1754], 0, "DSS"),
    ],
)
def test_ions_that_plain_peptides_give_are_no_sign_of_a_linker(tmp_path, ions, ppm, linker):
    scan = single(ALPHA).add([mz - PROTON for mz in ions]).moved(ppm)
    path = write(tmp_path, "".join(scan.as_mgf(number) for number in range(1, 21)))
    assert inspected([path])["files"][0]["linker"] == linker


def test_a_stated_analyser_is_believed_and_one_poor_file_sets_nothing(tmp_path):
    good = simulate(Settings(spectra=100, proteins=6), tmp_path).spectra
    random = np.random.default_rng(1)
    poor = shifted(good, tmp_path / "poor.mgf", 0, lambda mz, _: random.normal(0, 1e5 / mz))
    assert inspected([poor])["set"] == {"ms2_tolerance": "0.5 Da"}
    found = inspected([poor, good])
    assert found["set"] == {}
    assert "poor.mgf" in found["warnings"][0] and "search this one apart" in found["warnings"][0]
    sample = SpectrumSource.of([poor]).sample("poor.mgf", 100)
    assert low_resolution(sample, 2).all()
    stated = replace(sample, scans=sample.scans.with_columns(analyser=pl.lit("tof")))
    assert not low_resolution(stated, 2).any()


def test_a_timstof_run_with_no_peptides_gets_no_ion_trap_tolerance(data):
    assert inspected([data / "vendor/lc-tims-ms-pasef-a.d"])["set"] == {}


def test_mass_shifts_are_shown(tmp_path):
    files = simulate(Settings(spectra=300, proteins=6, by_products="+33.333 (L)"), tmp_path)
    (file,) = inspected([files.spectra], [files.fasta])["files"]
    first = file["mass_shifts"][0]
    assert (first["mass"], first["residues"][0]) == (pytest.approx(33.333, abs=0.01), "L")
    assert file["described"]["Mass shifts"].startswith("+33.3")
