"""What the rescorer knows of a CSM. All of it comes from the spectrum and the two sequences."""

from typing import NamedTuple

import polars as pl

# The run's precursor errors are taken from this best share of its CSMs, targets and decoys alike.
CALIBRATION_SHARE, MIN_CALIBRATION_CSMS = 0.25, 20
# Errors are never taken to be tighter than this, in ppm; with too few CSMs they count as centred on 0.
MIN_ERROR_SPREAD, UNKNOWN_ERROR_SPREAD = 0.7, 3.0
MAD_TO_SD = 1.4826
MAX_RIVAL_MISFIT = 2.0


class Feature(NamedTuple):
    value: pl.Expr
    weight: float  # the fixed one, in log odds; learning starts from it


def _levelling(value: pl.Expr, knee: float) -> pl.Expr:
    """The value itself near zero, and its logarithm far beyond the knee: more proof adds ever less."""
    return knee * (value / knee).arcsinh()


def _side(column: str, weaker: bool) -> pl.Expr:
    a_is_weaker = pl.col("evidence_a") < pl.col("evidence_b")
    return pl.when(a_is_weaker == weaker).then(f"{column}_a").otherwise(f"{column}_b")


def _error_distance(column: str, of: str | None = None) -> pl.Expr:
    """How far a mass error lies from the median of its file's best CSMs, in units of their spread.

    `of` names another column to measure by the same yardstick.
    """
    merit = pl.when(pl.col("rank") == 1).then(pl.min_horizontal("evidence_a", "evidence_b"))
    error = pl.col(column)
    good = error.filter(merit >= merit.quantile(1 - CALIBRATION_SHARE))
    enough = good.count() >= MIN_CALIBRATION_CSMS
    centre = pl.when(enough).then(good.median()).otherwise(0.0)
    measured = (MAD_TO_SD * (good - good.median()).abs().median()).clip(MIN_ERROR_SPREAD)
    spread = pl.when(enough).then(measured).otherwise(UNKNOWN_ERROR_SPREAD)
    return ((pl.col(of or column) - centre).abs() / spread).over("spectrum_file")


def _cost(distance: pl.Expr) -> pl.Expr:
    """Minus the log of a Student t density with 4 degrees of freedom: real errors have long tails."""
    return 2.5 * (distance**2 / 4).log1p()


def _least(*odds: pl.Expr) -> pl.Expr:
    """Log odds against several alternatives at once."""
    least = pl.min_horizontal(odds)
    return least - pl.sum_horizontal((least - each).exp() for each in odds).log()


_LENGTHS = [pl.col(f"peptide_{side}").str.len_chars() for side in "ab"]
_MISFIT = _cost(_error_distance("precursor_error_ppm"))
# The search cannot know the run's calibration. With it, the next pair may fit much worse than it seemed to;
# the gain is capped, since the one after that may not.
_RIVAL_MISFIT = _cost(_error_distance("precursor_error_ppm", of="rival_error_ppm")).fill_null(0)
_LEAD = pl.col("lead") + (_RIVAL_MISFIT - _MISFIT).clip(upper_bound=MAX_RIVAL_MISFIT)
_LEAST_LEAD = _least(
    _LEAD, pl.col("lead_over_single") + 2 - _MISFIT, pl.col("lead_over_unknown") + 3 - _MISFIT
)

FIXED_INTERCEPT = -6.0
FEATURES = {
    "least lead": Feature(_levelling(_LEAST_LEAD, 8), 0.55),
    "lead": Feature(_levelling(_LEAD, 4), 0.1),
    "lead over a single peptide": Feature(_levelling(pl.col("lead_over_single"), 5), 0.05),
    "lead over an unknown partner": Feature(_levelling(pl.col("lead_over_unknown"), 8), 0.15),
    "evidence for an unknown partner": Feature(_levelling(pl.col("unknown_evidence"), 3), -0.1),
    "weaker evidence": Feature(_levelling(_side("evidence", True), 15), 0.05),
    "stronger evidence": Feature(_levelling(_side("evidence", False), 10), 0.05),
    "weaker score": Feature(_side("score", True).log1p(), 0.1),
    "stronger score": Feature(_side("score", False).log1p(), 0.0),
    "weaker coverage": Feature(_side("coverage", True), 2.0),
    "stronger coverage": Feature(_side("coverage", False), 0.0),
    "weaker run": Feature(_side("longest_run", True).log1p(), 0.0),
    "stronger run": Feature(_side("longest_run", False).log1p(), 0.0),
    "weaker ions": Feature(_side("matched_ions", True).log1p(), 0.0),
    "stronger ions": Feature(_side("matched_ions", False).log1p(), 0.0),
    "weaker stub peaks": Feature(_side("stub_peaks", True).clip(0, 2), 0.2),
    "stronger stub peaks": Feature(_side("stub_peaks", False).clip(0, 2), 0.1),
    "precursor error": Feature(_MISFIT, -0.5),
    "fragment error": Feature(_cost(_error_distance("fragment_error_ppm")), -0.1),
    "isotope offset": Feature(pl.col("isotope_offset"), -0.4),
    "explained intensity": Feature(pl.col("explained_intensity").sqrt(), 2.0),
    "missed cleavages": Feature(pl.col("missed_cleavages_a") + pl.col("missed_cleavages_b"), -0.1),
    "modifications": Feature(pl.col("modifications_a") + pl.col("modifications_b"), -0.1),
    "equal sequences": Feature(pl.col("peptide_a") == pl.col("peptide_b"), -0.5),
    "shorter length": Feature(pl.min_horizontal(_LENGTHS).log(), 0.5),
    "longer length": Feature(pl.max_horizontal(_LENGTHS).log(), 0.0),
    "charge below 3": Feature(pl.col("charge") < 3, -1.0),
}


def feature_table(csms: pl.DataFrame) -> pl.DataFrame:
    columns = {
        name: feature.value.cast(pl.Float32).fill_nan(0).fill_null(0) for name, feature in FEATURES.items()
    }
    return csms.lazy().select(**columns).collect()
