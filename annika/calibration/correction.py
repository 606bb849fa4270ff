"""Applying a file's error curves to its scans."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import polars as pl

from annika.calibration.curves import CLOCKS, Curve, Term
from annika.runtime.compiled import Array
from annika.spectra.batch import STATED_MZ, SpectrumBatch
from annika.spectra.scan import Scan

Measured = tuple[int, str | None]  # an MS level, and the analyser that took its scans
PRECURSORS: Measured = (1, None)  # whichever analyser: a peak list does not say

_NUMBERS = pl.List(pl.Float64)
_TERM = pl.Struct({"axis": pl.String, "knots": _NUMBERS, "values": _NUMBERS})
CURVES = pl.List(
    pl.Struct({"level": pl.Int8, "analyser": pl.String, "offset": pl.Float64, "terms": pl.List(_TERM)})
)


@dataclass(frozen=True)
class Correction:
    """One file's curves. What has no curve stays as it is."""

    curves: Mapping[Measured, Curve] = field(default_factory=dict)

    @classmethod
    def from_rows(cls, rows: Iterable[Mapping[str, Any]]) -> Self:
        return cls(
            {
                (row["level"], row["analyser"]): Curve(row["offset"], [Term(**term) for term in row["terms"]])
                for row in rows
            }
        )

    @property
    def jumps(self) -> list[Term]:
        """The sudden changes of the precursors' error; or if they have none, those of the fragments'."""
        found = ([term for term in curve.terms if term.is_jump] for curve in self.curves.values())
        return next(filter(None, found), [])

    def rows(self) -> list[dict[str, Any]]:
        """A value of the type CURVES."""
        return [
            {"level": level, "analyser": analyser, "offset": offset, "terms": [t._asdict() for t in terms]}
            for (level, analyser), (offset, terms) in self.curves.items()
        ]

    def batch(self, batch: SpectrumBatch, ms3_states_ms1_precursor: bool = False) -> SpectrumBatch:
        """The peaks and the precursors corrected. The file's own precursor m/z is kept in STATED_MZ."""
        if not self.curves:
            return batch
        scans, level = batch.scans, pl.col("level")
        # An MS3 scan's precursor was measured in its MS2 scan.
        parents = scans.filter(level=2).select(parent="spectrum_index", analyser="analyser")
        picked_from = scans.select("parent", "level", *CLOCKS).join(
            parents, on="parent", how="left", maintain_order="left"
        )
        isolated_in = picked_from.with_columns(level - 1)
        stated_in = isolated_in.with_columns(level.clip(0, 1)) if ms3_states_ms1_precursor else isolated_in
        corrected = scans.with_columns(
            batch.stated_scans["precursor_mz"].alias(STATED_MZ),
            *(
                pl.Series(name, self._mz(where, scans[name].to_numpy(), 1), nan_to_null=True)
                for name, where in (("precursor_mz", stated_in), ("isolation_mz", isolated_in))
            ),
        )
        return replace(batch, scans=corrected, mz=self._mz(scans, batch.mz, np.diff(batch.offsets)))

    def scan(self, scan: Scan) -> Scan:
        """A scan by itself: its peaks, and for an MS2 scan its precursor."""

        def corrected(level: int, mz: Array) -> Array:
            curve = self.curves.get(PRECURSORS if level == 1 else (level, scan.analyser))
            clocks = {"rt_minutes": scan.rt_minutes, "spectrum_index": scan.index}
            places = {"mz": mz} | {axis: np.array([value], float) for axis, value in clocks.items()}
            return mz / (1 + 1e-6 * curve.at(places)) if curve else mz

        precursor = scan.precursor_mz
        if scan.level == 2 and precursor:
            precursor = corrected(1, np.array([precursor])).item()
        return replace(scan, mz=corrected(scan.level, scan.mz), precursor_mz=precursor)

    def _mz(self, scans: pl.DataFrame, mz: Array, counts: Array | int) -> Array:
        """Each row of `scans` says where and when `counts` of the values were measured."""
        mz = mz.copy()
        for (level, analyser), curve in self.curves.items():
            fits = scans["level"] == level
            if level > 1:
                fits &= scans["analyser"].eq_missing(analyser)
            own = np.repeat(fits.to_numpy(), counts)
            clocks = {axis for axis, _, _ in curve.terms if axis in CLOCKS}
            places = {axis: np.repeat(scans[axis].to_numpy(), counts)[own] for axis in clocks}
            mz[own] /= 1 + 1e-6 * curve.at(places | {"mz": mz[own]})
        return mz
