"""The spectrum table: whole precursor groups of one file, with their peaks in flat arrays."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from annika.spectra.scan import Scan

SCAN_SCHEMA = pl.Schema(
    {
        "spectrum_file": pl.String(),
        "spectrum_index": pl.Int64(),
        "spectrum_id": pl.String(),
        "scan": pl.Int64(),
        "level": pl.Int8(),
        "group": pl.Int64(),  # spectrum_index of the group's first MS2 scan
        "parent": pl.Int64(),  # for an MS3 scan, spectrum_index of its MS2 scan
        "rt_minutes": pl.Float64(),
        "precursor_mz": pl.Float64(),
        "charges": pl.List(pl.Int8()),
        "isolation_mz": pl.Float64(),
        "activation": pl.String(),
        "compensation_voltage": pl.Float64(),
        "ion_mobility": pl.Float64(),
        "analyser": pl.String(),
    }
)
STATED_MZ = "stated_mz"  # a further column of corrected scans: the file's own precursor_mz


class PrecursorGroup(NamedTuple):
    ms2: list[Scan]  # one precursor, a scan for each activation; the first has at least one charge
    ms3: list[tuple[int, Scan]]  # each with the index of its parent
    ms1: Scan | None = None  # cut down to the peaks around the precursor


def ranges(starts: NDArray[Any], lengths: NDArray[Any]) -> NDArray[np.int64]:
    """`arange(start, start + length)` for each start, joined."""
    ends = np.cumsum(lengths, dtype=np.int64)
    joined: NDArray[np.int64] = np.arange(lengths.sum(), dtype=np.int64)
    joined += np.repeat(starts - (ends - lengths), lengths)
    return joined


@dataclass(frozen=True)
class SpectrumBatch:
    """Row i of `scans` has the peaks `offsets[i]:offsets[i + 1]`. A group's rows are adjacent."""

    scans: pl.DataFrame
    offsets: NDArray[np.int64]
    mz: NDArray[np.float64]
    intensity: NDArray[np.float32]
    peak_charge: NDArray[np.int8]
    progress: float = 1.0  # the share of the run's input that is read once this batch is
    # What a node has worked out from these spectra, for later nodes. It is carried over to changed batches
    # too, so its user must check with `equals` that it still fits.
    prepared: Mapping[Hashable, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def from_groups(cls, file: str, groups: Sequence[PrecursorGroup], progress: float = 1.0) -> Self:
        members = [
            (group.ms2[0].index, parent, scan)
            for group in groups
            for parent, scan in (*((None, scan) for scan in group.ms2), *group.ms3, (None, group.ms1))
            if scan is not None
        ]
        scans = [scan for _, _, scan in members]
        columns = {
            "spectrum_file": [file] * len(scans),
            "spectrum_index": [scan.index for scan in scans],
            "spectrum_id": [scan.native_id for scan in scans],
            "scan": [scan.number for scan in scans],
            "group": [group for group, _, _ in members],
            "parent": [parent for _, parent, _ in members],
        }
        for name in SCAN_SCHEMA.keys() - columns.keys() - {"charges"}:
            columns[name] = [getattr(scan, name) for scan in scans]
        # Splitting text is many times faster than building a list column from tuples.
        charges = pl.Series([" ".join(map(str, scan.charges)) for scan in scans], dtype=pl.String)
        table = pl.DataFrame(columns, schema_overrides=SCAN_SCHEMA).with_columns(
            charges=charges.str.extract_all(r"\d+").cast(SCAN_SCHEMA["charges"])
        )
        return cls(
            table.select(SCAN_SCHEMA.names()),
            np.cumsum([0, *(len(scan.mz) for scan in scans)], dtype=np.int64),
            np.concatenate([np.empty(0), *(scan.mz for scan in scans)]),
            np.concatenate([np.empty(0, np.float32), *(scan.intensity for scan in scans)]),
            np.concatenate([np.empty(0, np.int8), *(scan.peak_charge for scan in scans)]),
            progress,
        )

    @classmethod
    def concat(cls, batches: Sequence[Self]) -> Self:
        """Parts of one batch, put together in file order. A group that comes twice is kept once."""
        if len(batches) == 1:
            return batches[0]
        joined = cls(
            pl.concat([batch.scans for batch in batches], how="diagonal"),
            np.cumsum(np.concatenate([[0], *(np.diff(batch.offsets) for batch in batches)]), dtype=np.int64),
            np.concatenate([batch.mz for batch in batches]),
            np.concatenate([batch.intensity for batch in batches]),
            np.concatenate([batch.peak_charge for batch in batches]),
            batches[0].progress,
            batches[0].prepared,
        )
        rows = joined.scans.with_row_index("row").unique(
            ["group", "spectrum_index"], keep="first", maintain_order=True
        )
        return joined._take(rows.sort("group", maintain_order=True)["row"].to_numpy())

    def to_frames(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The scans and the peaks, to be stored."""
        peaks = {"mz": self.mz, "intensity": self.intensity, "charge": self.peak_charge}
        return self.scans.with_columns(_stop=self.offsets[1:]), pl.DataFrame(peaks)

    @classmethod
    def from_frames(cls, scans: pl.DataFrame, peaks: pl.DataFrame) -> Self:
        # Kernels would be compiled anew for read-only arrays.
        mz, intensity, charge = (column.to_numpy(writable=True) for column in peaks)
        return cls(scans.drop("_stop"), np.append(0, scans["_stop"].to_numpy()), mz, intensity, charge)

    def equals(self, other: Self, ignoring: str) -> bool:
        """Whether both have the same peaks and scans, but for the column `ignoring`."""
        own, others = (each.scans.drop(ignoring, strict=False) for each in (self, other))
        return own.equals(others) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("offsets", "mz", "intensity", "peak_charge")
        )

    def __len__(self) -> int:
        """The number of MS2 scans."""
        return int((self.scans["level"] == 2).sum())

    @property
    def stated_scans(self) -> pl.DataFrame:
        """`scans` with the file's own `precursor_mz`, for tables."""
        if STATED_MZ not in self.scans.columns:
            return self.scans
        return self.scans.with_columns(precursor_mz=pl.coalesce(STATED_MZ, "precursor_mz"))

    def filter(self, condition: pl.Expr) -> Self:
        """The whole groups in which an MS2 scan meets the condition."""
        marked = self.scans.select("group", met=condition & (pl.col("level") == 2))
        wanted = marked.select(pl.col("met").any().over("group")).to_series()
        return self._take(np.flatnonzero(wanted.to_numpy()))

    def _take(self, rows: NDArray[Any]) -> Self:
        lengths = np.diff(self.offsets)[rows]
        peaks = ranges(self.offsets[rows], lengths)
        return replace(
            self,
            scans=self.scans[rows],
            offsets=np.cumsum(np.append(0, lengths), dtype=np.int64),
            mz=self.mz[peaks],
            intensity=self.intensity[peaks],
            peak_charge=self.peak_charge[peaks],
        )
