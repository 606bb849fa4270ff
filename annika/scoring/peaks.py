"""Spectra as the kernels see them: lists of neutral fragment masses, each with what a match to it is worth."""

from typing import NamedTuple

import numpy as np

from annika.chemistry.masses import PROTON
from annika.compiled import Array, Record, float64, kernel
from annika.spectra.deisotope import WINDOW_MZ

BY_IONS, CZ_IONS = 1, 2  # flags for the series that an activation gives

# One reading of a peak. A peak of unknown charge has an entry for each charge that it may have.
ENTRY = np.dtype(
    [
        ("mass", "f8"),
        ("tolerance", "f4"),  # daltons
        ("odds", "f4"),  # how much likelier a true ion is to fall on it than a random one
        ("intensity", "f4"),  # share of the spectrum's total
        ("peak", "i4"),  # in the batch's peak arrays
        ("rank", "i4"),  # by intensity in its scan, from 1
        ("depth", "i1"),  # the same among its neighbours
        ("charge", "i1"),
        ("charge_known", "?"),
        ("series", "i1"),
    ],
    align=True,
)
# One reading of a precursor, with the entries start:stop.
QUERY = np.dtype(
    [
        ("start", "i8"),
        ("stop", "i8"),
        ("mass", "f8"),  # neutral, as stated
        ("tolerance", "f8"),  # of that mass, in daltons
        ("charge", "i8"),
        ("offsets", "i8"),  # bit k: the true mass may be k isotopes lighter
        ("series", "i8"),
    ]
)

MAX_DEPTH = 25  # below this a peak says next to nothing
DEPTH_OFFSET = 1.5  # a true ion's depth d has a probability that falls as 1 / (d + DEPTH_OFFSET)
_DEPTH_NORM = float(np.sum(1 / (np.arange(1, MAX_DEPTH + 1) + DEPTH_OFFSET)))
# Fragment masses cluster in about a third of each dalton, so a narrow window is hit that much more often.
CLUSTER_WIDTH = 0.33
# Ions of one to three residues have so few masses that wrong peptides share them. This chance, per peak,
# holds at 250 Da, and falls by e for every 70 Da.
SHORT_ION_CHANCE, SHORT_ION_MASS, SHORT_ION_DECAY, MAX_SHORT_ION_CHANCE = 0.01, 250.0, 70.0, 0.04
# Of peaks that show no envelope, the share at each charge.
UNKNOWN_CHARGE_SHARE = np.array([0.0, 0.75, 0.22, 0.06])
MIN_RESIDUE_MASS = 50.0  # no backbone ion comes closer to the precursor
# Most ions match nothing. A bit for every 1/32 Da, wrapping around at 2,048 Da, says so at once.
BITS_PER_DALTON, OCCUPIED_BYTES = 32, 8192


class Spectra(NamedTuple):
    queries: Array  # QUERY
    entries: Array  # ENTRY, ascending in mass within a query
    occupied: Array  # [query, OCCUPIED_BYTES]
    ppm: float  # the fragment tolerance
    daltons: float


class CleanPeaks(NamedTuple):
    """Deisotoped peaks, and for each scan of each query which ones it has."""

    mz: Array
    height: Array
    charge: Array
    depth: Array
    rank: Array
    scan_query: Array  # ascending
    scan_start: Array
    scan_stop: Array
    scan_series: Array


@kernel
def peak_odds(mass: float, tolerance: float, charge: int, depth: int) -> float:
    """P(a true ion has this depth) / P(a random ion falls on the peak of this depth in its window)."""
    chance = max(2 * tolerance, min(2 * tolerance / CLUSTER_WIDTH, 1.0)) / (WINDOW_MZ * charge)
    short = SHORT_ION_CHANCE * np.exp((SHORT_ION_MASS - mass) / SHORT_ION_DECAY)
    return float(1 / ((depth + DEPTH_OFFSET) * _DEPTH_NORM * (chance + min(short, MAX_SHORT_ION_CHANCE))))


@kernel
def list_entries(peaks: CleanPeaks, spectra: Spectra) -> None:
    """Fill the entries, in the order of the peaks, and each query's start, stop and series."""
    count, previous = 0, -1
    for scan in range(len(peaks.scan_query)):
        query = spectra.queries[peaks.scan_query[scan]]
        if peaks.scan_query[scan] != previous:
            previous, query.start = peaks.scan_query[scan], count
        for peak in range(peaks.scan_start[scan], peaks.scan_stop[scan]):
            if peaks.height[peak] == 0 or peaks.depth[peak] > MAX_DEPTH:
                continue
            known = peaks.charge[peak]
            highest = min(max(query.charge - 1, 1), len(UNKNOWN_CHARGE_SHARE) - 1)
            for charge in range(max(known, 1), (known if known > 0 else highest) + 1):
                mass = (peaks.mz[peak] - PROTON) * charge
                if not 0 < mass < query.mass - MIN_RESIDUE_MASS:
                    break
                entry = spectra.entries[count]
                entry.mass, entry.tolerance = mass, spectra.daltons * charge + spectra.ppm * 1e-6 * mass
                entry.odds = peak_odds(mass, entry.tolerance, charge, peaks.depth[peak])
                entry.odds *= 1.0 if known > 0 else UNKNOWN_CHARGE_SHARE[charge]
                entry.intensity, entry.peak, entry.rank = peaks.height[peak], peak, peaks.rank[peak]
                entry.depth, entry.charge, entry.charge_known = peaks.depth[peak], charge, known > 0
                entry.series = peaks.scan_series[scan]
                count += 1
        query.stop = count
        query.series |= peaks.scan_series[scan]


@kernel
def finish_entries(spectra: Spectra, spare: Array) -> None:
    """Sort each query's entries by mass, scale their intensities and set the bits of `occupied`."""
    for index in range(len(spectra.queries)):
        query = spectra.queries[index]
        entries, total = spectra.entries[query.start : query.stop], 0.0
        _sort_by_mass(entries, spare)
        for entry in entries:
            total += entry.intensity if entry.charge_known or entry.charge == 1 else 0.0
        for entry in entries:
            entry.intensity /= total
            low, high = entry.mass - entry.tolerance, entry.mass + entry.tolerance
            for bit in range(int(low * BITS_PER_DALTON), int(high * BITS_PER_DALTON) + 1):
                spectra.occupied[index, (bit >> 3) % OCCUPIED_BYTES] |= 1 << (bit & 7)


@kernel
def _sort_by_mass(entries: Array, spare: Array) -> None:
    """Shell sort, which needs no memory of its own."""
    gap = len(entries)
    while gap > 1:
        gap = max(gap * 2 // 7, 1)
        for index in range(gap, len(entries)):
            spare[0], place = entries[index], index
            while place >= gap and entries[place - gap].mass > spare[0].mass:
                entries[place] = entries[place - gap]
                place -= gap
            entries[place] = spare[0]


@kernel
def may_match(spectra: Spectra, query: int, mass: float) -> bool:
    """False if no entry is within tolerance of this mass."""
    bit = int(mass * BITS_PER_DALTON)
    return bool(spectra.occupied[query, (bit >> 3) & (OCCUPIED_BYTES - 1)] >> (bit & 7) & 1)


@kernel
def nearby(spectra: Spectra, query: int, mass: float) -> tuple[int, int]:
    """A range of entries that holds every one within tolerance of this mass."""
    bounds = spectra.queries[query]
    reach = spectra.daltons * bounds.charge + spectra.ppm * 1.01e-6 * mass
    start, size = bounds.start, bounds.stop - bounds.start
    while size > 1:  # bisection without a branch to mispredict
        half = size >> 1
        start += half * (spectra.entries[start + half - 1].mass < mass - reach)
        size -= half
    stop = start
    while stop < bounds.stop and spectra.entries[stop].mass <= mass + reach:
        stop += 1
    return start, stop


@kernel
def closeness(error: float, tolerance: float) -> float:
    """How much likelier this error is for a true match than for one anywhere within the tolerance."""
    if abs(error) > tolerance:
        return 0.0
    return 2.31 / (1 + (error / (0.35 * tolerance)) ** 2)  # a Cauchy curve whose mean is 1


@kernel
def match_odds(entry: Record, mass: float) -> float:
    """Zero unless the mass is within the entry's tolerance."""
    return float(entry.odds * closeness(entry.mass - mass, float64(entry.tolerance)))
