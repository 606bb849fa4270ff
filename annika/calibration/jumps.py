"""Sudden changes of the mass error during a run, as when a lock mass is lost or found again."""

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from annika.runtime.compiled import Array

NEIGHBOURS = 5  # spectra on either side of a jump, whose median errors are compared
# A jump is at least this many ppm, and this many times the usual difference between neighbouring spectra.
MIN_JUMP, MIN_RATIO = 8.0, 4.0


def find_jumps(errors: pl.DataFrame, clock: str) -> list[float]:
    """The values of the column `clock` at which the error jumps, in ascending order."""
    by_spectrum = errors.drop_nulls(clock).group_by(clock, "peptides").agg(pl.col("error").median())
    # An abundant peptide is picked many times in a row, and its spectra share any fault in its mass.
    by_spectrum = by_spectrum.sort(clock, "peptides").with_row_index()
    by_spectrum = by_spectrum.filter((pl.col("index").diff().over("peptides") > NEIGHBOURS).fill_null(True))
    times, error = by_spectrum[clock].to_numpy(), by_spectrum["error"].to_numpy()
    if len(error) < 2 * NEIGHBOURS:
        return []
    # Window i has a possible jump in its middle, just before spectrum i + NEIGHBOURS.
    windows = sliding_window_view(error, 2 * NEIGHBOURS).reshape(-1, 2, NEIGHBOURS)
    levels = np.median(windows, axis=2)
    sizes = np.abs(levels[:, 1] - levels[:, 0])
    least = max(MIN_JUMP, MIN_RATIO * np.median(np.abs(np.diff(error))))
    # A jump also shows in the windows beside it, but only in its own do the two levels fit every spectrum.
    misfit = np.where(sizes >= least, np.abs(windows - levels[..., None]).sum(axis=(1, 2)), np.inf)
    jumps = []
    while np.isfinite(misfit[best := int(np.argmin(misfit))]):
        jumps.append(float(times[best + NEIGHBOURS - 1 : best + NEIGHBOURS + 1].mean()))
        misfit[max(best - NEIGHBOURS + 1, 0) : best + NEIGHBOURS] = np.inf
    return sorted(jumps)


def running_median(errors: Array) -> Array:
    """Of each NEIGHBOURS errors in a row. There must be at least so many."""
    medians: Array = np.median(sliding_window_view(errors, NEIGHBOURS), axis=1)
    return medians
