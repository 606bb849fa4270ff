"""One byte for each residue as it is searched: its letter, its modification and its 15N label."""

from collections.abc import Sequence
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np

from annika.chemistry.masses import RESIDUE_FORMULAS, WATER, mass_of, residue_mass
from annika.chemistry.modifications import Modification
from annika.chemistry.sites import C_TERM, N_TERM, PROTEIN_C_TERM, PROTEIN_N_TERM
from annika.compiled import Array

LETTERS = len(ascii_uppercase)  # codes below this are A to Z, with their fixed modification if any
HEAVY = 128  # added to the code of a 15N residue
# Besides the letters, a modification can sit on these. They are numbered on from Z.
SITES = (*ascii_uppercase, N_TERM, C_TERM, PROTEIN_N_TERM, PROTEIN_C_TERM)
N_SITE, C_SITE, PROTEIN_N_SITE, PROTEIN_C_SITE = range(LETTERS, len(SITES))
MAX_VARIABLE_SITES = HEAVY - len(SITES)


class Codes(NamedTuple):
    """The alphabet as kernels read it. Codes from `len(SITES)` up are variable modifications."""

    mass: Array  # by code; NaN for letters that name no one residue
    first_variant: Array  # the codes that can replace site s are first_variant[s]:first_variant[s + 1]
    water: float


class Alphabet:
    """A variable modification takes the place of a fixed one on the same site."""

    def __init__(
        self, fixed: Sequence[Modification], variable: Sequence[Modification], monoisotopic: bool
    ) -> None:
        fixed_on = {site: modification for modification in fixed for site in modification.sites}
        variants = [(site, mod) for site in SITES for mod in dict.fromkeys(variable) if site in mod.sites]
        meanings = [(site, fixed_on.get(site)) for site in SITES] + variants
        for protein_end, end in ((PROTEIN_N_SITE, N_SITE), (PROTEIN_C_SITE, C_SITE)):
            if meanings[protein_end][1] is None:
                meanings[protein_end] = (SITES[protein_end], meanings[end][1])

        self.sites = [site for site, _ in meanings]
        self.labels = [modification and modification.label for _, modification in meanings]
        mass = np.full(2 * HEAVY, np.nan)
        for code, (site, modification) in enumerate(meanings):
            added = modification.mass(monoisotopic) if modification else 0.0
            if site in RESIDUE_FORMULAS:
                mass[code] = residue_mass(site, monoisotopic) + added
                mass[code + HEAVY] = residue_mass(site, monoisotopic, heavy=True) + added
            elif len(site) > 1:
                mass[code] = mass[code + HEAVY] = added
        places = [SITES.index(site) for site, _ in variants]
        first_variant = len(SITES) + np.searchsorted(places, np.arange(len(SITES) + 1))
        self.codes = Codes(mass, first_variant, WATER if monoisotopic else mass_of("H2O", False))

    @property
    def modifies_protein_ends(self) -> bool:
        """Whether a fixed modification makes a protein's terminal peptide differ from an inner copy."""
        return (self.labels[PROTEIN_N_SITE], self.labels[PROTEIN_C_SITE]) != (
            self.labels[N_SITE],
            self.labels[C_SITE],
        )

    def needs_protein_end(self, code: int) -> bool:
        """Whether the code is a variable modification of a protein's terminus."""
        return code >= len(SITES) and self.sites[code] in (PROTEIN_N_TERM, PROTEIN_C_TERM)
