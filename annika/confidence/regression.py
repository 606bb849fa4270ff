"""Logistic regression in which a decoy is known to be wrong, and a target may be either.

A match with the log odds z is a right target, a wrong target or a decoy in the ratio e^z : 1 : 1. The weights
are those that make the observed labels likeliest, under a normal prior.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from annika.runtime.compiled import Array

LOG_2 = np.log(2)


class Labelled(NamedTuple):
    features: Array  # by example and feature, with a column of ones for the intercept
    wrong: Array  # known to be
    share: Array  # by which each example counts
    doubt: Array | float = 1.0  # of a target: the share of wrong targets that would have its label


def weighted(features: Array, weights: Array) -> Array:
    # einsum, unlike BLAS, sums in one order whatever the number of threads.
    summed: Array = np.einsum("ij,j->i", features, weights, dtype=float)
    return summed


def misfit(examples: Labelled, log_odds: Array) -> float:
    """Minus the log likelihood of the labels."""
    label = np.where(examples.wrong, 0, np.logaddexp(log_odds, np.log(examples.doubt)))
    return float(np.sum(examples.share * (np.logaddexp(log_odds, LOG_2) - label)))


def fit(examples: Labelled, centre: Array, precision: Array) -> Array:
    """The weights. The prior has this centre and this matrix of precisions."""
    x, share, log_doubt = examples.features, examples.share, np.log(examples.doubt)

    def chances(log_odds: Array) -> tuple[Array, Array]:
        """Of being right, before and after the label is seen."""
        return expit(log_odds - LOG_2), expit(log_odds - log_doubt) * ~examples.wrong

    def cost_and_gradient(weights: Array) -> tuple[float, Array]:
        log_odds, pull = weighted(x, weights), precision @ (weights - centre)
        before, after = chances(log_odds)
        cost = misfit(examples, log_odds) + float((weights - centre) @ pull) / 2
        return cost, np.einsum("ij,i->j", x, share * (before - after)) + pull

    def curvature(weights: Array) -> Array:
        before, after = chances(weighted(x, weights))
        each = share * (before * (1 - before) - after * (1 - after))
        hessian: Array = np.einsum("ij,ik->jk", x * each[:, None], x) + precision
        return hessian

    # The cost is not convex everywhere, which a trust region allows for.
    weights: Array = minimize(cost_and_gradient, centre, method="trust-exact", jac=True, hess=curvature).x
    return weights
