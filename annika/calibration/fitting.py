"""A file's correction from its tables of errors, which are by MS level, and the errors that it leaves."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from annika.calibration.correction import PRECURSORS, Correction, Measured
from annika.calibration.curves import Curve, fit_curve
from annika.chemistry.tolerance import Tolerance

# By MS level, as a share of the tolerance. Fragments scatter more, and so have less room to be off.
NEGLIGIBLE = {1: 0.35, 2: 0.15, 3: 0.15}


def fit_correction(errors: Mapping[int, pl.DataFrame]) -> Correction:
    parts = (part for level, table in errors.items() for part in _by_analyser(level, table).items())
    return Correction({measured: curve for measured, table in parts if (curve := fit_curve(table))})


def without_negligible(
    correction: Correction, errors: Mapping[int, pl.DataFrame], tolerances: Mapping[int, Tolerance]
) -> Correction:
    """Only the curves that move some masses by a fair share of the search's tolerance for their MS level.

    No two samples give quite the same curve. So a well-calibrated file is left alone, and its results are
    then the same to the last digit however it is split.
    """

    def matters(level: int, curve: Curve) -> bool:
        table = errors[level] if len(errors[level]) else errors[2]  # MS3 scans may borrow the curve of MS2
        mz = table["mz"].to_numpy()
        shares = np.abs(curve.at(table)) * 1e-6 * mz / tolerances[level].width(mz)
        return bool(np.quantile(shares, 0.9) >= NEGLIGIBLE[level])

    return Correction({key: curve for key, curve in correction.curves.items() if matters(key[0], curve)})


def with_residuals(level: int, errors: pl.DataFrame, correction: Correction) -> pl.DataFrame:
    """The table with a column `residual`: the error in ppm after the correction."""
    parts = [
        part.with_columns(
            residual=part["error"] - (curve.at(part) if (curve := correction.curves.get(key)) else 0)
        )
        for key, part in _by_analyser(level, errors).items()
    ]
    return pl.concat(parts) if parts else errors.with_columns(residual="error")


def largest_shift(errors: Mapping[int, pl.DataFrame], before: Correction, after: Correction) -> float:
    """The most by which two corrections differ for any match, as a share of the search window."""
    shifts = []
    for level, table in errors.items():
        old, new = (with_residuals(level, table, correction) for correction in (before, after))
        shifts.append((old["residual"] - new["residual"]) / new["window"])
    return float(np.abs(pl.concat(shifts).to_numpy()).max(initial=0))


def _by_analyser(level: int, errors: pl.DataFrame) -> dict[Measured, pl.DataFrame]:
    if level == 1:
        return {PRECURSORS: errors}
    return {(level, name): part for (name,), part in errors.group_by("analyser", maintain_order=True)}
