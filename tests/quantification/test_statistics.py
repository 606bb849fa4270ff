import numpy as np
import polars as pl
import pytest
from scipy import stats

from annika.quantification.design import Comparison
from annika.quantification.normalisation import loadings
from annika.quantification.rollup import rolled_up
from annika.quantification.statistics import LinearModel, adjusted, variance_prior

NAN = np.nan


def compared(logs, conditions="aaabbb", blocks=None, comparisons=("ba",)):
    samples = pl.DataFrame({"condition": [*conditions], "block": blocks or [0] * len(conditions)})
    model = LinearModel(samples, ["block"] if blocks else [], [Comparison(*pair) for pair in comparisons])
    logs = np.array(logs, float)
    return model.ratios(logs, np.nansum(logs, axis=1) / (~np.isnan(logs)).sum(axis=1).clip(1))


def test_with_nothing_to_borrow_from_the_tests_are_students():
    values = [20.1, 20.4, 19.8, 21.5, 22.0, 20.9]
    ratios = compared([values])
    assert ratios.log2.item() == pytest.approx(np.mean(values[3:]) - np.mean(values[:3]))
    assert ratios.p_values(0).item() == pytest.approx(stats.ttest_ind(values[3:], values[:3]).pvalue)
    paired = compared([values], blocks=[0, 1, 2, 0, 1, 2]).p_values(0).item()
    assert paired == pytest.approx(stats.ttest_rel(values[3:], values[:3]).pvalue)


def test_a_ratio_at_the_tolerance_is_no_evidence_however_precise():
    ratios = compared([[0, 0.001, -0.001, 0.5, 0.501, 0.499]])
    assert ratios.p_values(0.5).item() == pytest.approx(0.5)
    assert ratios.p_values(0.4).item() < 1e-6


def test_what_was_not_seen_gives_no_ratio_and_one_value_no_p():
    ratios = compared(
        [[1, 2, 3, NAN, NAN, NAN], [NAN, NAN, NAN, 1, 2, NAN], [NAN] * 6, [1, NAN, NAN, 3, 4, 5]]
    )
    assert ratios.log2[:, 0] == pytest.approx([NAN, NAN, NAN, 3], nan_ok=True)
    assert np.isnan(ratios.p_values(0)).all()
    # Two conditions that never share a file cannot be compared.
    assert np.isnan(compared([[1, 2, 3, 4]], "aabb", [0, 0, 1, 1]).log2.item())


def test_any_two_conditions_are_compared_even_where_the_first_has_no_value():
    ratios = compared([[0, 1, 3], [NAN, 1, 3]], "cba", comparisons=["bc", "ab", "ba"])
    assert ratios.log2 == pytest.approx(np.array([[1, 2, -2], [NAN, 2, -2]]), nan_ok=True)


def test_the_prior_is_recovered_and_the_p_values_of_no_change_are_uniform():
    rng = np.random.default_rng(1)
    variance = 0.04 * 6 / rng.chisquare(6, 5000)
    df, scale = variance_prior(
        variance * rng.chisquare(4, 5000) / 4, np.full(5000, 4), rng.normal(0, 1, 5000)
    )
    assert (df, np.median(scale)) == pytest.approx((6, 0.04), rel=0.15)
    logs = rng.normal(rng.normal(20, 2, (5000, 1)), np.sqrt(variance)[:, None], (5000, 6))
    logs[rng.random(logs.shape) < 0.1] = NAN
    p_values = compared(logs).p_values(0)
    p_values = p_values[~np.isnan(p_values)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_each_comparison_is_adjusted_over_its_own_tests():
    p_values = np.array([[0.01, NAN], [NAN, NAN], [0.04, 0.02]])
    assert adjusted(p_values) == pytest.approx(np.array([[0.02, NAN], [NAN, NAN], [0.04, 0.02]]), nan_ok=True)


def test_an_ion_that_a_sample_lacks_or_overstates_does_not_move_its_link():
    logs = {0: [20, 21, 22], 1: [18, NAN, 20], 2: [19, 20, 25], 3: [19.5, 20.5, 21.5]}
    rows = [
        (0, sample, row, float(log)) for row, own in logs.items() for sample, log in enumerate(own) if log > 0
    ]
    values = pl.DataFrame(rows, ["analyte", "sample", "row", "log"], orient="row")
    found = rolled_up(values.with_columns(source=pl.lit("identified")))["intensity"]
    assert np.diff(found.log(2)) == pytest.approx([1, 1], abs=0.25)
    assert found.sum() == pytest.approx((2 ** values["log"]).sum())


def test_peptides_that_overlap_an_unchanged_ion_do_not_shrink_their_proteins_ratio():
    rng, true = np.random.default_rng(1), np.array([0, 0, 0, -2, -2, -2])
    background = np.array([0, 0, 0, 0, 0, 0, 1, 1, 3, 3])[:, None]
    logs = 22 + np.log2(2.0**true + background) + rng.normal(0, 0.1, (10, 6))
    rows = [(0, sample, row, log, "identified") for (row, sample), log in np.ndenumerate(logs)]
    values = pl.DataFrame(rows, ["analyte", "sample", "row", "log", "source"], orient="row")
    found = rolled_up(values)["intensity"].log(2)
    assert found[3:].mean() - found[:3].mean() == pytest.approx(-2, abs=0.1)


@pytest.mark.parametrize(("linear", "changed"), [(100, 300), (0, 120)])
def test_loading_is_found_though_many_links_rise(linear, changed):
    rng = np.random.default_rng(1)
    first = rng.normal(20, 2, 400)
    second = first + 0.7 + rng.normal(0, 0.15, 400) + 2 * (np.arange(400) >= 400 - changed)
    kinds = ["linear"] * linear + ["crosslink"] * (400 - linear)
    values = pl.concat(
        pl.DataFrame(
            {"sample": sample, "row": range(400), "kind": kinds, "log": log, "contaminant": False}
        ).with_columns(analyte="row")
        for sample, log in enumerate((first, second))
    )
    found = loadings(values, "sample")
    assert found[1] - found[0] == pytest.approx(0.7, abs=0.04)
    assert loadings(values.filter(pl.col("row") < 5), "sample") == {}


def test_a_protein_with_most_of_the_peptides_does_not_pass_for_the_loading():
    rng, proteins = np.random.default_rng(1), np.r_[np.zeros(120, int), np.repeat(np.arange(1, 7), 12)]
    first = rng.normal(20, 2, len(proteins))
    second = first + 0.7 + rng.normal(0, 0.15, len(proteins)) + 2 * (proteins == 0)
    common = {"row": range(len(proteins)), "kind": "linear", "analyte": proteins, "contaminant": False}
    values = [pl.DataFrame({"sample": n, "log": log, **common}) for n, log in enumerate((first, second))]
    found = loadings(pl.concat(values), "sample")
    assert found[1] - found[0] == pytest.approx(0.7, abs=0.05)
