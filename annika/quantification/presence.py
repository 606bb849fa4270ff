"""Whether a link that only one condition shows is really lacking in the other.

Runs miss links by chance. How often is learned from the replicates: a logistic model says how likely a
sample is to miss a link, from how well the other samples of its condition show it. "Only" is claimed
where missing the link in every sample of a condition is too unlikely, at an FDR of SIGNIFICANT.
"""

from typing import NamedTuple

import numpy as np

from annika.quantification.statistics import SIGNIFICANT, LinearModel, adjusted
from annika.runtime.compiled import Array

MIN_MISS = 0.01  # the chance that a sample misses even the strongest link
UNTRACEABLE = 0.005  # the share of links whose peak cannot be found in any run, as under an overlap
SHRINKAGE = 0.25  # the precision of the normal prior on the model's weights, which holds small sets back
TYPICAL_LOG_STEP = 2.0  # log2 of intensity that counts as one unit of its feature


class Sightings(NamedTuple):
    """The matrices are [analyte, sample]."""

    is_seen: Array  # by an identification or a peak
    is_covered: Array  # whether the sample has the fraction or the file in which the analyte shows
    matches: Array  # accepted spectra
    logs: Array  # normalised log2 intensities, or NaN
    depth: Array  # [sample]: all its accepted spectra
    loading: Array  # [sample], in log2


def seen_in(sightings: Sightings, conditions: Array, model: LinearModel, protein_ratios: Array) -> Array:
    """[analyte, comparison]: `both`, `neither`, `condition only`, `reference only` or `inconclusive`.

    `conditions` has each sample's. `protein_ratios` is [end, analyte, comparison]: where a protein is
    lower, its link is expected to be lower too, and so is missed more easily.
    """
    in_condition, in_reference = (
        sightings.is_seen @ model.in_condition,
        sightings.is_seen @ model.in_reference,
    )
    chance = np.where(in_condition | in_reference, 1.0, np.nan)
    if (in_condition != in_reference).any():
        misses = _MissModel(sightings, conditions)
        for number, (one, other) in enumerate(zip(model.in_condition.T, model.in_reference.T, strict=True)):
            for showing, lacking, sign in ((other, one, 1), (one, other, -1)):
                rows = np.flatnonzero((sightings.is_seen @ showing) & ~(sightings.is_seen @ lacking))
                fall = np.nan_to_num(sign * protein_ratios[:, rows, number]).min(axis=0, initial=0)
                chance[rows, number] = misses.chance(rows, showing, lacking, fall)
    cases = {
        "both": in_condition & in_reference,
        "neither": ~in_condition & ~in_reference,
        "inconclusive": adjusted(chance) > SIGNIFICANT,
        "condition only": in_condition,
    }
    return np.select([*cases.values()], [*cases], "reference only")


class _MissModel:
    def __init__(self, sightings: Sightings, conditions: Array) -> None:
        self._sightings, numbers = sightings, np.arange(len(conditions))
        values = sightings.logs[~np.isnan(sightings.logs)]
        self._typical, self._faint = map(float, np.quantile(values, [0.5, 0.02]) if len(values) else (0, 0))
        features, samples, missed = [], [], []
        for sample in range(len(conditions)):
            replicates = (conditions == conditions[sample]) & (numbers != sample)
            rows = np.flatnonzero((sightings.is_seen @ replicates) & sightings.is_covered[:, sample])
            features.append(self._features(rows, replicates, sample, 0.0))
            samples.append(np.full(len(rows), sample))
            missed.append(~sightings.is_seen[rows, sample])
        self._weights, self._offsets = _logistic_fit(
            np.concatenate(features), np.concatenate(samples), np.concatenate(missed), len(numbers)
        )

    def chance(self, rows: Array, showing: Array, lacking: Array, fall: Array) -> Array:
        """That all `lacking` samples miss these analytes, were they there at `fall` log2 of `showing`."""
        from scipy.special import expit

        chance, known = np.ones(len(rows)), showing.copy()
        for sample in np.flatnonzero(lacking).tolist():
            miss = expit(self._features(rows, known, sample, fall) @ self._weights + self._offsets[sample])
            chance *= np.where(self._sightings.is_covered[rows, sample], miss.clip(MIN_MISS), 1)
            known[sample] = True  # each miss shows the analyte to be weaker, and so makes the next likelier
        # A link that lacks a value even on its own side may be untraceable. Then there is only the chance
        # that all its spectra fell to that side.
        sightings, cells = self._sightings, np.ix_(rows, showing)
        has_gap = (np.isnan(sightings.logs[cells]) & sightings.is_covered[cells]).any(axis=1)
        share = sightings.depth[showing].sum() / max(sightings.depth[showing | lacking].sum(), 1)
        untraced = UNTRACEABLE * has_gap * share ** sightings.matches[cells].sum(axis=1)
        return np.asarray(np.minimum(chance + untraced, 1))

    def _features(self, rows: Array, others: Array, sample: int, fall: Array | float) -> Array:
        """What the `others` samples let one expect of these analytes in this sample."""
        sightings, cells = self._sightings, np.ix_(rows, others)
        able = sightings.is_covered[cells] | sightings.is_seen[cells]
        share_seen = sightings.is_seen[cells].sum(axis=1) / able.sum(axis=1)
        rate = sightings.matches[cells].sum(axis=1) / (able @ sightings.depth[others]).clip(1)
        matches = rate * sightings.depth[sample] * 2.0**fall
        measured = (~np.isnan(sightings.logs[cells])).sum(axis=1)
        level = np.nansum(sightings.logs[cells], axis=1) / measured.clip(1) + sightings.loading[sample] + fall
        level = (np.where(measured, level, self._faint) - self._typical) / TYPICAL_LOG_STEP
        return np.column_stack([np.ones(len(rows)), share_seen, np.log1p(matches), level])


def _logistic_fit(features: Array, samples: Array, outcome: Array, sample_count: int) -> tuple[Array, Array]:
    """Return the features' weights and an offset for each sample, all shrunk towards zero.

    The first feature is a constant. The others are evidence, which can only make a miss less likely.
    """
    from scipy.optimize import minimize
    from scipy.special import expit

    width = features.shape[1]

    def cost(weights: Array) -> tuple[float, Array]:
        odds = features @ weights[:width] + weights[width:][samples]
        misfit = expit(odds) - outcome
        slope = np.r_[misfit @ features, np.bincount(samples, misfit, sample_count)]
        loss = (np.logaddexp(0, odds) - outcome * odds).sum()
        return loss + SHRINKAGE * weights @ weights / 2, slope + SHRINKAGE * weights

    bounds = [(None, 0 if 0 < number < width else None) for number in range(width + sample_count)]
    found = minimize(cost, np.zeros(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds).x
    return found[:width], found[width:]
