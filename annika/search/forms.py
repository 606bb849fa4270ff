"""Forms of peptides that the database does not list, made for the few spectra that ask for them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from annika.proteins.peptides import Peptides
from annika.runtime.compiled import Array
from annika.spectra.batch import ranges


class Forms(NamedTuple):
    peptides: Peptides  # in no order of mass
    parents: Array  # each one's place in the database
    mono_links: Sequence[tuple[tuple[int, float], ...]]  # each one's, as ProForma's position and the mass


def copied(peptides: Peptides, rows: Array) -> Peptides:
    """A table of these rows alone, whose codes may be changed."""
    table = peptides.table[rows]
    lengths = table["length"].astype(np.int64)
    codes = peptides.codes[ranges(table["start"], lengths)]
    table["start"] = np.cumsum(lengths) - lengths
    return Peptides(peptides.mass[rows], table, codes, peptides.code_mass)
