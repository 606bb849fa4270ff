import numpy as np
import polars as pl
import pytest

from annika.calibration.correction import Correction
from annika.quantification.reporters import read_reporters, reporter_level
from annika.spectra.source import SpectrumSource
from tests.quantified_runs import against_flashlfq, traced_openms_pairs


def test_linear_peptides_agree_with_flashlfq(data, tmp_path):
    ours, theirs = against_flashlfq(data / "quant/bsa_lfq", tmp_path)
    assert len(ours) >= 35
    assert np.corrcoef(ours, theirs)[0, 1] >= 0.93


def test_light_and_heavy_peaks_agree_with_openms(data):
    pairs = traced_openms_pairs(data / "quant/dss_d12")
    assert len(pairs) > 80
    assert (pairs["ours"] - pairs["theirs"]).abs().median() < 0.3


@pytest.mark.parametrize("level", [2, 3])
def test_reporters_are_those_of_openms(data, level):
    path = data / f"quant/tmt10/ms{level}.mzML.gz"
    theirs = pl.read_csv(path.with_name(f"ms{level}.tsv"), separator="\t")
    channels = theirs.columns[2:]
    scans = read_reporters(path.name, SpectrumSource.of([path]).groups(path.name), channels, Correction())
    assert reporter_level(scans, channels) == level
    parents = scans.select(ms2_index="spectrum_index", ms2_id="spectrum_id")
    keys = theirs.select("spectrum_id", "ms2_id")
    ours = keys.join(scans.join(parents, on="ms2_index"), on=keys.columns, how="left", maintain_order="left")
    assert ours[channels].fill_null(0).to_numpy() == pytest.approx(theirs[channels].to_numpy(), abs=6e-4)
