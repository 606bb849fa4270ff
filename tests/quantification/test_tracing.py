"""Peaks of known area, written as scans with the simulator's isotope envelopes."""

import numpy as np
import polars as pl
import pytest

from annika.chemistry.masses import ISOTOPE_STEP, PROTON
from annika.quantification.alignment import align
from annika.quantification.surveys import by_voltage
from annika.quantification.tracing import Tracer
from annika.simulation.elution import envelopes
from annika.spectra.scan import Scan

MASS, SIGMA, FLOOR = 2800.0, 0.06, 100.0
AREA = 1e6 * SIGMA * 60 * np.sqrt(2 * np.pi) * 0.95  # the last twentieth lies below the core


def ion(height=1e6, apex=2.0, mass=MASS, charge=4, voltage=None, mobility=None):
    return height, apex, mass, charge, voltage, mobility


def scans(*ions, missed=()):
    for number, minutes in enumerate(np.arange(0, 4, 0.02)):
        for voltage in dict.fromkeys(each[4] for each in ions):
            points = [
                ((mass + k * ISOTOPE_STEP) / charge + PROTON, share * height * bell, mobility or np.nan)
                for height, apex, mass, charge, own, mobility in ions
                if (bell := np.exp(-0.5 * ((minutes - apex) / SIGMA) ** 2)) > 1e-5 and own == voltage
                for k, share in enumerate(envelopes(np.array([mass]))[0])
            ]
            kept = sorted(point for point in points if point[1] > FLOOR and number not in missed)
            mz, heights, mobilities = np.array(kept).reshape(-1, 3).T
            yield Scan(
                *(number, "", 1, mz, heights.astype(np.float32), np.zeros(len(mz), np.int8)),
                rt_minutes=minutes,
                compensation_voltage=voltage,
                peak_mobility=mobilities if ions[0][5] else None,
            )


def traced(run, identified=False, **changes):
    target = {"mass": MASS, "charge": 4, "sulphur": 1, "minutes": 1.95, "below": np.inf, "above": np.inf}
    target |= {"ion_mobility": None, "compensation_voltage": None} | changes
    targets = pl.DataFrame([target], schema_overrides={"ion_mobility": float, "compensation_voltage": float})
    return Tracer(by_voltage(run), 0, 10).peaks(targets, 0, 0.25, identified)


def area(run, **changes):
    return traced(run, **changes)["intensity"].item() / AREA


def test_a_peak_is_integrated_whole_across_a_missed_scan():
    assert traced(scans(ion()))["apex"].item() == pytest.approx(2, abs=0.005)
    assert area(scans(ion())) == pytest.approx(1, rel=0.04)
    assert area(scans(ion(), missed=[99])) == pytest.approx(1, rel=0.04)


def test_a_peak_near_the_noise_keeps_its_ratio():
    assert area(scans(ion(1e3))) == pytest.approx(1e-3, rel=0.1)


def test_a_match_far_down_a_wide_peak_finds_all_of_it():
    wide = [ion(1e6 * 0.8**step, 1 + 0.08 * step) for step in range(25)]
    assert area(scans(*wide), minutes=2.5) == pytest.approx(area(scans(*wide), minutes=1.1))


def test_an_isomer_beyond_a_valley_is_another_peak():
    run = list(scans(ion(), ion(3e6, apex=2.35)))
    assert (area(run), area(run, minutes=2.35)) == pytest.approx((1, 3), rel=0.06)


def test_an_ion_on_one_isotope_adds_nothing():
    other = (MASS + ISOTOPE_STEP) * 3 / 4
    assert area(scans(ion(), ion(2e6, 2.02, other, 3))) == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize(
    "other",
    [
        ion(mass=MASS + ISOTOPE_STEP),
        ion(mass=MASS - ISOTOPE_STEP),
        ion(mass=MASS / 2, charge=2),
        ion(mass=MASS + 0.06),
    ],
)
def test_another_envelope_is_not_taken_for_the_ions_own(other):
    assert traced(scans(other)).is_empty()


def test_an_identified_ion_is_measured_though_another_lies_on_its_first_isotopes():
    run = list(scans(ion(), ion(1e6, mass=MASS - 2 * ISOTOPE_STEP)))
    assert traced(run).is_empty()
    assert 1 < area(run, identified=True) < 1.5


def test_voltages_and_mobilities_are_kept_apart():
    run = list(scans(ion(voltage=-45.0), ion(5e6, voltage=-60.0)))
    found = [area(run, compensation_voltage=voltage) for voltage in (-45.0, -60.0)]
    assert found == pytest.approx([1, 5], rel=0.04)
    run = list(scans(ion(mobility=0.95), ion(5e6, mobility=1.05)))
    assert [area(run, ion_mobility=mobility) for mobility in (0.96, 1.05)] == pytest.approx([1, 5], rel=0.04)


def test_a_light_envelope_is_taken_off_the_heavy_one_that_it_overlaps():
    heavy = {"mass": MASS + 4.025107, "below": 4.025107}
    assert area(scans(ion(4e6), ion(mass=heavy["mass"])), **heavy) == pytest.approx(1, rel=0.1)
    assert area(scans(ion(), ion(8e6, mass=heavy["mass"])), above=4.025107) == pytest.approx(1, rel=0.04)
    assert traced(scans(ion()), **heavy).is_empty()


def test_runs_are_aligned_through_those_that_they_share_ions_with():
    rng = np.random.default_rng(1)
    times = rng.uniform(10, 100, 900)
    curves = {"a": times, "b": 1.05 * times + 2 + np.sin(times / 20), "c": times - 3, "lone": times}
    curves |= {"x": times, "y": times + 5}
    shares = {"a": range(400), "b": range(200, 590), "c": range(400, 780), "lone": range(800, 840)}
    shares |= {"x": range(840, 900), "y": range(860, 900)}  # as of another FAIMS voltage
    seen = pl.concat(
        pl.DataFrame({"spectrum_file": name, "family": own, "minutes": curves[name][own]})
        for name, own in ((name, np.array(ions)) for name, ions in shares.items())
    )
    wrong = pl.when(pl.int_range(pl.len()) % 20 == 0).then(30).otherwise(0)
    alignment = align(seen.with_columns(pl.col("minutes") + wrong), 900)
    assert sorted(alignment) == ["a", "b", "c", "x", "y"]
    assert np.median(np.abs(alignment["y"].expected(np.arange(840, 860)) - curves["y"][840:860])) < 0.1
    assert np.isnan(alignment["y"].expected(np.arange(200))).all()
    for name in "bc":
        assert np.median(np.abs(alignment[name].expected(np.arange(200)) - curves[name][:200])) < 0.1
