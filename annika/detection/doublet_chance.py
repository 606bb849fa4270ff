"""The chance that a doublet is random, in a spectrum whose peaks are not independent.

Any peptide gives ions that lose water, and b and y ions that add up to the precursor. A linker's stubs
can lie just so. A peak that is related in such a way to another of its find is therefore only as
surprising as that relation is rare among the spectrum's intense peaks.
"""

import numpy as np

from annika.chemistry.masses import WATER
from annika.detection.doublets import EFFECTIVE_RANGE, GUESS_COST, ORDERS, Cleavage, best_peak, peak_chance
from annika.runtime.compiled import Array, Record, int64, kernel
from annika.scoring.matches import precursor_mass
from annika.scoring.peaks import Spectra

# A related peak weighs sign * mass + share * precursor + shift.
RELATIONS = np.array([[1, 0, -WATER], [1, 0, WATER], [-1, 1, 0], [-1, 1, -WATER]])
INTENSE_RANK = 20  # the rates are measured on the peaks up to this rank
OWN_PEAKS = 2  # of those that show a relation, so many may be the find's own


@kernel
def weigh_finds(
    spectra: Spectra, cleavage: Cleavage, finds: Array, owners: Array, scratch: tuple[Array, Array]
) -> None:
    """Fill each find's `chance`. `scratch` has room for the relations' rates and for a find's entries."""
    rates, seen = scratch
    for row in range(len(finds)):
        find, query = finds[row], owners[row]
        precursor = precursor_mass(spectra.queries[query], find.offset)
        if row == 0 or query != owners[row - 1] or find.offset != finds[row - 1].offset:
            _measure_rates(spectra, query, precursor, rates)
        # The first peak could lie anywhere. In an indication it has the lightest stub, and the second any
        # other; in evidence it may be that of either peptide with any stub.
        patterns = 2 * len(cleavage.stubs) if find.partner_mass > 0 else len(cleavage.stubs) - 1
        places = EFFECTIVE_RANGE / (2 * spectra.entries[find.light_entry].tolerance)
        expected = places * patterns * (1 + GUESS_COST * find.offset)
        count = 0
        for mass in (find.mass, find.partner_mass):
            for stub in cleavage.stubs[: len(cleavage.stubs) * (mass > 0)]:
                index = best_peak(spectra, query, mass + stub, cleavage.min_charge)
                if index >= 0:
                    expected *= _given(spectra, spectra.entries[index], seen[:count], precursor, rates)
                    seen[count] = index
                    count += 1
        find.chance = -np.expm1(-expected)


@kernel
def _related(mass: float, precursor: float, relation: int) -> float:
    return float(RELATIONS[relation, 0] * mass + RELATIONS[relation, 1] * precursor + RELATIONS[relation, 2])


@kernel
def _measure_rates(spectra: Spectra, query: int, precursor: float, rates: Array) -> None:
    bounds = spectra.queries[query]
    for relation in range(len(RELATIONS)):
        count = 0
        for entry in spectra.entries[bounds.start : bounds.stop]:
            if entry.rank <= INTENSE_RANK and not entry.guess:
                mass = _related(entry.mass, precursor, relation)
                count += mass > 0 and best_peak(spectra, query, mass, int64(0)) >= 0
        rates[relation] = min(ORDERS * max(count - OWN_PEAKS, 0) / INTENSE_RANK, 1.0)


@kernel
def _given(spectra: Spectra, entry: Record, earlier: Array, precursor: float, rates: Array) -> float:
    """The chance of a peak, given the find's earlier ones."""
    chance = peak_chance(entry)
    for index in earlier:
        other = spectra.entries[index]
        if other.peak == entry.peak:  # a peptide linked to itself shows the same peaks twice
            return 1.0
        for relation in range(len(RELATIONS)):
            if (
                abs(_related(other.mass, precursor, relation) - entry.mass)
                <= entry.tolerance + other.tolerance
            ):
                chance = max(chance, rates[relation])
    return float(chance)
