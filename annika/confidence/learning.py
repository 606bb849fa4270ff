"""Learning the features' weights from a run's own targets and decoys."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from annika.confidence.fdr import with_q_values
from annika.confidence.regression import Labelled, fit, weighted
from annika.runtime.compiled import Array

FOLDS = 3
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


def cross_validated(
    features: Array, folds: Array, first: Array, examples: Examples, start: Array, random: np.random.Generator
) -> Array | None:
    """Log odds for every row, from a model that saw nothing of its fold; None if there is too little to see.

    `examples` are the rows marked in `first`.
    """
    score = np.empty(len(features))
    for fold in range(FOLDS):
        training = examples[random.permutation(np.flatnonzero(folds[first] != fold))[:MAX_EXAMPLES]]
        confident = training.target_q_values(weighted(training.features, start)) <= CONFIDENT_FDR
        if min(len(np.unique(training.pair[rows])) for rows in (confident, training.decoy)) < MIN_EXAMPLES:
            return None
        score[folds == fold] = weighted(features[folds == fold], _fit(training, start))
    return score


def _fit(examples: Examples, start: Array) -> Array:
    x = examples.features.astype(float)
    # Many spectra of one pair are far from independent examples.
    _, pair, repeats = np.unique(examples.pair, return_inverse=True, return_counts=True)
    precision = np.append(PRIOR_PRECISION * (x[:, :-1].var(axis=0) + 1e-6), 1e-6)
    return fit(Labelled(x, examples.decoy, repeats[pair] ** -0.5), start, np.diag(precision))
