"""Whole runs on vendor files."""

import re

import numpy as np
import polars as pl
import pytest
from lxml import etree

from annika import InputError, Workflow
from annika.results.schema import IS_DECOY
from annika.spectra.formats import read_scans
from annika.workflow.running.fingerprint import FileWatch
from tests.ideal_spectra import PROTEINS, crosslink
from tests.small_runs import search
from tests.spectra.thermo_files import STAND_IN
from tests.spectra.timstof_files import change, timstof_run
from tests.spectra.writers import read, write
from tests.vendor_runs import VENDOR_RUNS, vendor_run
from tests.workflow.bench import local_cluster

LINK = ["modified_a", "link_a", "modified_b", "link_b"]


def accepted(csms, *columns):
    """The targets alone: an exported run's table holds decoys too, and a search's result does not."""
    return set(csms.filter(~IS_DECOY, rank=1, confidence="high").select(*columns, *LINK).rows())


def test_a_timstof_run_finds_what_its_spectra_do_as_mgf(tmp_path_factory):
    run, mgf = vendor_run("timstof", tmp_path_factory)
    expected = accepted(search("dsso_ms2", mgf, run.fasta).csms, pl.col("spectrum_index") + 1)
    assert len(expected) > 60
    assert accepted(run.csms, "scan") == expected
    assert run.csms["ion_mobility"].is_between(0.6, 2).all()
    assert run.csms["spectrum_file"].unique().to_list() == ["run 1.d"]


def test_a_raw_file_with_ms3_finds_what_its_spectra_do_as_mzml(tmp_path_factory):
    run, mzml = vendor_run("raw_ms3", tmp_path_factory)
    columns = ["spectrum_index", "ms3_indices_a", "ms3_indices_b"]
    assert accepted(run.csms, *columns) == accepted(search("dsso_ms2_ms3", mzml, run.fasta).csms, *columns)
    assert run.accepted["ms3_indices_a"].count() > 20


@pytest.mark.parametrize("name", VENDOR_RUNS)
def test_the_mzidentml_leads_to_the_right_peaks(name, tmp_path_factory, monkeypatch):
    monkeypatch.syspath_prepend(STAND_IN)
    run, _ = vendor_run(name, tmp_path_factory)
    root = etree.parse(run.out / "results.mzid")
    assert [data.get("location") for data in root.iter("{*}SpectraData")] == ["results_peaks.mgf"]
    listed = list(read_scans(run.out / "results_peaks.mgf"))
    originals = list(read_scans(next((run.out.parent / "runs").iterdir())))
    results = list(root.iter("{*}SpectrumIdentificationResult"))
    assert len(results) == len(listed) >= len(run.csms)
    for result in results:
        spectrum = listed[int(result.get("spectrumID").removeprefix("index="))]
        assert spectrum.native_id == result.find("{*}cvParam[@name='spectrum title']").get("value")
        assert spectrum.precursor_mz == float(result[0].get("experimentalMassToCharge"))
        original = originals[int(spectrum.native_id.split()[-1])]
        assert spectrum.number == original.number
        np.testing.assert_allclose(spectrum.mz, original.mz, rtol=2e-5)
    assert "Upload that as the peak list" in run.remarks("mzid")


@pytest.fixture
def small(tmp_path):
    """A run of one cross-link, and its proteins."""
    fasta = write(tmp_path, "".join(f">{name}\n{text}\n" for name, text in PROTEINS.items()), "p.fasta")
    return timstof_run(tmp_path / "runs" / "a #1?.d", read(tmp_path, crosslink().as_mgf(1))), fasta


def test_a_run_folder_is_one_input_for_the_record_the_report_and_resuming(small, tmp_path):
    folder, fasta = small
    before = {path: path.read_bytes() for path in folder.iterdir()}

    def run():
        return Workflow.load("dsso_ms2").run(folder.parent, fasta, tmp_path / "out", threads=1).record

    first = run()
    assert {"path": str(folder), "bytes": sum(map(len, before.values()))} in first["inputs"]
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    assert list(folder.parent.iterdir()) == [folder]
    assert str(folder.parent) not in (tmp_path / "out" / "report.html").read_text("utf-8")
    write(folder, "by another program", "notes.txt")
    assert run()["batches_reused"] > first["batches_reused"] == 0
    change(folder, "UPDATE Precursors SET ScanNumber = 7")
    assert run()["batches_reused"] == 0


@pytest.mark.parametrize("name", ["analysis.tdf", "analysis.tdf_bin"])
def test_a_run_folder_that_grows_is_noticed(small, name):
    watch = FileWatch(small)
    watch.check()
    with (small[0] / name).open("ab") as file:
        file.write(b"more")
    with pytest.raises(InputError, match=f"{re.escape(name)} changed during the run"):
        watch.check()


def test_a_run_folder_on_a_cluster(small, tmp_path):
    pytest.importorskip("distributed")
    with local_cluster(n_workers=1, processes=False) as cluster:
        result = Workflow.load("dsso_ms2").run(*small, tmp_path / "out", scheduler=cluster.scheduler_address)
    assert result.csms.filter(rank=1).select("spectrum_file", "spectrum_id").rows() == [
        ("a #1?.d", "precursor=1")
    ]
