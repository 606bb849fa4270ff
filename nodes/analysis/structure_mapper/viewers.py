"""Files for ChimeraX and PyMOL. Both run what they read, so no name of the user's gets in unchanged."""

import re
from collections.abc import Iterable
from pathlib import Path
from zlib import crc32

from annika.structures.distances import Atom, Measured

SUFFIXES = (".cif", ".pb", ".cxc", ".pml")
# Names that both programs know. A link on a residue that a predicted model is unsure of has its own.
COLOURS = {"satisfied": "blue", "violated": "red", "satisfied_unsure": "cyan", "violated_unsure": "orange"}
MAX_STEM = 60  # characters
MODEL_NUMBERS = range(100, 10_000)  # in ChimeraX, above those that a session has usually taken

_Bonds = list[tuple[Atom, Atom, str]]


def file_stems(paths: Iterable[Path]) -> list[str]:
    """For each structure, a name that differs from the others in any letter case."""
    stems: dict[str, str] = {}
    for path in paths:
        plain = re.sub(r"[^A-Za-z0-9]+", "_", Path(re.sub(r"(?i)\.gz$", "", path.name)).stem)
        stem = first = f"links_on_{plain[:MAX_STEM].strip('_') or 'structure'}"
        number = 1
        while stem.lower() in stems:
            number += 1
            stem = f"{first}_{number}"
        stems[stem.lower()] = stem
    return list(stems.values())


def viewer_files(measured: Measured, stem: str) -> dict[str, str]:
    """The text of each of SUFFIXES."""
    bonds: dict[frozenset[str], tuple[Atom, Atom, str]] = {}
    for each in measured.measurements:
        if each.span:  # of the links that join the same atoms, the best is drawn
            a, b = each.span.atoms
            bonds.setdefault(
                frozenset(map(_in_chimerax, (a, b))), (a, b, each.status + "_unsure" * each.unsure)
            )
    drawn = [*bonds.values()]
    # With a second structure open, an atom that names no model matches twice, and ChimeraX refuses the file.
    # The number follows from the content, so that the files of other structures and runs get other numbers.
    model = f"#{MODEL_NUMBERS[crc32(repr((stem, _pseudobonds(drawn, ''))).encode()) % len(MODEL_NUMBERS)]}"
    return {
        ".cif": measured.mapped.structure.mmcif,
        ".pb": _lines("; halfbond = false", "; radius = 0.4", "; dashes = 0", *_pseudobonds(drawn, model)),
        ".cxc": _lines(f'open "{stem}.cif" id {model}', f"color {model} light gray", f'open "{stem}.pb"'),
        ".pml": _pymol(drawn, stem),
    }


def _lines(*lines: str) -> str:
    return "".join(f"{line}\n" for line in lines)


def _in_chimerax(atom: Atom) -> str:
    return f"/{atom.copy.chain.plain_name}:{atom.number}@CA"


def _pseudobonds(bonds: _Bonds, model: str) -> list[str]:
    return [f"{model}{_in_chimerax(a)} {model}{_in_chimerax(b)} {COLOURS[group]}" for a, b, group in bonds]


def _in_pymol(atom: Atom, model: str) -> str:
    number = atom.number.replace("-", "`\\-")  # or it would be a range, or a residue's name
    return f"/{model}//{atom.copy.chain.plain_name}/{number}/CA"


def _pymol(bonds: _Bonds, stem: str) -> str:
    # Objects are named for the file, so that several scripts can run in one session.
    model = re.sub(r"[^A-Za-z0-9]+", "_", stem).strip("_")
    groups = dict.fromkeys(group for _, _, group in bonds)
    return _lines(
        f"load {stem}.cif, {model}",
        f"hide everything, {model}",
        f"show cartoon, {model}",
        f"color gray80, {model}",
        *(f"distance {model}_{group}, {_in_pymol(a, model)}, {_in_pymol(b, model)}" for a, b, group in bonds),
        *(f"color {COLOURS[group]}, {model}_{group}" for group in groups),
        "set dash_gap, 0",
        "set dash_radius, 0.4",
        "hide labels",
        f"orient {model}",
    )
