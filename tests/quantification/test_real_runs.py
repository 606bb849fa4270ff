import polars as pl
import pytest

from annika.calibration.correction import Correction
from annika.quantification.reporters import read_reporters, reporter_level
from annika.spectra.source import SpectrumSource
from tests.quantified_runs import against_flashlfq, against_openms_pairs, linked_d12_pair


def test_linear_peptides_agree_with_flashlfq(data, tmp_path):
    peaks, by_area, by_height = against_flashlfq(data / "quant/bsa_lfq", tmp_path)
    assert peaks >= 35
    assert by_area >= 0.93 and by_height >= 0.97


def test_a_heavy_link_is_measured_at_its_own_apex(data, tmp_path):
    pairs = linked_d12_pair(data / "quant/dss_d12", tmp_path)
    assert len(pairs) >= 2
    assert (60 * (pairs["apex_minutes"] - pairs["apex_minutes_heavy"])).median() > 12
    ours, summed = ((pairs[f"{name}_heavy"] / pairs[name]).log(2) for name in ("intensity", "summed"))
    assert (ours - summed).abs().median() < 0.3


def test_real_pairs_follow_the_files_peaks_where_openms_misses_the_heavy_front(data):
    pairs = against_openms_pairs(data / "quant/dss_d12")
    # The file keeps under 100 peaks of each MS1 scan. Most of OpenMS's pairs have none left in it.
    shown, traced = pairs.drop_nulls("summed"), pairs.drop_nulls("ours")
    assert len(pairs) == 134 and len(shown) < 45
    assert len(traced) >= 8
    assert (traced["ours"] - traced["summed"]).abs().median() < 0.3

    # In each pair that we trace, the heavy form leads by seconds. OpenMS puts it late, and finds less of it.
    assert traced["lead"].min() > 5 and traced["their_heavy_is_late"].min() > 0
    assert (traced["theirs"] - traced["summed"]).median() < -1
    # Its own table shows the same: the more the heavy form leads, the lower its ratio.
    together, leading = pairs.filter(pl.col("their_lead") < 1), pairs.filter(pl.col("their_lead") > 6)
    assert together["theirs"].median() - leading["theirs"].median() > 1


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
