"""Bringing the retention times of runs that share ions onto one scale.

Runs that share none, as those of two FAIMS voltages or of distant fractions, get scales of their own.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from annika.runtime.compiled import Array

MIN_SHARED = 3  # ions, for a run to be aligned at all
MIN_FOR_SLOPE = 12
PER_KNOT, MAX_KNOTS = 25, 60
FAR = 1e4  # minutes


def robust_spread(residuals: Array) -> float:
    """The standard deviation of a normal distribution with this median absolute deviation."""
    from scipy.stats import median_abs_deviation

    return float(median_abs_deviation(residuals, scale="normal")) if len(residuals) else 0.0


class Warp(NamedTuple):
    """A rising curve from the common scale to one run's."""

    common: Array
    own: Array

    def to_run(self, common: Array) -> Array:
        return np.asarray(np.interp(common, self.common, self.own))

    def to_common(self, own: Array) -> Array:
        return np.asarray(np.interp(own, self.own, self.common))

    @classmethod
    def fitted(cls, common: Array, own: Array) -> "Warp":
        """A robust line, and the running median of what it leaves."""
        order = np.argsort(common, kind="stable")
        common, shifts, slope = common[order], (own - common)[order], 0.0
        if len(common) >= MIN_FOR_SLOPE:
            half = len(common) // 2
            rise, run = (values[-half:] - values[:half] for values in (shifts, common))
            slope = float(np.clip(np.median(rise / np.maximum(run, 1e-6)), -0.9, 9))
        parts = np.array_split(np.arange(len(common)), np.clip(len(common) // PER_KNOT, 1, MAX_KNOTS))
        knots = np.array([-FAR, *(np.median(common[part]) for part in parts), FAR])
        left = np.pad([np.median((shifts - slope * common)[part]) for part in parts], 1, mode="edge")
        return cls(knots, np.maximum.accumulate(knots * (1 + slope) + left))


class Aligned(NamedTuple):
    """One run's place on the scale that it shares with others."""

    common: Array  # by family of ions, its time on that scale; NaN if none of those runs has it
    warp: Warp
    spread: float  # minutes between the run's ions and where the other runs put them

    def expected(self, families: Array) -> Array:
        return self.warp.to_run(self.common[families])


_Runs = dict[str, tuple[Array, Array]]  # by name, the families that a run has and their times


def align(times: pl.DataFrame, ion_count: int) -> dict[str, Aligned]:
    """Align each run that shares enough ions. `times` has `spectrum_file`, `family` and `minutes`."""
    medians = (
        times.group_by("spectrum_file", "family")
        .agg(pl.col("minutes").median())
        .sort("spectrum_file", "family")
    )
    waiting = {
        name: (own["family"].to_numpy(), own["minutes"].to_numpy())
        for (name,), own in medians.group_by("spectrum_file", maintain_order=True)
    }
    aligned: dict[str, Aligned] = {}
    while waiting:
        warps = _connected_warps(waiting, ion_count)
        aligned |= _on_one_scale({name: waiting.pop(name) for name in warps}, warps, ion_count)
    return aligned


def _connected_warps(runs: _Runs, ion_count: int) -> dict[str, Warp]:
    """Start from the largest run, and keep fitting the run that shares most ions with those before it."""
    warps: dict[str, Warp] = {}
    total, count = np.zeros(ion_count), np.zeros(ion_count)
    name = max(runs, key=lambda each: len(runs[each][0]))
    while True:
        ions, own = runs[name]
        shared = count[ions] > 0
        known = (total[ions[shared]] / count[ions[shared]], own[shared]) if warps else (own, own)
        warps[name] = Warp.fitted(*known)
        total[ions] += warps[name].to_common(own)
        count[ions] += 1
        overlaps = {each: np.count_nonzero(count[runs[each][0]]) for each in runs if each not in warps}
        if max(overlaps.values(), default=0) < MIN_SHARED:
            return warps
        name = max(overlaps, key=overlaps.__getitem__)


def _on_one_scale(runs: _Runs, warps: dict[str, Warp], ion_count: int) -> dict[str, Aligned]:
    placed = {name: warps[name].to_common(own) for name, (_, own) in runs.items()}
    families = np.concatenate([ions for ions, _ in runs.values()])
    minutes = np.concatenate([*placed.values()])
    total, count = np.bincount(families, minutes), np.bincount(families)
    spreads = {}
    for name, (ions, own) in runs.items():
        if (shared := count[ions] > 1).sum() >= MIN_SHARED:
            others = (total[ions] - placed[name])[shared] / (count[ions[shared]] - 1)
            spreads[name] = robust_spread(own[shared] - warps[name].to_run(others))
    middle = (
        pl.DataFrame({"family": families, "minutes": minutes})
        .group_by("family")
        .agg(lower=pl.col("minutes").quantile(0.5, "lower"), median=pl.col("minutes").median())
    )
    # Of two times that are far apart the lower is taken, since the ion elutes at one and not between.
    lower, median = middle["lower"].to_numpy(), middle["median"].to_numpy()
    agree = median - lower <= 3 * max(spreads.values(), default=0)
    common = np.full(ion_count, np.nan)
    common[middle["family"].to_numpy()] = np.where(agree, median, lower)
    return {name: Aligned(common, warps[name], spread) for name, spread in spreads.items()}
