"""Learning the features' weights from a run's own targets and decoys.

A logistic model gives the odds that a CSM is right. Decoys are wrong; whether a target is right is unknown.
Expectation-maximisation takes each target as right with the chance that the model gives it, given that
wrong targets look like decoys, and fits the model again.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.compiled import Array
from annika.results.fdr import with_q_values

FOLDS = 3
STEPS = 15
# Distinct peptide pairs, of targets at 1% FDR and of decoys, that every fold needs to learn from.
MIN_EXAMPLES, CONFIDENT_FDR = 100, 0.01
MAX_EXAMPLES = 30_000  # more add time and nothing else
# Each standardised weight is pulled towards the fixed one, with this precision.
PRIOR_PRECISION = 20.0


@dataclass(frozen=True)
class Examples:
    """Rank-1 CSMs."""

    features: Array
    decoy: Array
    pair: Array  # a number for each peptide pair
    intra: Array  # the classes that are thresholded apart; no feature

    def __getitem__(self, rows: Array) -> "Examples":
        return Examples(self.features[rows], self.decoy[rows], self.pair[rows], self.intra[rows])

    def target_q_values(self, score: Array) -> Array:
        """Infinite for decoys."""
        table = pl.DataFrame({"score": score, "decoy": self.decoy, "intra": self.intra})
        q_values = with_q_values(table, pl.col("decoy").cast(pl.Int8), "all_decoys", ["intra"])["q_value"]
        return np.where(self.decoy, np.inf, q_values.to_numpy())

    def merit(self, score: Array) -> int:
        """Targets accepted at 1% to 5% FDR, summed: one cut-off alone hangs on a few decoys."""
        return int((self.target_q_values(score)[:, None] <= np.arange(1, 6) / 100).sum())


class Model(NamedTuple):
    weights: Array
    intercept: float

    def __call__(self, features: Array) -> Array:
        """Log odds of being right."""
        # einsum, unlike BLAS, sums in one order whatever the number of threads.
        score: Array = np.einsum("ij,j->i", features, self.weights, dtype=float) + self.intercept
        return score


def cross_validated(
    features: Array, folds: Array, first: Array, examples: Examples, start: Model, random: np.random.Generator
) -> Array | None:
    """Log odds for every row, from a model that saw nothing of its fold; None if there is too little to see.

    `examples` are the rows marked in `first`.
    """
    score = np.empty(len(features))
    for fold in range(FOLDS):
        training = examples[random.permutation(np.flatnonzero(folds[first] != fold))[:MAX_EXAMPLES]]
        confident = training.target_q_values(start(training.features)) <= CONFIDENT_FDR
        if min(len(np.unique(training.pair[rows])) for rows in (confident, training.decoy)) < MIN_EXAMPLES:
            return None
        score[folds == fold] = _fit(training, start)(features[folds == fold])
    return score


def _logistic(log_odds: Array) -> Array:
    chance: Array = 0.5 + 0.5 * np.tanh(log_odds / 2)
    return chance


def _fit(examples: Examples, prior: Model) -> Model:
    mean = examples.features.mean(axis=0, dtype=float)
    spread = examples.features.std(axis=0, dtype=float) + 1e-3
    x = np.c_[(examples.features - mean) / spread, np.ones(len(examples.decoy))]
    # Many spectra of one pair are far from independent examples.
    _, pair, repeats = np.unique(examples.pair, return_inverse=True, return_counts=True)
    share = 1 / np.sqrt(repeats[pair])
    centre = np.append(prior.weights * spread, prior(mean[None]))
    precision = np.append(np.full(len(mean), PRIOR_PRECISION), 1e-3)
    weights, wrong_are_targets = centre.copy(), 1 / 3
    for _ in range(STEPS):
        log_odds = np.einsum("ij,j->i", x, weights)
        right = _logistic(log_odds - np.log(wrong_are_targets)) * ~examples.decoy
        wrong = share * (1 - right)
        wrong_are_targets = np.clip(wrong[~examples.decoy].sum() / wrong.sum(), 0.1, 0.6)
        # One Newton step of the logistic regression on these soft labels.
        chance = _logistic(log_odds)
        gradient = np.einsum("ij,i->j", x, share * (chance - right)) + precision * (weights - centre)
        curvature = share * chance * (1 - chance)
        rows = curvature > 1e-3  # the others are too far from the boundary to matter
        hessian = np.einsum("ij,ik->jk", x[rows] * curvature[rows, None], x[rows]) + np.diag(precision)
        weights -= np.linalg.solve(hessian, gradient)
    raw = weights[:-1] / spread
    return Model(raw, float(weights[-1] - np.sum(raw * mean)))
