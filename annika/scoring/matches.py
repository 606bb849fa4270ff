"""Explanations of a spectrum, and how they compete.

An explanation's `total` is its log posterior odds, up to a constant: the evidence from its peaks and its
precursor, less what its freedom of choice costs.
"""

import numpy as np

from annika.chemistry.masses import ISOTOPE_STEP
from annika.proteins.peptides import Peptides
from annika.runtime.compiled import Array, Record, kernel
from annika.scoring.costs import FIRST_OFFSET_COST, FURTHER_OFFSET_COST
from annika.scoring.odds import closeness

LINEAR, MONO, LOOP, DIMER, CROSSLINK = range(5)
KINDS = ("linear", "mono", "loop", "dimer", "crosslink")
NO_PEPTIDE = -1
MAX_OFFSET = 10
# By how many isotopes the stated precursor may be too heavy. Arrays by offset are in this order, so that
# -1, a precursor picked too light, is their last item.
OFFSETS = np.array([*range(MAX_OFFSET + 1), -1])
OFFSET_COSTS = np.r_[0, FIRST_OFFSET_COST + FURTHER_OFFSET_COST * np.r_[:MAX_OFFSET, 2]]
# In tolerances. It is wide, since a whole run may be off centre; the rescorer measures by how much.
PRECURSOR_ERROR = 0.6

MATCH = np.dtype(
    [
        ("total", "f8"),
        ("shift", "f8"),  # what hangs on a single peptide
        ("weaker", "f8"),  # the lesser of a pair's evidences
        ("query", "i8"),
        ("a", "i8"),
        ("b", "i8"),
        ("site_a", "i8"),
        ("site_b", "i8"),  # on peptide b, or a loop's second site
        ("offset", "i8"),
        ("kind", "i8"),
        ("second_is_stronger", "?"),
        # Two neighbouring peptides and a bridge weigh as much as a mono-link with a missed cleavage.
        ("may_be_pair", "?"),
    ],
    align=True,
)


def new_matches(queries: int, size: int) -> Array:
    """For each query its best explanations so far, best first, and a spare place for the next one."""
    matches = np.zeros((queries, size + 1), MATCH)
    matches["total"], matches["a"], matches["b"] = -np.inf, NO_PEPTIDE, NO_PEPTIDE
    matches["query"] = np.arange(queries)[:, None]
    return matches


def kept(matches: Array) -> Array:
    """The places that are in use, as one list."""
    found: Array = matches[:, :-1][matches["a"][:, :-1] != NO_PEPTIDE]
    return found


@kernel
def keep_best(best: Array, peptides: Peptides) -> None:
    """Sort the spare place's match in. Of matches with the same sequences only the best stays."""
    new, slot = best[-1], len(best) - 2
    for index in range(len(best) - 1):
        if best[index].a != NO_PEPTIDE and _same_sequences(best[index], new, peptides):
            slot = index
    if new.total <= best[slot].total:
        return
    while slot > 0 and best[slot - 1].total < new.total:
        best[slot] = best[slot - 1]
        slot -= 1
    best[slot] = new


@kernel
def _same_sequences(one: Record, other: Record, peptides: Peptides) -> bool:
    table = peptides.table
    if one.b == NO_PEPTIDE:
        # Candidates for a pair's first peptide differ if their masses do, or the end that they take.
        if one.kind == CROSSLINK:
            return bool(one.a == other.a and one.site_b == other.site_b)
        return bool(table[one.a].sequence == table[other.a].sequence)
    a, b = table[one.a].sequence, table[one.b].sequence
    c, d = table[other.a].sequence, table[other.b].sequence
    return bool((a == c and b == d) or (a == d and b == c))


def allowed_offsets(queries: Array) -> Array:
    """By query and offset, whether it is searched."""
    return np.column_stack([queries["offsets"][:, None] >> OFFSETS[:-1] & 1 > 0, queries["may_be_light"]])


@kernel
def allows(query: Record, offset: int) -> bool:
    return bool(query.may_be_light if offset < 0 else query.offsets >> offset & 1)


@kernel
def precursor_mass(query: Record, offset: int) -> float:
    return float(query.mass - offset * ISOTOPE_STEP)


@kernel
def precursor_evidence(query: Record, offset: int, mass: float) -> float:
    """Minus infinity if the mass does not fit the precursor at this isotope offset."""
    fit = closeness((precursor_mass(query, offset) - mass) / query.tolerance, PRECURSOR_ERROR)
    fit *= allows(query, offset)
    return float(np.log(fit) - OFFSET_COSTS[offset] + query.envelope[offset]) if fit > 0 else -np.inf
