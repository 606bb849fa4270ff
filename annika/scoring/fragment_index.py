"""A fragment-ion index, as in MSFragger: the quick score of every peptide in a mass range at once."""

from typing import NamedTuple

import numpy as np

from annika.proteins.peptides import Peptides
from annika.runtime.compiled import Array, int64, kernel, prefetch, uint64
from annika.runtime.parallel import in_parts
from annika.runtime.storage import Storage
from annika.scoring.shortlist import (
    MAX_IONS,
    MAX_SCORE,
    Probes,
    Shortlists,
    bin_count,
    ion_bins,
    listed_peptides,
    new_shortlists,
    offer,
)

# A block's peptides are numbered in 16 bits, and its counters and postings stay in the processor's cache
# while every spectrum of a batch goes through it.
BLOCK_SIZE = 1 << 15
WORDS = 16  # of eight counters each; so many are checked at a time for one worth keeping
_EACH_BYTE, _HIGH_BITS = np.uint64(0x0101010101010101), np.uint64(0x8080808080808080)


class Block(NamedTuple):
    members: Array  # peptides, ascending
    base_scores: Array
    offsets: Array  # bin b lists postings[offsets[b]:offsets[b + 1]]
    postings: Array  # positions in `members`


def build_index(
    peptides: Peptides, base_scores: Array, bins_per_dalton: float, storage: Storage, threads: int = 1
) -> list[Block]:
    members = members_of(base_scores, storage)
    all_postings = storage.empty((len(members), MAX_IONS), np.uint16)
    all_offsets = storage.empty((len(members) // BLOCK_SIZE + 1, bin_count(bins_per_dalton) + 2), np.uint32)

    def build(start: int, stop: int) -> Block:
        part, offsets = members[start:stop], all_offsets[start // BLOCK_SIZE]
        bins, counts = np.empty(len(part) * MAX_IONS + 1, np.uint32), np.empty(len(part), np.int64)
        offsets.fill(0)
        total = _count_ions(peptides, part, bins_per_dalton, (bins, counts), offsets)
        block = Block(part, base_scores[part], offsets, all_postings[start:stop].ravel()[:total])
        _file_ions(bins, counts, block)
        return block

    return in_parts(build, len(members), threads, BLOCK_SIZE)


def members_of(base_scores: Array, storage: Storage) -> Array:
    """The peptides that have a base score, ascending."""
    members = storage.empty(int(np.count_nonzero(base_scores)) + 1, np.int32)
    _list_members(base_scores, members)
    return members[:-1]


@kernel
def _list_members(base_scores: Array, members: Array) -> None:
    count = uint64(0)
    for index in range(len(base_scores)):
        members[count] = index
        count += uint64(base_scores[index] > 0)


@kernel
def _count_ions(
    peptides: Peptides, members: Array, bins_per_dalton: float, out: tuple[Array, Array], offsets: Array
) -> int:
    """A counting sort's first half. It leaves each bin's start one place to the right."""
    (bins, counts), total = out, 0
    for member in range(len(members)):
        counts[member] = ion_bins(peptides, int64(members[member]), bins_per_dalton, bins[total:])
        total += counts[member]
    for ion in range(total):
        offsets[bins[ion] + 2] += 1
    for index in range(1, len(offsets)):
        offsets[index] += offsets[index - 1]
    return total


@kernel
def _file_ions(bins: Array, counts: Array, block: Block) -> None:
    ion = 0
    for member in range(len(counts)):
        for _ in range(counts[member]):
            block.postings[block.offsets[bins[ion] + 1]] = member
            block.offsets[bins[ion] + 1] += 1
            ion += 1


def search_index(index: list[Block], probes: Probes, ranges: Array, size: int) -> Array:
    """The best `size` peptides of each query's [start, stop) range of peptides."""
    shortlists, counters = new_shortlists(len(ranges), size), np.zeros(BLOCK_SIZE, np.uint8)
    scratch = counters, counters.view(np.uint64), np.empty(BLOCK_SIZE + 1, np.uint16)
    ranges = ranges.astype(np.int32)
    for block in index:
        _search_block(block, probes, np.searchsorted(block.members, ranges), shortlists, scratch)
    return listed_peptides(shortlists)


@kernel
def _search_block(
    block: Block, probes: Probes, ranges: Array, shortlists: Shortlists, scratch: tuple[Array, Array, Array]
) -> None:
    counters, words, places = scratch
    for query in range(len(ranges)):
        start, stop = ranges[query, 0], ranges[query, 1]
        if start >= stop:
            continue
        own = probes.table[query, : probes.counts[query]]
        for probe in own:
            prefetch(block.offsets, probe.first)
        for member in range(len(block.members)):
            counters[member] = block.base_scores[member]
        for probe in own:
            prefetch(block.postings, block.offsets[uint64(probe.first)])
        for probe in own:
            first, last = block.offsets[uint64(probe.first)], block.offsets[uint64(probe.last + 1)]
            _add(counters, block.postings, uint64(first), uint64(last), int64(probe.weight))
        for word in places[
            : _words_above(words, start >> 3, stop + 7 >> 3, shortlists.floors[query], places)
        ]:
            for member in range(max(8 * word, start), min(8 * word + 8, stop)):
                offer(shortlists, query, int64(counters[member]), int64(block.members[member]))


@kernel
def _add(counters: Array, postings: Array, first: int, last: int, weight: int) -> None:
    for posting in range(first, last):
        member = postings[posting]
        counters[member] = min(counters[member] + weight, MAX_SCORE)


@kernel
def _words_above(words: Array, start: int, stop: int, score: int, out: Array) -> int:
    """List the words that may hold a counter above the score: 127 less it lifts those to the high bit."""
    lift, count = _EACH_BYTE * np.uint64(max(127 - score, 0)), 0
    for first in range(start // WORDS * WORDS, stop, WORDS):
        bits = np.uint64(0)
        for word in range(WORDS):
            bits |= words[uint64(first + word)] | words[uint64(first + word)] + lift
        if bits & _HIGH_BITS:
            for word in range(first, first + WORDS):
                out[uint64(count)] = word
                count += (words[uint64(word)] | words[uint64(word)] + lift) & _HIGH_BITS != 0
    return count
