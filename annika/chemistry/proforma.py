"""Modified peptides in ProForma, as the result tables spell them: `<15N>[Acetyl]-PEPM[Oxidation]K`."""

import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

from annika.chemistry.masses import RESIDUE_LETTERS, WATER, residue_mass
from annika.chemistry.modifications import label_mass

HEAVY_PREFIX = "<15N>"
_LABELS = r"(?:\[[^\[\]]+\])"
_RESIDUE = f"[{RESIDUE_LETTERS}]"
_PEPTIDE = re.compile(rf"({HEAVY_PREFIX})?(?:({_LABELS}+)-)?((?:{_RESIDUE}{_LABELS}*)+)(?:-({_LABELS}+))?")
_residue_mass = cache(residue_mass)
_label_mass = cache(label_mass)


@dataclass(frozen=True)
class ModifiedPeptide:
    sequence: str
    # (position, label). Residues count from 1; 0 is the N-terminus and length + 1 the C-terminus.
    modifications: tuple[tuple[int, str], ...] = ()
    heavy: bool = False

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _PEPTIDE.fullmatch(text)
        if not match:
            raise ValueError(f"'{text}' is no peptide in ProForma, such as PEPM[Oxidation]K")
        heavy, n_term, body, c_term = match.groups("")
        pieces = re.split(r"[\[\]]", body)  # residues and labels in turn
        sequence, found = "", [(0, label) for label in _labels(n_term)]
        for residues, label in zip(pieces[::2], pieces[1::2], strict=False):
            sequence += residues
            found.append((len(sequence), label))
        sequence += pieces[-1]
        found += [(len(sequence) + 1, label) for label in _labels(c_term)]
        return cls(sequence, tuple(found), bool(heavy))

    def swapped(self, one: int, other: int) -> Self:
        """With the modifications of these two positions exchanged."""
        places = {one: other, other: one}
        return replace(
            self, modifications=tuple((places.get(at, at), text) for at, text in self.modifications)
        )

    def residue_masses(self) -> list[float]:
        """Monoisotopic masses with the modifications, those of the termini on the outer residues."""
        masses = [_residue_mass(residue, True, self.heavy) for residue in self.sequence]
        for position, label in self.modifications:
            masses[min(max(position, 1), len(masses)) - 1] += _label_mass(label)
        return masses

    @property
    def mass(self) -> float:
        return sum(self.residue_masses()) + WATER

    def __str__(self) -> str:
        if not self.modifications and not self.heavy:
            return self.sequence
        parts = ["", *self.sequence, ""]
        for position, label in self.modifications:
            parts[position] += f"[{label}]"
        n_term, *residues, c_term = parts
        prefix = HEAVY_PREFIX if self.heavy else ""
        return prefix + (n_term and f"{n_term}-") + "".join(residues) + (c_term and f"-{c_term}")


def _labels(text: str) -> list[str]:
    return text[1:-1].split("][") if text else []
