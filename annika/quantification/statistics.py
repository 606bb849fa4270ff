"""Testing each condition against the first: a linear model, Smyth's moderated t, and Benjamini-Hochberg."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.runtime.compiled import Array

MIN_REPLICATES = 2  # values in either condition, for a p-value
MIN_FOR_PRIOR, MIN_FOR_TREND = 3, 50  # analytes with a variance
MIN_VARIANCE = 1e-6  # in log2 squared; equal values are chance and not precision
MAX_PRIOR_DF = 1e4
CHANGE_SCHEMA = pl.Schema(
    {
        "analyte": pl.UInt32(),
        "condition": pl.String(),
        **dict.fromkeys(("log2_ratio", "p_value", "adjusted_p_value"), pl.Float64()),
        "seen_in": pl.String(),
        **dict.fromkeys(("samples", "reference_samples"), pl.Int64()),
    }
)
_SEEN_IN = np.array(["neither", "condition only", "reference only", "both"])


class Fits(NamedTuple):
    ratios: Array  # [analyte, condition after the first]; NaN where the values do not give it
    unscaled: Array  # likewise: the ratio's variance, were that of one value 1
    variance: Array
    df: Array


def changes(logs: Array, samples: pl.DataFrame, conditions: Sequence[str], paired: bool) -> pl.DataFrame:
    """`logs` is [analyte, sample], with NaN for what was not seen. `paired` compares within each mixture."""
    member = samples["condition"].to_numpy()[:, None] == np.array(conditions, object)
    mixture = samples["mixture"].to_numpy() * paired
    model = np.c_[member[:, 1:], mixture[:, None] == np.unique(mixture)].astype(float)
    fits, counts = _fitted(logs, model, len(conditions) - 1), (~np.isnan(logs)).astype(int) @ member
    level = np.nansum(logs, axis=1) / np.maximum(counts.sum(axis=1), 1)
    replicated = (
        (counts[:, 1:] >= MIN_REPLICATES) & (counts[:, :1] >= MIN_REPLICATES) & (fits.df > 0)[:, None]
    )
    p_values = (
        np.where(replicated, _p_values(fits, level), np.nan) if replicated.any() else fits.ratios * np.nan
    )
    tables = [CHANGE_SCHEMA.to_frame()]
    for number, condition in enumerate(conditions[1:]):
        own, reference = counts[:, number + 1], counts[:, 0]
        columns = {
            "analyte": np.arange(len(logs)),
            "condition": pl.repeat(condition, len(logs), eager=True),
            "log2_ratio": fits.ratios[:, number],
            "p_value": p_values[:, number],
            "adjusted_p_value": benjamini_hochberg(p_values[:, number]),
            "seen_in": _SEEN_IN[(own > 0) + 2 * (reference > 0)],
            "samples": own,
            "reference_samples": reference,
        }
        tables.append(pl.DataFrame(columns, CHANGE_SCHEMA).fill_nan(None))
    return pl.concat(tables).sort("analyte", maintain_order=True)


def _fitted(logs: Array, model: Array, ratios: int) -> Fits:
    """Least squares over the values that are there. The model's first columns are the ratios."""
    seen = ~np.isnan(logs)
    patterns, pattern = np.unique(seen, axis=0, return_inverse=True)
    normal = np.einsum("ps,si,sj->pij", patterns, model, model, optimize=True)
    inverse = np.linalg.pinv(normal, rtol=1e-9, hermitian=True)
    # A coefficient can be estimated if projecting on what the model spans leaves it whole.
    spanned = np.einsum("pij,pji->pi", inverse, normal)
    known = np.where(seen, logs, 0)
    effects = np.einsum("aij,aj->ai", inverse[pattern], known @ model)
    df = seen.sum(axis=1) - np.rint(spanned.sum(axis=1))[pattern]
    squares = (((known - effects @ model.T) * seen) ** 2).sum(axis=1)
    return Fits(
        np.where(spanned[pattern, :ratios] > 1 - 1e-6, effects[:, :ratios], np.nan),
        np.einsum("pii->pi", inverse)[pattern, :ratios],
        np.maximum(squares / np.maximum(df, 1), MIN_VARIANCE),
        df,
    )


def _p_values(fits: Fits, level: Array) -> Array:
    from scipy.special import stdtr  # here, since every run imports this module and few need scipy

    prior_df, prior = variance_prior(fits.variance, fits.df, level)
    df = fits.df + prior_df
    with np.errstate(invalid="ignore", divide="ignore"):
        moderated = (prior_df * prior + fits.df * fits.variance) / df
        t = fits.ratios / np.sqrt(fits.unscaled * moderated[:, None])
    return np.asarray(2 * stdtr(df[:, None], -np.abs(t)))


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
    excess = ((unbiased - expected[has]) ** 2).sum() / (has.sum() - terms.shape[1]) - polygamma(
        1, half
    ).mean()
    # The trigamma function falls steadily, so it is inverted on a grid. The prior cannot know more than
    # the values that it was learned from.
    grid = np.geomspace(min(MAX_PRIOR_DF, df[has].sum()) / 2, 0.01, 500)
    prior_half = float(np.interp(excess, polygamma(1, grid), grid))
    return 2 * prior_half, np.exp(expected + digamma(prior_half) - np.log(prior_half))


def benjamini_hochberg(p_values: Array) -> Array:
    """NaN stays, and counts as no test."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    scaled = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted
