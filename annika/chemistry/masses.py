"""Masses of elements, formulas and residues, in daltons."""

import re
from collections import Counter
from functools import cache, lru_cache
from typing import Annotated

from pydantic import AfterValidator

# pyteomics.mass has this very table as `nist_mass`, but imports SQLAlchemy, which would slow every start.
from pyteomics.auxiliary import _nist_mass as nist_mass

PROTON: float = nist_mass["H+"][0][0]
ISOTOPE_STEP: float = nist_mass["C"][13][0] - nist_mass["C"][12][0]
DALTONS_PER_ISOTOPE = 1850.0  # an average peptide of this mass holds one heavy atom
HEAVY_NITROGEN: float = nist_mass["N"][15][0] - nist_mass["N"][14][0]

# For the same reason these are spelled out. A test holds them against pyteomics' `std_aa_comp`.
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
# These name no one residue, so users may define them. As in ProForma, the letter itself weighs nothing, and
# the residue's mass is spelled as its modification: X[+251.0946].
OPEN_LETTERS = "BXZ"
RESIDUE_LETTERS = "".join(sorted([*RESIDUE_FORMULAS, *OPEN_LETTERS]))
MAX_SUBSTANCE_MASS = 10_000.0
# Digits are a mass number only where they cannot be the count of the element before them.
_ATOMS = re.compile(
    r"(?P<number>[1-9]\d{0,2})?(?P<element>[A-Z][a-z]?)"
    r"(?:\((?P<bracketed>-?\d{1,4})\)|(?P<count>-?\d{1,4})|\s+(?P<spaced>-?\d{1,4})(?!\S))?\s*"
)
_LABEL_NUMBERS = {"H": "2", "C": "13", "N": "15", "O": "18"}


def composition(formula: str) -> Counter[str]:
    """Atoms by element or isotope, from `COH-2`, `C8D12H-2O2` or Unimod's `H(-2) 2H(12) C(8) O(2)`."""
    text, position, last = formula.strip(), 0, None
    atoms: Counter[str] = Counter()
    while position < len(text) or not atoms:
        found = _ATOMS.match(text, position)
        atom = found and (found["number"] or "") + found["element"]
        if not found or not atom or _atom_masses(atom) is None:
            raise ValueError(
                f"'{formula}' is neither a mass nor a formula such as C6H6O3S or H(-2) 2H(12) C(8) O(2)"
            )
        if (found["number"] and found["spaced"]) or (last and _hides_isotope(last, found)):
            raise ValueError(
                f"'{formula}' can be read in two ways: put each count in brackets, as in C(2) 13C(6) H(10)"
            )
        atoms["2H" if atom == "D" else atom] += int(
            found["bracketed"] or found["count"] or found["spaced"] or 1
        )
        position, last = found.end(), found
    return atoms


def _hides_isotope(one: re.Match[str], following: re.Match[str]) -> bool:
    """Whether a count may end in the next element's mass number, as in C213C6."""
    count, number = one["count"] or "", _LABEL_NUMBERS.get(following["element"])
    if not number or one.end("count") != following.start() or not count.endswith(number):
        return False
    return len(count.lstrip("-")) > 2 or (one["element"] == following["element"] and count != number)


@cache
def _atom_masses(atom: str) -> tuple[float, float] | None:
    """The monoisotopic and the average mass of an element, or of an isotope such as 13C."""
    element = atom.lstrip("0123456789")
    number, isotopes = atom.removesuffix(element), nist_mass.get(element, {})
    if atom == "D":
        return _atom_masses("2H")
    if number:
        return (isotopes[int(number)][0],) * 2 if int(number) in isotopes else None
    average = sum(mass * share for key, (mass, share) in isotopes.items() if key)
    return (isotopes[0][0], average) if average else None


@lru_cache(maxsize=4096, typed=True)
def mass_of(substance: str | float, monoisotopic: bool = True) -> float:
    """The mass of a formula. A number stands for itself."""
    if not isinstance(substance, str):
        return substance
    weighed = ((_atom_masses(atom), count) for atom, count in composition(substance).items())
    return sum(masses[0 if monoisotopic else 1] * count for masses, count in weighed if masses)


def residue_mass(residue: str, monoisotopic: bool = True, heavy: bool = False) -> float:
    return 0.0 if residue in OPEN_LETTERS else labelled_mass(RESIDUE_FORMULAS[residue], monoisotopic, heavy)


def labelled_mass(formula: str, monoisotopic: bool = True, heavy: bool = False) -> float:
    """The mass of a formula; if `heavy`, with 15N for each nitrogen."""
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
