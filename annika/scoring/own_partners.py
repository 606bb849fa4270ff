"""The partners that a first peptide has in its own protein and that protein's decoy."""

from typing import NamedTuple

import numpy as np

from annika.proteins.directory import first_not_below
from annika.proteins.peptides import Peptides
from annika.runtime.compiled import AHEAD, Array, int64, kernel, prefetch
from annika.runtime.storage import Storage
from annika.scoring.ions import Scorer
from annika.scoring.matches import MAX_OFFSET, NO_PEPTIDE, allows, precursor_mass


class Families(NamedTuple):
    """The linkable peptides of protein p and its decoy are members[bounds[p]:bounds[p + 1]], by mass."""

    bounds: Array
    members: Array
    mass: Array


def families_of(peptides: Peptides, members: Array, proteins: int, storage: Storage) -> Families:
    arrays = storage.empty(len(members), np.int32), storage.empty(len(members), float)
    families = Families(np.zeros(proteins + 2, np.int64), *arrays)
    _sort_by_family(peptides, members, families)
    return families


@kernel
def _sort_by_family(peptides: Peptides, members: Array, families: Families) -> None:
    """A counting sort, in which each protein's start stands one place to the right until it is filled."""
    bounds = families.bounds
    for index in members:
        bounds[peptides.table[index].family + 2] += 1
    for family in range(1, len(bounds)):
        bounds[family] += bounds[family - 1]
    for member in range(len(members)):
        soon = bounds[peptides.table[members[min(member + AHEAD, len(members) - 1)]].family + 1]
        prefetch(families.members, soon)
        prefetch(families.mass, soon)
        index = members[member]
        end = peptides.table[index].family + 1
        families.members[bounds[end]], families.mass[bounds[end]] = index, peptides.mass[index]
        bounds[end] += 1


def count_own_partners(
    scorer: Scorer, families: Families, bridge: float, queries: Array, firsts: Array
) -> Array:
    """For each query and first peptide, how many peptides of its protein complete the precursor."""
    counts = np.empty(len(firsts), np.int64)
    _list_partners(scorer, families, bridge, (queries, firsts), counts, np.empty((len(firsts), 0), np.int64))
    return counts


def own_partners(scorer: Scorer, families: Families, bridge: float, queries: Array, firsts: Array) -> Array:
    """A row of those peptides for each, filled up with NO_PEPTIDE."""
    counts = count_own_partners(scorer, families, bridge, queries, firsts)
    partners = np.full((len(firsts), counts.max(initial=0)), NO_PEPTIDE)
    _list_partners(scorer, families, bridge, (queries, firsts), counts, partners)
    return partners


@kernel
def _list_partners(
    scorer: Scorer, families: Families, bridge: float, rows: tuple[Array, Array], counts: Array, out: Array
) -> None:
    queries, firsts = rows
    for row in range(len(firsts)):
        precursor, family = scorer.spectra.queries[queries[row]], scorer.peptides.table[firsts[row]].family
        start, rest = families.bounds[family], bridge + scorer.peptides.mass[firsts[row]]
        own, count = families.mass[start : families.bounds[family + 1]], 0
        lowest = -int64(precursor.may_be_light)
        heaviest = precursor_mass(precursor, lowest) + precursor.tolerance - rest
        for partner in range(first_not_below(own, heaviest) - 1, -1, -1):
            offset = max(int(np.rint(precursor.mass - rest - own[partner])), lowest)
            if offset > MAX_OFFSET or precursor.offsets >> max(offset, 0) == 0:
                break
            error = precursor_mass(precursor, offset) - rest - own[partner]
            if abs(error) <= precursor.tolerance and allows(precursor, offset):
                if count < out.shape[1]:
                    out[row, count] = families.members[start + partner]
                count += 1
        counts[row] = count
