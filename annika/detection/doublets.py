"""Peptide masses from the peaks that a cleaved linker leaves."""

from typing import NamedTuple

import numpy as np

from annika.runtime.compiled import Array, Record, kernel
from annika.scoring.matches import MAX_OFFSET, precursor_mass
from annika.scoring.peaks import Spectra, may_match, nearby

MIN_PEPTIDE_MASS = 300.0
# Peaks fall, in effect, into this many daltons: a spectrum's range, less the gaps between mass clusters.
EFFECTIVE_RANGE = 600.0
# Peaks as intense as those found, or more so, come in several orders; each one found counts this many.
ORDERS = 4.0
# A find is kept if chance alone would give one as good no more than this often in a spectrum.
MAX_CHANCE_FINDS = 4.0
GUESS_COST = 4.0  # a guessed charge or isotope makes a peak this many times likelier to be chance
SAME_MASS = 0.01

DOUBLET = np.dtype(
    [
        ("strength", "f8"),  # what the list is ordered by; 0 marks an empty place
        ("mass", "f8"),
        ("partner_mass", "f8"),  # 0 unless its peaks were seen
        ("offset", "i8"),
        ("light_entry", "i8"),  # the peptide with the lightest stub seen
        ("heavy_entry", "i8"),  # with the next stub seen, or -1
        ("peaks", "i8"),  # of both peptides
        ("chance", "f8"),  # that its spectrum would show as good a find without a linker
    ]
)


class Cleavage(NamedTuple):
    bridge: float
    stubs: Array  # the lightest first
    min_charge: int


class _Seen(NamedTuple):
    """The peaks of one peptide with its stubs."""

    peaks: int
    chance: float  # that random peaks as intense lie at these masses
    intensity: float
    stub: int  # the lightest one seen
    light_entry: int
    heavy_entry: int


@kernel
def peak_chance(entry: Record) -> float:
    guesses = GUESS_COST if entry.guess else 1.0
    return float(min(ORDERS * entry.rank * guesses * 2 * entry.tolerance / EFFECTIVE_RANGE, 1.0))


@kernel
def _usable(entry: Record, min_charge: int) -> bool:
    return bool(min_charge == 0 or (entry.charge_known and entry.charge >= min_charge))


@kernel
def best_peak(spectra: Spectra, query: int, mass: float, min_charge: int) -> int:
    """Of the entries at this mass, the one least likely by chance; or -1."""
    best = -1
    if may_match(spectra, query, mass):
        start, stop = nearby(spectra, query, mass)
        for index in range(start, stop):
            entry = spectra.entries[index]
            fits = abs(entry.mass - mass) <= entry.tolerance and _usable(entry, min_charge)
            if fits and (best < 0 or peak_chance(entry) < peak_chance(spectra.entries[best])):
                best = index
    return best


@kernel
def _look_for(spectra: Spectra, query: int, cleavage: Cleavage, mass: float) -> _Seen:
    peaks, chance, intensity, lightest, light, heavy = 0, 1.0, 0.0, -1, -1, -1
    for stub in range(len(cleavage.stubs)):
        best = best_peak(spectra, query, mass + cleavage.stubs[stub], cleavage.min_charge)
        if best >= 0:
            peaks, chance = peaks + 1, chance * peak_chance(spectra.entries[best])
            intensity += spectra.entries[best].intensity
            lightest, light = (stub, best) if peaks == 1 else (lightest, light)
            heavy = best if peaks == 2 else heavy
    return _Seen(peaks, chance, intensity, lightest, light, heavy)


@kernel
def find_doublets(spectra: Spectra, cleavage: Cleavage, indications: Array, evidence: Array) -> None:
    """Fill two lists of DOUBLET for each query; the last place of each is a spare.

    An indication is one peptide seen with the lightest stub and another; the most intense are kept.
    Evidence is both peptides seen, each with any stub, at masses that add up to the precursor; those
    least likely by chance are kept.
    """
    for query in range(len(spectra.queries)):
        precursor = spectra.queries[query]
        for index in range(precursor.start, precursor.stop):
            entry = spectra.entries[index]
            places = EFFECTIVE_RANGE / (2 * entry.tolerance)  # the first peak could lie anywhere
            for stub in range(len(cleavage.stubs) if _usable(entry, cleavage.min_charge) else 0):
                mass = entry.mass - cleavage.stubs[stub]
                if min(mass, precursor.mass - cleavage.bridge - mass) < MIN_PEPTIDE_MASS:
                    continue
                if not _may_have_company(spectra, query, cleavage, mass):
                    continue
                own = _look_for(spectra, query, cleavage, mass)
                if own.light_entry != index:  # a peptide is judged once, from its lightest peak
                    continue
                if stub == 0 and own.peaks > 1 and places * own.chance <= MAX_CHANCE_FINDS:
                    new = indications[query, -1]
                    new.strength, new.mass, new.peaks = own.intensity, mass, own.peaks
                    new.light_entry, new.heavy_entry = own.light_entry, own.heavy_entry
                    _keep(indications[query], entry.tolerance)
                _find_partner(spectra, query, cleavage, own, evidence[query])


@kernel
def _may_have_company(spectra: Spectra, query: int, cleavage: Cleavage, mass: float) -> bool:
    """False if one peak is all that there is of a peptide and its partner, as it is for most."""
    precursor, peaks, offset = spectra.queries[query], 0, 0
    for stub in cleavage.stubs:
        peaks += may_match(spectra, query, mass + stub)
    while precursor.offsets >> offset:
        for stub in cleavage.stubs:
            peaks += may_match(
                spectra, query, precursor_mass(precursor, offset) - cleavage.bridge - mass + stub
            )
        offset += 1
    return peaks > 1


@kernel
def _find_partner(spectra: Spectra, query: int, cleavage: Cleavage, own: _Seen, best: Array) -> None:
    precursor, entry, stubs = spectra.queries[query], spectra.entries[own.light_entry], cleavage.stubs
    mass = entry.mass - stubs[own.stub]
    for offset in range(MAX_OFFSET + 1):
        if not precursor.offsets >> offset & 1:
            continue
        partner_mass = precursor_mass(precursor, offset) - cleavage.bridge - mass
        other = _look_for(spectra, query, cleavage, partner_mass)
        if other.peaks == 0:
            continue
        # Any b ion and its y ion add up to the precursor too, so two such peaks need a third.
        if (
            own.peaks + other.peaks == 2
            and abs(stubs[own.stub] + stubs[other.stub] - cleavage.bridge) < SAME_MASS
        ):
            continue
        # A peptide linked to itself shows the same peaks twice: only their place is further proof.
        same = other.light_entry == own.light_entry
        chance = own.chance * (1.0 if same else other.chance * EFFECTIVE_RANGE / (2 * entry.tolerance))
        chance *= len(stubs) * (1 + 4 * offset)
        if chance <= MAX_CHANCE_FINDS:
            new = best[-1]
            new.strength, new.mass, new.offset = 1 / chance, mass, offset
            new.partner_mass = spectra.entries[other.light_entry].mass - stubs[other.stub]
            new.light_entry, new.heavy_entry = own.light_entry, own.heavy_entry
            new.peaks = own.peaks + (0 if same else other.peaks)
            _keep(best, entry.tolerance)


@kernel
def _keep(best: Array, tolerance: float) -> None:
    """Sort the spare place's find in. Of finds with the same peptide mass only the strongest stays."""
    new, slot = best[-1], len(best) - 2
    for index in range(len(best) - 1):
        if min(abs(best[index].mass - new.mass), abs(best[index].partner_mass - new.mass)) <= tolerance:
            slot = index
    if slot < 0 or new.strength <= best[slot].strength:
        return
    while slot > 0 and best[slot - 1].strength < new.strength:
        best[slot] = best[slot - 1]
        slot -= 1
    best[slot] = new
