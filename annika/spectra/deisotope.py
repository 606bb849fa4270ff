"""Isotope envelopes: their monoisotopic peaks and charges."""

from typing import NamedTuple

import numpy as np

from annika.chemistry.masses import DALTONS_PER_ISOTOPE, ISOTOPE_STEP
from annika.runtime.compiled import Array, int64, kernel, uint64

# Peak k + 1 of an envelope is about mass / DALTONS_PER_ISOTOPE / (k + 1) times as high as peak k.
# Real heights stray from that ratio. Beyond these bounds the neighbour is taken for another ion.
RATIO_FACTOR, RATIO_ALLOWANCE, MIN_RATIO_FACTOR = 2.5, 0.35, 0.08
MAX_CHARGE = 8
WINDOW_MZ = 100.0


class RawPeaks(NamedTuple):
    """Scan s has the peaks starts[s]:stops[s], in order of m/z."""

    starts: Array
    stops: Array
    mz: Array
    intensity: Array
    charge: Array  # 0 where unknown


@kernel
def _next_isotope(raw: RawPeaks, peak: int, stop: int, charge: int, place: int, width: float) -> int:
    """The peak that follows this one, number `place` of its envelope, at this charge; or -1."""
    wanted, best = raw.mz[peak] + ISOTOPE_STEP / charge, -1
    ratio = raw.mz[peak] * charge / DALTONS_PER_ISOTOPE / place
    for other in range(peak + 1, stop):
        error = raw.mz[other] - wanted
        if error > width:
            break
        height = raw.intensity[other] / raw.intensity[peak]
        plausible = MIN_RATIO_FACTOR * ratio <= height <= RATIO_FACTOR * ratio + RATIO_ALLOWANCE
        if error >= -width and plausible and (best < 0 or abs(error) < abs(raw.mz[best] - wanted)):
            best = other
    return best


@kernel
def deisotope(raw: RawPeaks, max_charge: Array, width: Array, height: Array, charge: Array) -> None:
    """Fold each envelope into its first peak.

    `height` and `charge` start as copies of the raw ones. A monoisotopic peak ends with its envelope's
    summed height and its charge, the others with height 0. The charge is the file's, or else the one
    whose envelope is longest. `width` is the tolerance at each peak, `max_charge` each scan's limit.
    """
    for scan in range(len(raw.starts)):
        stop = raw.stops[scan]
        for peak in range(raw.starts[scan], stop):
            if height[peak] == 0:
                continue
            stated, longest = raw.charge[peak], 1
            for z in range(max(stated, 1), (stated if stated > 0 else min(max_charge[scan], MAX_CHARGE)) + 1):
                length, member = 0, peak
                # Envelopes cannot be told from chance where the tolerance nears their spacing.
                while member >= 0 and (length == 0 or 4 * width[peak] < ISOTOPE_STEP / z):
                    length += 1
                    member = _next_isotope(raw, member, stop, z, length, width[peak])
                if length > longest:
                    longest, charge[peak] = length, z
            member = peak
            for place in range(1, longest):
                member = _next_isotope(raw, member, stop, int64(charge[peak]), place, width[peak])
                height[peak] += height[member]
                height[member] = 0


@kernel
def rank_peaks(raw: RawPeaks, height: Array, depth: Array, rank: Array) -> None:
    """Each peak's place by height, from 1: among those within 50 m/z (`depth`), and in its scan (`rank`).

    Peaks of equal height share the middle of their places.
    """
    for scan in range(len(raw.starts)):
        start, stop = raw.starts[scan], raw.stops[scan]
        left = right = start
        for peak in range(start, stop):
            if height[peak] == 0:
                continue
            while raw.mz[left] < raw.mz[peak] - WINDOW_MZ / 2:
                left += 1
            while right < stop and raw.mz[right] <= raw.mz[peak] + WINDOW_MZ / 2:
                right += 1
            depth[peak] = _place(height[left:right], height[peak])
            rank[peak] = _place(height[start:stop], height[peak])


@kernel
def _place(heights: Array, height: float) -> int:
    twice = np.int32(0)  # narrow, so that twice as many are compared at a time
    for index in range(uint64(len(heights))):
        twice = np.int32(twice + (heights[index] > height) + (heights[index] >= height))
    return int64(twice + 1) // 2
