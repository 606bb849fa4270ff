"""The proteins of a run, before they are digested."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Self

from annika.errors import InputError
from annika.notes import Notes
from annika.proteins.building import Digestion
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

    def renumbered(self, numbering: Mapping[str, int]) -> Self:
        """The same proteins with their `numbering` set. By default a 15N twin follows its light form."""
        if not numbering:
            return self
        # Users also copy a header's whole first word, such as sp|P02769|ALBU_BOVIN.
        names = {protein.header.split()[0]: name for name, protein in self.by_accession.items()}
        names |= {name: name for name in self.by_accession}
        if unknown := [name for name in numbering if name not in names]:
            nearest = get_close_matches(unknown[0], self.by_accession, n=1)
            hint = (
                f"Did you mean '{nearest[0]}'?"
                if nearest
                else f"Write it like '{next(iter(names.values()))}'."
            )
            raise InputError(
                f"The database's numbering names '{unknown[0]}', but no protein of "
                f"{', '.join(path.name for path in self.paths)} has that accession. {hint}"
            )
        offsets = {names[name]: offset for name, offset in numbering.items()}
        for name, protein in self.by_accession.items():
            light = name.partition("-")[2]  # the twin of P1 is named 15n-P1
            if protein.heavy and light in offsets:
                offsets.setdefault(name, offsets[light])
        changed = {name: replace(self.by_accession[name], numbering=each) for name, each in offsets.items()}
        return replace(self, by_accession={**self.by_accession, **changed})

    @property
    def searched_heavy(self) -> bool:
        """Whether 15N peptides were among those searched."""
        return bool(self.digestion) and any(protein.heavy for protein in self.by_accession.values())
