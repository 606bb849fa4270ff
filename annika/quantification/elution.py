"""Cutting traces into chromatographic peaks. Each row of a matrix is one ion's trace, by cycle."""

from math import erf, log, sqrt
from typing import NamedTuple

import numpy as np

from annika.runtime.compiled import Array

MAX_PEAKS = 4  # in one trace, the highest
VALLEY_RISE, MIN_RISE = 2.0, 0.05  # another peak begins where the trace doubles, by this share of the apex
# A peak is integrated down to this share of its apex. Further down, weak peaks are lost in the noise and
# strong ones are not, which would stretch every ratio.
CORE = 0.15
# Distances from a bell's apex, in standard deviations times the root of 2, and the share of it within each.
_REACHES = np.linspace(0.6, sqrt(-log(CORE)), 20)
_SHARES = np.array([erf(reach) for reach in _REACHES])


class Bounds(NamedTuple):
    """Peaks, with the first and last column of their whole extent and of the core that is integrated."""

    row: Array
    start: Array
    end: Array
    first: Array
    last: Array
    permille: Array  # how much of the core was above the noise


def bridged(traces: Array) -> Array:
    """With each single missed cycle filled in from its neighbours."""
    before, after = traces[:, :-2], traces[:, 2:]
    filled = traces.copy()
    filled[:, 1:-1] += ((traces[:, 1:-1] == 0) & (before > 0) & (after > 0)) * (before + after) / 2
    return filled


def peak_bounds(traces: Array, wanted: Array) -> Bounds:
    """The peaks that reach into the cells that are `wanted`."""
    padded = np.pad(traces, ((0, 0), (1, 1)))
    left = ((padded[:, :-2] + 2 * traces + padded[:, 2:]) * (traces > 0)).astype(np.float32)
    rows, columns, found = np.arange(len(traces)), np.arange(traces.shape[1]), []
    for _ in range(MAX_PEAKS):
        active = ((left > 0) & wanted).any(axis=1)
        rows, left, wanted = rows[active], left[active], wanted[active]
        apex = left.argmax(axis=1)
        start = apex - _flank(left[:, ::-1], len(columns) - 1 - apex)
        end = apex + _flank(left, apex)
        extent = (columns >= start[:, None]) & (columns <= end[:, None])
        core = extent & (left >= CORE * left.max(axis=1, keepdims=True))
        first, last = core.argmax(axis=1), len(columns) - 1 - core[:, ::-1].argmax(axis=1)
        permille = np.rint(500 * (_seen(traces, rows, apex, first, -1) + _seen(traces, rows, apex, last, 1)))
        found.append(
            np.stack([rows, start, end, first, last, permille.astype(int)])[:, (extent & wanted).any(axis=1)]
        )
        left = left * ~extent
    return Bounds(*np.concatenate(found, axis=1))


def _seen(traces: Array, rows: Array, apex: Array, edge: Array, step: int) -> Array:
    """The share of one side's core that was recorded, if a weak peak sinks into the noise before its end."""
    beyond = (edge + step).clip(0, traces.shape[1] - 1)
    fall = np.log(traces[rows, apex] / traces[rows, edge]).clip(0)
    # The last cycle stands for half a step more.
    reach = np.sqrt(fall) * (1 + 0.5 / np.maximum(np.abs(edge - apex), 1))
    share = np.interp(reach, _REACHES, _SHARES) / _SHARES[-1]
    return np.asarray(np.where(traces[rows, beyond] == 0, share, 1.0))


def _flank(traces: Array, apex: Array) -> Array:
    """How many cycles after the apex belong to its peak: up to a gap, or the bottom of a valley."""
    width = traces.shape[1]
    steps = np.arange(width + 1)
    flank = np.take_along_axis(np.pad(traces, ((0, 0), (0, 1))), np.minimum(apex[:, None] + steps, width), 1)
    lowest = np.minimum.accumulate(flank, axis=1)
    rises = (flank > VALLEY_RISE * lowest) & (flank - lowest > MIN_RISE * flank[:, :1])
    stop, rows = (rises | (flank == 0)).argmax(axis=1), np.arange(len(apex))
    bottom = (flank == lowest[rows, stop][:, None]).argmax(axis=1)
    return np.asarray(np.where(rises[rows, stop], bottom, stop - 1))
