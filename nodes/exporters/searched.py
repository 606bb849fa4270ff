"""What an exporter needs besides the matches: the peaks, the proteins and the search's settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import polars as pl

from annika.chemistry.linkers import Linker
from annika.chemistry.modifications import Modification
from annika.proteins.fasta import Protein
from annika.proteins.sequences import Proteins
from annika.search.settings import SearchSettings
from annika.search.variants.discovery import searched_shifts
from annika.spectra.source import SpectrumSource
from annika.workflow.ports import MASS_SHIFTS, PROTEINS, SETTINGS, SOURCE

SEARCHED = {
    "source": SOURCE.optional(),
    "proteins": PROTEINS.optional(),
    "settings": SETTINGS.optional(),
    "mass_shifts": MASS_SHIFTS.optional(),
}


def discovered_modifications(mass_shifts: pl.DataFrame | None) -> tuple[Modification, ...]:
    """The rows of mass_shifts.csv that were searched, but for a fixed modification that was merely absent."""
    if mass_shifts is None:
        return ()
    rows = zip(mass_shifts.filter("searched")["name"], searched_shifts(mass_shifts), strict=True)
    return tuple(Modification(name or shift.mass, shift.sites) for name, shift in rows if shift.label)


@dataclass(frozen=True)
class Searched:
    """The values of the inputs SEARCHED. CSMs that were read from a table come with proteins at most."""

    source: SpectrumSource
    proteins: Proteins
    settings: SearchSettings | None
    discovered: tuple[Modification, ...] = ()  # the unexpected modifications that were searched

    @classmethod
    def of(cls, inputs: Mapping[str, Any]) -> Self:
        return cls(
            inputs["source"] or SpectrumSource(),
            inputs["proteins"] or Proteins(),
            inputs["settings"],
            discovered_modifications(inputs["mass_shifts"]),
        )

    @property
    def linkers(self) -> tuple[Linker, ...]:
        return self.settings.linkers if self.settings else ()

    @property
    def files(self) -> dict[str, Path]:
        """By `spectrum_file`."""
        return {name: file.path for name, file in self.source.files.items()}

    @property
    def targets(self) -> Mapping[str, Protein]:
        """By accession."""
        return self.proteins.by_accession

    @property
    def monoisotopic(self) -> bool:
        return self.proteins.digestion is None or self.proteins.digestion.monoisotopic

    @property
    def fixed_modifications(self) -> list[Modification]:
        return list(self.proteins.digestion.fixed_modifications) if self.proteins.digestion else []

    @property
    def variable_modifications(self) -> list[Modification]:
        """With the discovered ones, and those of the labels, since a peptide may lack these too."""
        if not (digestion := self.proteins.digestion):
            return []
        labels = (each for label in digestion.labels.values() for each in label)
        return list(dict.fromkeys([*digestion.variable_modifications, *self.discovered, *labels]))
