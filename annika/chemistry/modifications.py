"""Modifications, written as `Oxidation (M)`, `+14.016 (DE)` or `C2H2O (Protein N-term)`."""

import re
from dataclasses import dataclass
from itertools import product
from typing import Self

from annika.chemistry.masses import (
    HEAVY_NITROGEN,
    ISOTOPE_STEP,
    RESIDUE_FORMULAS,
    composition,
    mass_of,
    parse_substance,
)
from annika.chemistry.notation import Notation
from annika.chemistry.sites import C_TERM, N_TERM, PROTEIN_C_TERM, PROTEIN_N_TERM, parse_sites
from annika.chemistry.unimod import COMMON, entries, spelling, unimod
from annika.errors import suggestion

TERMINI = (N_TERM, C_TERM, PROTEIN_N_TERM, PROTEIN_C_TERM)
LABEL_PRECISION = 0.006  # Da: the mass of an isotope label may be typed with two decimals


@dataclass(frozen=True)
class Modification(Notation):
    substance: str | float  # a name from Unimod, a formula or a mass
    sites: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"(.+)\(([^()]+)\)", text)
        if not match:
            raise ValueError(
                f"'{text}' is no modification: write a name, formula or mass and then its sites, "
                "as in Oxidation (M), +14.016 (DE) or Acetyl (Protein N-term)"
            )
        what, sites = match[1].strip(), parse_sites(match[2], TERMINI)
        name = spelling(what) or ""
        try:
            # A name in another letter case gives way to a formula, whose case has a meaning.
            return cls(name if name and (name == what or name in COMMON) else parse_substance(what), sites)
        except ValueError as error:
            if name:
                return cls(name, sites)
            if "two ways" in str(error):
                raise
            raise ValueError(f"'{what}' is no known modification, formula or mass. {_hint(what)}") from None

    @property
    def formula(self) -> str | float:
        """The mass, if no more is known."""
        known = isinstance(self.substance, str) and unimod(self.substance)
        return known.formula if known else self.substance

    def mass(self, monoisotopic: bool = True) -> float:
        return mass_of(self.formula, monoisotopic)

    def is_isotopic(self, site: str) -> bool:
        """Whether it weighs what heavy isotopes in this residue's own atoms do, and so binds nothing."""
        atoms = composition(RESIDUE_FORMULAS.get(site, "NH2"))
        steps = {"C": ISOTOPE_STEP, "N": HEAVY_NITROGEN, "H": mass_of("D") - mass_of("H")}
        shifts = ([count * step for count in range(atoms[atom] + 1)] for atom, step in steps.items())
        mass = self.mass()
        return any(abs(sum(shift) - mass) < LABEL_PRECISION for shift in product(*shifts))

    @property
    def label(self) -> str:
        """What stands between the brackets in ProForma."""
        return name_label(str(self.substance)) if self.formula != self.substance else mass_label(self.mass())

    def __str__(self) -> str:
        what = self.substance if isinstance(self.substance, str) else mass_label(self.substance)
        return f"{what} ({', '.join(self.sites)})"


def mass_label(mass: float) -> str:
    return f"{mass:+.8f}".rstrip("0").rstrip(".")


def name_label(name: str) -> str:
    """A name from Unimod as a ProForma label: its mass, if it holds brackets itself."""
    return mass_label(label_mass(name)) if "[" in name else name


def label_mass(label: str) -> float:
    """The monoisotopic mass of a ProForma label: a name from Unimod or a signed mass."""
    if known := unimod(label):
        return mass_of(known.formula)
    if not re.fullmatch(r"[+-]\d+\.?\d*", label):
        raise ValueError(f"'{label}' is no known modification. {_hint(label)}")
    return float(label)


def _hint(name: str) -> str:
    hint = suggestion(name, entries())
    return hint if hint.endswith("?") else f"Any name from Unimod will do, such as {', '.join(COMMON)}."
