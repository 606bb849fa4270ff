"""A table of peptides that the database does not list, made for the few spectra that ask for them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from annika.proteins.database import Entry
from annika.proteins.peptides import Peptides
from annika.runtime.compiled import Array
from annika.scoring.linkable import LinkRules, mark_sites
from annika.spectra.batch import ranges


class Variants(NamedTuple):
    peptides: Peptides  # in no order of mass
    parents: Array  # for each, the database's peptide that it was made from
    costs: Array  # log odds against each, beyond what the kernels charge
    entry: Callable[[int], Entry]  # spells one out, as `Database.entry` does
    lost_mass: float = 0.0  # daltons that the precursor has and no fragment does


def copied(peptides: Peptides, rows: Array) -> Peptides:
    """A table of these rows alone, whose codes may be changed."""
    table = peptides.table[rows]
    lengths = table["length"].astype(np.int64)
    codes = peptides.codes[ranges(table["start"], lengths)]
    table["start"] = np.cumsum(lengths) - lengths
    return Peptides(peptides.mass[rows], table, codes, peptides.code_mass)


def linker_ends_by_residue(rules: LinkRules, peptides: Peptides) -> Array:
    """For each of a copied table's residues, the flags of the linker's ends that can bind it."""
    ends = np.empty(len(peptides.codes), np.uint8)
    mark_sites(rules, peptides, ends)
    return ends
