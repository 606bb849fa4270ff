import numpy as np
import pytest

from annika.notes import Notes
from tests.spectra.writers import ions, mzml, read, spectrum, term

CENTRES, HEIGHTS = np.array([500.2513, 500.5021, 500.5432, 730.0007]), np.array([1e5, 6e4, 3e4, 1e3])
PROFILE, CENTROID = term("MS:1000128"), term("MS:1000127")


def profile(keep_zeros=True):
    mz = np.concatenate([np.arange(500, 501, 0.002), np.arange(729.9, 730.1, 0.002)])
    intensity = (HEIGHTS * np.exp(-0.5 * ((mz[:, None] - CENTRES) / 0.004) ** 2)).sum(axis=1).round(2)
    kept = keep_zeros | (intensity > 0)
    return mz[kept], intensity[kept]


@pytest.mark.parametrize("keep_zeros", [True, False])
@pytest.mark.parametrize("level", [1, 2])
def test_profile_data_is_centroided_with_a_warning_for_fragment_scans(tmp_path, keep_zeros, level):
    (mz, intensity), notes = profile(keep_zeros), Notes()
    (scan,) = read(tmp_path, mzml(spectrum(1, level, mz=mz, intensity=intensity, more=PROFILE)), notes)
    assert scan.mz == pytest.approx(CENTRES, rel=1e-7)
    assert scan.intensity == pytest.approx(HEIGHTS, rel=0.05)
    assert ["peakPicking" in warning for warning in notes.warnings] == [True] * (level - 1)


def test_profile_data_is_recognised_in_mgf(tmp_path):
    peaks = "\n".join(f"{mz:.5f} {intensity}" for mz, intensity in zip(*profile(), strict=True))
    assert read(tmp_path, ions(peaks=peaks))[0].mz == pytest.approx(CENTRES, rel=1e-7)


@pytest.mark.parametrize("mark", [PROFILE, CENTROID, ""])
def test_dense_centroids_are_left_alone_whatever_their_mark(tmp_path, mark):
    mz = np.sort(np.random.default_rng(1).uniform(300, 500, 5000))
    assert np.array_equal(read(tmp_path, mzml(spectrum(1, mz=mz, more=mark)))[0].mz, mz)
