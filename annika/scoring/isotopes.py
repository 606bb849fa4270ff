"""What the precursor's isotope envelope in the MS1 scan says of each isotope offset."""

import numpy as np

from annika.chemistry.masses import DALTONS_PER_ISOTOPE, ISOTOPE_STEP, PROTON
from annika.runtime.compiled import Array
from annika.scoring.costs import VERY_RARE
from annika.scoring.matches import OFFSET_COSTS, OFFSETS, allowed_offsets
from annika.spectra.batch import SpectrumBatch, ranges
from annika.spectra.groups import MS1_STEPS_ABOVE, MS1_STEPS_BELOW

# The stated m/z may be a corrected one. The other peaks are measured from the one that is found there.
PICK_PPM, SPACING_PPM = 20.0, 10.0
FLOOR_SHARE = 0.08  # of the highest peak: below this, a peak may well be missing
HEIGHT_ERROR = 0.3  # of the natural log of a peak's height
MISLEADING_SHARE = np.exp(-VERY_RARE)  # of envelopes, those that say nothing of what was fragmented

_STEPS = np.arange(-int(MS1_STEPS_BELOW), int(MS1_STEPS_ABOVE) + 1)  # from the stated m/z
_STATED = int(MS1_STEPS_BELOW)


def envelope_evidence(batch: SpectrumBatch, rows: Array, queries: Array) -> Array:
    """[query, offset]: log odds to add to the offset's fixed prior. 0 where MS1 row `rows[query]` is silent.

    The prior and these together sum to what the prior alone does, so no spectrum gains by having an MS1.
    """
    heights = _heights(batch, rows, queries)
    evidence = np.zeros((len(queries), len(OFFSET_COSTS)))
    shown = (heights[:, _STATED] > 0) & (np.count_nonzero(heights, axis=1) > 1)
    heights, queries = heights[shown], queries[shown]
    allowed = allowed_offsets(queries)
    offsets = OFFSETS[allowed.any(axis=0) | (OFFSETS == 0)]
    fit = np.exp(-np.stack([_misfit(heights, queries["mass"], k) for k in offsets.tolist()], axis=1))
    prior = np.exp(-OFFSET_COSTS[offsets]) * allowed[:, offsets]
    mean = (fit * prior).sum(axis=1, keepdims=True) / prior.sum(axis=1, keepdims=True)
    evidence[np.ix_(shown, offsets)] = np.log((1 - MISLEADING_SHARE) * fit / mean + MISLEADING_SHARE)
    return evidence


def _heights(batch: SpectrumBatch, rows: Array, queries: Array) -> Array:
    """[query, step]: the highest peak at each whole number of isotopes from the stated m/z."""
    counts = batch.offsets[rows + 1] - batch.offsets[rows]
    peaks, owner = ranges(batch.offsets[rows], counts), np.repeat(np.arange(len(rows)), counts)
    mz, spacing = batch.mz[peaks], ISOTOPE_STEP / queries["charge"][owner]
    distance = mz - (queries["mass"] / queries["charge"] + PROTON)[owner]
    nearest = np.full(len(rows), np.inf)
    np.minimum.at(nearest, owner, np.abs(distance))
    picked, centre = np.abs(distance) == nearest[owner], np.zeros(len(rows))
    picked &= np.abs(distance) <= PICK_PPM * 1e-6 * mz
    centre[owner[picked]] = distance[picked]
    distance -= centre[owner]
    step = np.rint(distance / spacing).astype(np.int64)
    fits = (np.abs(distance - step * spacing) <= SPACING_PPM * 1e-6 * mz) & np.isin(step, _STEPS)
    heights = np.zeros((len(rows), len(_STEPS)))
    np.maximum.at(heights, (owner[fits], step[fits] + _STATED), batch.intensity[peaks[fits]])
    return heights


def _misfit(heights: Array, mass: Array, offset: int) -> Array:
    """Minus the log likelihood of the heights, under a Poisson envelope scaled to whichever suits best."""
    isotopes = np.arange(1, _STEPS[-1] + offset + 1)
    shape = np.cumprod(np.c_[np.ones(len(mass)), mass[:, None] / DALTONS_PER_ISOTOPE / isotopes], axis=1)
    shape = np.c_[np.zeros((len(mass), len(_STEPS))), shape][:, -len(_STEPS) :]
    floor = FLOOR_SHARE * heights[:, _STATED - 1 : _STATED + 3].max(axis=1)[:, None, None]
    scales = np.divide(heights, shape, out=np.zeros_like(shape), where=shape > 0)
    scales = np.where(scales > 0, scales, scales[:, _STATED, None])
    error = np.log((heights[:, None] + floor) / (scales[:, :, None] * shape[:, None] + floor)) / HEIGHT_ERROR
    cost = 2.5 * np.log1p(error**2 / 4)  # Student's t with 4 degrees of freedom
    # A peak that is too high may have another ion on it.
    misfit: Array = np.where(error > 0, np.minimum(cost, VERY_RARE), cost).sum(axis=2).min(axis=1)
    return misfit
