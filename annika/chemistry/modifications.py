"""Modifications, written as `Oxidation (M)`, `+14.016 (DE)` or `C2H2O (Protein N-term)`."""

import re
from dataclasses import dataclass
from typing import NamedTuple, Self

from annika.chemistry.masses import mass_of, parse_substance
from annika.chemistry.notation import Notation
from annika.chemistry.sites import C_TERM, N_TERM, PROTEIN_C_TERM, PROTEIN_N_TERM, parse_sites
from annika.errors import suggestion


class Unimod(NamedTuple):
    accession: int
    formula: str


UNIMOD = {
    "Acetyl": Unimod(1, "C2H2O"),
    "Amidated": Unimod(2, "HNO-1"),
    "Carbamidomethyl": Unimod(4, "C2H3NO"),
    "Carbamyl": Unimod(5, "CHNO"),
    "Deamidated": Unimod(7, "H-1N-1O"),
    "Dimethyl": Unimod(36, "C2H4"),
    "Formyl": Unimod(122, "CO"),
    "GG": Unimod(121, "C4H6N2O2"),
    "Methyl": Unimod(34, "CH2"),
    "Methylthio": Unimod(39, "CH2S"),
    "Nethylmaleimide": Unimod(108, "C6H7NO2"),
    "Oxidation": Unimod(35, "O"),
    "Phospho": Unimod(21, "HO3P"),
    "Propionamide": Unimod(24, "C3H5NO"),
    "Trimethyl": Unimod(37, "C3H6"),
}
TERMINI = (N_TERM, C_TERM, PROTEIN_N_TERM, PROTEIN_C_TERM)


@dataclass(frozen=True)
class Modification(Notation):
    substance: str | float  # a name from UNIMOD, a formula or a mass
    sites: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"([^()]+)\(([^()]+)\)", text)
        if not match:
            raise ValueError(
                f"'{text}' is no modification: write a name, formula or mass and then its sites, "
                "as in Oxidation (M), +14.016 (DE) or Acetyl (Protein N-term)"
            )
        what, sites = match[1].strip(), parse_sites(match[2], TERMINI)
        for name in UNIMOD:
            if name.lower() == what.lower():
                return cls(name, sites)
        try:
            return cls(parse_substance(what), sites)
        except ValueError:
            hint = suggestion(what, UNIMOD)
            raise ValueError(f"'{what}' is no known modification, formula or mass. {hint}") from None

    def mass(self, monoisotopic: bool = True) -> float:
        known = UNIMOD.get(str(self.substance))
        return mass_of(known.formula if known else self.substance, monoisotopic)

    @property
    def label(self) -> str:
        """What stands between the brackets in ProForma."""
        return str(self.substance) if self.substance in UNIMOD else mass_label(self.mass())

    def __str__(self) -> str:
        what = self.substance if isinstance(self.substance, str) else mass_label(self.substance)
        return f"{what} ({', '.join(self.sites)})"


def mass_label(mass: float) -> str:
    return f"{mass:+.8f}".rstrip("0").rstrip(".")


def label_mass(label: str) -> float:
    """The monoisotopic mass of a ProForma label: a name from UNIMOD or a signed mass."""
    if label in UNIMOD:
        return mass_of(UNIMOD[label].formula)
    if not re.fullmatch(r"[+-]\d+\.?\d*", label):
        raise ValueError(f"'{label}' is no known modification. {suggestion(label, UNIMOD)}")
    return float(label)
