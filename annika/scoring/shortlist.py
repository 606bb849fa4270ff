"""A quick score that picks the few peptides worth matching in full.

Each intense peak becomes a probe: a range of mass bins with a weight. A peptide's quick score is its head
start plus, for each of its short b and y ions, the weights of the probes that cover the ion's bin. The unit
is half a natural log of odds.
"""

from typing import NamedTuple

import numpy as np

from annika.chemistry.masses import WATER
from annika.proteins.peptides import Peptides
from annika.runtime.compiled import Array, Record, float64, int64, kernel, prefetch, uint64
from annika.scoring.ions import NO_SITE, SERIES_OFFSETS
from annika.scoring.linkable import LinkRules, ends_at, peptide_prior
from annika.scoring.peaks import BY_IONS, Spectra

# Ions of one residue are shared by half of all peptides; long ones are seldom seen.
MIN_ION_LENGTH, MAX_ION_LENGTH, MAX_ION_MASS = 2, 12, 1500.0
MAX_IONS = 2 * (MAX_ION_LENGTH - MIN_ION_LENGTH + 1)
MAX_PROBES = 320
DERIVED_SHARE = 0.4  # of the probed peaks, the highest are also taken less each stub, and from the precursor
PROBE_REACH = 0.7  # of the tolerance; the bins' edges add the rest
DERIVED_COST = 1.5  # log odds against a peak being such an ion
MAX_WEIGHT = 12
MAX_SCORE = 255  # scores are counted in bytes, which keeps them in the processor's nearest cache
MISS_COST = 0.2  # log odds against a peptide for each ion that it could show; a match earns them back
LEVEL_START = 40  # the head start at even odds, which keeps every other one above zero
TYPICAL_PRIOR = 0.0  # what one missed cleavage or one variable modification still leaves
ANY_FAMILY = -1
CHUNK = 256  # peptides that a scan fetches from memory at a time
_LAST_PEPTIDE = 2**31 - 1

PROBE = np.dtype([("first", "i4"), ("last", "i4"), ("weight", "i4")])


class Probes(NamedTuple):
    table: Array  # [query, MAX_PROBES] of PROBE
    counts: Array
    bins_per_dalton: float


class Probing(NamedTuple):
    """Which peaks become probes."""

    rank: int = 100
    reach: float = PROBE_REACH
    lightest: float = 0.0  # daltons


class HeadStarts(NamedTuple):
    """What each peptide scores before any match. With 0 it is on no shortlist."""

    plain: Array  # where it need not be linked
    linkable: Array  # 0 if the linker cannot hold it
    is_typical: Array  # 1 if it has at most one missed cleavage or variable modification


class Scans(NamedTuple):
    """Parts of the peptide table to go through, each for one query."""

    ranges: Array  # [scan, window, start and stop]
    queries: Array
    families: Array  # the protein that a peptide must come from, or ANY_FAMILY

    @classmethod
    def of_every_query(cls, ranges: Array) -> "Scans":
        return cls(ranges, np.arange(len(ranges)), np.full(len(ranges), ANY_FAMILY))


class Shortlists(NamedTuple):
    """Peptides are offered in order of mass. A list takes twice its size, and is then cut back."""

    keys: Array  # [query, twice the size]: the score, and in the low bits the peptide
    counts: Array
    floors: Array  # a score must be above this to matter


def bin_count(bins_per_dalton: float) -> int:
    return int(MAX_ION_MASS * bins_per_dalton) + 1


def make_probes(spectra: Spectra, stubs: Array, bins_per_dalton: float, how: Probing | None = None) -> Probes:
    size = len(spectra.queries)
    probes = Probes(np.empty((size, MAX_PROBES), PROBE), np.zeros(size, np.int64), bins_per_dalton)
    _fill_probes(spectra, stubs, how or Probing(), probes)
    return probes


@kernel
def _fill_probes(spectra: Spectra, stubs: Array, how: Probing, probes: Probes) -> None:
    for index in range(len(spectra.queries)):
        query = spectra.queries[index]
        for entry in spectra.entries[query.start : query.stop]:
            if entry.rank > how.rank:
                continue
            strength, reach = np.log(float64(entry.odds)), how.reach * entry.tolerance
            for series in range(1, len(SERIES_OFFSETS)):  # b and y share their offset
                if not entry.series >> (series >> 1) & 1:
                    continue
                mass = entry.mass - SERIES_OFFSETS[series]
                _add_probe(probes, how, index, mass, reach, strength)
                if entry.rank <= DERIVED_SHARE * how.rank and entry.series & BY_IONS and series == 1:
                    # An ion that holds the whole partner weighs the precursor less the opposite ion.
                    _add_probe(probes, how, index, query.mass - mass, reach, strength - DERIVED_COST)
                    for stub in stubs:
                        if stub != 0:
                            _add_probe(probes, how, index, mass - stub, reach, strength - DERIVED_COST)


@kernel
def _add_probe(probes: Probes, how: Probing, query: int, mass: float, reach: float, strength: float) -> None:
    weight = min(int(2 * strength + 0.5), MAX_WEIGHT)
    if (
        weight > 0
        and how.lightest + reach < mass < MAX_ION_MASS - reach
        and probes.counts[query] < MAX_PROBES
    ):
        probe = probes.table[query, probes.counts[query]]
        probe.first = int((mass - reach) * probes.bins_per_dalton)
        probe.last = int((mass + reach) * probes.bins_per_dalton)
        probe.weight = weight
        probes.counts[query] += 1


@kernel
def ion_bins(peptides: Peptides, index: int, bins_per_dalton: float, out: Array) -> int:
    """Write the bins of a peptide's short b and y ions, and return their number."""
    peptide, count = peptides.table[index], 0
    b_ion, y_ion = _shortest_ions(peptides, peptide)
    for length in range(MIN_ION_LENGTH, min(int64(peptide.length) - 1, MAX_ION_LENGTH) + 1):
        b_ion += _residue(peptides, peptide.start + length - 1)
        y_ion += _residue(peptides, peptide.start + peptide.length - length)
        out[uint64(count)] = int(b_ion * bins_per_dalton)
        count += 0 < b_ion < MAX_ION_MASS
        out[uint64(count)] = int(y_ion * bins_per_dalton)
        count += 0 < y_ion < MAX_ION_MASS
    return count


@kernel
def _summed_weights(peptides: Peptides, peptide: Record, bins_per_dalton: float, weights: Array) -> int:
    """Over the same ions. The last of the weights is 0, and stands for every mass out of range."""
    (b_ion, y_ion), total, last = _shortest_ions(peptides, peptide), 0, uint64(len(weights) - 1)
    for length in range(MIN_ION_LENGTH, min(int64(peptide.length) - 1, MAX_ION_LENGTH) + 1):
        b_ion += _residue(peptides, peptide.start + length - 1)
        y_ion += _residue(peptides, peptide.start + peptide.length - length)
        total += int64(weights[min(uint64(int(b_ion * bins_per_dalton)), last)])
        total += int64(weights[min(uint64(int(y_ion * bins_per_dalton)), last)])
    return total


@kernel
def _shortest_ions(peptides: Peptides, peptide: Record) -> tuple[float, float]:
    """The b and the y ion of one residue."""
    b_ion = peptides.code_mass[peptide.n_term] + _residue(peptides, peptide.start)
    y_ion = peptides.code_mass[peptide.c_term] + WATER
    return b_ion, y_ion + _residue(peptides, peptide.start + peptide.length - 1)


@kernel
def _residue(peptides: Peptides, place: int) -> float:
    return float(peptides.code_mass[peptides.codes[uint64(place)]])


@kernel
def set_head_starts(rules: LinkRules, peptides: Peptides, out: HeadStarts, start: int, stop: int) -> None:
    for index in range(start, stop):
        peptide, best = peptides.table[index], -np.inf
        misses = MISS_COST * min(2 * (int64(peptide.length) - MIN_ION_LENGTH), MAX_IONS)
        for site in range(int64(peptide.length)):
            if ends_at(rules, peptides, peptide, site):
                best = max(best, peptide_prior(rules, peptides, peptide, site, site))
        out.linkable[index] = _head_start(best - misses) if best > -np.inf else 0
        best = max(best, peptide_prior(rules, peptides, peptide, int64(NO_SITE), int64(NO_SITE)))
        out.plain[index], out.is_typical[index] = _head_start(best - misses), best >= TYPICAL_PRIOR


@kernel
def _head_start(log_odds: float) -> int:
    return max(int(LEVEL_START + 2 * log_odds + 0.5), 1)


def new_shortlists(queries: int, size: int) -> Shortlists:
    return Shortlists(np.zeros((queries, 2 * size), np.int64), *np.zeros((2, queries), np.int64))


def listed_peptides(shortlists: Shortlists) -> Array:
    """The peptides of each shortlist, best first, then -1. Of equal scores the lighter peptide wins."""
    keys = np.sort(shortlists.keys, axis=1)[:, : shortlists.keys.shape[1] // 2 - 1 : -1]
    return np.ascontiguousarray(np.where(keys > 0, _LAST_PEPTIDE - (keys & _LAST_PEPTIDE), -1))


@kernel
def offer(shortlists: Shortlists, query: int, score: int, peptide: int) -> None:
    if score > shortlists.floors[query]:
        keys = shortlists.keys[query]
        keys[shortlists.counts[query]] = score << 32 | _LAST_PEPTIDE - peptide
        shortlists.counts[query] += 1
        if shortlists.counts[query] == len(keys):
            shortlists.floors[query] = _keep_better_half(keys, shortlists.floors[query])
            shortlists.counts[query] = len(keys) // 2


@kernel
def _keep_better_half(keys: Array, floor: int) -> int:
    """Returns the least score that stays."""
    room = len(keys) // 2
    step = 1
    while _count_above(keys, floor + step - 1) >= room:
        floor, step = floor + step, 2 * step
    while step > 1:
        step >>= 1
        floor += step * (_count_above(keys, floor + step - 1) >= room)
    ties, count = room - _count_above(keys, floor), 0
    for index in range(len(keys)):
        key, keys[index] = keys[index], 0
        is_tie = key >> 32 == floor
        stays = (key >> 32 > floor) | (is_tie & (ties > 0))
        keys[count] = key * stays
        ties, count = ties - is_tie, count + stays
    return floor


@kernel
def _count_above(keys: Array, score: int) -> int:
    count = 0
    for index in range(len(keys)):
        count += keys[index] >> 32 > score
    return count


def scan_ranges(peptides: Peptides, head_starts: Array, probes: Probes, scans: Scans, size: int) -> Array:
    """For each scan the best `size` peptides, of those with a head start."""
    shortlists = new_shortlists(len(scans.ranges), size)
    order = np.argsort(scans.ranges[:, :, :1], axis=1, kind="stable")
    weights = np.zeros(bin_count(probes.bins_per_dalton) + 1, np.uint8)
    scans = scans._replace(ranges=np.take_along_axis(scans.ranges, order, axis=1))
    _scan_ranges(peptides, head_starts, probes, scans, shortlists, (weights, np.empty(CHUNK + 1, np.uint32)))
    return listed_peptides(shortlists)


@kernel
def _scan_ranges(
    peptides: Peptides,
    head_starts: Array,
    probes: Probes,
    scans: Scans,
    lists: Shortlists,
    scratch: tuple[Array, Array],
) -> None:
    (weights, chosen), spread = scratch, int64(-1)  # the query whose probes are in `weights`
    for scan in range(len(scans.ranges)):
        family, query, reached = scans.families[scan], scans.queries[scan], 0  # ranges may overlap
        for bounds in scans.ranges[scan]:
            for start in range(max(bounds[0], reached), bounds[1], CHUNK):
                count = _choose(peptides, head_starts, family, (start, min(start + CHUNK, bounds[1])), chosen)
                if count and spread != query:
                    _respread(probes, spread, query, weights)
                    spread = query
                for index in chosen[:count]:
                    score = _summed_weights(peptides, peptides.table[index], probes.bins_per_dalton, weights)
                    offer(lists, scan, min(score + int64(head_starts[index]), MAX_SCORE), int64(index))
            reached = max(reached, bounds[1])


@kernel
def _choose(peptides: Peptides, head_starts: Array, family: int, bounds: tuple[int, int], out: Array) -> int:
    """List the peptides to score, and have them fetched. Without branches, all are under way at once."""
    listed, count = uint64(0), uint64(0)
    for index in range(uint64(bounds[0]), uint64(bounds[1])):
        out[listed] = index
        listed += uint64(head_starts[index] > 0)
    for index in out[:listed]:
        out[count] = index
        count += uint64((family == ANY_FAMILY) | (family == peptides.table[index].family))
    for index in out[:count]:
        prefetch(peptides.codes, peptides.table[index].start)
    return int64(count)


@kernel
def _respread(probes: Probes, old: int, new: int, weights: Array) -> None:
    """Put one query's weights in the place of another's."""
    for probe in probes.table[old, : probes.counts[old]]:
        for index in range(uint64(probe.first), uint64(probe.last + 1)):
            weights[index] = 0
    for probe in probes.table[new, : probes.counts[new]]:
        for index in range(uint64(probe.first), uint64(probe.last + 1)):
            weights[index] = min(weights[index] + probe.weight, MAX_SCORE)
