"""The proteins of a run, before they are digested."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from annika.notes import Notes
from annika.proteins.database import Digestion
from annika.proteins.fasta import Protein, read_proteins

# A table does not say how its search told the heavy proteins; this is the shipped workflow's way.
USUAL_HEAVY_LABEL = "15n-"


@dataclass(frozen=True)
class Proteins:
    """The targets of some FASTA files."""

    paths: Sequence[Path] = ()
    by_accession: Mapping[str, Protein] = field(default_factory=dict)
    digestion: Digestion | None = None  # None if the run does not search them

    @classmethod
    def read(
        cls,
        paths: Sequence[Path],
        heavy_label: str | None,
        notes: Notes,
        digestion: Digestion | None = None,
        contaminants: Sequence[Path] = (),
    ) -> Self:
        proteins = read_proteins(paths, heavy_label, notes, contaminants)
        return cls(
            list(dict.fromkeys([*paths, *contaminants])),
            {protein.accession: protein for protein in proteins},
            digestion,
        )

    @classmethod
    def searched_elsewhere(cls, paths: Sequence[Path]) -> Self:
        """The search that read these files has already said what there is to say of them."""
        return cls.read(paths, USUAL_HEAVY_LABEL, Notes())

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        """Where they disagree, the earlier wins."""
        merged: dict[str, Protein] = {}
        for part in parts:
            merged |= {name: protein for name, protein in part.by_accession.items() if name not in merged}
        paths = list(dict.fromkeys(path for part in parts for path in part.paths))
        first = next((part for part in parts if part.digestion), parts[0])
        return replace(first, paths=paths, by_accession=merged)

    @property
    def searched_heavy(self) -> bool:
        """Whether 15N peptides were among those searched."""
        return bool(self.digestion) and any(protein.heavy for protein in self.by_accession.values())
