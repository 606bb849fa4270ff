import numpy as np
import polars as pl
import pytest
from scipy.stats import ks_2samp

from annika.confidence.fdr import PAIR_DECOYS, with_q_values
from annika.results.schema import IS_DECOY
from annika.simulation import Settings, mark_csms, simulate
from annika.workflow.context import Context, Step
from annika_nodes.validation.rescorer import Rescorer
from tests.small_runs import search


@pytest.fixture(scope="module")
def csms(tmp_path_factory):
    """A run's first CSMs, decoys too, with the column `true`."""
    folder = tmp_path_factory.mktemp("rescorer")
    run = simulate(Settings(spectra=6000, seed=11, proteins=600), folder)
    search("dsso_ms2", run.spectra, run.fasta, {"rescorer.learn": False}, folder / "out")
    return mark_csms(run.truth, pl.read_parquet(folder / "out/csms.parquet").filter(rank=1))


def rescore(csms, **parameters):
    node = Rescorer(Rescorer.Config(**parameters))
    context = Context(Step("rescorer", "rescorer", node, {}), [], [], None)
    return node.run(context, csms)["csms"], context.notes


def accepted(csms, fdr=0.01):
    validated = with_q_values(csms.drop("pep"), PAIR_DECOYS, "all_decoys", pl.col("link_type"))
    return validated.filter(~IS_DECOY, pl.col("q_value") <= fdr)


def test_it_finds_more_true_csms_than_the_search_score(csms):
    rescored, _ = rescore(csms)
    assert (
        accepted(rescored)["true"].sum()
        > 1.1 * accepted(csms.with_columns(score="search_score"))["true"].sum()
    )
    assert accepted(rescored)["true"].mean() > 0.98
    assert rescored["search_score"].equals(csms["search_score"])


def test_a_small_run_stays_near_the_shipped_weights_and_gains_from_them(csms):
    small = csms.filter(pl.col("spectrum_index") < 600)
    rescored, shipped = rescore(small)[0], rescore(small, learn=False)[0]
    assert np.corrcoef(rescored["log_odds"], shipped["log_odds"])[0, 1] > 0.98
    assert accepted(rescored).height > accepted(small.with_columns(score="search_score")).height


def test_it_learns_what_the_fixed_weights_miss(csms):
    # In this run only true matches explain much of their spectra, which the shipped weights do not heed.
    marked = csms.with_columns(explained_intensity=pl.when("true").then(0.9).otherwise(0.1))
    (learned, notes), (fixed, _) = rescore(marked), rescore(marked, learn=False)
    assert notes.counts["CSMs scored with learned weights"] == csms.height
    assert accepted(learned)["true"].sum() > 1.03 * accepted(fixed)["true"].sum()
    assert learned["score"].equals(rescore(marked)[0]["score"])
    assert not learned["score"].equals(rescore(marked, seed=1)[0]["score"])


@pytest.mark.parametrize("seed", range(3))
def test_with_shuffled_labels_it_gains_nothing(csms, seed):
    # The best CSMs keep their labels, or there would be nothing to start learning from.
    weak = np.flatnonzero(csms["score"] < csms["score"].median())
    order = np.arange(csms.height)
    order[weak] = np.random.default_rng(seed).permutation(weak)
    shuffled = csms.with_columns(csms.select("decoy_a", "decoy_b")[order])
    learned, _ = rescore(shuffled)
    assert accepted(learned, 0.05).height <= 1.02 * accepted(rescore(shuffled, learn=False)[0], 0.05).height
    everything = csms.with_columns(
        csms.select("decoy_a", "decoy_b").sample(fraction=1, shuffle=True, seed=seed)
    )
    assert accepted(rescore(everything)[0]).height < 0.02 * csms.height


def test_false_matches_score_like_decoys(csms):
    rescored, _ = rescore(csms)
    false, decoys = rescored.filter(~IS_DECOY, ~pl.col("true"))["score"], rescored.filter(IS_DECOY)["score"]
    assert min(len(false), len(decoys)) > 200
    assert ks_2samp(false, decoys).statistic < 0.15
    high = decoys.quantile(0.9)
    assert (false > high).sum() <= 1.2 * (decoys > high).sum()


def test_proteins_play_no_part_in_the_score(csms):
    renamed = csms.with_columns(proteins_a=pl.lit("X"), proteins_b=pl.lit("Y"))
    assert rescore(renamed, pool_sites=False)[0]["score"].equals(rescore(csms, pool_sites=False)[0]["score"])


@pytest.mark.parametrize("text", [None, "#NAME?", "0;-1"])
def test_a_csm_with_no_usable_site_scan_keeps_its_site(csms, text):
    mangled = csms.head(50).with_columns(site_scan_a=pl.lit(text, pl.String))
    sites = ["link_a", "link_b", "site_probability_a"]
    assert rescore(mangled)[0].select(sites).equals(mangled.select(sites))
