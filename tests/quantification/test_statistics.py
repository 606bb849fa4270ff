import numpy as np
import polars as pl
import pytest
from scipy import stats

from annika.quantification.normalisation import loadings
from annika.quantification.rollup import rolled_up
from annika.quantification.statistics import benjamini_hochberg, changes, variance_prior

NAN = np.nan


def compared(logs, conditions="aaabbb", mixtures=None):
    samples = pl.DataFrame({"condition": [*conditions], "mixture": mixtures or [0] * len(conditions)})
    return changes(np.array(logs, float), samples, [*dict.fromkeys(conditions)], bool(mixtures))


def test_with_nothing_to_borrow_from_the_tests_are_students():
    values = [20.1, 20.4, 19.8, 21.5, 22.0, 20.9]
    row = compared([values]).row(0, named=True)
    assert row["log2_ratio"] == pytest.approx(np.mean(values[3:]) - np.mean(values[:3]))
    assert row["p_value"] == pytest.approx(stats.ttest_ind(values[3:], values[:3]).pvalue)
    paired = compared([values], mixtures=[0, 1, 2, 0, 1, 2])["p_value"].item()
    assert paired == pytest.approx(stats.ttest_rel(values[3:], values[:3]).pvalue)


def test_what_was_not_seen_gives_no_ratio_and_one_value_no_p():
    table = compared(
        [[1, 2, 3, NAN, NAN, NAN], [NAN, NAN, NAN, 1, 2, NAN], [NAN] * 6, [1, NAN, NAN, 3, 4, 5]]
    )
    assert table.select("log2_ratio", "p_value", "seen_in").rows() == [
        (None, None, "reference only"),
        (None, None, "condition only"),
        (None, None, "neither"),
        (pytest.approx(3), None, "both"),
    ]
    assert compared([[1, 3, 0]], "abc").select(
        "condition", pl.col("log2_ratio").round(6), "p_value"
    ).rows() == [
        ("b", 2, None),
        ("c", -1, None),
    ]
    # Two conditions that never share a file cannot be compared.
    assert compared([[1, 2, 3, 4]], "aabb", [0, 0, 1, 1])["log2_ratio"].item() is None


def test_the_prior_is_recovered_and_the_p_values_of_no_change_are_uniform():
    rng = np.random.default_rng(1)
    variance = 0.04 * 6 / rng.chisquare(6, 5000)
    df, scale = variance_prior(
        variance * rng.chisquare(4, 5000) / 4, np.full(5000, 4), rng.normal(0, 1, 5000)
    )
    assert (df, np.median(scale)) == pytest.approx((6, 0.04), rel=0.15)
    logs = rng.normal(rng.normal(20, 2, (5000, 1)), np.sqrt(variance)[:, None], (5000, 6))
    logs[rng.random(logs.shape) < 0.1] = NAN
    p_values = compared(logs)["p_value"].drop_nulls().to_numpy()
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    adjusted = benjamini_hochberg(np.r_[NAN, p_values**2])
    assert np.isnan(adjusted[0])
    assert adjusted[1:] == pytest.approx(stats.false_discovery_control(p_values**2))


def test_an_ion_that_a_sample_lacks_or_overstates_does_not_move_its_link():
    logs = {0: [20, 21, 22], 1: [18, NAN, 20], 2: [19, 20, 25], 3: [19.5, 20.5, 21.5]}
    rows = [
        (0, sample, row, float(log)) for row, own in logs.items() for sample, log in enumerate(own) if log > 0
    ]
    values = pl.DataFrame(rows, ["analyte", "sample", "row", "log"], orient="row")
    found = rolled_up(values.with_columns(source=pl.lit("identified")))["intensity"]
    assert np.diff(found.log(2)) == pytest.approx([1, 1], abs=0.25)
    assert found.sum() == pytest.approx((2 ** values["log"]).sum())


@pytest.mark.parametrize(("linear", "changed"), [(100, 300), (0, 120)])
def test_loading_is_found_though_many_links_rise(linear, changed):
    rng = np.random.default_rng(1)
    first = rng.normal(20, 2, 400)
    second = first + 0.7 + rng.normal(0, 0.15, 400) + 2 * (np.arange(400) >= 400 - changed)
    kinds = ["linear"] * linear + ["crosslink"] * (400 - linear)
    values = pl.concat(
        pl.DataFrame({"sample": sample, "row": range(400), "kind": kinds, "log": log, "contaminant": False})
        for sample, log in enumerate((first, second))
    )
    found = loadings(values, "sample")
    assert found[1] - found[0] == pytest.approx(0.7, abs=0.04)
    assert loadings(values.filter(pl.col("row") < 5), "sample") == {}
