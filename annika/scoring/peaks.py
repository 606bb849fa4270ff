"""Spectra as kernels see them: lists of neutral fragment masses, each with what a match to it is worth."""

from typing import NamedTuple

import numpy as np

from annika.chemistry.masses import ISOTOPE_STEP, PROTON
from annika.runtime.compiled import Array, Record, kernel, uint64
from annika.scoring.matches import OFFSETS
from annika.scoring.odds import (
    A_ION_CHANCE,
    CARBONYL,
    LOSS_CHANCE,
    MAX_DEPTH,
    MAX_PARENT_TOLERANCE,
    MAX_RANK,
    NEUTRAL_LOSSES,
    REACH,
    peak_odds,
)

BY_IONS, CZ_IONS = 1, 2  # flags for the series that an activation gives

# One reading of a peak. A peak of unknown charge has an entry for each charge that it may have.
ENTRY = np.dtype(
    [
        ("mass", "f8"),
        ("tolerance", "f4"),  # daltons
        ("odds", "f4"),  # how much likelier a true ion is to fall on it than a random one
        ("intensity", "f4"),  # share of the spectrum's total
        ("peak", "i4"),  # in the batch's peak arrays
        ("rank", "i2"),  # by intensity in its scan, from 1
        ("depth", "i1"),  # the same among its neighbours
        ("charge", "i1"),
        ("charge_known", "?"),
        ("series", "i1"),
        ("guess", "?"),  # any reading of a peak but its likeliest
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
        ("may_be_light", "?"),  # the true mass may be an isotope heavier
        ("series", "i8"),
        ("envelope", "f4", (len(OFFSETS),)),  # by offset: the log odds that the MS1 scan adds
    ],
    align=True,
)

MAX_GUESSED_CHARGE = 3
READINGS = 2 * MAX_GUESSED_CHARGE  # of one peak, at most
# A peak that seems monoisotopic may be an ion's second: heavy, weak ions lose their first, and in ETD
# z ions often take up a hydrogen.
LOST_FIRST_MASS, SECOND_ISOTOPE_SHARE = 1500.0, 0.25
LIGHTEST_RESIDUE = 56.0  # daltons, a little under glycine: no backbone ion comes closer to the precursor
# Most ions match nothing. A bit for every 1/32 Da, wrapping around at 2,048 Da, says so at once.
BITS_PER_DALTON, OCCUPIED_BYTES = 32, 8192
SORT_DALTONS, SORT_BINS = 8.0, 512


class Spectra(NamedTuple):
    queries: Array  # QUERY
    entries: Array  # ENTRY, ascending in mass within a query
    occupied: Array  # [query, OCCUPIED_BYTES]
    firsts: Array  # [query, SORT_BINS]: where in its entries each coarse bin of mass begins
    peaks: int  # of the batch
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
            highest = min(max(query.charge - 1, 1), MAX_GUESSED_CHARGE)
            for charge in range(max(known, 1), (known if known > 0 else highest) + 1):
                mass = (peaks.mz[peak] - PROTON) * charge
                if not ISOTOPE_STEP < mass < query.mass - LIGHTEST_RESIDUE:
                    break
                entry = spectra.entries[count]
                entry.mass, entry.tolerance = mass, spectra.daltons * charge + spectra.ppm * 1e-6 * mass
                entry.intensity, entry.peak, entry.rank = (
                    peaks.height[peak],
                    peak,
                    min(peaks.rank[peak], MAX_RANK),
                )
                entry.depth, entry.charge, entry.charge_known = peaks.depth[peak], charge, known > 0
                entry.series, entry.guess = peaks.scan_series[scan], known <= 0 and charge > 1
                entry.odds = peak_odds(entry)
                count += 1
                second = SECOND_ISOTOPE_SHARE * (mass > LOST_FIRST_MASS or entry.series & CZ_IONS > 0)
                if second * entry.odds > 1:
                    spectra.entries[count] = entry
                    lighter = spectra.entries[count]
                    lighter.mass, lighter.odds, lighter.guess = mass - ISOTOPE_STEP, second * entry.odds, True
                    count += 1
        query.stop = count
        query.series |= peaks.scan_series[scan]


@kernel
def finish_entries(spectra: Spectra, spare: Array) -> None:
    """Sort each query's entries by mass, fill `occupied` and `firsts`, and finish intensities and odds."""
    for index in range(len(spectra.queries)):
        query = spectra.queries[index]
        entries, total = spectra.entries[query.start : query.stop], 0.0
        _sort_by_mass(entries, spare, spectra.firsts[index])
        for entry in entries:
            total += 0.0 if entry.guess else entry.intensity
        for entry in entries:
            entry.intensity /= total
            low, high = entry.mass - entry.tolerance, entry.mass + entry.tolerance
            for bit in range(int(low * BITS_PER_DALTON), int(high * BITS_PER_DALTON) + 1):
                spectra.occupied[index, (bit >> 3) % OCCUPIED_BYTES] |= 1 << (bit & 7)
        for entry in entries:
            if entry.tolerance < MAX_PARENT_TOLERANCE:
                _discount_satellite(spectra, index, entry)


@kernel
def _discount_satellite(spectra: Spectra, query: int, entry: Record) -> None:
    """Lower the odds of an entry that looks like a neutral loss or an a ion."""
    water, ammonia = NEUTRAL_LOSSES
    if _has_parent(spectra, query, entry, water) or _has_parent(spectra, query, entry, ammonia):
        entry.odds *= LOSS_CHANCE
    if _has_parent(spectra, query, entry, CARBONYL):
        entry.odds *= A_ION_CHANCE


@kernel
def _has_parent(spectra: Spectra, query: int, entry: Record, loss: float) -> bool:
    if may_match(spectra, query, entry.mass + loss):
        start, stop = nearby(spectra, query, entry.mass + loss)
        for other in spectra.entries[start:stop]:
            fits = abs(other.mass - entry.mass - loss) < REACH * entry.tolerance
            if fits and other.charge == entry.charge and other.intensity > entry.intensity:
                return True
    return False


@kernel
def _sort_by_mass(entries: Array, spare: Array, firsts: Array) -> None:
    """A counting sort into coarse bins, which leaves little for the insertion sort after it."""
    for index in range(len(entries)):
        spare[index] = entries[index]
        firsts[_coarse_bin(entries[index].mass)] += 1
    for index in range(1, len(firsts)):
        firsts[index] += firsts[index - 1]
    for index in range(len(entries) - 1, -1, -1):
        coarse = _coarse_bin(spare[index].mass)
        firsts[coarse] -= 1
        entries[firsts[coarse]] = spare[index]
    for index in range(1, len(entries)):
        spare[0], place = entries[index], index
        while place and entries[place - 1].mass > spare[0].mass:
            entries[place] = entries[place - 1]
            place -= 1
        entries[place] = spare[0]


@kernel
def _coarse_bin(mass: float) -> int:
    return uint64(min(max(int(mass / SORT_DALTONS), 0), SORT_BINS - 1))


@kernel
def may_match(spectra: Spectra, query: int, mass: float) -> bool:
    """False if no entry is within tolerance of this mass."""
    bit = int(mass * BITS_PER_DALTON)
    return bool(spectra.occupied[uint64(query), (bit >> 3) & (OCCUPIED_BYTES - 1)] >> (bit & 7) & 1)


@kernel
def nearby(spectra: Spectra, query: int, mass: float) -> tuple[int, int]:
    """A range of entries that holds every one within tolerance of this mass."""
    bounds = spectra.queries[query]
    reach = spectra.daltons * bounds.charge + spectra.ppm * 1.01e-6 * mass
    start = bounds.start + spectra.firsts[uint64(query), _coarse_bin(mass - reach)]
    while start < bounds.stop and spectra.entries[uint64(start)].mass < mass - reach:
        start += 1
    stop = start
    while stop < bounds.stop and spectra.entries[uint64(stop)].mass <= mass + reach:
        stop += 1
    return start, stop
