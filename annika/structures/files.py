"""A PDB file, an mmCIF file or a predictor's zip archive, as gemmi's structure with conventional names."""

import re
import zlib
from itertools import groupby
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING
from zipfile import BadZipFile, ZipFile

from annika.errors import InputError
from annika.notes import Notes
from annika.runtime.files import decode, read_text

if TYPE_CHECKING:
    import gemmi

MAX_FILE_BYTES = 1_000_000_000
SUFFIXES = (".pdb", ".ent", ".cif", ".mmcif")
_ZIP_MARK = b"PK\x03\x04"
_PDB_ALPHA_CARBON = re.compile(r"(?m)^(?:ATOM..|HETATM).{6} CA .{14}(.{8})(.{8})(.{8})")
# Amber, CHARMM and GROMACS name a residue by its protonation, or by its disulfide.
_FORCE_FIELD_NAMES = {
    **dict.fromkeys(("HID", "HIE", "HIP", "HSD", "HSE", "HSP"), "HIS"),
    **dict.fromkeys(("CYX", "CYM"), "CYS"),
    **dict.fromkeys(("LYN", "LSN"), "LYS"),
    **{"ASH": "ASP", "GLH": "GLU", "ARN": "ARG", "TYM": "TYR"},
}


def structure_text(path: Path, name: str, notes: Notes) -> str:
    """The file's text. Of a zip archive, as the AlphaFold server gives, that of the best-ranked model."""
    with path.open("rb") as file:
        if file.read(len(_ZIP_MARK)) != _ZIP_MARK:
            return read_text(path, MAX_FILE_BYTES)
    try:
        with ZipFile(path) as archive:
            models = sorted(filter(_is_model, map(PurePosixPath, archive.namelist())), key=_rank)
            if not models:
                raise InputError(f"{path} is a zip archive with no PDB or mmCIF file. Give the structure.")
            if archive.getinfo(str(models[0])).file_size > MAX_FILE_BYTES:
                raise InputError(f"{path}: {models[0]} is over the limit of {MAX_FILE_BYTES:,} bytes.")
            notes.remark(f"{name}: of its {len(models):,} structures, {models[0]} is measured.")
            return decode(archive.read(str(models[0])))
    except (BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(f"{path} cannot be read as a zip archive ({error}). Fetch it again.") from None


def _is_model(member: PurePosixPath) -> bool:
    """A prediction comes with the templates that it used, and macOS adds a hidden twin of each file."""
    is_extra = "templates" in member.parts or "_template_hit_" in member.name or member.name.startswith(".")
    return member.suffix.lower() in SUFFIXES and not is_extra


def _rank(member: PurePosixPath) -> tuple[int, str]:
    """Predictors put their best model above the folders of the others, or give it the lowest number."""
    return len(member.parts), re.sub(r"\d+", lambda digits: digits[0].zfill(9), member.name)


def is_mmcif(text: str) -> bool:
    return re.search(r"(?mi)^\s*data_", text) is not None


def parse_structure(text: str) -> "gemmi.Structure":
    """All models. A text that cannot be read raises ValueError, RuntimeError or IndexError."""
    import gemmi

    if not is_mmcif(text):
        whole = gemmi.read_structure_string(text, format=gemmi.CoorFormat.Pdb)
        _check_coordinates(text)
        return whole
    # Refinement programs put the restraints of ligands in blocks of their own, also before the atoms.
    for block in gemmi.cif.read_string(text):
        if block.find_values("_atom_site.Cartn_x"):
            whole = gemmi.make_structure_from_block(block)
            whole.merge_chain_parts()
            return whole
    return gemmi.Structure()


def _check_coordinates(pdb: str) -> None:
    """gemmi reads what is no number as 0, such as the stars of a column that overflowed."""
    for found in _PDB_ALPHA_CARBON.finditer(pdb):
        if not all(re.fullmatch(r" *-?\d*\.\d+ *", field) for field in found.groups()):
            line = pdb.count("\n", 0, found.start()) + 1
            raise ValueError(f"line {line} has no position in its columns 31 to 54")


def use_conventional_names(model: "gemmi.Model") -> None:
    """Undo what modelling programs do: give residues their usual names, and segments chains of their own."""
    import gemmi

    chains = []
    for chain in model:
        for residue in chain:
            # In the PDB's own dictionary some of these names are ligands, which have no backbone.
            if residue.name in _FORCE_FIELD_NAMES and residue.find_atom("CA", "*"):
                residue.name = _FORCE_FIELD_NAMES[residue.name]
        if not _segments_are_chains(chain):
            chains.append(chain.clone())
            continue
        for segment, residues in groupby(chain, lambda residue: residue.segment):
            chains.append(gemmi.Chain(segment or chain.name))
            chains[-1].append_residues(list(residues))
    del model[:]
    for chain in chains:
        model.add_chain(chain)


def _segments_are_chains(chain: "gemmi.Chain") -> bool:
    """Whether the chain has no name, or segments that repeat one another's residue numbers."""
    numbers = {(residue.segment, str(residue.seqid)) for residue in chain}
    return not chain.name.strip() or len({number for _, number in numbers}) < len(numbers)
