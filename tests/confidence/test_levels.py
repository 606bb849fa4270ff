"""From CSMs' log odds to the `pep` of links and protein pairs."""

import numpy as np
import polars as pl

from annika.confidence import support
from annika.confidence.near_misses import AMONG_LINKS, with_near_misses, wrong_linker_probability
from annika.results.schema import IS_DECOY, PSM_SCHEMA, conform
from tests.confidence import made_up_matches
from tests.confidence.made_up_matches import csms_of


def validated(**columns):
    results = made_up_matches.validated(csms_of(**columns))
    return results.crosslinks, results.protein_pairs


def test_only_independent_csms_add_to_a_link():
    def score(**columns):
        return validated(log_odds=[2.0, 2.0], **columns)[0]["score"].item()

    alone = validated(log_odds=[2.0])[0]["score"].item()
    assert score() == alone
    assert alone < score(charge=[3, 4]) < score(peptide_a=["AKR", "AKRGGR"]) < alone + 2


def test_only_links_of_other_residues_add_to_a_protein_pair():
    def score(**columns):
        return validated(log_odds=[2.0, 2.0], protein_link_a=["2", "9"], **columns)[1]["score"].item()

    assert score() == validated(log_odds=[2.0])[1]["score"].item() < score(protein_link_b=["2", "9"])


def complexes_and_chance(seed):
    """True links gather on 40 protein pairs. Wrong ones, targets and decoys, fall on any of 120."""
    random, true, false = np.random.default_rng(seed), 1200, 4000
    pair = np.r_[random.integers(40, size=true), random.integers(120, size=false)]
    sites = [str(site) for site in range(true + false)]
    return {
        "log_odds": np.r_[random.normal(3, 2.5, true), random.normal(-3, 2.5, false)],
        "proteins_a": [f"A{each}" for each in pair],
        "proteins_b": [f"B{each}" for each in pair],
        "protein_link_a": sites,
        "protein_link_b": sites,
        "peptide_a": [f"AK{site}" for site in sites],
        "decoy_b": np.r_[np.zeros(true, bool), random.random(false) < 0.5],
    }


def error_and_count(links):
    accepted = links.filter(~IS_DECOY, pl.col("q_value") <= 0.05)["protein_link_a"].cast(pl.Int64)
    return (accepted >= 1200).mean(), len(accepted)


def test_other_links_of_a_pair_gain_links_and_the_fdr_holds_only_if_decoys_share_them(monkeypatch):
    error, count = error_and_count(validated(**complexes_and_chance(1))[0])
    assert error < 0.07

    with monkeypatch.context() as patch:
        patch.setattr(support, "_pair_has_link", lambda _: pl.lit(0.0).alias("pair_has_link"))
        assert count > 1.05 * error_and_count(validated(**complexes_and_chance(1))[0])[1]

    monkeypatch.setattr(support, "GROUP_PAIR", support.GROUP_PAIR + pl.col("decoy_b").cast(pl.String))
    assert error_and_count(validated(**complexes_and_chance(1))[0])[0] > 0.1


def test_two_good_links_among_many_half_explained_spectra_may_be_near_misses():
    def chance(good, half, mono_links=0, suspect=False):
        csms = csms_of(
            log_odds=[9.0] * good + [-2.0] * half,
            peptide_a=[f"AK{number}" for number in range(good + half)],
            evidence_a=40.0,
            evidence_b=5.0,
            lead_over_single=30.0,
        )
        peptides = pl.DataFrame({"peptide": [f"K{number}" for number in range(mono_links)]})
        psms = conform(peptides.with_columns(kind=pl.lit("mono"), log_odds=9.0, decoy=False), PSM_SCHEMA)
        return wrong_linker_probability(csms, psms, suspect)

    assert chance(2, 250) > 0.05
    assert chance(8, 150) < 0.01 < chance(8, 150, suspect=True)
    assert chance(25, 150, suspect=True) < 0.001  # a mixture, searched for one of its linkers
    assert max(chance(2, 5), chance(20, 250), chance(2, 250, mono_links=20)) < 0.001


def test_half_explained_spectra_add_near_misses_mostly_to_the_weaker_matches():
    def added(half):
        odds = np.r_[np.tile([3.0, 9.0], 200), np.full(half, -3.0)]
        csms = csms_of(log_odds=odds, evidence_a=40.0, lead_over_single=30.0, wrong_linker_probability=0.0)
        own = pl.Series(1 / (1 + np.exp(odds)))
        return (with_near_misses(csms, own, AMONG_LINKS)["pep"] - own)[:400]

    assert added(0).abs().max() < 1e-5
    assert 5 < added(200).sum() < 6
    assert added(200)[0] > 10 * added(200)[1] > 0
