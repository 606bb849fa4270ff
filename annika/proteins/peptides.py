"""The peptide table: every modified form of every sequence, in order of mass."""

from typing import NamedTuple

import numpy as np

from annika.proteins.alphabet import C_SITE, MAX_BARED, N_SITE, PROTEIN_C_SITE, PROTEIN_N_SITE, Codes
from annika.proteins.digest import AT_C_TERM, AT_N_TERM, FREE_END, Proteome
from annika.runtime.compiled import AHEAD, Array, Record, int64, kernel, prefetch, uint64

PEPTIDE = np.dtype(
    [
        ("start", "i8"),  # in Peptides.codes
        ("sequence", "i4"),  # its first occurrence; the same for all forms of a sequence
        ("family", "i4"),  # the first protein that holds it, a decoy counting as its target
        ("length", "i1"),
        ("ends", "i1"),  # the flags of annika.proteins.digest, if so in any protein
        ("n_term", "u1"),  # codes
        ("c_term", "u1"),
    ],
    align=True,
)
# A form is its parent with one more variable modification or bared site. Slot 0 is the N-terminus, 1 the
# first residue. `label` is added to the code of each residue.
FORM = np.dtype(
    [
        *(("sequence", "i4"), ("parent", "i4"), ("slot", "i1")),
        *((name, "u1") for name in ("code", "depth", "bared", "label")),
    ]
)


class Peptides(NamedTuple):
    """Nothing in here tells a target from a decoy."""

    mass: Array  # neutral, ascending
    table: Array  # PEPTIDE
    codes: Array  # each peptide's residues, in the table's order
    code_mass: Array


class Sequences(NamedTuple):
    proteome: Proteome
    occurrences: Array
    firsts: Array  # the first occurrence of each sequence
    codes: Codes
    max_modifications: int


@kernel
def _plain_code(source: Sequences, found: Record, slot: int, label: int) -> int:
    """What a slot holds without a variable modification. At a terminus, the protein's if it is one."""
    if slot == 0:
        return PROTEIN_N_SITE if found.any_ends & AT_N_TERM else N_SITE
    if slot > found.length:
        return PROTEIN_C_SITE if found.any_ends & AT_C_TERM else C_SITE
    return int64(source.proteome.residues[uint64(found.start + slot - 1)] + label)


@kernel
def _variants(codes: Codes, site: int) -> tuple[int, int, int, int]:
    """Two ranges of codes that may replace a site: a protein's terminus is a peptide's terminus too."""
    first = codes.first_variant
    if site < PROTEIN_N_SITE:
        return first[site], first[site + 1], first[0], first[0]
    also = site - PROTEIN_N_SITE + N_SITE
    return first[site], first[site + 1], first[also], first[also + 1]


@kernel
def _takes(source: Sequences, found: Record, label: int) -> bool:
    """Whether the label makes this sequence another peptide. One of 15N takes no further label."""
    for position in range(found.start, found.start + found.length * (label > 0)):
        code = source.proteome.residues[position]
        if code < source.codes.stride and source.codes.mass[code + label] != source.codes.mass[code]:
            return True
    return label == 0


@kernel
def _bared(codes: Codes, found: Record, slot: int, site: int) -> int:
    """The slot's code without its fixed modification, or 0. A last residue is seldom linkable."""
    return int64(codes.bared[site] * (slot != found.length or found.any_ends & FREE_END > 0))


@kernel
def count_forms(source: Sequences, ways: Array, counts: Array, start: int, stop: int) -> float:
    """Count the forms of these sequences, and return how many residues they hold. `ways` is scratch space."""
    residues, codes = 0.0, source.codes
    for index in range(start, stop):
        found, labels, counts[index] = source.occurrences[source.firsts[index]], 0, 0
        for label in codes.labels:
            labels += _takes(source, found, label)
        for depth in range(len(ways)):
            for bared in range(MAX_BARED + 1):
                ways[depth, bared] = labels * (depth + bared == 0)  # of placing so many on the slots so far
        for slot in range(found.length + 2):
            site = _plain_code(source, found, slot, int64(0)) & (codes.stride - 1)
            if not codes.may_change[uint64(site)]:
                continue
            begin, end, also_begin, also_end = _variants(codes, site)
            choices, can_bare = end - begin + also_end - also_begin, _bared(codes, found, slot, site) > 0
            for depth in range(len(ways) - 1 if choices or can_bare else -1, -1, -1):
                for bared in range(MAX_BARED, -1, -1):
                    if depth:
                        ways[depth, bared] += ways[depth - 1, bared] * choices
                    if bared and can_bare:
                        ways[depth, bared] += ways[depth, bared - 1]
        for depth in range(len(ways)):
            for bared in range(MAX_BARED + 1):
                counts[index] += ways[depth, bared]
        residues += counts[index] * found.length
    return residues


@kernel
def list_forms(source: Sequences, places: Array, forms: Array, mass: Array, start: int, stop: int) -> None:
    """Write the forms of these sequences, each's from its place on, and their masses.

    A form is extended only to the right, so none comes twice.
    """
    codes, most_bared = source.codes, 0
    for code in codes.bared:
        most_bared = MAX_BARED if code else most_bared
    for index in range(start, stop):
        sequence, count = source.firsts[index], int64(places[index])
        found, parent = source.occurrences[sequence], count
        prefetch(forms, int64(places[min(index + AHEAD, stop - 1)]))
        prefetch(mass, int64(places[min(index + AHEAD, stop - 1)]))
        for label in codes.labels:
            if _takes(source, found, label):
                form = forms[count]
                form.sequence, form.parent, form.slot = sequence, -1, -1
                form.depth, form.bared, form.label = 0, 0, label
                total = codes.water
                for slot in range(found.length + 2):
                    total += codes.mass[uint64(_plain_code(source, found, slot, label))]
                mass[count] = total
                count += 1
        while parent < count:
            if forms[parent].depth < source.max_modifications or forms[parent].bared < most_bared:
                count = _extend(source, forms, mass, parent, count)
            parent += 1


@kernel
def _extend(source: Sequences, forms: Array, mass: Array, parent: int, count: int) -> int:
    """Write a form's children from `count` on, and return the new count."""
    old, codes = forms[parent], source.codes
    found = source.occurrences[old.sequence]
    for slot in range(old.slot + 1, found.length + 2):
        plain = _plain_code(source, found, slot, int64(old.label))
        site = plain & (codes.stride - 1)
        if not codes.may_change[uint64(site)]:
            continue
        begin, end, also_begin, also_end = _variants(codes, site)
        variants = (end - begin + also_end - also_begin) * (old.depth < source.max_modifications)
        bared = _bared(codes, found, slot, site) * (old.bared < MAX_BARED)
        for choice in range(variants + (bared > 0)):
            code = begin + choice if begin + choice < end else begin + choice - end + also_begin
            code = (code if choice < variants else bared) + plain - site
            form = forms[count]
            form.sequence, form.parent, form.slot, form.code = old.sequence, parent, slot, code
            form.depth, form.bared = old.depth + (choice < variants), old.bared + (choice == variants)
            form.label = old.label
            mass[count] = mass[parent] + codes.mass[code] - codes.mass[plain]
            count += 1
    return count


@kernel
def describe_peptides(
    source: Sequences, forms: Array, order: Array, table: Array, start: int, stop: int
) -> None:
    """Fill these rows of the table, but for their codes, with the forms in the given order."""
    # Short loops, not one long one: the processor then waits for many cache misses at a time.
    for index in range(start, stop):
        table[index].sequence = forms[order[index]].sequence
    for peptide in table[start:stop]:
        found = source.occurrences[peptide.sequence]
        peptide.length, peptide.ends = found.length, found.any_ends
        peptide.family = found.protein % source.proteome.targets


@kernel
def set_starts(table: Array) -> None:
    start = 0
    for peptide in table:
        peptide.start, start = start, start + peptide.length


@kernel
def write_codes(
    source: Sequences, forms: Array, order: Array, peptides: Peptides, start: int, stop: int
) -> None:
    """Of these rows, once each has its `start`."""
    for index in range(start, stop):
        soon, later = min(index + AHEAD, stop - 1), min(index + 2 * AHEAD, stop - 1)
        prefetch(source.occurrences, peptides.table[later].sequence)
        prefetch(source.proteome.residues, source.occurrences[peptides.table[soon].sequence].start)
        prefetch(forms, order[soon])
        peptide = peptides.table[index]
        found = source.occurrences[peptide.sequence]
        peptide.n_term = _plain_code(source, found, int64(0), int64(0))
        peptide.c_term = _plain_code(source, found, peptide.length + 1, int64(0))
        form = forms[order[index]]
        target, origin, label = uint64(peptide.start), uint64(found.start), form.label
        for offset in range(uint64(peptide.length)):
            peptides.codes[target + offset] = source.proteome.residues[origin + offset] + label
        while form.parent >= 0:
            if form.slot == 0:
                peptide.n_term = form.code
            elif form.slot > peptide.length:
                peptide.c_term = form.code
            else:
                peptides.codes[peptide.start + form.slot - 1] = form.code
            form = forms[form.parent]
