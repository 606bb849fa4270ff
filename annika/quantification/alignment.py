"""Bringing the retention times of several runs onto one scale."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.runtime.compiled import Array

MIN_SHARED = 3  # ions, for a run to be aligned at all
MIN_FOR_SLOPE = 12
PER_KNOT, MAX_KNOTS = 25, 60
FAR = 1e4  # minutes


def robust_spread(residuals: Array) -> float:
    """The standard deviation of a normal distribution with this median distance from zero."""
    return 1.4826 * float(np.median(np.abs(residuals))) if len(residuals) else 0.0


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


@dataclass(frozen=True)
class Alignment:
    common: Array  # by family of ions, its time on the common scale; NaN if no aligned run has it
    warps: dict[str, Warp]  # of the runs that share enough ions with the others
    spreads: dict[str, float]  # minutes between a run's ions and where the other runs put them

    def expected(self, name: str, ions: Array) -> Array:
        return self.warps[name].to_run(self.common[ions])


def align(times: pl.DataFrame, ion_count: int) -> Alignment:
    """`times` has `spectrum_file`, `family` and `minutes`. Each run is fitted to those before it."""
    medians = (
        times.group_by("spectrum_file", "family")
        .agg(pl.col("minutes").median())
        .sort("spectrum_file", "family")
    )
    runs = {
        name: (own["family"].to_numpy(), own["minutes"].to_numpy())
        for (name,), own in medians.group_by("spectrum_file", maintain_order=True)
    }
    warps: dict[str, Warp] = {}
    total, count = np.zeros(ion_count), np.zeros(ion_count)
    waiting = sorted(runs, key=lambda name: -len(runs[name][0]))
    # A fraction may share nothing with the first run, and much with one that joins later.
    while name := next(
        (n for n in waiting if not warps or (count[runs[n][0]] > 0).sum() >= MIN_SHARED), None
    ):
        ions, own = runs[name]
        shared = count[ions] > 0
        known = (total[ions[shared]] / count[ions[shared]], own[shared]) if warps else (own, own)
        warps[name] = Warp.fitted(*known)
        total[ions] += warps[name].to_common(own)
        count[ions] += 1
        waiting.remove(name)

    spreads, placed = {}, []
    for name, warp in warps.items():
        ions, own = runs[name]
        shared = count[ions] > 1
        if shared.sum() >= MIN_SHARED:
            others = (total[ions] - warp.to_common(own))[shared] / (count[ions[shared]] - 1)
            spreads[name] = robust_spread(own[shared] - warp.to_run(others))
        placed.append(pl.DataFrame({"family": ions, "minutes": warp.to_common(own)}))
    common = np.full(ion_count, np.nan)
    if placed:
        # Of two times that are far apart the lower is taken, since the ion elutes at one and not between.
        middle = (
            pl.concat(placed)
            .group_by("family")
            .agg(lower=pl.col("minutes").quantile(0.5, "lower"), median=pl.col("minutes").median())
        )
        lower, median = middle["lower"].to_numpy(), middle["median"].to_numpy()
        agree = median - lower <= 3 * max(spreads.values(), default=0)
        common[middle["family"].to_numpy()] = np.where(agree, median, lower)
    return Alignment(common, {name: warps[name] for name in spreads}, spreads)
