"""Logistic regression in which a decoy is known to be wrong, and a target may be either.

A match with the log odds z is a right target, a wrong target or a decoy in the ratio e^z : 1 : 1. The weights
are those that make the observed labels likeliest, under a normal prior.
"""

from typing import NamedTuple

import numpy as np

from annika.compiled import Array

MAX_STEPS, MAX_HALVINGS, CLOSE_ENOUGH = 40, 20, 1e-6
LOG_2 = np.log(2)


class Labelled(NamedTuple):
    features: Array  # by example and feature, with a column of ones for the intercept
    wrong: Array  # known to be
    share: Array  # by which each example counts
    doubt: Array | float = 1.0  # of a target: the share of wrong targets that would have its label


def logistic(log_odds: Array) -> Array:
    chance: Array = 0.5 + 0.5 * np.tanh(log_odds / 2)
    return chance


def weighted(features: Array, weights: Array) -> Array:
    # einsum, unlike BLAS, sums in one order whatever the number of threads.
    summed: Array = np.einsum("ij,j->i", features, weights, dtype=float)
    return summed


def misfit(examples: Labelled, log_odds: Array) -> float:
    """Minus the log likelihood of the labels."""
    label = np.where(examples.wrong, 0, np.logaddexp(log_odds, np.log(examples.doubt)))
    return float(np.sum(examples.share * (np.logaddexp(log_odds, LOG_2) - label)))


def fit(examples: Labelled, centre: Array, precision: Array) -> Array:
    """The weights, by Newton's method. The prior has this centre and this matrix of precisions."""
    x, weights = examples.features, centre

    def cost(tried: Array) -> float:
        return (
            misfit(examples, weighted(x, tried)) + float((tried - centre) @ precision @ (tried - centre)) / 2
        )

    least = cost(weights)
    for _ in range(MAX_STEPS):
        log_odds = weighted(x, weights)
        before, right = (
            logistic(log_odds - LOG_2),
            logistic(log_odds - np.log(examples.doubt)) * ~examples.wrong,
        )
        gradient = np.einsum("ij,i->j", x, examples.share * (before - right)) + precision @ (weights - centre)
        curvature = examples.share * (before * (1 - before) - right * (1 - right))
        values, vectors = np.linalg.eigh(np.einsum("ij,ik->jk", x * curvature[:, None], x) + precision)
        # The cost is not convex everywhere; with the curvature's size alone each step still goes downhill.
        step = vectors @ (vectors.T @ gradient / np.maximum(np.abs(values), CLOSE_ENOUGH))
        tries = (weights - step / 2**halvings for halvings in range(MAX_HALVINGS))
        better = next((tried for tried in tries if cost(tried) < least - CLOSE_ENOUGH), None)
        if better is None:
            break
        weights, least = better, cost(better)
    return weights
