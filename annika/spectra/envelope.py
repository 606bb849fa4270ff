"""The isotope envelope of an MS3 precursor in its parent scan."""

from typing import NamedTuple

from annika.chemistry.masses import ISOTOPE_STEP
from annika.runtime.compiled import Array, kernel
from annika.spectra.deisotope import RawPeaks

PICK_REACH = 0.03  # m/z: an isolation target may be rounded to two decimals


class EnvelopeRules(NamedTuple):
    tolerance: float  # m/z, on the spacing
    min_ratio: float  # of a peak's intensity to that of its more intense neighbour


@kernel
def _highest_near(raw: RawPeaks, scan: int, mz: float, reach: float) -> int:
    best = -1
    for peak in range(raw.starts[scan], raw.stops[scan]):
        if abs(raw.mz[peak] - mz) <= reach and (best < 0 or raw.intensity[peak] > raw.intensity[best]):
            best = peak
    return best


@kernel
def trace_envelopes(raw: RawPeaks, rules: EnvelopeRules, charge: Array, mz: Array, length: Array) -> None:
    """Move each `mz` to the first peak of its envelope in its scan, and count the envelope's peaks."""
    for scan in range(len(mz)):
        picked = _highest_near(raw, scan, mz[scan], max(rules.tolerance, PICK_REACH))
        if picked < 0:
            continue
        mz[scan], length[scan] = raw.mz[picked], 1
        for direction in (1, -1):
            peak = picked
            while True:
                wanted = raw.mz[peak] + direction * ISOTOPE_STEP / charge[scan]
                neighbour = _highest_near(raw, scan, wanted, rules.tolerance)
                if neighbour < 0 or (neighbour - peak) * direction <= 0:
                    break
                one, other = raw.intensity[peak], raw.intensity[neighbour]
                if min(one, other) < rules.min_ratio * max(one, other):
                    break
                peak = neighbour
                mz[scan], length[scan] = min(mz[scan], raw.mz[peak]), length[scan] + 1
