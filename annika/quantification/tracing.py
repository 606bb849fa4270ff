"""Following isotope envelopes through a run's MS1 scans, and integrating their peaks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.chemistry.masses import ISOTOPE_STEP, PROTON
from annika.quantification import envelopes
from annika.quantification.elution import Bounds, bridged, peak_bounds
from annika.quantification.surveys import Surveys
from annika.runtime.compiled import Array

CELLS = 200_000  # of traces that are worked on at once
MIN_CYCLES = 4  # that are looked at on either side, however narrow the peaks
WIDENING = 5  # for a second look at a peak that the first one cut off
GUESSED_WIDTH = 0.5  # minutes
MIN_WIDTH = 0.45  # of a usual peak. If no more than this rises out of the noise, its area is a guess.
MIN_SHARE = 0.05  # of the highest isotope, for another to be looked at
OVERLAP = 8.5  # Da: a channel that is no further below reaches into this one's envelope
SHAPE_POINTS = 16
PEAK_SCHEMA = pl.Schema(
    {
        "target": pl.Int64(),
        "intensity": pl.Float64(),  # of the whole envelope, times seconds
        "height": pl.Float64(),  # of the whole envelope, in its highest scan
        "apex": pl.Float64(),  # in minutes, as the centre of gravity
        **dict.fromkeys(("start", "end"), pl.Float64()),  # of what was integrated
        "distance": pl.Float64(),  # minutes from the target's time to the peak's foot; 0 within it
        "cycles": pl.Int64(),
        "error_ppm": pl.Float64(),
        "cosine": pl.Float64(),
        "shape": pl.Array(
            pl.Float32, SHAPE_POINTS
        ),  # the trace, from a cycle before `start` to one after `end`
        "is_cut": pl.Boolean(),  # by the window
        "is_faint": pl.Boolean(),  # its flanks are under the noise
        "passes": pl.Boolean(),
        "is_distinct": pl.Boolean(),
    }
)


class Targets(NamedTuple):
    """What is looked for. A frame of targets has these columns."""

    mass: Array
    charge: Array
    sulphur: Array
    ion_mobility: Array
    minutes: Array
    below: Array  # Da to the next lighter channel, or infinity
    above: Array

    def take(self, rows: Array) -> "Targets":
        return Targets(*(column[rows] for column in self))


@dataclass(frozen=True)
class Tracer:
    surveys: Mapping[float | None, Surveys]
    offset_ppm: float
    tolerance_ppm: float

    def peaks(
        self, targets: pl.DataFrame, slack: float, width: float | None, identified: bool = False
    ) -> pl.DataFrame:
        """Each target's row, once for each fitting peak that comes within `slack` minutes of its time.

        `width` is that of a usual peak, in minutes, if it is known. Where the targets were `identified` at
        their times, an ion that overlaps the first isotopes does not put their monoisotopic mass in doubt.
        """
        reach, narrowest = 1.5 * (width or GUESSED_WIDTH), MIN_WIDTH * (width or 0)
        targets = targets.with_columns(target=pl.int_range(pl.len()))
        found = self._look(targets, slack, slack + reach)
        again = targets.filter(pl.col("target").is_in(found.filter("is_cut")["target"].implode()))
        whole = found.join(again, on="target", how="anti")
        found = pl.concat([whole, self._look(again, slack, slack + reach * WIDENING)])
        is_tip = pl.col("is_faint") & (pl.col("end") - pl.col("start") < narrowest)
        found = found.filter("passes", ~is_tip, pl.col("is_distinct") | identified)
        found = found.drop("is_cut", "is_faint", "passes", "is_distinct").sort("target", "apex")
        return targets.join(found, on="target", maintain_order="right")

    def _look(self, targets: pl.DataFrame, slack: float, reach: float) -> pl.DataFrame:
        parts = [PEAK_SCHEMA.to_frame()]
        for (voltage,), own in targets.sort("minutes", "target").group_by("compensation_voltage"):
            surveys = self.surveys.get(voltage) or self.surveys.get(None)
            if surveys is None or len(surveys.minutes) < 2:
                continue
            minutes = own["minutes"].to_numpy()
            first = surveys.minutes.searchsorted(minutes - reach) - MIN_CYCLES
            count = surveys.minutes.searchsorted(minutes + reach) + MIN_CYCLES - first
            wanted = Targets(*(own[name].to_numpy() for name in Targets._fields))
            for rows in np.array_split(np.arange(len(own)), min(1 + count.sum() // CELLS, len(own))):
                window = _Window(self, surveys, wanted.take(rows), first[rows], count[rows], slack)
                parts.append(window.peaks(own["target"].to_numpy()[rows]))
        return pl.concat(parts)


class _Window:
    """Some targets' traces. A trace is the envelope's intensity: the median of what its three highest
    isotopes say of that, so one may be missing or hold another ion.
    """

    def __init__(
        self, tracer: Tracer, surveys: Surveys, targets: Targets, first: Array, count: Array, slack: float
    ) -> None:
        self.tracer, self.surveys, self.targets, self.first, self.count = (
            tracer,
            surveys,
            targets,
            first,
            count,
        )
        self.patterns = envelopes.patterns(targets.mass, targets.sulphur)
        self.is_own = np.arange(envelopes.ISOTOPES) < np.rint(targets.above)[:, None]
        self.top = np.argsort(-self.patterns * self.is_own, axis=1, kind="stable")[:, :3]
        is_own = np.take_along_axis(self.is_own, self.top, 1)
        heights = self._heights(np.arange(len(first)), self.top, first, count, is_own)[0]
        (self.rows,) = np.nonzero((heights[:, 0] * heights[:, 1]).any(axis=1))
        wholes = heights[self.rows] / np.take_along_axis(self.patterns, self.top, 1)[self.rows, :, None]
        one, two, three = wholes.transpose(1, 0, 2)
        self.traces = bridged(np.maximum(np.minimum(one, two), np.minimum(np.maximum(one, two), three)))
        minutes, columns = targets.minutes[self.rows], first[self.rows, None] + np.arange(heights.shape[2])
        # The cycles on either side of a time always count as near it.
        low, high = (surveys.minutes.searchsorted(minutes + side * slack)[:, None] for side in (-1, 1))
        self.wanted = (columns >= low - 1) & (columns <= high)

    def peaks(self, numbers: Array) -> pl.DataFrame:
        bounds = peak_bounds(self.traces, self.wanted)
        if not len(bounds.row):
            return PEAK_SCHEMA.to_frame()
        rows, times = self.rows[bounds.row], self.surveys.minutes
        origin, cycles = self.first[rows], bounds.last - bounds.first + 1
        steps = np.arange(cycles.max())
        columns = np.minimum(bounds.first[:, None] + steps, bounds.last[:, None])
        trace = self.traces[bounds.row[:, None], columns] * (steps < cycles[:, None])
        areas = trace * self.surveys.seconds[origin[:, None] + columns]
        fit, error_ppm = self._fit(rows, origin + bounds.first, cycles, trace)
        start, end, minutes = (
            times[origin + bounds.start],
            times[origin + bounds.end],
            self.targets.minutes[rows],
        )
        found = {
            "target": numbers[rows],
            "intensity": areas.sum(axis=1) * fit.scale * 1000 / bounds.permille,
            "height": trace.max(axis=1) * fit.scale,
            "apex": (areas * times[origin[:, None] + columns]).sum(axis=1) / areas.sum(axis=1),
            "start": times[(origin + bounds.first - 1).clip(0)],
            "end": times[(origin + bounds.last + 1).clip(max=len(times) - 1)],
            "distance": np.maximum(start - minutes, minutes - end).clip(0),
            "cycles": cycles,
            "error_ppm": error_ppm,
            "cosine": fit.cosine,
            "shape": (self._shapes(bounds) * fit.scale[:, None]).astype(np.float32),
            "is_cut": (bounds.first == 0) | (bounds.last == self.count[rows] - 1),
            "is_faint": bounds.permille < 1000,
            "passes": fit.passes,
            "is_distinct": fit.is_distinct,
        }
        return pl.DataFrame(found, PEAK_SCHEMA)

    def _fit(self, rows: Array, first: Array, cycles: Array, trace: Array) -> tuple[envelopes.Fit, Array]:
        """How each peak's whole envelope fits, and its mass error."""
        patterns = self.patterns[rows]
        is_high = patterns >= MIN_SHARE * patterns.max(axis=1, keepdims=True)
        used = int(np.flatnonzero(is_high.any(axis=0))[-1]) + 1
        expected = np.pad(patterns[:, :used], ((0, 0), (1, 0)))
        looked_at = np.pad((is_high & self.is_own[rows])[:, :used], ((0, 0), (1, 0)), constant_values=True)
        isotopes = np.broadcast_to(np.arange(-1, used), expected.shape)
        heights, moments = self._heights(rows, isotopes, first, cycles, looked_at)
        # Only the cycles that show an isotope count for it: in the others it is under the noise, not absent.
        sums, shown = heights.sum(axis=2), np.einsum("pic,pc->pi", heights > 0, trace)
        ratios = np.divide(sums, shown, out=np.zeros(sums.shape), where=shown > 0)
        floor = np.where(heights > 0, heights, np.inf).min(axis=(1, 2))
        is_clear = expected * trace.max(axis=1, keepdims=True) > envelopes.EXCESS * floor[:, None]
        # An isotope that shows in few cycles and should in all is noise.
        ratios = np.where(
            is_clear & (2 * shown >= trace.sum(axis=1, keepdims=True)),
            ratios,
            sums / trace.sum(axis=1, keepdims=True),
        )
        is_top = (isotopes[:, :, None] == self.top[rows, None, :2]).any(axis=2)
        visible = looked_at & (is_clear | is_top | (isotopes < 0))
        foreign = self._lighter(rows, first, cycles, isotopes) / trace.sum(axis=1, keepdims=True)
        mz = self.targets.mass[rows] / self.targets.charge[rows] + PROTON
        error_ppm = 1e6 * (moments * is_top).sum(axis=1) / (sums * is_top).sum(axis=1).clip(1e-30) / mz
        return envelopes.fit(ratios, expected, foreign, visible), error_ppm + self.tracer.offset_ppm

    def _lighter(self, rows: Array, first: Array, cycles: Array, isotopes: Array) -> Array:
        """[peak, isotope]: what the next lighter channel's envelope adds over these cycles."""
        added = np.zeros(isotopes.shape)
        (near,) = np.nonzero(self.targets.below[rows] < OVERLAP)
        if len(near):
            rows, isotopes = rows[near], isotopes[near]
            below = self.targets.below[rows, None]
            apart, lowest = np.rint(below).astype(int), np.arange(3)
            heights = self._heights(
                rows, lowest - below / ISOTOPE_STEP, first[near], cycles[near], lowest < apart
            )[0]
            patterns = np.pad(self.patterns[rows], ((0, 0), (0, int(OVERLAP) + 1)))
            amount = heights.sum(axis=(1, 2)) / (patterns[:, lowest] * (lowest < apart)).sum(axis=1)
            added[near] = amount[:, None] * np.take_along_axis(patterns, isotopes + apart, axis=1)
        return added

    def _heights(
        self, rows: Array, isotopes: Array, first: Array, count: Array, wanted: Array | bool = True
    ) -> tuple[Array, Array]:
        """[row, isotope, cycle], and [row, isotope] the sum of height times error."""
        targets, tracer, each = self.targets, self.tracer, isotopes.shape[1]
        mz = (targets.mass[rows, None] + isotopes * ISOTOPE_STEP) / targets.charge[rows, None] + PROTON
        mz = mz.ravel() * (1 + tracer.offset_ppm * 1e-6)
        counts = np.broadcast_to(count[:, None] * wanted, isotopes.shape).ravel()
        heights, moments = self.surveys.heights(
            mz,
            targets.ion_mobility[rows].repeat(each),
            first.repeat(each),
            counts,
            mz * tracer.tolerance_ppm * 1e-6,
        )
        return heights.reshape(*isotopes.shape, -1), moments.reshape(isotopes.shape)

    def _shapes(self, bounds: Bounds) -> Array:
        places = np.linspace(bounds.first - 1, bounds.last + 1, SHAPE_POINTS, axis=1).clip(
            0, self.traces.shape[1] - 1
        )
        flat = places + bounds.row[:, None] * self.traces.shape[1]
        shapes: Array = np.interp(flat, np.arange(self.traces.size), self.traces.ravel())
        return shapes
