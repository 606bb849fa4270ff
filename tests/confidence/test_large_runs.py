"""What goes wrong only once a run has far more wrong matches than its sample has protein pairs."""

import numpy as np
import polars as pl

from annika.confidence.features import score_of
from annika.confidence.levels import Levels
from annika.results.schema import CSM_SCHEMA, IS_DECOY, SIDES, conform

PAIRS, LINKS_EACH, HALF_EXPLAINED = 20, 30, 20_000


def test_protein_pairs_with_many_links_outlast_any_number_of_half_explained_spectra():
    random, true = np.random.default_rng(0), PAIRS * LINKS_EACH
    number = np.arange(true + HALF_EXPLAINED)
    is_true = number < true
    proteins = np.where(is_true, number % PAIRS, number).astype(str)
    log_odds = np.where(is_true, random.normal(18, 2, len(number)), random.normal(-5, 1.5, len(number)))
    columns = {"spectrum_index": number, "log_odds": log_odds, "decoy_b": ~is_true & (number % 2 == 0)}
    for side in SIDES:
        columns |= dict.fromkeys((f"group_{side}", f"proteins_{side}"), np.char.add(side, proteins))
        columns |= {
            f"peptide_{side}": np.char.add(side, number.astype(str)),
            f"protein_link_{side}": number + 1,
        }
    same = {"rank": 1, "link_a": 1, "link_b": 1, "evidence_a": 30, "lead_over_single": 30, "decoy_a": False}
    same |= {"wrong_linker_probability": 0, "overlapping": False, "link_type": pl.lit("inter")}
    csms = conform(pl.DataFrame(columns).with_columns(**same), CSM_SCHEMA).with_columns(score_of(log_odds))

    passes = pl.repeat(True, len(csms), eager=True)
    pairs = Levels(True, True).pairs(csms, passes, "protein_position")[2]
    accepted = pairs.filter(~IS_DECOY, pl.col("pep") < 0.01)
    assert sorted(accepted["group_a"]) == sorted(f"a{each}" for each in range(PAIRS))
