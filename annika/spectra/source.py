"""The spectrum files of a run, as something that can be read again."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from annika.errors import InputError
from annika.spectra.batch import PrecursorGroup, SpectrumBatch
from annika.spectra.formats import file_names, read_scans
from annika.spectra.groups import Grouper
from annika.spectra.scan import Activation, Scan


class Assumptions(NamedTuple):
    """What holds where a file is silent."""

    charges: tuple[int, ...] = (2, 3, 4, 5, 6)
    activation: Activation = "HCD"
    ms3_window_minutes: float = 5.0


class SpectrumFile(NamedTuple):
    path: Path
    assumed: Assumptions

    def grouper(self) -> Grouper:
        return Grouper(*self.assumed)


@dataclass(frozen=True)
class SpectrumSource:
    """The files, each under its `spectrum_file`. It holds no peaks: every call reads."""

    files: Mapping[str, SpectrumFile] = field(default_factory=dict)

    @classmethod
    def of(cls, paths: Iterable[Path], assumed: Assumptions | None = None) -> Self:
        named = file_names(paths).items()
        return cls({name: SpectrumFile(path, assumed or Assumptions()) for name, path in named})

    @classmethod
    def concat(cls, sources: Sequence[Self]) -> Self:
        return cls({name: file for source in sources for name, file in source.files.items()})

    def scans(self, name: str, level: int) -> Iterator[Scan]:
        """A file's scans of one MS level."""
        return (scan for scan in self._read(name) if scan.level == level)

    def at(self, keys: pl.DataFrame) -> Iterator[tuple[str, Scan]]:
        """The scans of these `spectrum_file` and `spectrum_index`, each once, in their file's order."""
        for (name,), rows in keys.group_by("spectrum_file", maintain_order=True):
            for scan in self._read(name, set(rows["spectrum_index"].to_list())):
                yield name, scan

    def sample(self, name: str, size: int, seed: int = 0) -> SpectrumBatch:
        """At most `size` precursor groups, drawn from all over a file."""
        random, drawn = np.random.default_rng(seed), list[PrecursorGroup]()
        for number, group in enumerate(self.files[name].grouper().groups(self._read(name))):
            if number < size:
                drawn.append(group)
            elif (place := random.integers(number + 1)) < size:
                drawn[place] = group
        return SpectrumBatch.from_groups(name, sorted(drawn, key=lambda group: group.ms2[0].index))

    def _read(self, name: str, only: Collection[int] | None = None) -> Iterator[Scan]:
        if name not in self.files:
            raise InputError(
                f"The peaks of {name} are needed, but this run did not search it. "
                "Export them in the workflow that searches that file."
            )
        return read_scans(self.files[name].path, only=only)
