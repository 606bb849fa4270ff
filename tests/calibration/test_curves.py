import numpy as np
import polars as pl
import pytest

from annika.calibration.correction import CURVES, PRECURSORS, Correction
from annika.calibration.curves import Curve, Term, fit_curve
from annika.spectra.batch import PrecursorGroup, SpectrumBatch
from annika.spectra.scan import Scan


def errors(truth, count=150, scatter=1.5, wrong=0.1, seed=101):
    """Matches in no order of time, some of them wrong; and their true errors."""
    random = np.random.default_rng(seed)
    time, mz = random.random(count), random.uniform(300, 1300, count)
    true = truth(time, mz) + np.zeros(count)
    seen = np.where(
        random.random(count) < wrong, random.uniform(-50, 50, count), random.normal(true, scatter)
    )
    columns = {"rt_minutes": 90 * time, "mz": mz, "error": seen, "window": 50.0}
    return pl.DataFrame(columns).with_columns(
        peptides=pl.int_range(count), spectrum_index=pl.int_range(count)
    ), true


@pytest.mark.parametrize(
    ("truth", "axes"),
    [
        (lambda time, mz: -33, []),
        (lambda time, mz: 25 * (time - 0.5), ["rt_minutes"]),
        (lambda time, mz: 10 * np.sin(6 * time), ["rt_minutes"]),
        (lambda time, mz: mz / 50, ["mz"]),
        (lambda time, mz: 20 * time - mz / 50, ["mz", "rt_minutes"]),
    ],
)
def test_a_curve_has_the_trends_that_are_there_and_no_others(truth, axes):
    table, true = errors(truth)
    curve = fit_curve(table)
    assert sorted(term.axis for term in curve.terms) == axes
    assert np.abs(curve.at(table) - true).mean() < 0.7


def test_without_times_the_order_of_the_scans_is_the_clock():
    table, true = errors(lambda time, mz: 25 * time)
    table = table.with_columns(
        spectrum_index=pl.col("rt_minutes").rank(), rt_minutes=pl.lit(None, pl.Float64)
    )
    assert np.abs(fit_curve(table).at(table) - true).mean() < 1


def test_no_curve_comes_of_true_masses_chance_matches_or_too_few():
    for seed in range(101, 111):
        assert fit_curve(errors(lambda *_: 0, seed=seed)[0]) is None
        assert fit_curve(errors(lambda *_: 0, count=12, wrong=1, seed=seed)[0]) is None
    assert fit_curve(errors(lambda *_: 20, count=3, wrong=0)[0]) is None
    assert fit_curve(errors(lambda *_: 20)[0].with_columns(peptides=7)) is None


def test_a_handful_of_matches_mend_only_a_gross_error():
    assert fit_curve(errors(lambda *_: 2, count=6, scatter=0.2, wrong=0)[0]) is None
    assert fit_curve(errors(lambda *_: 20, count=6, wrong=0)[0]).offset == pytest.approx(20, abs=1.5)


def test_each_mass_is_corrected_by_the_analyser_that_measured_it():
    def scan(index, level, analyser):
        peaks = np.array([1000.0]), np.ones(1, np.float32), np.zeros(1, np.int8)
        mz = 1000.0 if level > 1 else None
        return Scan(
            index, "", level, *peaks, rt_minutes=5.0, precursor_mz=mz, isolation_mz=mz, analyser=analyser
        )

    curves = {
        PRECURSORS: Curve(5, [Term("rt_minutes", [0, 10], [0, 10])]),
        (2, "orbitrap"): Curve(-20, []),
        (3, "ion trap"): Curve(100, []),
    }
    correction = Correction.from_rows(pl.Series([Correction(curves).rows()], dtype=CURVES).to_list()[0])
    ms1, ms2, other, ms3 = (
        scan(0, 1, "orbitrap"),
        scan(1, 2, "orbitrap"),
        scan(2, 2, "ion trap"),
        scan(3, 3, "ion trap"),
    )
    stated = SpectrumBatch.from_groups("run", [PrecursorGroup([ms2, other], [(1, ms3)], ms1)])

    def removed(mz):
        return ((1000 / np.asarray(mz) - 1) * 1e6).round(3).tolist()

    batch = correction.batch(stated)
    assert removed(batch.mz) == [-20, 0, 100, 10]
    assert (
        removed(batch.scans["precursor_mz"][:3]) == removed(batch.scans["isolation_mz"][:3]) == [10, 10, -20]
    )
    assert batch.stated_scans["precursor_mz"].to_list() == [1000, 1000, 1000, None]
    assert removed(correction.batch(stated, ms3_states_ms1_precursor=True).scans["precursor_mz"][2]) == 10
    assert [removed(correction.scan(one).mz[0]) for one in (ms2, other, ms3, ms1)] == [-20, 0, 100, 10]
    assert removed(correction.scan(ms2).precursor_mz) == 10


@pytest.mark.parametrize("drift", [0, 15])
def test_a_stretch_that_jumps_is_followed_to_its_edges(drift):
    table, true = errors(lambda time, mz: drift * time + 20 * ((time > 0.3) & (time < 0.5)), 250, wrong=0.05)
    curve = fit_curve(table)
    jumps = [term for term in curve.terms if term.is_jump]
    assert [term.knots[0] for term in jumps] == pytest.approx([27, 45], abs=1)
    assert (np.abs(curve.at(table) - true) > 3).sum() <= 2


def test_the_thirds_of_a_file_are_corrected_as_the_whole_is():
    table = errors(lambda time, mz: 4, 300)[0].sort("rt_minutes")
    whole = fit_curve(table)
    for third in table.iter_slices(100):
        assert np.abs(fit_curve(third).at(third) - whole.at(third)).max() < 0.5
