"""PDB and mmCIF files, reduced to one position for each residue."""

import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from annika.errors import InputError
from annika.notes import Notes
from annika.structures.files import is_mmcif, parse_structure, structure_text, use_conventional_names

if TYPE_CHECKING:
    import gemmi

BACKBONE = ("N", "CA", "C", "O")
MAX_STEP = 4.3  # Å; the alpha carbons of bonded residues are 3.8 apart
_PLAIN_CHAIN = re.compile("[A-Za-z0-9]{1,4}")


@dataclass(frozen=True, eq=False)
class Chain:
    """The amino acids of one chain that have an alpha carbon."""

    name: str
    plain_name: str  # in Structure.mmcif; one that a script can hold
    sequence: str
    numbers: list[str]  # the author's, with any insertion code
    backbone: NDArray[np.float64]  # by residue, atom of BACKBONE and axis; NaN for a missing atom
    b_factors: NDArray[np.float64]

    @property
    def alpha_carbons(self) -> NDArray[np.float64]:
        return self.backbone[:, BACKBONE.index("CA")]

    @property
    def breaks(self) -> NDArray[np.bool_]:
        """For each residue, whether some are missing after it."""
        steps = np.linalg.norm(np.diff(self.alpha_carbons, axis=0), axis=1)
        return np.append(steps > MAX_STEP, False)


@dataclass(frozen=True, eq=False)
class Structure:
    name: str
    chains: list[Chain]
    plddt_scale: float | None  # turns the B-factors of a predicted model into pLDDT
    mmcif: str  # just what was measured, so that a chain and a number name one alpha carbon

    def plddt(self, chain: Chain, residue: int) -> float | None:
        return self.plddt_scale and round(self.plddt_scale * float(chain.b_factors[residue]), 1)


def read_structure(path: Path, name: str, notes: Notes) -> Structure:
    """The first model, with the first of any alternative atoms."""
    text = structure_text(path, name, notes)
    kind = "mmCIF" if is_mmcif(text) else "PDB"
    try:
        whole = parse_structure(text)
        if len(whole) > 1:
            notes.remark(f"{name} holds {len(whole):,} models. The first is measured.")
            del whole[1:]
        for model in whole:
            use_conventional_names(model)
        whole.merge_chain_parts()
        _keep_first_alternatives(whole, name, notes)
        chains = _chains(whole[0]) if len(whole) else []
        if not chains:
            raise InputError(f"{path} holds no atoms of a protein. Give a structure as PDB or mmCIF.")
        scale = _plddt_scale(whole, chains, text)
        whole.name = "structure"
        whole.assign_label_seq_id(force=True)  # or ChimeraX takes the residues 131 and 131A for one
        mmcif = whole.make_mmcif_document().as_string()
    except (RuntimeError, ValueError, IndexError) as error:
        reason = " ".join(str(error).removeprefix("string:").split())[:200]
        raise InputError(f"{path} cannot be read as {kind} ({reason}). Fetch or save it again.") from None
    if kind == "PDB" and text.startswith("HEADER") and not re.search(r"(?m)^END", text):
        notes.warn(f"{name} has no END record, so it may be cut short.")
    for chain in chains:
        if chain.name != chain.plain_name:
            notes.remark(f"{name}: chain {chain.name!r} is {chain.plain_name} in the files for viewers.")
    return Structure(name, chains, scale, mmcif)


def _keep_first_alternatives(whole: "gemmi.Structure", name: str, notes: Notes) -> None:
    def plain_alpha_carbons() -> int:
        residues = (residue for model in whole for chain in model for residue in chain)
        return sum(atom.name == "CA" and not atom.has_altloc() for residue in residues for atom in residue)

    before = plain_alpha_carbons()
    whole.remove_alternative_conformations()
    if (lost := before - plain_alpha_carbons()) > 0:
        notes.warn(
            f"{name}: {lost:,} residues repeat a number of their chain, and are left out. "
            "Give each chain a name of its own."
        )
    whole.setup_entities()


def _chains(model: "gemmi.Model") -> list[Chain]:
    """Renames those chains of the model whose names could not stand in a script."""
    import gemmi

    taken = {chain.name for chain in model}
    spare = (f"X{number}" for number in count(1) if f"X{number}" not in taken)
    chains = []
    for chain in model:
        name = chain.name
        if not _PLAIN_CHAIN.fullmatch(name):
            chain.name = next(spare)
        letters, numbers, backbone, b_factors = [], [], [], []
        for residue in chain:
            kind = gemmi.find_tabulated_residue(residue.name)
            atoms = [residue.find_atom(atom, "*") for atom in BACKBONE]
            # Calcium is called CA too. A residue of unknown name counts if it has N, CA and C.
            if atoms[1] and residue.seqid.num is not None and (kind.is_amino_acid() or all(atoms[:3])):
                letters.append(kind.one_letter_code.upper().strip() or "X")
                numbers.append(f"{residue.seqid.num}{residue.seqid.icode.strip()}")
                backbone.append([atom.pos.tolist() if atom else [np.nan] * 3 for atom in atoms])
                b_factors.append(atoms[1].b_iso)
        if letters:
            chains.append(
                Chain(name, chain.name, "".join(letters), numbers, np.array(backbone), np.array(b_factors))
            )
            if not np.isfinite(chains[-1].alpha_carbons).all():
                raise ValueError(f"an atom of chain {name} has no position")
            if odd := [number for number in numbers if not re.fullmatch(r"-?\d+[A-Za-z]?", number)]:
                raise ValueError(f"{odd[0]!r} in chain {name} is no residue number")
    return chains


def _plddt_scale(whole: "gemmi.Structure", chains: list[Chain], text: str) -> float | None:
    """Few predictors sign their files, so a model is known by showing no trace of an experiment."""
    method = dict(whole.info.items()).get("_exptl.method", "").upper()
    if whole.resolution or whole.cell.is_crystal() or (method and not re.search("THEORET|PREDICT", method)):
        return None
    values = np.concatenate([chain.b_factors for chain in chains])
    is_filled = np.ptp(values) > 0 or re.search("(?i)plddt|alphafold", text)
    if not is_filled or values.min() < 0 or not 0 < values.max() <= 100:
        return None
    return 100 if values.max() <= 1 else 1
