"""Learning the features' weights from a run's own targets and decoys."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.compiled import Array
from annika.results.fdr import with_q_values

FOLDS = 3
ROUNDS = 3
TRAINING_FDR = 0.01
# Distinct peptide pairs, of confident targets and of decoys, that every fold needs to learn from.
MIN_EXAMPLES = 100
MAX_EXAMPLES = 30_000  # of each class; more add time and nothing else
# Each standardised weight is pulled towards the fixed one, with this precision.
PRIOR_PRECISION = 2.0
NEWTON_STEPS = 25


@dataclass(frozen=True)
class Examples:
    """Rank-1 CSMs."""

    features: Array
    decoy: Array
    pair: Array  # a number for each peptide pair
    intra: Array  # the classes that are thresholded apart; no feature

    def __getitem__(self, rows: Array) -> "Examples":
        return Examples(self.features[rows], self.decoy[rows], self.pair[rows], self.intra[rows])

    def accepted(self, score: Array) -> Array:
        table = pl.DataFrame({"score": score, "decoy": self.decoy, "intra": self.intra})
        q_values = with_q_values(table, pl.col("decoy").cast(pl.Int8), "all_decoys", ["intra"])["q_value"]
        accepted: Array = (q_values.to_numpy() <= TRAINING_FDR) & ~self.decoy
        return accepted


class Model(NamedTuple):
    weights: Array
    intercept: float = 0.0

    def __call__(self, features: Array) -> Array:
        # einsum, unlike BLAS, sums in one order whatever the number of threads.
        score: Array = np.einsum("ij,j->i", features, self.weights, dtype=float) + self.intercept
        return score


def train(examples: Examples, start: Model, random: np.random.Generator) -> Model | None:
    """Confident targets against decoys, the targets chosen anew each round. None if there are too few."""
    model = start
    for _ in range(ROUNDS):
        classes = [
            np.flatnonzero(rows) for rows in (examples.accepted(model(examples.features)), examples.decoy)
        ]
        if min(len(np.unique(examples.pair[rows])) for rows in classes) < MIN_EXAMPLES:
            return None
        chosen = examples[np.concatenate([random.permutation(rows)[:MAX_EXAMPLES] for rows in classes])]
        model = _logistic_regression(chosen, start)
    return model


def _logistic_regression(examples: Examples, prior: Model) -> Model:
    mean, spread = (
        examples.features.mean(axis=0, dtype=float),
        examples.features.std(axis=0, dtype=float) + 1e-3,
    )
    x = np.c_[(examples.features - mean) / spread, np.ones(len(examples.decoy))]
    is_target = ~examples.decoy
    # Many spectra of one pair are far from independent examples.
    _, pair, repeats = np.unique(examples.pair, return_inverse=True, return_counts=True)
    share = 1 / np.sqrt(repeats[pair])
    centre = np.append(prior.weights * spread, 0.0)
    precision = np.append(np.full(len(mean), PRIOR_PRECISION), 1e-3)
    weights = np.zeros(len(centre))
    for _ in range(NEWTON_STEPS):
        chance = 0.5 + 0.5 * np.tanh(np.einsum("ij,j->i", x, weights) / 2)
        gradient = np.einsum("ij,i->j", x, share * (chance - is_target)) + precision * (weights - centre)
        curvature = share * chance * (1 - chance)
        rows = curvature > 1e-5  # the others are too far from the boundary to matter
        hessian = np.einsum("ij,ik->jk", x[rows] * curvature[rows, None], x[rows]) + np.diag(precision)
        step = np.linalg.solve(hessian, gradient)
        weights -= step
        if np.abs(step).max() < 1e-2:
            break
    raw = weights[:-1] / spread
    return Model(raw, float(weights[-1] - np.sum(raw * mean)))


def cross_validated(
    features: Array, examples: Examples, folds: Array, firsts: Array, start: Model, seed: int
) -> Array | None:
    """A score for every row, from a model that saw no row of its fold. `examples` are the rows `firsts`."""
    score, random = np.empty(len(features)), np.random.default_rng(seed)
    for fold in range(FOLDS):
        model = train(examples[folds[firsts] != fold], start, random)
        if model is None:
            return None
        score[folds == fold] = model(features[folds == fold])
    return score
