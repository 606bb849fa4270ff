"""The MS1 scans of one run, indexed so that many m/z values can be followed through time at once."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from annika.runtime.compiled import Array
from annika.spectra.batch import ranges
from annika.spectra.scan import Scan

BLOCK = 32  # cycles whose peaks are sorted together
SPAN = 2.0**17  # above any m/z, so that `block * SPAN + mz` orders the peaks by both
MAX_CYCLE = 1.5  # times a long cycle
MOBILITY_REACH = 0.025  # as a share: an ion's mobility peak is about 2% wide at half its height


@dataclass(frozen=True)
class Surveys:
    """Those of one FAIMS voltage. Scans with the same time, as of a mobility ramp, are one cycle."""

    minutes: Array  # of each cycle
    key: Array  # of each peak, ascending
    cycle: Array  # within its block
    intensity: Array
    mobility: Array | None

    @cached_property
    def seconds(self) -> Array:
        """How long each cycle stands for. A pause in the acquisition counts for none."""
        spans = 60 * np.gradient(self.minutes)
        return np.asarray(np.minimum(spans, MAX_CYCLE * np.quantile(spans, 0.9)))

    def heights(
        self, mz: Array, mobility: Array, first: Array, count: Array, reach: Array
    ) -> tuple[Array, Array]:
        """[query, cycle]: the intensity within `reach` of each m/z, in `count` cycles from the `first` on.

        Also [query]: the sum of these intensities, each times its distance from the m/z.
        """
        low, high = first.clip(0) // BLOCK, (first + count - 1).clip(0) // BLOCK
        blocks = (high - low + 1).clip(0) * (count > 0)
        query = np.repeat(np.arange(len(mz)), blocks)
        block = ranges(low, blocks)
        centre = block * SPAN + mz[query]
        start = self.key.searchsorted(centre - reach[query])
        found = self.key.searchsorted(centre + reach[query]) - start
        peak, look = ranges(start, found), np.repeat(np.arange(len(query)), found)
        query = query[look]
        column = block[look] * BLOCK + self.cycle[peak] - first[query]
        inside = (column >= 0) & (column < count[query])
        if self.mobility is not None:  # an unknown mobility, NaN, fits any
            inside &= ~(np.abs(self.mobility[peak] / mobility[query] - 1) > MOBILITY_REACH)
        peak, look, query, width = peak[inside], look[inside], query[inside], int(count.max(initial=1))
        height = self.intensity[peak]
        heights = np.bincount(query * width + column[inside], height, len(mz) * width)
        moments = np.bincount(query, height * (self.key[peak] - centre[look]), len(mz))
        return heights.astype(float, copy=False).reshape(len(mz), width), moments


@dataclass
class _Collector:
    minutes: list[float] = field(default_factory=list)
    waiting: list[tuple[int, Scan]] = field(default_factory=list)
    blocks: list[tuple[Array, Array, Array, Array]] = field(default_factory=list)

    def add(self, scan: Scan, minutes: float) -> None:
        if not self.minutes or minutes > self.minutes[-1]:
            if len(self.minutes) % BLOCK == 0:
                self._close_block()
            self.minutes.append(minutes)
        self.waiting.append(((len(self.minutes) - 1) % BLOCK, scan))

    def finished(self) -> Surveys:
        self._close_block()
        key, cycle, intensity, mobility = map(np.concatenate, zip(*self.blocks, strict=True))
        self.blocks.clear()
        return Surveys(
            np.array(self.minutes), key, cycle, intensity, mobility if len(mobility) == len(key) else None
        )

    def _close_block(self) -> None:
        if not self.waiting:
            return
        cycles, scans = zip(*self.waiting, strict=True)
        mz = np.concatenate([scan.mz for scan in scans])
        order = np.argsort(mz, kind="stable")
        cycle = np.repeat(np.array(cycles, np.uint8), [len(scan.mz) for scan in scans])
        intensity = np.concatenate([scan.intensity for scan in scans])
        has_mobility = any(scan.peak_mobility is not None or scan.ion_mobility for scan in scans)
        mobility = (
            np.concatenate([*map(_mobilities, scans)])[order] if has_mobility else np.zeros(0, np.float32)
        )
        self.blocks.append((len(self.blocks) * SPAN + mz[order], cycle[order], intensity[order], mobility))
        self.waiting = []


def _mobilities(scan: Scan) -> Array:
    if scan.peak_mobility is not None:
        return scan.peak_mobility
    return np.full(len(scan.mz), scan.ion_mobility or np.nan, np.float32)


def by_voltage(scans: Iterable[Scan]) -> dict[float | None, Surveys]:
    """The scans that state a time, by compensation voltage."""
    collectors: dict[float | None, _Collector] = {}
    for scan in scans:
        if scan.rt_minutes is not None:
            collectors.setdefault(scan.compensation_voltage, _Collector()).add(scan, scan.rt_minutes)
    return {voltage: collector.finished() for voltage, collector in collectors.items()}
