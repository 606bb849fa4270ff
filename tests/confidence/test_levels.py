"""From CSMs' log odds to the `pep` of links and protein pairs."""

import numpy as np
import polars as pl
import pytest

from annika.confidence import levels
from annika.confidence.near_misses import chance_of_only_near_misses
from annika.confidence.pep import judge
from annika.results.pairs import with_link_type
from annika.results.schema import CSM_SCHEMA, IS_DECOY, PSM_SCHEMA, conform

LEVELS = levels.Levels("all_decoys", True, 0.01, 0.05, weighs_evidence=True)


def csms_of(**columns):
    given = pl.DataFrame(columns)
    defaults = {
        "spectrum_file": "run",
        "rank": 1,
        "link_a": 2,
        "link_b": 2,
        "charge": 3,
        "calculated_mass": 2e3,
    }
    defaults |= {"peptide_a": "AKR", "peptide_b": "CKR", "proteins_a": "A", "proteins_b": "B"}
    defaults |= {"protein_link_a": "2", "protein_link_b": "2", "decoy_a": False, "decoy_b": False}
    rows = given.with_columns(
        pl.lit(value).alias(name) for name, value in defaults.items() if name not in columns
    )
    rows = rows.with_row_index("spectrum_index").with_columns(score=pl.col("log_odds") + 15)
    return conform(with_link_type(rows), CSM_SCHEMA)


def validated(**columns):
    return LEVELS.links_and_pairs(LEVELS.csms(csms_of(**columns)), "protein_position")


def test_only_independent_csms_add_to_a_link():
    def score(**columns):
        return validated(log_odds=[2.0, 2.0], **columns)[0]["score"].item()

    assert score() == 17
    assert 17 < score(charge=[3, 4]) < score(peptide_a=["AKR", "AKRGGR"]) < 19


def test_only_links_of_other_residues_add_to_a_protein_pair():
    def score(**columns):
        return validated(log_odds=[2.0, 2.0], protein_link_a=["2", "9"], **columns)[1]["score"].item()

    assert score() == 17 < score(protein_link_b=["2", "9"])


@pytest.mark.parametrize("overstated", [0, 3])
def test_many_decoys_correct_the_fixed_model_and_few_do_not(overstated):
    random = np.random.default_rng(0)
    true_odds = random.normal(0, 4, 30_000)
    # Right target, wrong target or decoy, as e^z : 1 : 1.
    kind = (random.random(len(true_odds)) * (np.exp(true_odds) + 2) - np.exp(true_odds)) // 1
    wrong, decoys, stated = kind >= 0, (kind == 1).astype(int), (true_odds + overstated)[:, None]
    pep = judge(stated, np.ones(1), decoys, np.zeros(len(decoys))).pep.to_numpy()
    for low, high in ((0.003, 0.03), (0.03, 0.25), (0.25, 0.75)):
        near = (low < pep) & (pep < high) & (decoys == 0)
        assert wrong[near].mean() == pytest.approx(pep[near].mean(), rel=0.3)
    few = judge(np.array([[9.0], [-3.0], [-4.0]]), np.ones(1), np.array([0, 0, 1]), np.zeros(3)).pep
    assert few[0] < 0.01 < 0.8 < few[1]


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


def test_company_gains_links_and_the_fdr_holds_only_with_fusion(monkeypatch):
    error, count = error_and_count(validated(**complexes_and_chance(1))[0])
    assert error < 0.07

    with monkeypatch.context() as patch:
        patch.setattr(levels, "company", lambda links, _: pl.Series("company", np.zeros(len(links))))
        assert count > 1.05 * error_and_count(validated(**complexes_and_chance(1))[0])[1]

    fused = levels.fused_proteins
    monkeypatch.setattr(
        levels, "fused_proteins", lambda links: fused(links) + links["decoy_b"].cast(pl.String)
    )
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
        return chance_of_only_near_misses(csms, psms, suspect)

    assert chance(2, 250) > 0.05
    assert chance(8, 150) < 0.01 < chance(8, 150, suspect=True)
    assert chance(25, 150, suspect=True) < 0.001  # a mixture, searched for one of its linkers
    assert max(chance(2, 5), chance(20, 250), chance(2, 250, mono_links=20)) < 0.001
