"""Testing ratios between conditions: a linear model, Smyth's moderated t, and Benjamini-Hochberg.

A ratio is tested against a tolerance and not against zero, as in limma's TREAT: an error that every
replicate repeats does not show in their scatter. scipy is imported where it is used, as few runs need it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.quantification.design import Comparison
from annika.runtime.compiled import Array

SIGNIFICANT = 0.05  # the highest adjusted p-value of a call
MIN_REPLICATES = 2  # values in either condition, for a p-value
MIN_FOR_PRIOR, MIN_FOR_TREND = 3, 50  # analytes with a variance
MIN_VARIANCE = 1e-6  # in log2 squared; equal values are chance and not precision
MAX_PRIOR_DF = 1e4
ANALYTES_AT_ONCE = 500  # each needs a square matrix of the model's terms


class Ratios(NamedTuple):
    """Each is [analyte, comparison]."""

    log2: Array  # NaN where the values do not give it
    error: Array  # the moderated standard error; NaN where replicates are too few
    df: Array

    def p_values(self, tolerance: Array | float) -> Array:
        """The chance of a ratio this far from 0, if the true one is within `tolerance` (log2) of 0."""
        from scipy.special import stdtr

        size = np.abs(self.log2)
        return np.asarray(sum(stdtr(self.df, (edge - size) / self.error) for edge in (tolerance, -tolerance)))


class LinearModel:
    """log2 intensity = the condition's level + that of each block, such as a pair, that the sample is in."""

    def __init__(self, samples: pl.DataFrame, blocks: Sequence[str], comparisons: Sequence[Comparison]):
        """`blocks` names columns of `samples`."""
        self._terms = samples.select("condition", *blocks).to_dummies().to_numpy().astype(float)
        condition = samples["condition"].to_numpy()[:, None]
        # [sample, comparison]
        self.in_condition = condition == np.array([each.condition for each in comparisons], object)
        self.in_reference = condition == np.array([each.reference for each in comparisons], object)
        is_level = np.arange(self._terms.shape[1]) < samples["condition"].n_unique()
        sides = self.in_condition.astype(float) - self.in_reference
        self._contrasts = np.sign(self._terms.T @ sides) * is_level[:, None]

    def ratios(self, logs: Array, level: Array) -> Ratios:
        """Fit `logs` [analyte, sample], with NaN for no value. The variance may depend on `level`."""
        parts = np.array_split(logs, 1 + len(logs) // ANALYTES_AT_ONCE)
        log2, unscaled, variance, df = map(np.concatenate, zip(*map(self._fitted, parts), strict=True))
        seen = (~np.isnan(logs)).astype(int)
        fewest = np.minimum(seen @ self.in_condition, seen @ self.in_reference)
        is_tested = (fewest >= MIN_REPLICATES) & (df > 0)[:, None] & ~np.isnan(log2)
        prior_df, prior = variance_prior(variance, df, level) if is_tested.any() else (0.0, variance)
        moderated = (prior_df * prior + df * variance) / np.maximum(df + prior_df, 1)
        error = np.sqrt(np.where(is_tested, unscaled * moderated[:, None], np.nan))
        return Ratios(log2, error, np.broadcast_to((df + prior_df)[:, None], log2.shape))

    def _fitted(self, logs: Array) -> tuple[Array, Array, Array, Array]:
        """Least squares: the ratios, their variances were that of one value 1, that variance, and its df."""
        terms, contrasts, seen = self._terms, self._contrasts, ~np.isnan(logs)
        patterns, pattern = np.unique(seen, axis=0, return_inverse=True)
        pattern = pattern.ravel()  # numpy 2.0.0 gives a column
        normal = (patterns[:, None, :] * terms.T) @ terms
        inverse = np.linalg.pinv(normal, rtol=1e-9, hermitian=True)
        projection = inverse @ normal
        # A ratio can be estimated if projecting on what the model spans leaves its contrast whole.
        is_estimable = (np.abs(projection @ contrasts - contrasts) < 1e-6).all(axis=1)
        known = np.where(seen, logs, 0)
        effects = np.einsum("aij,aj->ai", inverse[pattern], known @ terms)
        df = seen.sum(axis=1) - np.rint(np.einsum("pii->p", projection))[pattern]
        squares = (((known - effects @ terms.T) * seen) ** 2).sum(axis=1)
        return (
            np.where(is_estimable[pattern], effects @ contrasts, np.nan),
            (contrasts * (inverse @ contrasts)).sum(axis=1)[pattern],
            np.maximum(squares / np.maximum(df, 1), MIN_VARIANCE),
            df,
        )


def variance_prior(variance: Array, df: Array, level: Array) -> tuple[float, Array]:
    """The degrees of freedom and, by analyte, the scale of the variances' distribution.

    They follow from the moments of the log variances. With enough of those, the scale is a line over the
    log intensity, since weak ions scatter more.
    """
    from scipy.special import digamma, polygamma

    has = df > 0
    if has.sum() < MIN_FOR_PRIOR:
        return 0.0, variance
    half = df[has] / 2
    unbiased = np.log(variance[has]) - digamma(half) + np.log(half)
    terms = np.vander(level - level[has].mean(), 2 if has.sum() >= MIN_FOR_TREND else 1)
    expected = terms @ np.linalg.lstsq(terms[has], unbiased)[0]
    scatter = ((unbiased - expected[has]) ** 2).sum() / (has.sum() - terms.shape[1])
    excess = scatter - polygamma(1, half).mean()
    # The trigamma function falls steadily, so it is inverted on a grid. The prior cannot know more than
    # the values that it was learned from.
    grid = np.geomspace(min(MAX_PRIOR_DF, df[has].sum()) / 2, 0.01, 500)
    prior_half = float(np.interp(excess, polygamma(1, grid), grid))
    return 2 * prior_half, np.exp(expected + digamma(prior_half) - np.log(prior_half))


def adjusted(p_values: Array) -> Array:
    """Benjamini-Hochberg within each column. NaN stays, and counts as no test."""
    from scipy.stats import false_discovery_control

    result = p_values.copy()
    for column in result.T:
        if (is_test := ~np.isnan(column)).any():
            column[is_test] = false_discovery_control(column[is_test].clip(0, 1))
    return result
