"""What is known of a match, from its spectrum and its sequences alone, and the fixed model of that."""

from typing import NamedTuple

import numpy as np
import polars as pl

from annika.confidence.regression import weighted
from annika.model import MODEL
from annika.runtime.compiled import Array

# The run's precursor errors are taken from this best share of its CSMs, targets and decoys alike.
CALIBRATION_SHARE, MIN_CALIBRATION_CSMS = 0.25, 20
# Errors are never taken to be tighter than this, in ppm; with too few CSMs they count as centred on 0.
MIN_ERROR_SPREAD, UNKNOWN_ERROR_SPREAD = 0.7, 3.0
MAD_TO_SD = 1.4826
MAX_RIVAL_MISFIT = 2.0
INTERCEPT = "intercept"

_MERIT = pl.when(pl.col("rank") == 1).then(pl.min_horizontal("evidence_a", "evidence_b"))
_SEQUENCES = [pl.col(f"peptide_{side}").str.replace_all("I", "L") for side in "ab"]
PEPTIDE_PAIR = pl.concat_str(pl.min_horizontal(_SEQUENCES), pl.max_horizontal(_SEQUENCES), separator="-")


class MatchModel(NamedTuple):
    """The log odds that a match is right, in a run in which half are."""

    name: str  # of its weights in MODEL
    fixed: dict[str, pl.Expr]  # the features that hold from one real set to the next
    learned: dict[str, pl.Expr]  # those that count only where a run can teach their weights
    # No sum of lesser signs, such as doublets or a clean spectrum, makes up for missing backbone ions.
    ceiling: pl.Expr

    def features(self, matches: pl.DataFrame, learned: bool = False) -> Array:
        """By match and feature. The last is 1, for the intercept."""
        columns = self.fixed | (self.learned if learned else {})
        values = {name: value.cast(pl.Float32).fill_nan(0).fill_null(0) for name, value in columns.items()}
        table = matches.lazy().select(**values).with_columns(pl.lit(1, pl.Float32).alias(INTERCEPT))
        return table.collect().to_numpy(order="c")

    def weights(self, learned: bool = False) -> Array:
        fitted = MODEL[self.name]
        return np.array(
            [*(fitted[name] for name in self.fixed), *[0] * len(self.learned) * learned, fitted[INTERCEPT]]
        )

    def capped(self, matches: pl.DataFrame, log_odds: Array) -> Array:
        capped: Array = np.minimum(log_odds, matches.select(self.ceiling).to_series().to_numpy())
        return capped

    def with_log_odds(self, matches: pl.DataFrame) -> pl.DataFrame:
        """The fixed model's `log_odds`, for the matches that have none yet."""
        if not matches["log_odds"].has_nulls():
            return matches
        log_odds = pl.Series(self.capped(matches, weighted(self.features(matches), self.weights())))
        return matches.with_columns(pl.col("log_odds").fill_null(log_odds.fill_nan(None).round(4)))


def _levelling(value: pl.Expr, knee: float) -> pl.Expr:
    """The value itself near zero, and its logarithm far beyond the knee: more proof adds ever less."""
    return knee * (value / knee).arcsinh()


def _side(column: str, weaker: bool) -> pl.Expr:
    a_is_weaker = pl.col("evidence_a") < pl.col("evidence_b")
    return pl.when(a_is_weaker == weaker).then(f"{column}_a").otherwise(f"{column}_b")


def _error_distance(column: str, of: str | None = None, merit: pl.Expr = _MERIT) -> pl.Expr:
    """How far a mass error lies from the median of its file's best CSMs, in units of their spread.

    `of` names another column to measure by the same yardstick.
    """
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

_EQUAL = pl.col("peptide_a") == pl.col("peptide_b")
_WEAKER, _STUB_PEAKS = _side("evidence", True), _side("stub_peaks", True).clip(0, 2)
_CLEAVES = (pl.col("stub_peaks_a") + pl.col("stub_peaks_b") > 0).any().over("linker")
_BACKBONES = pl.col("evidence_a") + pl.col("evidence_b") * ~_EQUAL
# A partner with no peak of its own is at best as likely right as wrong, however good the other peptide.
_BY_MASS_ALONE = (_WEAKER < 0) & (_side("matched_ions", True) + _STUB_PEAKS == 0)

CSM_MODEL = MatchModel(
    "csms",
    fixed={
        "least lead": _levelling(_LEAST_LEAD, 12),
        "weaker over an unknown partner": _levelling(_WEAKER - pl.col("unknown_evidence"), 4),
        "weaker coverage": _side("coverage", True),
        "weaker stub peaks": _STUB_PEAKS - _CLEAVES,
        "precursor error": _MISFIT,
        "isotope offset": pl.col("isotope_offset"),
        "modifications": pl.col("modifications_a") + pl.col("modifications_b"),
        "equal sequences": _EQUAL,
        "shorter length": pl.min_horizontal(_LENGTHS).log(),
        "charge below 3": pl.col("charge") < 3,
    },
    learned={
        "weaker evidence below 5": (5 - _WEAKER).clip(0, 8),
        "explained intensity": pl.col("explained_intensity").sqrt(),
        "lead": _levelling(_LEAD, 4),
        "lead over a single peptide": _levelling(pl.col("lead_over_single"), 5),
        "lead over an unknown partner": _levelling(pl.col("lead_over_unknown"), 8),
        "evidence for an unknown partner": _levelling(pl.col("unknown_evidence"), 3),
        "weaker evidence": _levelling(_WEAKER, 15),
        "stronger evidence": _levelling(_side("evidence", False), 10),
        "weaker score": _side("score", True).log1p(),
        "stronger score": _side("score", False).log1p(),
        "stronger coverage": _side("coverage", False),
        "weaker run": _side("longest_run", True).log1p(),
        "stronger run": _side("longest_run", False).log1p(),
        "weaker ions": _side("matched_ions", True).log1p(),
        "stronger ions": _side("matched_ions", False).log1p(),
        "stronger stub peaks": _side("stub_peaks", False).clip(0, 2),
        "fragment error": _cost(_error_distance("fragment_error_ppm")),
        "missed cleavages": pl.col("missed_cleavages_a") + pl.col("missed_cleavages_b"),
        "longer length": pl.max_horizontal(_LENGTHS).log(),
    },
    ceiling=pl.when(_BY_MASS_ALONE).then(_BACKBONES.clip(upper_bound=0)).otherwise(_BACKBONES),
)
PSM_MODEL = MatchModel(
    "psms",
    fixed={
        "lead": _levelling(pl.col("lead"), 8),
        "evidence": _levelling(pl.col("evidence"), 8),
        "coverage": pl.col("coverage"),
        "precursor error": _cost(_error_distance("precursor_error_ppm", merit=pl.col("evidence"))),
        "isotope offset": pl.col("isotope_offset"),
        "oddities": pl.col("missed_cleavages") + pl.col("modifications"),
    },
    learned={},
    ceiling=pl.col("evidence"),
)


def has_evidence(csms: pl.DataFrame) -> bool:
    """Whether all these CSMs come from annika's searches, which measure what the model reads."""
    return not any(
        csms[name].has_nulls() for name in ("evidence_a", "evidence_b", "lead", "lead_over_single")
    )
