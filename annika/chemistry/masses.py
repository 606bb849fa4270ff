"""Masses of elements, formulas and residues, in daltons."""

import re
from collections import Counter
from typing import Annotated

from pydantic import AfterValidator

PROTON = 1.007276467
ISOTOPE_STEP = 1.003355  # 13C - 12C
HEAVY_NITROGEN = 0.997035  # 15N - 14N

# Monoisotopic and average mass.
_ELEMENTS = {
    "H": (1.00782503207, 1.00794),
    "D": (2.0141017778, 2.0141017778),
    "C": (12.0, 12.0107),
    "N": (14.0030740048, 14.0067),
    "O": (15.99491461956, 15.9994),
    "F": (18.99840322, 18.9984032),
    "Na": (22.9897692809, 22.98976928),
    "P": (30.97376163, 30.973762),
    "S": (31.972071, 32.065),
    "Cl": (34.96885268, 35.453),
    "Br": (78.9183371, 79.904),
    "Se": (79.9165213, 78.96),
    "I": (126.904473, 126.90447),
}
RESIDUE_FORMULAS = {
    "A": "C3H5NO",
    "C": "C3H5NOS",
    "D": "C4H5NO3",
    "E": "C5H7NO3",
    "F": "C9H9NO",
    "G": "C2H3NO",
    "H": "C6H7N3O",
    "I": "C6H11NO",
    "J": "C6H11NO",
    "K": "C6H12N2O",
    "L": "C6H11NO",
    "M": "C5H9NOS",
    "N": "C4H6N2O2",
    "O": "C12H19N3O2",
    "P": "C5H7NO",
    "Q": "C5H8N2O2",
    "R": "C6H12N4O",
    "S": "C3H5NO2",
    "T": "C4H7NO2",
    "U": "C3H5NOSe",
    "V": "C5H9NO",
    "W": "C11H10N2O",
    "Y": "C9H9NO2",
}
MAX_SUBSTANCE_MASS = 10_000.0
_ATOMS = re.compile(r"([A-Z][a-z]?)(-?\d{1,4})?")


def composition(formula: str) -> Counter[str]:
    """Atoms by element. A count may be negative, as in `COH-2`."""
    compact = "".join(formula.split())
    atoms: Counter[str] = Counter()
    for element, count in _ATOMS.findall(compact):
        atoms[element] += int(count or 1)
    if not compact or _ATOMS.sub("", compact) or not atoms.keys() <= _ELEMENTS.keys():
        raise ValueError(
            f"'{formula}' is neither a mass nor a formula such as C6H6O3S (of {', '.join(_ELEMENTS)})"
        )
    return atoms


def mass_of(substance: str | float, monoisotopic: bool = True) -> float:
    """The mass of a formula. A number stands for itself."""
    if not isinstance(substance, str):
        return substance
    column = 0 if monoisotopic else 1
    return sum(_ELEMENTS[element][column] * count for element, count in composition(substance).items())


def residue_mass(residue: str, monoisotopic: bool = True, heavy: bool = False) -> float:
    formula = RESIDUE_FORMULAS[residue]
    label = composition(formula)["N"] * HEAVY_NITROGEN if heavy else 0.0
    return mass_of(formula, monoisotopic) + label


def parse_substance(substance: str | float) -> str | float:
    """A checked formula, or the number that the text spells."""
    if isinstance(substance, str) and re.fullmatch(r"\s*[+-]?(\d+\.?\d*|\.\d+)\s*", substance):
        substance = float(substance)
    if not abs(mass_of(substance)) <= MAX_SUBSTANCE_MASS:
        raise ValueError(f"'{substance}' is beyond the limit of {MAX_SUBSTANCE_MASS:,.0f} Da")
    return substance


Substance = Annotated[float | str, AfterValidator(parse_substance)]

WATER = mass_of("H2O")
AMMONIA = mass_of("NH3")
