"""A quick score that picks the few peptides worth matching in full.

Each intense peak becomes a probe: a range of mass bins with a weight. A peptide's quick score is the sum,
over its short b and y ions, of the weights of the probes that cover the ion's bin.
"""

from typing import NamedTuple

import numpy as np

from annika.chemistry.masses import WATER
from annika.compiled import Array, int64, kernel
from annika.proteins.peptides import Peptides
from annika.scoring.ions import SERIES_OFFSETS
from annika.scoring.peaks import BY_IONS, Spectra

# Ions of one residue are shared by half of all peptides; long ones are seldom seen.
MIN_ION_LENGTH, MAX_ION_LENGTH, MAX_ION_MASS = 2, 12, 1500.0
MAX_IONS = 2 * (MAX_ION_LENGTH - MIN_ION_LENGTH + 1)
MAX_PROBES = 320
PROBE_RANK = 100  # peaks of up to this rank are probes
DERIVED_RANK = 40  # up to this rank, also less each stub and taken from the precursor
PROBE_REACH = 0.7  # of the tolerance; the bins' edges add the rest
DERIVED_COST = 1.5  # log odds against a peak being such an ion
MAX_WEIGHT = 12
_LAST_PEPTIDE = 2**31 - 1

PROBE = np.dtype([("first", "i4"), ("last", "i4"), ("weight", "i4")])


class Probes(NamedTuple):
    table: Array  # [query, MAX_PROBES] of PROBE
    counts: Array
    bins_per_dalton: float


def bin_count(bins_per_dalton: float) -> int:
    return int(MAX_ION_MASS * bins_per_dalton) + 1


def make_probes(spectra: Spectra, stubs: Array, bins_per_dalton: float) -> Probes:
    size = len(spectra.queries)
    probes = Probes(np.empty((size, MAX_PROBES), PROBE), np.zeros(size, np.int64), bins_per_dalton)
    _fill_probes(spectra, stubs, probes)
    return probes


@kernel
def _fill_probes(spectra: Spectra, stubs: Array, probes: Probes) -> None:
    for index in range(len(spectra.queries)):
        query = spectra.queries[index]
        for entry in spectra.entries[query.start : query.stop]:
            if entry.rank > PROBE_RANK:
                continue
            strength, reach = np.log(entry.odds), PROBE_REACH * entry.tolerance
            for series in range(1, len(SERIES_OFFSETS)):  # b and y share their offset
                if not entry.series >> (series >> 1) & 1:
                    continue
                mass = entry.mass - SERIES_OFFSETS[series]
                _add_probe(probes, index, mass, reach, strength)
                if entry.rank <= DERIVED_RANK and entry.series & BY_IONS and series == 1:
                    # An ion that holds the whole partner weighs the precursor less the opposite ion.
                    _add_probe(probes, index, query.mass - mass, reach, strength - DERIVED_COST)
                    for stub in stubs:
                        if stub != 0:
                            _add_probe(probes, index, mass - stub, reach, strength - DERIVED_COST)


@kernel
def _add_probe(probes: Probes, query: int, mass: float, reach: float, strength: float) -> None:
    weight = min(int(2 * strength + 0.5), MAX_WEIGHT)
    if weight > 0 and reach < mass < MAX_ION_MASS - reach and probes.counts[query] < MAX_PROBES:
        probe = probes.table[query, probes.counts[query]]
        probe.first = int((mass - reach) * probes.bins_per_dalton)
        probe.last = int((mass + reach) * probes.bins_per_dalton)
        probe.weight = weight
        probes.counts[query] += 1


@kernel
def ion_bins(peptides: Peptides, index: int, bins_per_dalton: float, out: Array) -> int:
    """Write the bins of a peptide's short b and y ions, and return their number."""
    peptide, count = peptides.table[index], 0
    b_ion, y_ion = peptides.code_mass[peptide.n_term], peptides.code_mass[peptide.c_term] + WATER
    for length in range(1, min(int64(peptide.length) - 1, MAX_ION_LENGTH) + 1):
        b_ion += peptides.code_mass[peptides.codes[peptide.start + length - 1]]
        y_ion += peptides.code_mass[peptides.codes[peptide.start + peptide.length - length]]
        if length >= MIN_ION_LENGTH:
            out[count] = int(b_ion * bins_per_dalton)
            count += 0 < b_ion < MAX_ION_MASS
            out[count] = int(y_ion * bins_per_dalton)
            count += 0 < y_ion < MAX_ION_MASS
    return count


def new_shortlists(queries: int, size: int) -> Array:
    """For each query a heap of keys, whose first is the least. Zero is an empty place."""
    return np.zeros((queries, size), np.int64)


def listed_peptides(shortlists: Array) -> Array:
    """The peptides of each shortlist, best first, then -1."""
    keys = -np.sort(-shortlists, axis=1)
    return np.where(keys > 0, _LAST_PEPTIDE - (keys & _LAST_PEPTIDE), -1)


@kernel
def least_score(shortlist: Array) -> int:
    return int(shortlist[0] >> 32)


@kernel
def offer(shortlist: Array, score: int, peptide: int) -> None:
    """Keep the peptide if it is among the best. Of equal scores the lighter peptide wins."""
    key, slot = score << 32 | _LAST_PEPTIDE - peptide, 0
    if key <= shortlist[0]:
        return
    while 2 * slot + 1 < len(shortlist):
        child = 2 * slot + 1
        child += child + 1 < len(shortlist) and shortlist[child + 1] < shortlist[child]
        if shortlist[child] >= key:
            break
        shortlist[slot], slot = shortlist[child], child
    shortlist[slot] = key


def scan_ranges(peptides: Peptides, allowed: Array, probes: Probes, ranges: Array, size: int) -> Array:
    """The best `size` allowed peptides for each query, of those in its [start, stop) `ranges`."""
    shortlists = new_shortlists(len(ranges), size)
    order = np.argsort(ranges[:, :, :1], axis=1, kind="stable")
    weights = np.zeros(bin_count(probes.bins_per_dalton), np.int16)
    scratch = (weights, np.empty(MAX_IONS + 1, np.int64))
    _scan_ranges(peptides, allowed, probes, np.take_along_axis(ranges, order, axis=1), shortlists, scratch)
    return listed_peptides(shortlists)


@kernel
def _scan_ranges(
    peptides: Peptides,
    allowed: Array,
    probes: Probes,
    ranges: Array,
    shortlists: Array,
    scratch: tuple[Array, Array],
) -> None:
    weights, bins = scratch
    for query in range(len(ranges)):
        _spread(probes, query, weights, 1.0)
        reached = 0  # ranges may overlap
        for bounds in ranges[query]:
            for peptide in range(max(bounds[0], reached), bounds[1]):
                if allowed[peptide]:
                    score = 0
                    for ion in range(ion_bins(peptides, peptide, probes.bins_per_dalton, bins)):
                        score += weights[bins[ion]]
                    offer(shortlists[query], score, peptide)
            reached = max(reached, bounds[1])
        _spread(probes, query, weights, -1.0)


@kernel
def _spread(probes: Probes, query: int, weights: Array, sign: float) -> None:
    for probe in probes.table[query, : probes.counts[query]]:
        for index in range(probe.first, probe.last + 1):
            weights[index] += int(sign) * probe.weight
