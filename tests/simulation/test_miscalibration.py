import numpy as np
import polars as pl
import pytest

from annika.simulation import Settings, simulate
from annika.spectra.formats import read_scans


def test_offsets_and_drift_move_the_masses_and_nothing_else(tmp_path):
    run = {"spectra": 40, "proteins": 3, "acquisition": "ms3_ion_trap"}
    off = {
        "precursor_offset_ppm": 30,
        "fragment_offset_ppm": -40,
        "ion_trap_offset_ppm": 200,
        "drift_ppm": 20,
    }
    plain, moved = (simulate(Settings(**run, **more), tmp_path / str(len(more))) for more in ({}, off))
    peaks, precursors = {1: [], 2: [], 3: []}, []
    for one, other in zip(read_scans(plain.spectra), read_scans(moved.spectra), strict=True):
        assert np.array_equal(one.intensity, other.intensity)
        peaks[one.level].append(1e6 * (np.mean(other.mz / one.mz) - 1))
        precursors += [1e6 * (other.precursor_mz / one.precursor_mz - 1)] if one.level == 2 else []
    drift = np.linspace(-9.75, 9.75, 40)
    assert precursors == pytest.approx(30 + drift, abs=0.01)
    assert peaks[1] == pytest.approx(30 + drift[::10], abs=0.01)
    assert peaks[2] == pytest.approx(-40 + drift, abs=0.01)
    assert set(np.round(peaks[3])) == {200}
    before, after = (pl.read_csv(files.truth)["precursor_error_ppm"] for files in (plain, moved))
    assert (after - before).to_numpy() == pytest.approx(30 + drift, abs=0.2)


def test_an_ion_trap_offset_needs_an_ion_trap():
    with pytest.raises(ValueError, match="ms3_ion_trap"):
        Settings(ion_trap_offset_ppm=100)
