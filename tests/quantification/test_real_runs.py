import polars as pl
import pytest

from annika.calibration.correction import Correction
from annika.quantification.reporters import read_reporters, reporter_level
from annika.spectra.source import SpectrumSource
from tests.quantified_runs import against_flashlfq, against_openms_pairs


def test_linear_peptides_agree_with_flashlfq(data, tmp_path):
    peaks, by_area, by_height = against_flashlfq(data / "quant/bsa_lfq", tmp_path)
    assert peaks >= 35
    assert by_area >= 0.93 and by_height >= 0.97


def test_a_heavy_link_is_measured_at_its_own_apex(data, tmp_path):
    """It elutes 16 s before the light one. OpenMS's ratio is far lower than the file's peaks allow."""
    pairs = against_openms_pairs(data / "quant/dss_d12", tmp_path)
    assert len(pairs) >= 2
    assert (pairs["ours"] - pairs["summed"]).abs().median() < 0.3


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
