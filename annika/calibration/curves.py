"""Mass error as a function of time and m/z, with no more detail than held-out matches bear out."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.calibration.jumps import find_jumps
from annika.runtime.compiled import Array

# A row for each measured m/z. `peptides` numbers the distinct matches; `window` is the tolerance in ppm.
ERROR_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(("group", "peptides", "spectrum_index"), pl.Int64),
        **dict.fromkeys(("rt_minutes", "mz", "error", "window"), pl.Float64),
        "analyser": pl.String,
    }
)
# Where a file has no times, or joins several runs, the order of its scans is the better clock.
CLOCKS = ("rt_minutes", "spectrum_index")
TIME_KNOTS, MZ_KNOTS = (2, 3, 5, 9, 17), (2, 4)
MIN_PEPTIDES, PEPTIDES_PER_KNOT = 4, 4
# Fewer peptides than this may only mend what matters: an error of this share of the window.
FEW_PEPTIDES, GROSS_ERROR = 10, 0.08
FOLDS = 5
MAX_POINTS = 3000  # more would only take longer
MIN_GAIN = 3.0  # in standard errors: some twenty shapes are tried, and none may pass by luck
MIN_JUMP_GAIN = 1.5  # a jump has passed a test of its own, and need only show that no one peptide made it
# Chance matches lie anywhere in the window, so half of them beyond 0.5 of it. True ones must do far better.
MAX_MEDIAN_ERROR = 0.25
MAD_TO_SD = 1.4826
MIN_SPREAD = 0.1  # ppm; no instrument does better
CAUCHY_WIDTH = 2.385  # in standard deviations: 95% as efficient as least squares on normal errors
REWEIGHTINGS = 10
JUMP_WIDTH = 1e-6  # a jump is a line between two knots that no scan lies between
RIDGE = 1e-3  # keeps a fold solvable that has no match near a knot


class Shape(NamedTuple):
    knots: Mapping[str, int]  # how many on each axis
    jumps: Sequence[tuple[str, float]] = ()  # the clock, and when

    @property
    def size(self) -> int:
        return sum(self.knots.values()) + len(self.jumps)


class Term(NamedTuple):
    """Straight lines between knots, and level beyond the outer ones: a trend is never extrapolated."""

    axis: str
    knots: list[float]
    values: list[float]

    @classmethod
    def jump(cls, clock: str, time: float, size: float) -> "Term":
        return cls(clock, [time, time + JUMP_WIDTH], [0.0, size])

    @property
    def is_jump(self) -> bool:
        return self.knots[-1] == self.knots[0] + JUMP_WIDTH


class Curve(NamedTuple):
    """In ppm, observed less true: the sum of an offset and the terms."""

    offset: float
    terms: list[Term]

    def at(self, places: Mapping[str, Array] | pl.DataFrame) -> Array:
        error = np.full(len(places["mz"]), self.offset)
        for axis, knots, values in self.terms:
            error += np.interp(_filled(np.asarray(places[axis], float), knots), knots, values)
        return error


def spread(errors: Array) -> float:
    """A standard deviation that wrong matches do not inflate."""
    return float(MAD_TO_SD * np.median(np.abs(errors - np.median(errors))))


def fit_curve(errors: pl.DataFrame) -> Curve | None:
    """None if the matches are too few, or if no curve brings those that it was not fitted to closer."""
    jumps = {clock: find_jumps(errors, clock) for clock in CLOCKS}
    errors = errors.gather_every(len(errors) // MAX_POINTS + 1)
    peptides = np.unique(errors["peptides"].to_numpy(), return_inverse=True)[1]
    distinct, observed = peptides.max(initial=-1) + 1, errors["error"].to_numpy()
    windows = errors["window"].to_numpy()
    if distinct < MIN_PEPTIDES or (
        distinct < FEW_PEPTIDES and np.median(np.abs(observed) / windows) < GROSS_ERROR
    ):
        return None
    # Scans of one peptide share their faults, so they are held out together.
    folds = peptides % FOLDS
    fitted_to = (folds != np.arange(FOLDS)[:, None]).astype(float)
    best: Shape | None = None
    left = observed

    def consider(shape: Shape, least_gain: float = MIN_GAIN) -> None:
        nonlocal best, left
        if shape.size * PEPTIDES_PER_KNOT <= distinct:
            design = _design(errors, _knots(errors, shape), shape.jumps)
            held_out = observed - (design * _solve(design, observed, fitted_to)[folds]).sum(axis=1)
            if _gain(left, held_out, peptides) >= least_gain:
                best, left = shape, held_out

    consider(Shape({}))
    for clock, times in jumps.items():
        if times:
            consider(Shape({}, [(clock, time) for time in times]), MIN_JUMP_GAIN)
    for axes, counts in ((CLOCKS, TIME_KNOTS), (("mz",), MZ_KNOTS), (CLOCKS, TIME_KNOTS[:1])):
        so_far = best or Shape({})
        kept = {axis: count for axis, count in so_far.knots.items() if axis not in axes}
        for count in counts:
            for axis in axes:
                if errors[axis].n_unique() > count:
                    consider(Shape(kept | {axis: count}, so_far.jumps))
    if best is None or np.median(np.abs(left) / windows) > MAX_MEDIAN_ERROR:
        return None
    knots = _knots(errors, best)
    design = _design(errors, knots, best.jumps)
    offset, *values = _solve(design, observed, np.ones((1, len(observed))))[0].tolist()
    terms = []
    for axis, places in knots.items():
        terms.append(Term(axis, places, values[: len(places)]))
        del values[: len(places)]
    terms += [Term.jump(*jump, size) for jump, size in zip(best.jumps, values, strict=True)]
    return Curve(offset, terms)


def _filled(places: Array, knots: list[float]) -> Array:
    """A scan that states no time is taken to lie in the middle of the run."""
    return np.where(np.isnan(places), np.median(knots), places)


def _knots(errors: pl.DataFrame, shape: Shape) -> dict[str, list[float]]:
    """With equally many matches between them."""
    return {
        axis: np.unique(np.quantile(errors[axis].drop_nulls().to_numpy(), np.linspace(0, 1, count))).tolist()
        for axis, count in shape.knots.items()
    }


def _design(
    errors: pl.DataFrame, knots: Mapping[str, list[float]], jumps: Sequence[tuple[str, float]]
) -> Array:
    columns = [np.ones(len(errors))]
    for axis, own in knots.items():
        places = _filled(np.asarray(errors[axis], float), own)
        columns += [np.interp(places, own, unit) for unit in np.eye(len(own))]
    columns += [Curve(0.0, [Term.jump(clock, time, 1.0)]).at(errors) for clock, time in jumps]
    return np.column_stack(columns)


def _solve(design: Array, observed: Array, fitted_to: Array) -> Array:
    """For each row of `fitted_to`, which marks matches with 1, a regression with Cauchy weights."""
    ridge = RIDGE * np.diag(np.arange(design.shape[1]) > 0)
    left = np.tile(observed - np.median(observed), (len(fitted_to), 1))
    for _ in range(REWEIGHTINGS):
        width = CAUCHY_WIDTH * max(MAD_TO_SD * np.median(np.abs(left[0])), MIN_SPREAD)
        weighted = design.T * (fitted_to / (1 + (left / width) ** 2))[:, None, :]
        solved: Array = np.linalg.solve(weighted @ design + ridge, (weighted @ observed)[..., None])[..., 0]
        left = observed - solved @ design.T
    return solved


def _gain(before: Array, after: Array, peptides: Array) -> float:
    """By how many standard errors the peptides' mean Cauchy loss has fallen."""
    width = CAUCHY_WIDTH * max(MAD_TO_SD * np.median(np.abs(after)), MIN_SPREAD)
    fall = np.log1p((before / width) ** 2) - np.log1p((after / width) ** 2)
    gains = np.bincount(peptides, fall) / np.bincount(peptides)
    return float(gains.mean() * np.sqrt(len(gains)) / max(gains.std(ddof=1), 1e-6))
