"""What the rescorer knows of a CSM. All of it comes from the spectrum and the two sequences."""

from typing import NamedTuple

import polars as pl

# The run's precursor errors are taken from this best share of its CSMs, targets and decoys alike.
CALIBRATION_SHARE, MIN_CALIBRATION_CSMS = 0.25, 20
# Errors are never taken to be tighter than this, in ppm; with too few CSMs they count as centred on 0.
MIN_ERROR_SPREAD, UNKNOWN_ERROR_SPREAD = 0.7, 3.0
MAD_TO_SD = 1.4826


class Feature(NamedTuple):
    value: pl.Expr
    weight: float  # the fixed one, in log odds; learning starts from it


def _levelling(value: pl.Expr, knee: float) -> pl.Expr:
    """The value itself near zero, and its logarithm far beyond the knee: more proof adds ever less."""
    return knee * (value / knee).arcsinh()


def _side(column: str, weaker: bool) -> pl.Expr:
    a_is_weaker = pl.col("evidence_a") < pl.col("evidence_b")
    return pl.when(a_is_weaker == weaker).then(f"{column}_a").otherwise(f"{column}_b")


def _error_distance(column: str) -> pl.Expr:
    """How far a mass error lies from the median of its file's best CSMs, in units of their spread."""
    merit = pl.when(pl.col("rank") == 1).then(pl.min_horizontal("evidence_a", "evidence_b"))
    error = pl.col(column)
    good = error.filter(merit >= merit.quantile(1 - CALIBRATION_SHARE))
    enough = good.count() >= MIN_CALIBRATION_CSMS
    centre = pl.when(enough).then(good.median()).otherwise(0.0)
    measured = (MAD_TO_SD * (good - good.median()).abs().median()).clip(MIN_ERROR_SPREAD)
    spread = pl.when(enough).then(measured).otherwise(UNKNOWN_ERROR_SPREAD)
    return ((error - centre).abs() / spread).over("spectrum_file")


def _cost(distance: pl.Expr) -> pl.Expr:
    """Minus the log of a Student t density with 4 degrees of freedom: real errors have long tails."""
    return 2.5 * (distance**2 / 4).log1p()


_LENGTHS = [pl.col(f"peptide_{side}").str.len_chars() for side in "ab"]

FEATURES = {
    "weaker evidence": Feature(_levelling(_side("evidence", True), 15), 0.6),
    "stronger evidence": Feature(_levelling(_side("evidence", False), 10), 0.25),
    "weaker score": Feature(_side("score", True).log1p(), 0.0),
    "stronger score": Feature(_side("score", False).log1p(), 0.0),
    "weaker coverage": Feature(_side("coverage", True), 1.0),
    "stronger coverage": Feature(_side("coverage", False), 1.0),
    "weaker run": Feature(_side("longest_run", True).log1p(), 0.5),
    "stronger run": Feature(_side("longest_run", False).log1p(), 0.0),
    "weaker ions": Feature(_side("matched_ions", True).log1p(), 0.0),
    "stronger ions": Feature(_side("matched_ions", False).log1p(), 0.0),
    "weaker stub peaks": Feature(_side("stub_peaks", True).clip(0, 2), 0.7),
    "stronger stub peaks": Feature(_side("stub_peaks", False).clip(0, 2), 0.5),
    "lead": Feature(_levelling(pl.col("lead"), 4), 0.5),
    "lead over a single peptide": Feature(_levelling(pl.col("lead_over_single"), 5), 0.25),
    "precursor error": Feature(_cost(_error_distance("precursor_error_ppm")), -1.0),
    "fragment error": Feature(_cost(_error_distance("fragment_error_ppm")), 0.0),
    "has isotope offset": Feature(pl.col("isotope_offset").clip(0, 1), -0.7),
    "isotope offset": Feature(pl.col("isotope_offset"), -0.7),
    "explained intensity": Feature(pl.col("explained_intensity").sqrt(), 1.0),
    "shorter length": Feature(pl.min_horizontal(_LENGTHS).log(), 0.0),
    "longer length": Feature(pl.max_horizontal(_LENGTHS).log(), 0.0),
    "charge below 3": Feature(pl.col("charge") < 3, 0.0),
}


def feature_table(csms: pl.DataFrame) -> pl.DataFrame:
    columns = {
        name: feature.value.cast(pl.Float32).fill_nan(0).fill_null(0) for name, feature in FEATURES.items()
    }
    return csms.lazy().select(**columns).collect()
