"""Isotope envelopes: what is expected of a mass, and how much of a measured one is the ion's own."""

from typing import NamedTuple

import numpy as np

from annika.chemistry.masses import DALTONS_PER_ISOTOPE
from annika.runtime.compiled import Array

# Atoms that are two daltons heavier: 18O for each dalton of an average peptide, and 34S for each sulphur.
OXYGEN_18, SULPHUR_34 = 2.7e-5, 0.0447
ISOTOPES = 12  # enough for 10,000 Da
EXCESS = 1.5  # times its expected height, an isotope is taken to hold another ion too
LOOSELY = 2.0  # the factor within which it still speaks for the ion
MIN_CLEAN, MAX_LACKING = 0.4, 0.1  # shares of the envelope
SHIFTED_FIT = 0.97  # an envelope that begins one isotope off wins if its cosine is better, and above this
MIN_REMAINDER = 0.3  # of what a lighter channel's envelope explains, for a heavier one to be there


def patterns(mass: Array, sulphur: Array) -> Array:
    """[ion, isotope]: shares of the whole. Atoms heavier by one and by two are each Poisson-distributed."""
    ones, twos = mass / DALTONS_PER_ISOTOPE, mass * OXYGEN_18 + sulphur * SULPHUR_34
    shares = [np.zeros(len(mass)), np.exp(-ones - twos)]
    for isotope in range(1, ISOTOPES):
        shares.append((ones * shares[-1] + 2 * twos * shares[-2]) / isotope)
    return np.stack(shares[1:], axis=1)


class Fit(NamedTuple):
    scale: Array  # the ion's own amount, as a multiple of its trace
    cosine: Array
    passes: Array  # enough isotopes agree for the amount to be known
    is_distinct: Array  # and an envelope that begins one isotope off fits no better


def fit(ratios: Array, expected: Array, foreign: Array, visible: Array) -> Fit:
    """All are [peak, isotope], and begin one isotope below the monoisotopic one.

    `ratios` are the isotopes' heights over the trace, of which `foreign` is a lighter channel's. Only
    `visible` isotopes count: the others would be under the noise, or lie on a heavier channel.
    """
    own = np.maximum(ratios - foreign, 0) * visible
    shape = expected * visible
    # The more of an isotope had to be taken off, the less sure is the rest.
    trust = np.where(foreign > 0, _quotient(own, own + foreign) ** 2 + 1e-3, 1.0)
    weights = shape * trust * (ratios > 0)
    scales = _quotient(own, shape)
    typical = _lower_middle(scales, weights)[:, None]
    is_clean = (scales <= EXCESS * typical) & (scales * EXCESS >= typical)
    scale = _quotient((scales * weights * is_clean).sum(axis=1), (weights * is_clean).sum(axis=1))

    # Another ion can only add to an isotope, so one that is too low says more than one that is too high.
    # That holds up to the two highest: the last ones are often lost to the instrument or to a peak filter.
    is_leading = np.arange(shape.shape[1]) <= np.argsort(shape, axis=1)[:, -2:].max(axis=1, keepdims=True)
    is_lacking = (scales < scale[:, None] / LOOSELY) & is_leading
    agrees = (scales <= LOOSELY * typical) & (scales * LOOSELY >= typical) & (weights > 0)
    stakes = _quotient(shape * trust, (shape * trust).sum(axis=1, keepdims=True))
    cosine = _cosine(own, shape, trust)
    shifted = np.maximum(
        *(_cosine(own, np.roll(expected, step, axis=1) * visible, trust) for step in (-1, 1))
    )
    passes = (
        (agrees.sum(axis=1) >= 2)
        & ((stakes * is_clean).sum(axis=1) >= MIN_CLEAN)
        & ((stakes * is_lacking).sum(axis=1) <= MAX_LACKING)
        & (scale > MIN_REMAINDER * _quotient((foreign * weights).sum(axis=1), (shape * weights).sum(axis=1)))
    )
    return Fit(scale, cosine, passes, shifted <= np.maximum(cosine, SHIFTED_FIT))


def _lower_middle(values: Array, weights: Array) -> Array:
    """Each row's weighted quantile at MIN_CLEAN, which is clean as long as that share is."""
    order = np.argsort(values, axis=1)
    running = np.take_along_axis(weights, order, axis=1).cumsum(axis=1)
    rows = np.arange(len(values))
    median: Array = values[rows, order[rows, (running >= running[:, -1:] * MIN_CLEAN).argmax(axis=1)]]
    return median


def _cosine(one: Array, other: Array, weights: Array) -> Array:
    norms = np.sqrt((weights * one**2).sum(axis=1) * (weights * other**2).sum(axis=1))
    return _quotient((weights * one * other).sum(axis=1), norms)


def _quotient(top: Array, bottom: Array) -> Array:
    quotient: Array = np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)
    return quotient
