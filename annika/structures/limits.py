"""How far apart a linker lets two alpha carbons be."""

import re
from contextlib import suppress
from functools import cache

from annika.chemistry.linkers import SAME_MASS, Linker, preset, presets
from annika.notes import Notes

# Å: the spacer, two side chains, and room for the protein to move. Where a range is in use, its upper end.
LIMITS = {
    "DSSO": 30,
    "DSBU": 30,
    "DSBSO": 35,
    "DHSO": 30,
    "CDI": 22,
    "DSS": 30,
    "BS3": 30,
    "DSG": 26,
    "PhoX": 25,
    "EDC": 25,
    "SDA": 25,
    "ADH": 21,
    # Estimated from the lengths of the side chains.
    "disulfide": 10,
    "dityrosine": 18,
    "BPA": 20,
}
USUAL_LIMIT = 30


@cache
def known_linker(name: str | None, mass: float | None) -> Linker | None:
    """The preset of this name, whatever its isotopes; or else the longest with a bridge of this mass."""
    alike = [each.name for each in presets().values() if mass and abs(each.mass() - mass) < SAME_MASS]
    for each in (name or "", *sorted(alike, key=lambda each: -LIMITS.get(_unlabelled(each), 0))):
        with suppress(ValueError):
            return preset(_unlabelled(each))
    return None


def _unlabelled(name: str) -> str:
    return re.sub(r"(?i)-d\d+$", "", name)


def limit_of(name: str | None, mass: float | None, notes: Notes) -> float:
    linker = known_linker(name, mass)
    if linker and linker.name in LIMITS:
        return LIMITS[linker.name]
    notes.warn(
        f"The reach of the linker {name or 'of these links'} is not known, and {USUAL_LIMIT} Å is assumed. "
        "Set max_distance."
    )
    return USUAL_LIMIT
