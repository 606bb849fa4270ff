"""The fragment index: the quick score of every peptide in a mass range, without visiting each."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from annika.compiled import Array, int64, kernel
from annika.proteins.peptides import Peptides
from annika.scoring.shortlist import (
    MAX_IONS,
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
STRIDE = 32  # counters that are checked at a time for one worth keeping


class Block(NamedTuple):
    members: Array  # peptides, ascending
    head_starts: Array
    offsets: Array  # bin b lists postings[offsets[b]:offsets[b + 1]]
    postings: Array  # positions in `members`


def build_index(
    peptides: Peptides, head_starts: Array, bins_per_dalton: float, threads: int = 1
) -> list[Block]:
    members = np.flatnonzero(head_starts).astype(np.int32)

    def build(start: int) -> Block:
        part = members[start : start + BLOCK_SIZE]
        bins, counts = np.empty(len(part) * MAX_IONS + 1, np.int64), np.empty(len(part), np.int64)
        offsets = np.zeros(bin_count(bins_per_dalton) + 2, np.int32)
        total = _count_ions(peptides, part, bins_per_dalton, (bins, counts), offsets)
        block = Block(part, head_starts[part], offsets, np.empty(total, np.uint16))
        _file_ions(bins, counts, block)
        return block

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(build, range(0, len(members), BLOCK_SIZE)))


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
    shortlists, counters = new_shortlists(len(ranges), size), np.zeros(BLOCK_SIZE, np.uint16)
    for block in index:
        _search_block(
            block, probes, np.searchsorted(block.members, ranges.astype(np.int32)), shortlists, counters
        )
    return listed_peptides(shortlists)


@kernel
def _search_block(
    block: Block, probes: Probes, ranges: Array, shortlists: Shortlists, counters: Array
) -> None:
    for query in range(len(ranges)):
        start, stop = ranges[query, 0], ranges[query, 1]
        if start >= stop:
            continue
        for member in range(len(block.members)):
            counters[member] = block.head_starts[member]
        for probe in probes.table[query, : probes.counts[query]]:
            postings = block.postings[block.offsets[probe.first] : block.offsets[probe.last + 1]]
            weight = np.uint16(probe.weight)
            for posting in range(len(postings)):
                counters[postings[posting]] += weight
        for first in range(start // STRIDE * STRIDE, stop, STRIDE):
            if _any_above(counters, first, shortlists.floors[query]):
                for member in range(max(first, start), min(first + STRIDE, stop)):
                    offer(shortlists, query, int64(counters[member]), int64(block.members[member]))


@kernel
def _any_above(counters: Array, first: int, score: int) -> bool:
    """Of one stride. With unsigned places and a fixed length this compiles to a few vector instructions."""
    found = False
    for index in range(STRIDE):
        found |= counters[np.uint64(first + index)] > np.uint16(score)
    return found
