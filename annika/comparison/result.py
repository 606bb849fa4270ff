"""What a comparison found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from annika.comparison.sources import Source
from annika.notes import Notes


@dataclass(frozen=True)
class Comparison:
    table: pl.DataFrame  # comparison.csv, and `sources`: for each row, the indices of those that found it
    sources: Sequence[Source]
    unplaced: pl.DataFrame  # the peptide pairs that the FASTA lacks, each with the index of its `source`
    distances: Mapping[str, pl.DataFrame]  # from `measured_pairs`, by the structure's name
    distance_limit: float  # Å
    notes: Notes

    def found_by(self, source: int) -> pl.DataFrame:
        return self.table.filter(pl.col("sources").list.contains(source))

    @property
    def in_all(self) -> int:
        """How many residue pairs every source has."""
        return len(self.table.filter(source_count=len(self.sources)))

    def counts(self) -> list[dict[str, int]]:
        """For each source, its counts under their headings."""
        return [
            {
                "residue pairs": len(found := self.found_by(number)),
                "between proteins": len(found.filter(link_type="inter")),
                "only here": len(found.filter(source_count=1)),
                "peptide pairs": len(source.pairs),
                "not in the FASTA": len(self.unplaced.filter(source=number)),
                "decoys left out": source.decoys,
            }
            for number, source in enumerate(self.sources)
        ]
