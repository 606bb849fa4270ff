"""A quick score that picks the few peptides worth matching in full.

Each intense peak becomes a probe: a range of mass bins with a weight. A peptide's quick score is its base
score plus, for each of its short b and y ions, the weights of the probes that cover the ion's bin. The unit
is half a natural log of odds.
"""

from typing import NamedTuple

import numpy as np

from annika.chemistry.masses import WATER
from annika.proteins.peptides import Peptides
from annika.runtime.compiled import Array, Record, float64, int64, kernel, prefetch, uint64
from annika.scoring.costs import UNCOMMON
from annika.scoring.ions import NO_SITE, SERIES_OFFSETS
from annika.scoring.linkable import LinkRules, ends_at, peptide_prior
from annika.scoring.odds import REACH
from annika.scoring.peaks import BY_IONS, Spectra

# Ions of one residue are shared by half of all peptides; long ones are seldom seen.
MIN_ION_LENGTH, MAX_ION_LENGTH, MAX_ION_MASS = 2, 12, 1500.0
MAX_IONS = 2 * (MAX_ION_LENGTH - MIN_ION_LENGTH + 1)
MAX_PROBES = 320
DERIVED_SHARE = 0.4  # of the probed peaks, the highest are also taken less each stub, and from the precursor
MAX_WEIGHT = 12
MAX_SCORE = 255  # scores are counted in bytes, which keeps them in the processor's nearest cache
MISS_COST = 0.2  # log odds against a peptide for each ion that it could show; a match earns them back
EVEN_ODDS_SCORE = 40  # the base score at even odds, which keeps every other one above zero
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
    reach: float = REACH
    lightest: float = 0.0  # daltons


class BaseScores(NamedTuple):
    """What each peptide scores before any match. With 0 it is on no shortlist."""

    plain: Array  # where it need not be linked
    linkable: Array  # 0 if the linker cannot hold it
    # The same, but 0 with more than one missed cleavage or variable modification.
    typical: Array
    typical_linkable: Array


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
                    _add_probe(probes, how, index, query.mass - mass, reach, strength - UNCOMMON)
                    for stub in stubs:
                        if stub != 0:
                            _add_probe(probes, how, index, mass - stub, reach, strength - UNCOMMON)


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
def set_base_scores(rules: LinkRules, peptides: Peptides, out: BaseScores, start: int, stop: int) -> None:
    for index in range(start, stop):
        peptide, best = peptides.table[index], -np.inf
        misses = MISS_COST * min(2 * (int64(peptide.length) - MIN_ION_LENGTH), MAX_IONS)
        for site in range(int64(peptide.length)):
            if ends_at(rules, peptides, peptide, site):
                best = max(best, peptide_prior(rules, peptides, peptide, site, site))
        out.linkable[index] = _base_score(best - misses) if best > -np.inf else 0
        best = max(best, peptide_prior(rules, peptides, peptide, int64(NO_SITE), int64(NO_SITE)))
        out.plain[index] = _base_score(best - misses)
        out.typical[index] = out.plain[index] * (best >= 0)
        out.typical_linkable[index] = out.linkable[index] * (best >= 0)


@kernel
def _base_score(log_odds: float) -> int:
    return max(int(EVEN_ODDS_SCORE + 2 * log_odds + 0.5), 1)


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


def scan_ranges(
    peptides: Peptides, base_scores: Array, probes: Probes, ranges: Array, queries: Array, size: int
) -> Array:
    """For each row of `ranges` and its query, the best `size` peptides of those with a base score.

    `ranges` is [row, window, start and stop] in the peptide table.
    """
    shortlists = new_shortlists(len(ranges), size)
    ranges = np.take_along_axis(ranges, np.argsort(ranges[:, :, :1], axis=1, kind="stable"), axis=1)
    scratch = np.zeros(bin_count(probes.bins_per_dalton) + 1, np.uint8), np.empty(CHUNK + 1, np.uint32)
    _scan_ranges(peptides, base_scores, probes, (ranges, queries), shortlists, scratch)
    return listed_peptides(shortlists)


@kernel
def _scan_ranges(
    peptides: Peptides,
    base_scores: Array,
    probes: Probes,
    rows: tuple[Array, Array],
    lists: Shortlists,
    scratch: tuple[Array, Array],
) -> None:
    (ranges, queries), (weights, chosen) = rows, scratch
    spread = int64(-1)  # the query whose probes are in `weights`
    for row in range(len(ranges)):
        window, reached = 0, int64(0)  # windows may overlap
        for bounds in ranges[row]:
            prefetch(base_scores, bounds[0])
        while window < ranges.shape[1]:
            # Peptides are listed without a branch and scored later, so that many are fetched at once.
            count = uint64(0)
            while window < ranges.shape[1] and count < CHUNK:
                start = max(ranges[row, window, 0], reached)
                reached = max(min(ranges[row, window, 1], start + CHUNK - int64(count)), reached)
                for index in range(uint64(start), uint64(max(reached, start))):
                    chosen[count] = index
                    count += uint64(base_scores[index] > 0)
                window += reached >= ranges[row, window, 1]
            if count and spread != queries[row]:
                _respread(probes, spread, queries[row], weights)
                spread = queries[row]
            for index in chosen[:count]:
                prefetch(peptides.codes, peptides.table[index].start)
            for index in chosen[:count]:
                score = _summed_weights(peptides, peptides.table[index], probes.bins_per_dalton, weights)
                offer(lists, row, min(score + int64(base_scores[index]), MAX_SCORE), int64(index))


@kernel
def _respread(probes: Probes, old: int, new: int, weights: Array) -> None:
    """Put one query's weights in the place of another's."""
    for probe in probes.table[old, : probes.counts[old]]:
        for index in range(uint64(probe.first), uint64(probe.last + 1)):
            weights[index] = 0
    for probe in probes.table[new, : probes.counts[new]]:
        for index in range(uint64(probe.first), uint64(probe.last + 1)):
            weights[index] = min(weights[index] + probe.weight, MAX_SCORE)
