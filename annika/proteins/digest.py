"""Cutting proteins and their decoys into peptides."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import product
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np

from annika.chemistry.enzymes import RULES, Enzyme
from annika.chemistry.masses import RESIDUE_FORMULAS
from annika.proteins.fasta import Protein
from annika.runtime.compiled import AHEAD, Array, int64, kernel, prefetch, uint64
from annika.runtime.parallel import in_parts

AT_N_TERM, AT_C_TERM = 1, 2  # flags: the peptide begins or ends a protein
# Its first or last residue played no part in the cut beside it, and so can be linked.
FREE_START, FREE_END = 4, 8
SPECIFIC = 16  # both its ends fit the enzyme
_CUT = FREE_START | FREE_END | SPECIFIC  # as a protein's end is marked
_I, _J, _L, _M = (ord(letter) - ord("A") for letter in "IJLM")

# One place where a peptide occurs. `next` chains the occurrences of one sequence, and ends at -1.
OCCURRENCE = np.dtype(
    [
        ("start", "i8"),
        ("protein", "i4"),
        ("next", "i4"),
        ("hash", "u4"),
        ("length", "i1"),
        ("ends", "i1"),
        ("any_ends", "i1"),  # in a sequence's first occurrence: the flags of all of them
        ("is_first", "?"),
    ],
    align=True,
)


class Proteome(NamedTuple):
    """The targets, then their decoys in the same order, as one array of residue codes."""

    residues: Array
    bounds: Array  # protein p is residues[bounds[p]:bounds[p + 1]]
    cuts: Array  # every position where a peptide may begin or end, ascending
    targets: int
    marks: Array  # by position: SPECIFIC at a cut, with FREE_START and FREE_END for the residues beside it
    stride: int  # what 15N adds to a residue's code


class Limits(NamedTuple):
    missed_cleavages: int
    min_length: int
    max_length: int


def decoy_of(sequence: str, enzymes: Sequence[Enzyme]) -> str:
    """The reversed protein, with each residue that an enzyme recognises moved towards the N-terminus.

    Without the move, half of all peptides have a decoy of the same composition. Wrong targets have no such
    twins, so the FDR would be overstated. A first Met stays, to give decoys the same kinds of N-terminus.
    """
    start = "M" * sequence.startswith("M")
    parts = _moves(tuple(enzymes)).split(sequence[len(start) :][::-1])
    parts[1::3], parts[2::3] = parts[2::3], parts[1::3]
    return start + "".join(parts)


@cache
def _moves(enzymes: tuple[Enzyme, ...]) -> re.Pattern[str]:
    special = "".join(r for r in RESIDUE_FORMULAS if any(any(enzyme.recognises(r)) for enzyme in enzymes))
    return re.compile(f"([^{special}-])([{special}-]+)")  # "-" keeps the sets from being empty


def lay_out(proteins: Sequence[Protein], enzymes: Sequence[Enzyme], decoys: bool, stride: int) -> Proteome:
    sequences = [protein.sequence for protein in proteins]
    if decoys:
        sequences += [decoy_of(sequence, enzymes) for sequence in sequences]
    lengths = np.array([len(sequence) for sequence in sequences])
    bounds = np.append(0, np.cumsum(lengths))
    heavy = np.resize([stride * protein.heavy for protein in proteins], len(sequences)).astype(np.uint8)
    letters = np.frombuffer("".join(sequences).encode(), np.uint8) - ord("A")
    residues = letters + np.repeat(heavy, lengths) if heavy.any() else letters
    marks = np.full(len(residues) + 1, 0 if enzymes else _CUT, np.uint8)  # with no enzyme, any bond is cut
    for enzyme in enzymes:
        cuts = _cuts(enzyme, sequences, letters)
        free = ~np.array([enzyme.recognises(letter) for letter in ascii_uppercase])
        first, last = free[letters[cuts], 0], free[letters[cuts - 1], 1]
        marks[cuts] |= (SPECIFIC + FREE_START * first + FREE_END * last).astype(np.uint8)
    marks[bounds] = _CUT
    return Proteome(residues, bounds, np.flatnonzero(marks), len(proteins), marks, stride)


def _cuts(enzyme: Enzyme, sequences: list[str], letters: Array) -> Array:
    """Positions in the joined sequences. Those at a protein's end may or may not be among them."""
    if enzyme.name in RULES:  # these look no further than the bond's own residues
        table = np.array([enzyme.cuts_between(*pair) for pair in product(ascii_uppercase, repeat=2)])

        def cuts(start: int, stop: int) -> Array:
            pairs = letters[start:stop] * np.uint16(len(ascii_uppercase)) + letters[start + 1 : stop + 1]
            return np.flatnonzero(table.take(pairs)) + start + 1

        return np.concatenate([np.empty(0, np.int64), *in_parts(cuts, len(letters) - 1, threads=1)])
    is_cut, start = np.zeros(len(letters) + 1, bool), 0
    for sequence in sequences:
        is_cut[start:][enzyme.cuts(sequence)] = True
        start += len(sequence)
    return np.flatnonzero(is_cut[:-1])


@kernel
def digest(proteome: Proteome, limits: Limits, mass: Array, out: Array) -> tuple[int, int]:
    """Write every peptide's occurrence while `out` has room.

    Returns how many there are, and how many more were left out for holding a letter without a mass.
    """
    cuts, count, unknown, protein = proteome.cuts, 0, 0, 0
    for first in range(len(cuts) - 1):
        if cuts[first] == proteome.bounds[protein + 1]:
            protein += 1
        begin, end = proteome.bounds[protein], proteome.bounds[protein + 1]
        loses_met = proteome.residues[begin] % proteome.stride == _M
        # The first peptide comes with and without its Met, unless the enzyme cuts there anyway.
        twice = loses_met and cuts[first] == begin and cuts[first + 1] > begin + 1
        for start in range(cuts[first], cuts[first] + 1 + twice):
            total, reached = 0.0, start
            for last in range(first + 1, min(first + 2 + limits.missed_cleavages, len(cuts))):
                stop = cuts[last]
                if stop > end or stop - start > limits.max_length:
                    break
                for position in range(reached, stop):
                    total += mass[proteome.residues[uint64(position)]]
                reached = stop
                if stop - start < limits.min_length:
                    continue
                if np.isnan(total):
                    unknown += protein < proteome.targets
                    continue
                if count < len(out):
                    found = out[count]
                    found.start, found.length, found.protein = start, stop - start, protein
                    found.ends = (
                        _ends(proteome, start, stop, start <= begin + loses_met, stop == end) | SPECIFIC
                    )
                count += 1
    return count, unknown


@kernel
def digest_semi(proteome: Proteome, limits: Limits, mass: Array, out: Array) -> int:
    """The same for the peptides of which just one end fits the enzyme. Returns how many there are."""
    count = 0
    for protein in range(len(proteome.bounds) - 1):
        begin, end = proteome.bounds[protein], proteome.bounds[protein + 1]
        for start in range(begin, end):
            opens = start <= begin + (proteome.residues[begin] % proteome.stride == _M)
            start_fits, missed = opens or proteome.marks[start] > 0, 0
            for stop in range(start + 1, min(start + limits.max_length, end) + 1):
                if missed > limits.missed_cleavages or np.isnan(mass[proteome.residues[stop - 1]]):
                    break
                stop_fits = proteome.marks[stop] > 0
                missed += stop_fits
                if start_fits != stop_fits and stop - start >= limits.min_length:
                    if count < len(out):
                        found = out[count]
                        found.start, found.length, found.protein = start, stop - start, protein
                        found.ends = _ends(proteome, start, stop, opens, stop == end)
                    count += 1
    return count


@kernel
def _ends(proteome: Proteome, start: int, stop: int, opens: bool, closes: bool) -> int:
    before, after = proteome.marks[start], proteome.marks[stop]
    free_start = FREE_START if opens or not before else before & FREE_START
    return int64(
        AT_N_TERM * opens | AT_C_TERM * closes | free_start | (after & FREE_END if after else FREE_END)
    )


@kernel
def hash_occurrences(proteome: Proteome, occurrences: Array, start: int, stop: int) -> None:
    for this in occurrences[start:stop]:
        code = np.uint64(0xCBF29CE484222325)  # FNV-1a
        for position in range(this.start, this.start + this.length):
            code = (code ^ np.uint64(_folded(proteome, position))) * np.uint64(0x100000001B3)
        this.hash = (code ^ (code >> np.uint64(32))) & np.uint64(0xFFFFFFFF)


@kernel
def chain_occurrences(proteome: Proteome, occurrences: Array, distinct_ends: int, slots: Array) -> None:
    """Chain the occurrences of each sequence behind its first, with I and L equal.

    Targets come first, so a sequence that any target holds is a target; its decoy occurrences stay
    unchained. `slots` is a hash table of -1, whose size is a power of two.
    """
    for index in range(len(occurrences)):
        this, last = occurrences[index], len(occurrences) - 1
        prefetch(slots, occurrences[min(index + 2 * AHEAD, last)].hash & (len(slots) - 1))
        prefetch(occurrences, slots[occurrences[min(index + AHEAD, last)].hash & (len(slots) - 1)])
        this.next, this.any_ends = -1, this.ends
        slot = this.hash & (len(slots) - 1)
        while slots[slot] >= 0:
            first = occurrences[slots[slot]]
            alike = first.hash == this.hash and first.length == this.length
            alike = alike and (first.ends ^ this.ends) & distinct_ends == 0
            if alike and _same_residues(proteome, first.start, this.start, this.length):
                break
            slot = (slot + 1) & (len(slots) - 1)
        this.is_first = slots[slot] < 0
        if this.is_first:
            slots[slot] = index
            continue
        first = occurrences[slots[slot]]
        if (first.protein < proteome.targets) == (this.protein < proteome.targets):
            this.next, first.next = first.next, index
            first.any_ends |= this.ends


@kernel
def _folded(proteome: Proteome, position: int) -> int:
    code = proteome.residues[uint64(position)]
    letter = code & (proteome.stride - 1)
    return int64(code - letter + (_L if _I <= letter <= _J else letter))


@kernel
def _same_residues(proteome: Proteome, one: int, other: int, length: int) -> bool:
    offset = 0
    while offset < length and _folded(proteome, one + offset) == _folded(proteome, other + offset):
        offset += 1
    return offset == length
