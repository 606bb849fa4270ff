"""From a match's own evidence to the chance that it is wrong in this run.

Fixed weights give the likelihood ratio, and the run's share of right matches gives the prior. The run's
decoys then correct both, by as much as their number warrants.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import expit

from annika.confidence.regression import Labelled, fit, weighted
from annika.runtime.compiled import Array

# How far a run is expected to stray from the fixed model: its log odds of a right match, before and after
# its matches were counted; the weight of the main evidence; that of any other.
SHARE_SPREAD, INTERCEPT_SPREAD, SLOPE_SPREAD, FURTHER_SPREAD = 3.0, 1.5, 0.2, 0.5
TD_PRIOR = (
    2.0  # until decoys show otherwise, a wrong match has one wrong peptide, which is the cautious guess
)
SHIFTS = np.linspace(-10, 10, 201)
MAX_EXAMPLES = 50_000  # more add time and nothing else
# No evidence rules out every fault of the model, and a chance of 0 would read as a proof.
LEAST_PEP = 1e-6


class Judged(NamedTuple):
    pep: pl.Series
    bonus: Array  # what the further features add, in units of the first


def run_shift(log_odds: Array, wrong: Array, share: Array | float = 1.0) -> float:
    """By how much the odds of a right match in this run exceed the even odds that `log_odds` assume."""
    values, counts = np.unique(log_odds[~wrong].round(1), return_inverse=True)
    shares = np.broadcast_to(share, wrong.shape)
    right = np.einsum(
        "ij,j->i", np.logaddexp(0, SHIFTS[:, None] + values), np.bincount(counts, shares[~wrong])
    )
    posterior = right - shares.sum() * np.logaddexp(0, SHIFTS) - (SHIFTS / SHARE_SPREAD) ** 2 / 2
    return float(SHIFTS[posterior.argmax()])


def judge(
    features: Array, weights: Array, decoys: Array, classes: Array, share: Array | None = None
) -> Judged:
    """`weights` turn `features`, the first of which is the main evidence, into fixed log odds.

    `decoys` counts each row's distinct decoy peptides or proteins. Each of the `classes` is judged by
    itself. `share` says how much each row counts, as repeats do not.
    """
    decoy = decoys > 0
    share = np.ones(len(decoy)) if share is None else share
    log_odds, bonus = np.empty((2, len(decoy)))
    for own in (np.flatnonzero(classes == each) for each in np.unique(classes)):
        x = np.c_[features[own], np.ones(len(own))]
        fitted = np.append(weights, run_shift(weighted(features[own], weights), decoy[own], share[own]))
        # With no decoy at all, none may have been searched, and their absence says nothing.
        if decoy.any():
            spreads = np.r_[SLOPE_SPREAD, np.full(len(weights) - 1, FURTHER_SPREAD), INTERCEPT_SPREAD]
            step = len(own) // MAX_EXAMPLES + 1
            examples = Labelled(x[::step], decoy[own][::step], share[own][::step])
            fitted = fit(examples, fitted, np.diag(spreads**-2))
        over_decoys = weighted(x, fitted)
        log_odds[own] = over_decoys - np.log(_wrong_targets_per_decoy(over_decoys, decoys[own], share[own]))
        bonus[own] = weighted(x[:, 1:-1], fitted[1:-1]) / max(fitted[0], SLOPE_SPREAD)
    return Judged(pl.Series("pep", np.maximum(expit(-log_odds), LEAST_PEP)).round_sig_figs(4), bonus)


def _wrong_targets_per_decoy(log_odds: Array, decoys: Array, share: Array) -> float:
    """(TD - DD) / (TD + DD), of those good enough to matter: 1 if one peptide is wrong, 1/3 if both."""
    weight = share * expit(log_odds)
    td, dd = weight[decoys == 1].sum() + TD_PRIOR, weight[decoys == 2].sum()
    return float(max((td - dd) / (td + dd), 1 / 3))
