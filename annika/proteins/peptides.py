"""The peptide table: every modified form of every sequence, in order of mass."""

from typing import NamedTuple

import numpy as np

from annika.compiled import Array, Record, int64, kernel
from annika.proteins.alphabet import C_SITE, HEAVY, N_SITE, PROTEIN_C_SITE, PROTEIN_N_SITE, Codes
from annika.proteins.digest import AT_C_TERM, AT_N_TERM, Proteome

PEPTIDE = np.dtype(
    [
        ("start", "i8"),  # in Peptides.codes
        ("sequence", "i4"),  # its first occurrence; the same for all forms of a sequence
        ("family", "i4"),  # the first protein that holds it, a decoy counting as its target
        ("length", "i1"),
        ("ends", "i1"),  # AT_N_TERM and AT_C_TERM, if so in any protein
        ("n_term", "u1"),  # codes
        ("c_term", "u1"),
    ],
    align=True,
)
# A form is its parent with one more variable modification. Slot 0 is the N-terminus, 1 the first residue.
FORM = np.dtype([("sequence", "i4"), ("parent", "i4"), ("slot", "i1"), ("code", "u1"), ("depth", "i1")])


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
def _plain_code(source: Sequences, found: Record, slot: int) -> int:
    """What a slot holds without a variable modification. At a terminus, the protein's if it is one."""
    if slot == 0:
        return PROTEIN_N_SITE if found.any_ends & AT_N_TERM else N_SITE
    if slot > found.length:
        return PROTEIN_C_SITE if found.any_ends & AT_C_TERM else C_SITE
    return int64(source.proteome.residues[found.start + slot - 1])


@kernel
def _variants(codes: Codes, site: int) -> tuple[int, int, int, int]:
    """Two ranges of codes that may replace a site: a protein's terminus is a peptide's terminus too."""
    first = codes.first_variant
    if site < PROTEIN_N_SITE:
        return first[site], first[site + 1], first[0], first[0]
    also = site - PROTEIN_N_SITE + N_SITE
    return first[site], first[site + 1], first[also], first[also + 1]


@kernel
def count_forms(source: Sequences, ways: Array) -> tuple[float, float]:
    """How many forms there are, and how many residues they hold. `ways` is scratch space."""
    forms, residues = 0.0, 0.0
    for sequence in source.firsts:
        found = source.occurrences[sequence]
        for depth in range(len(ways)):
            ways[depth] = depth == 0  # of placing `depth` modifications on the slots so far
        for slot in range(found.length + 2):
            begin, end, also_begin, also_end = _variants(
                source.codes, _plain_code(source, found, slot) % HEAVY
            )
            choices = end - begin + also_end - also_begin
            if choices:
                for depth in range(source.max_modifications, 0, -1):
                    ways[depth] += ways[depth - 1] * choices
        for depth in range(len(ways)):
            forms += ways[depth]
            residues += ways[depth] * found.length
    return forms, residues


@kernel
def list_forms(source: Sequences, forms: Array, mass: Array) -> None:
    """Write every form and its mass. Each is extended only to the right, so none comes twice."""
    count, code_mass = 0, source.codes.mass
    for sequence in source.firsts:
        found, parent = source.occurrences[sequence], count
        forms[count].sequence, forms[count].parent, forms[count].depth = sequence, -1, 0
        mass[count] = source.codes.water
        for slot in range(found.length + 2):
            mass[count] += code_mass[_plain_code(source, found, slot)]
        count += 1
        while parent < count and forms[parent].depth < source.max_modifications:
            for slot in range(forms[parent].slot + 1 if forms[parent].depth else 0, found.length + 2):
                plain = _plain_code(source, found, slot)
                begin, end, also_begin, also_end = _variants(source.codes, plain % HEAVY)
                for choice in range(begin, end + also_end - also_begin):
                    code = (choice if choice < end else choice - end + also_begin) + plain // HEAVY * HEAVY
                    form = forms[count]
                    form.sequence, form.parent, form.depth = sequence, parent, forms[parent].depth + 1
                    form.slot, form.code = slot, code
                    mass[count] = mass[parent] + code_mass[code] - code_mass[plain]
                    count += 1
            parent += 1


@kernel
def write_peptides(source: Sequences, forms: Array, order: Array, peptides: Peptides) -> None:
    """Fill the table and its residue codes with the forms, in the given order."""
    # Three short loops, not one long one: the processor then waits for many cache misses at a time.
    for index in range(len(order)):
        peptides.table[index].sequence = forms[order[index]].sequence
    start = 0
    for peptide in peptides.table:
        found = source.occurrences[peptide.sequence]
        peptide.start, peptide.length, peptide.ends = start, found.length, found.any_ends
        peptide.family = found.protein % source.proteome.targets
        start += found.length
    for index in range(len(order)):
        peptide = peptides.table[index]
        found = source.occurrences[peptide.sequence]
        peptide.n_term = _plain_code(source, found, int64(0))
        peptide.c_term = _plain_code(source, found, peptide.length + 1)
        for offset in range(peptide.length):
            peptides.codes[peptide.start + offset] = source.proteome.residues[found.start + offset]
        form = forms[order[index]]
        while form.depth:
            if form.slot == 0:
                peptide.n_term = form.code
            elif form.slot > peptide.length:
                peptide.c_term = form.code
            else:
                peptides.codes[peptide.start + form.slot - 1] = form.code
            form = forms[form.parent]
