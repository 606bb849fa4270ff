"""The spectrum files of a run, as something that can be read again."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from annika.errors import InputError
from annika.notes import Notes
from annika.spectra.batch import PrecursorGroup, SpectrumBatch
from annika.spectra.formats import file_names, read_scans, reader_for
from annika.spectra.formats.records import Source
from annika.spectra.groups import Grouper
from annika.spectra.scan import Activation, Scan

# A sample is read in stretches of neighbouring scans, so that a precursor's further scans come with it.
STRETCH = 20
SCANS_PER_GROUP = 2  # a first guess, which leaves room for MS1 scans


class Assumptions(NamedTuple):
    """What holds where a file is silent."""

    charges: tuple[int, ...] = (2, 3, 4, 5, 6)
    activation: Activation = "HCD"
    ms3_window_minutes: float = 5.0
    trust_charges: bool = True  # if not, `charges` holds for every MS2 scan


class Outline(NamedTuple):
    """What a file shows without any scan being parsed."""

    scans: int
    levels: Counter[int]  # as far as the format shows them at a glance
    instrument: str | None


class _Tally:
    """As a reader's `only`, it wants no scan and learns how many there are."""

    scans = 0

    def __contains__(self, position: object) -> bool:
        if isinstance(position, int | np.integer):
            self.scans = max(self.scans, int(position) + 1)
        return False


class SpectrumFile(NamedTuple):
    path: Path
    assumed: Assumptions

    def grouper(self) -> Grouper:
        return Grouper(*self.assumed)


@dataclass(frozen=True)
class SpectrumSource:
    """The files, each under its `spectrum_file`. It holds no peaks: every call reads."""

    files: Mapping[str, SpectrumFile] = field(default_factory=dict)
    _outlines: dict[str, Outline] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def of(cls, paths: Iterable[Path], assumed: Assumptions | None = None) -> Self:
        named = file_names(paths).items()
        return cls({name: SpectrumFile(path, assumed or Assumptions()) for name, path in named})

    @classmethod
    def concat(cls, sources: Sequence[Self]) -> Self:
        return cls({name: file for source in sources for name, file in source.files.items()})

    def only(self, name: str) -> Self:
        """The source of just this file, or of none if it lacks the file."""
        return type(self)({name: self.files[name]} if name in self.files else {})

    def scans(self, name: str, level: int) -> Iterator[Scan]:
        """A file's scans of one MS level. A timsTOF's MS1 frames come with each peak's mobility."""
        source = Source(self._file(name).path, level)
        return (scan for scan in reader_for(source.path)(source, Notes(), None) if scan.level == level)

    def groups(self, name: str) -> Iterator[PrecursorGroup]:
        """A file's precursor groups, as they are searched."""
        return self._file(name).grouper().groups(self._read(name))

    def at(self, keys: pl.DataFrame) -> Iterator[tuple[str, Scan]]:
        """The scans of these `spectrum_file` and `spectrum_index`, each once, in their file's order."""
        for (name,), rows in keys.group_by("spectrum_file", maintain_order=True):
            for scan in self._read(name, set(rows["spectrum_index"].to_list())):
                yield name, scan

    def outline(self, name: str) -> Outline:
        if name not in self._outlines:
            source, tally = Source(self._file(name).path), _Tally()
            list(reader_for(source.path)(source, Notes(), tally))
            self._outlines[name] = Outline(tally.scans, source.passed_over, source.instrument)
        return self._outlines[name]

    def levels(self, name: str) -> Counter[int]:
        """How many scans a file has of each MS level."""
        scans, levels, _ = self.outline(name)
        return levels if levels.total() == scans else Counter(scan.level for scan in self._read(name))

    def some(self, name: str, size: int, seed: int = 0) -> Iterator[Scan]:
        """About `size` scans of any level, spread evenly over a file. No others are parsed."""
        scans, stretches = self.outline(name).scans, -(-size // STRETCH)
        if stretches * STRETCH >= scans:
            return self._read(name)
        edges = np.linspace(0, scans, stretches + 1).astype(int)
        starts = np.random.default_rng(seed).integers(edges[:-1], edges[1:] - STRETCH, endpoint=True)
        return self._read(name, set((starts[:, None] + np.arange(STRETCH)).ravel().tolist()))

    def sample(self, name: str, size: int, seed: int = 0) -> SpectrumBatch:
        """At most `size` precursor groups, drawn from all over a file."""
        scans = SCANS_PER_GROUP * size
        while True:
            groups = list(self._file(name).grouper().groups(self.some(name, scans, seed)))
            if len(groups) >= size or scans >= self.outline(name).scans:
                break
            scans = 2 * scans * size // max(len(groups), size // STRETCH, 1)
        drawn = np.sort(np.random.default_rng(seed).permutation(len(groups))[:size])
        return SpectrumBatch.from_groups(name, [groups[number] for number in drawn])

    def _read(self, name: str, only: Collection[int] | None = None) -> Iterator[Scan]:
        return read_scans(self._file(name).path, only=only)

    def _file(self, name: str) -> SpectrumFile:
        if name not in self.files:
            raise InputError(
                f"The peaks of {name} are needed, but this run did not search it. "
                "Export them in the workflow that searches that file."
            )
        return self.files[name]
