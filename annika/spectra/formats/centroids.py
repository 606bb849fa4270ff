"""From the points that a file holds to the sorted, positive centroids of a `Scan`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from annika.notes import Notes
from annika.spectra.formats.records import Fault

MAX_MZ = 100_000.0
MAX_INTENSITY = 1e30  # leaves room for sums in 32 bits
MAX_FRAGMENT_PEAKS = 200_000  # real MS2 scans have a few thousand at most
# Profile points lie on an even grid, finer than the isotope spacing at charge 8.
MAX_PROFILE_STEP = 0.12
EVEN_STEP_TOLERANCE = 0.1
MIN_EVEN_SHARE = 0.3  # of randomly placed centroids, about 0.05 are evenly spaced by chance
MIN_UNMARKED_PROFILE_POINTS = 100  # fewer could be evenly spaced by chance
GAP_RATIO = 2.5  # a step so much longer than the next one is a gap, where zeros were left out


class Peaks(NamedTuple):
    mz: NDArray[np.float64]
    intensity: NDArray[np.float32]
    charge: NDArray[np.int8]


def centroids(points: Peaks, level: int, profile: bool | None, file: str, notes: Notes) -> Peaks:
    """Checked and sorted peaks above zero. `profile` is what the file says, if it says anything."""
    mz, intensity, _ = points
    if not len(mz):
        return points
    # This runs for every scan, and on short arrays argmin is several times faster than min.
    steps = mz[1:] - mz[:-1]
    if len(steps) and not steps[steps.argmin()] >= 0:
        mz, intensity, _ = points = _take(points, np.argsort(mz, kind="stable"))
        steps = np.diff(mz)
    weakest = intensity[intensity.argmin()]
    if not (mz[0] >= 0 and mz[-1] <= MAX_MZ):
        raise Fault(f"a peak's m/z is {mz[-1] if mz[0] >= 0 else mz[0]:g}, outside 0 to {MAX_MZ:,.0f}")
    if not (weakest >= -MAX_INTENSITY and intensity[intensity.argmax()] <= MAX_INTENSITY):
        raise Fault(f"a peak's intensity is no number, or beyond {MAX_INTENSITY:g}")
    may_be_profile = profile or (profile is None and len(mz) >= MIN_UNMARKED_PROFILE_POINTS)
    # Some tools pick peaks and leave the profile mark on, so the mark alone is not enough.
    if (profile and weakest <= 0) or (may_be_profile and _on_a_grid(steps)):
        points = _apexes(mz, intensity)
        if level > 1:
            notes.warn(
                f"{file} holds fragment scans in profile mode, which were centroided. The vendor's peak "
                'picking is more accurate: convert with msconvert --filter "peakPicking vendor msLevel=1-".'
            )
    elif weakest <= 0:
        points = _take(points, intensity > 0)
    if level > 1 and len(points.mz) > MAX_FRAGMENT_PEAKS:
        raise Fault(f"it has {len(points.mz):,} peaks, over the limit of {MAX_FRAGMENT_PEAKS:,}")
    return points


def _take(peaks: Peaks, which: NDArray[Any]) -> Peaks:
    return Peaks(peaks.mz[which], peaks.intensity[which], peaks.charge[which])


def _on_a_grid(steps: NDArray[np.float64]) -> bool:
    fine = steps < MAX_PROFILE_STEP
    needed = MIN_EVEN_SHARE * len(steps)
    if np.count_nonzero(fine) <= needed:
        return False
    even = np.abs(np.diff(steps)) < EVEN_STEP_TOLERANCE * steps[1:]
    return bool(np.count_nonzero(even & fine[1:]) > needed)


def _apexes(mz: NDArray[np.float64], intensity: NDArray[np.float32]) -> Peaks:
    """A peak for each local maximum, at the centre of the Gaussian through it and its two neighbours.

    Where a neighbour is zero or missing, the centre is the weighted mean of the three.
    """
    x = np.concatenate([mz[:1], mz, mz[-1:]])
    y = np.concatenate([[0.0], np.maximum(intensity, 0), [0.0]])
    top = np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:])) + 1
    left, right, height = x[top] - x[top - 1], x[top + 1] - x[top], y[top]
    before = np.where(left > GAP_RATIO * right, 0, y[top - 1])
    after = np.where(right > GAP_RATIO * left, 0, y[top + 1])
    mean = (after * right - before * left) / (before + height + after)
    with np.errstate(all="ignore"):
        rise, fall = np.log(height / before), np.log(height / after)
        gaussian = (rise * right**2 - fall * left**2) / (2 * (rise * right + fall * left))
    centres = x[top] + np.where(np.isfinite(gaussian), gaussian, mean)
    return Peaks(centres, height.astype(np.float32), np.zeros(len(top), np.int8))
