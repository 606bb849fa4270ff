"""Which residues of a peptide a linker can hold, and the prior of a peptide that is linked there."""

from typing import NamedTuple

from annika.proteins.digest import AT_C_TERM, AT_N_TERM, FREE_END, FREE_START, SPECIFIC
from annika.proteins.peptides import Peptides
from annika.runtime.compiled import Array, Record, int64, kernel, uint64
from annika.scoring.costs import (
    CHAIN_START_COST,
    MISSED_CLEAVAGE_COST,
    MODIFICATION_COST,
    PLAIN_PEPTIDE_GAIN,
    SEMI_COST,
)

FIRST_END, SECOND_END, BOTH_ENDS = 1, 2, 3
# The enzyme does not cut beside a residue that it recognises once that residue is linked.
CUT_BEFORE, CUT_AFTER = 4, 8
VARIABLE = 16  # it carries a variable modification or a mono-link
BARED = 32  # it lacks a fixed modification, as it should only where it is linked
INNER_START = 64  # an N-terminus within the protein, which is free to link only if a chain begins there


class LinkRules(NamedTuple):
    residues: Array  # by code, of a terminus too: the ends that bind it, and the flags above
    cuts: Array  # [code, next code]: whether the enzyme cuts between them
    freed: Array  # by code: what it would be if a link took the place of what it carries, or -1
    bridge: float
    stubs: Array  # masses, the lightest first
    mono_links: Array
    # False for dimers that nothing holds together. Their peptides have one site, and no ion is shifted.
    covalent: bool = True


@kernel
def ends_at(rules: LinkRules, peptides: Peptides, peptide: Record, site: int) -> int:
    """The ends of the linker that can bind at this 0-based site."""
    if not rules.covalent:
        return BOTH_ENDS if site == 0 else 0
    flags = rules.residues[peptides.codes[uint64(peptide.start + site)]]
    ends = int64(flags & BOTH_ENDS)
    first, last = site == 0, site == peptide.length - 1
    if first and flags & CUT_BEFORE and not peptide.ends & FREE_START:
        ends = 0
    if last and flags & CUT_AFTER and not peptide.ends & FREE_END:
        ends = 0
    termini = int64(first * rules.residues[peptide.n_term] | last * rules.residues[peptide.c_term])
    return ends | termini & BOTH_ENDS


@kernel
def terminus_needed(rules: LinkRules, peptides: Peptides, peptide: Record, site: int, ends: int) -> int:
    """The flag that a place of the peptide must have for one of these ends to bind here, or 0."""
    flags = rules.residues[peptides.codes[peptide.start + max(site, 0)]]
    if site == 0:
        return FREE_START * (flags & CUT_BEFORE > 0) if flags & ends else AT_N_TERM
    if site == peptide.length - 1:
        return FREE_END * (flags & CUT_AFTER > 0) if flags & ends else AT_C_TERM
    return 0


@kernel
def count_missed_and_modified(
    rules: LinkRules, peptides: Peptides, peptide: Record, first: int, last: int
) -> tuple[int, int]:
    """The missed cleavages and the variable modifications that links at these sites do not account for."""
    missed, before, length = 0, uint64(0), int64(peptide.length)
    modifications = _is_modified(rules.residues[peptide.n_term], first == 0)
    modifications += _is_modified(rules.residues[peptide.c_term], last == length - 1)
    for site in range(length):
        code = uint64(peptides.codes[uint64(peptide.start + site)])
        modifications += _is_modified(rules.residues[code], (site == first) | (site == last))
        linked = site - (rules.residues[code] & CUT_BEFORE == 0)
        missed += (site > 0) & rules.cuts[before, code] & (linked != first) & (linked != last)
        before = code
    return missed, modifications


@kernel
def _is_modified(flags: int, is_linked: bool) -> int:
    return int64(flags & (VARIABLE if is_linked else VARIABLE | BARED) > 0)


@kernel
def peptide_prior(rules: LinkRules, peptides: Peptides, peptide: Record, first: int, last: int) -> float:
    """The log of how much likelier than a typical entry of the database this peptide is in a sample."""
    missed, modifications = count_missed_and_modified(rules, peptides, peptide, first, last)
    prior = PLAIN_PEPTIDE_GAIN - MISSED_CLEAVAGE_COST * missed - MODIFICATION_COST * modifications
    if not peptide.ends & SPECIFIC:
        return prior - SEMI_COST
    is_inner_start = first == 0 and rules.residues[peptide.n_term] & INNER_START > 0
    if is_inner_start and not rules.residues[peptides.codes[peptide.start]] & BOTH_ENDS:
        return prior - CHAIN_START_COST
    return prior


@kernel
def mark_sites(rules: LinkRules, peptides: Peptides, out: Array) -> None:
    """For each of the table's codes, the ends that can bind there."""
    for peptide in peptides.table:
        for site in range(int64(peptide.length)):
            out[peptide.start + site] = ends_at(rules, peptides, peptide, site)


@kernel
def opposite(ends: int) -> int:
    """The ends that are left for the partner."""
    return (ends & FIRST_END) << 1 | (ends & SECOND_END) >> 1
