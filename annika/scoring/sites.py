"""Which residues of a peptide a linker can hold."""

from typing import NamedTuple

from annika.compiled import Array, Record, int64, kernel
from annika.proteins.alphabet import HEAVY, SITES
from annika.proteins.digest import AT_C_TERM, AT_N_TERM
from annika.proteins.peptides import Peptides

FIRST_END, SECOND_END, BOTH_ENDS = 1, 2, 3
# The enzyme does not cut beside a residue that it recognises once that residue is linked.
CUT_BEFORE, CUT_AFTER = 4, 8
_FIRST_VARIABLE_CODE = len(SITES)
# Log odds against a peptide for each site that the enzyme missed, and each variable modification. A
# database is mostly made of such peptides and a sample is not, so one with none gains TYPICAL_COST.
MISSED_CLEAVAGE_COST, MODIFICATION_COST, TYPICAL_COST = 1.3, 1.0, 1.5


class LinkRules(NamedTuple):
    residues: Array  # by residue code: the ends that bind it, and CUT_BEFORE and CUT_AFTER
    cuts: Array  # [code, next code]: whether the enzyme cuts between them
    n_term: int  # the ends that bind a protein's N-terminus
    c_term: int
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
    flags = rules.residues[peptides.codes[peptide.start + site]]
    ends = int64(flags & BOTH_ENDS)
    if site == 0:
        if not peptide.ends & AT_N_TERM:
            return 0 if flags & CUT_BEFORE else ends
        ends |= rules.n_term * (peptide.n_term < _FIRST_VARIABLE_CODE)
    if site == peptide.length - 1:
        if not peptide.ends & AT_C_TERM:
            return 0 if flags & CUT_AFTER else ends
        ends |= rules.c_term * (peptide.c_term < _FIRST_VARIABLE_CODE)
    return ends


@kernel
def terminus_needed(rules: LinkRules, peptides: Peptides, peptide: Record, site: int, ends: int) -> int:
    """AT_N_TERM or AT_C_TERM if one of these ends can bind here only where the peptide ends a protein."""
    flags = rules.residues[peptides.codes[peptide.start + max(site, 0)]]
    if site == 0 and (flags & CUT_BEFORE or not flags & ends):
        return AT_N_TERM
    return AT_C_TERM if site == peptide.length - 1 and (flags & CUT_AFTER or not flags & ends) else 0


@kernel
def oddities(rules: LinkRules, peptides: Peptides, peptide: Record, first: int, last: int) -> tuple[int, int]:
    """The missed cleavages that links at these sites do not account for, and the variable modifications."""
    codes = peptides.codes[peptide.start : peptide.start + peptide.length]
    missed = 0
    modifications = int64(peptide.n_term >= _FIRST_VARIABLE_CODE) + (peptide.c_term >= _FIRST_VARIABLE_CODE)
    for site in range(len(codes)):
        modifications += codes[site] % HEAVY >= _FIRST_VARIABLE_CODE
        if site and rules.cuts[codes[site - 1] % HEAVY, codes[site] % HEAVY]:
            linked = site if rules.residues[codes[site]] & CUT_BEFORE else site - 1
            missed += linked != first and linked != last
    return missed, modifications


@kernel
def peptide_prior(rules: LinkRules, peptides: Peptides, peptide: Record, first: int, last: int) -> float:
    """The log of how much likelier than a typical entry of the database this peptide is in a sample."""
    missed, modifications = oddities(rules, peptides, peptide, first, last)
    return TYPICAL_COST - MISSED_CLEAVAGE_COST * missed - MODIFICATION_COST * modifications


@kernel
def opposite(ends: int) -> int:
    """The ends that are left for the partner."""
    return (ends & FIRST_END) << 1 | (ends & SECOND_END) >> 1
