"""One byte for each residue as it is searched, which says all that it carries.

A residue has the isotopes of its peptide's label, which bind nothing, and at most one modification. The
code is its meaning's number, plus the label's number times `stride`.
"""

from collections.abc import Mapping, Sequence
from itertools import compress
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np

from annika.chemistry.masses import RESIDUE_FORMULAS, WATER, labelled_mass, mass_of, residue_mass
from annika.chemistry.modifications import Modification, mass_label
from annika.chemistry.sites import C_TERM, N_TERM, PROTEIN_C_TERM, PROTEIN_N_TERM
from annika.errors import InputError
from annika.runtime.compiled import Array

CODES = 256
LETTERS = len(ascii_uppercase)  # codes below this are A to Z, with their fixed modification if any
# Besides the letters, a modification can sit on these. They are numbered on from Z.
SITES = (*ascii_uppercase, N_TERM, C_TERM, PROTEIN_N_TERM, PROTEIN_C_TERM)
N_SITE, C_SITE, PROTEIN_N_SITE, PROTEIN_C_SITE = range(LETTERS, len(SITES))
MAX_VARIABLE_SITES = CODES // 2 - len(SITES)
NITROGEN_15, MAX_LABELS = "15N", 3
# Chemical labels such as TMT are put on after the linker, so a linked amine goes without.
AMINES = ("K", PROTEIN_N_TERM)
MAX_BARED = 2  # in one peptide: a loop-link, or a link and a mono-link

Labels = Mapping[str, Sequence[Modification]]


class Codes(NamedTuple):
    """The alphabet as kernels read it."""

    mass: Array  # by code; NaN for letters that name no one residue, and for codes that are not in use
    first_variant: Array  # the codes that can replace site s are first_variant[s]:first_variant[s + 1]
    bared: Array  # by site: its code without the fixed modification that gives way to a linker, or 0
    may_change: Array  # by site: False if it has neither, which spares the look
    labels: Array  # what each label that any peptide may have adds to a code, beginning with none
    stride: int  # a power of two
    water: float


class Meaning(NamedTuple):
    site: str
    modification: Modification | None
    is_variable: bool = False

    @property
    def occupies(self) -> bool:
        """Whether the modification takes the group that a linker would react with."""
        if self.modification is None or self.modification.is_isotopic(self.site):
            return False
        return self.is_variable or self.site in AMINES


class Alphabet:
    """A variable modification takes the place of a fixed one on the same site.

    15N is the one label that belongs to proteins. Its number is 1, if `heavy` says that there are any.
    """

    def __init__(
        self,
        fixed: Sequence[Modification],
        variable: Sequence[Modification],
        monoisotopic: bool,
        labels: Labels,
        heavy: bool,
        residues: Mapping[str, str],
    ) -> None:
        """`residues` holds the formulas of the letters that the user has defined."""
        fixed_on = {site: modification for modification in fixed for site in modification.sites}
        for protein_end, end in ((PROTEIN_N_TERM, N_TERM), (PROTEIN_C_TERM, C_TERM)):
            if end in fixed_on:
                fixed_on.setdefault(protein_end, fixed_on[end])
        plain = [Meaning(site, fixed_on.get(site)) for site in SITES]
        variants = [Meaning(s, mod, True) for s in SITES for mod in dict.fromkeys(variable) if s in mod.sites]
        self.meanings = plain + variants
        bared = np.zeros(len(SITES), np.int64)
        for code in (code for code, meaning in enumerate(plain) if meaning.occupies):
            bared[code] = len(self.meanings)
            self.meanings.append(Meaning(SITES[code], None))

        self.label_names = [None, *[NITROGEN_15] * heavy, *labels]
        self.stride = stride = CODES // (2 if len(self.label_names) <= 2 else MAX_LABELS + 1)
        if len(self.label_names) * stride > CODES or len(self.meanings) > stride:
            raise InputError(
                f"The database takes up to {MAX_LABELS} labels, 15N among them, and with these "
                f"{stride - len(self.meanings) + len(variants)} sites of variable_modifications. Name fewer."
            )
        mass = np.full(CODES, np.nan)
        self.proforma: dict[int, list[str]] = {}  # by code in use: its ProForma labels
        for number, name in enumerate(self.label_names):
            for code, (site, modification, _) in enumerate(self.meanings, number * stride):
                carried = [each for each in labels.get(name or "", ()) if site in each.sites]
                carried += [modification] if modification else []
                self.proforma[code] = [each.label for each in carried]
                added = sum(each.mass(monoisotopic) for each in carried)
                is_heavy = name == NITROGEN_15
                if site in residues:
                    mass[code] = labelled_mass(residues[site], monoisotopic, is_heavy) + added
                    # The tables must give the peptide's mass to a reader who lacks the definition.
                    beyond = labelled_mass(residues[site], heavy=is_heavy) - residue_mass(
                        site, heavy=is_heavy
                    )
                    self.proforma[code].insert(0, mass_label(round(beyond, 6)))
                elif site in RESIDUE_FORMULAS:
                    mass[code] = residue_mass(site, monoisotopic, is_heavy) + added
                elif len(site) > 1:
                    mass[code] = added
        sites = [self.meaning(code).site if code in self.proforma else "?" for code in range(CODES)]
        self.letters = "".join(site[0] for site in sites).encode()  # for `bytes.translate`
        self._carries = bytes(bool(self.proforma.get(code)) for code in range(CODES))
        # By code: whether it is a protein's terminus that differs from a peptide's.
        self.needed_ends = [
            code >= len(SITES) and site in (PROTEIN_N_TERM, PROTEIN_C_TERM) for code, site in enumerate(sites)
        ]
        places = [SITES.index(variant.site) for variant in variants]
        self.codes = Codes(
            mass,
            len(SITES) + np.searchsorted(places, np.arange(len(SITES) + 1)),
            bared,
            np.isin(np.arange(len(SITES)), [*places, PROTEIN_N_SITE, PROTEIN_C_SITE]) | (bared > 0),
            stride * np.array([0, *range(1 + heavy, len(self.label_names))]),
            stride,
            WATER if monoisotopic else mass_of("H2O", False),
        )

    def meaning(self, code: int) -> Meaning:
        return self.meanings[code % self.stride]

    def modifications(self, codes: bytes) -> tuple[tuple[int, str], ...]:
        """The place and the ProForma label of all that these codes carry."""
        places = compress(range(len(codes)), codes.translate(self._carries))
        return tuple([(place, text) for place in places for text in self.proforma[codes[place]]])

    @property
    def modifies_protein_ends(self) -> bool:
        """Whether a fixed modification makes a protein's terminal peptide differ from an inner copy."""
        spelled = self.proforma
        return (spelled[PROTEIN_N_SITE], spelled[PROTEIN_C_SITE]) != (spelled[N_SITE], spelled[C_SITE])
