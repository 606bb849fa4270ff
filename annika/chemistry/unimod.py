"""Unimod's modifications by name, from the copy that psims installs. Nothing is downloaded."""

import gzip
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple

from lxml import etree

_TABLES = "psims/controlled_vocabulary/vendor/unimod_tables.xml.gz"
_NO_BY_PRODUCTS = ("AA substitution", "Non-standard residue", "Cross-link")


class Unimod(NamedTuple):
    accession: int
    formula: str


class Specificity(NamedTuple):
    name: str
    accession: int
    mass: float
    site: str  # a residue's letter, N-term or C-term
    kind: str  # Unimod's classification, such as Artefact or AA substitution
    is_labile: bool


# With these, most runs never have to read the whole of Unimod.
COMMON = {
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


def unimod(name: str) -> Unimod | None:
    """The entry of exactly this name. A signed mass is none."""
    return None if name.startswith(("+", "-")) else COMMON.get(name) or entries().get(name)


def spelling(name: str) -> str | None:
    """Unimod's own spelling of a name in any letter case."""
    for known in COMMON:
        if known.lower() == name.lower():
            return known
    if name.startswith(("+", "-")):
        return None
    return name if name in entries() else next((n for n in entries() if n.lower() == name.lower()), None)


def name_of(mass: float, tolerance: float, sites: Sequence[str]) -> str | None:
    """The likeliest name for a mass on the first of these sites, or for a labile one if there is no site.

    The common modifications come first, and then Unimod's older entries, which are the better known.
    """
    fitting = [
        each
        for each in specificities()
        if abs(each.mass - mass) <= tolerance
        and each.kind not in _NO_BY_PRODUCTS
        and (each.site == sites[0] if sites else each.is_labile)
    ]
    return min(fitting, key=lambda each: (each.name not in COMMON, each.accession)).name if fitting else None


def sites_of(name: str | None) -> list[str]:
    """The residues and termini on which Unimod lists a modification."""
    return list(dict.fromkeys(each.site for each in specificities() if each.name == name))


def is_labile(name: str) -> bool:
    """Whether Unimod lists the loss of this whole modification from fragment ions."""
    return name not in COMMON and any(each.is_labile for each in specificities() if each.name == name)


@cache
def _tables() -> dict[str, list[dict[str, str]]]:
    # Importing psims, and its own loader, would take seconds.
    path = Path(str(distribution("psims").locate_file(_TABLES)))
    tables = etree.fromstring(gzip.decompress(path.read_bytes()))
    names = "bricks", "brick2element", "modifications", "specificity", "spec2nl", "classifications"
    return {
        name: [{str(k): str(v) for k, v in row.attrib.items()} for row in tables.iter(f"{{*}}{name}_row")]
        for name in names
    }


def _name(modification: dict[str, str]) -> str:
    return modification.get("ex_code_name") or modification["code_name"]


@cache
def specificities() -> list[Specificity]:
    """Every modification on every site that Unimod lists for it."""
    tables = _tables()
    modifications = {row["record_id"]: row for row in tables["modifications"]}
    kinds = {row["record_id"]: row["classification"] for row in tables["classifications"]}
    losses = defaultdict(list)
    for row in tables["spec2nl"]:
        losses[row["spec_key"]].append(float(row["nl_mono_mass"]))
    found = []
    for row in tables["specificity"]:
        modification, kind = modifications[row["mod_key"]], kinds[row["classifications_key"]]
        mass = float(modification["mono_mass"])
        leaves = any(abs(loss - mass) < 0.01 for loss in losses[row["record_id"]]) or "glycosylation" in kind
        site, accession = row["one_letter"], int(row["mod_key"])
        found.append(Specificity(_name(modification), accession, mass, site, kind, leaves))
    return found


@cache
def entries() -> dict[str, Unimod]:
    rows = _tables().__getitem__
    # A composition may name building blocks, such as Hex.
    names = {row["record_id"]: row["brick"] for row in rows("bricks")}
    bricks: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for row in rows("brick2element"):
        bricks[names[row["brick_key"]]][row["element"]] += int(row["num_element"])
    found = {}
    for row in rows("modifications"):
        atoms: Counter[str] = Counter()
        for part in row["composition"].split():
            brick, _, times = part.rstrip(")").partition("(")
            atoms.update(
                {atom: count * int(times or 1) for atom, count in (bricks[brick] or {brick: 1}).items()}
            )
        formula = " ".join(f"{atom}({count})" for atom, count in atoms.items())
        found[_name(row)] = Unimod(int(row["record_id"]), formula)
    return found
