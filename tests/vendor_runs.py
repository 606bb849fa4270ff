"""Simulated runs as vendor files, each searched once for all the tests."""

from functools import cache

import pytest

from annika.simulation import Settings, simulate
from annika.spectra.formats import read_scans
from tests.exported_runs import export
from tests.spectra.thermo_files import STAND_IN, raw_file, replies_of
from tests.spectra.timstof_files import timstof_run

VENDOR_RUNS = ("timstof", "raw_ms3")


def vendor_run(name, tmp_path_factory):
    """The run with its exports, and the simulated file that holds the same spectra."""
    return _vendor_run(name, tmp_path_factory.getbasetemp() / f"vendor_{name}")


@cache
def _vendor_run(name, folder):
    acquisition, workflow = ("ms2", "dsso_ms2") if name == "timstof" else ("ms3_ion_trap", "dsso_ms2_ms3")
    files = simulate(Settings(spectra=300, proteins=6, acquisition=acquisition), folder)
    scans = read_scans(files.spectra)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(STAND_IN)
        if name == "timstof":
            timstof_run(folder / "runs" / "run 1.d", scans)
        else:
            raw_file(folder / "runs", replies_of(scans), "run 1.RAW")
        return export(
            workflow, folder / "runs", files.fasta, folder, exporters=["xiview", "mzid"]
        ), files.spectra
