"""What is known of a match from its spectrum and its sequences alone, and the models of CSMs and PSMs."""

import numpy as np
import polars as pl

from annika.confidence.fdr import PAIR_DECOYS
from annika.confidence.model import Feature, Labels, Model
from annika.model import MODEL
from annika.results.pairs import PEPTIDE_PAIR
from annika.results.schema import IS_DECOY
from annika.runtime.compiled import Array

# The run's precursor errors are taken from this best share of its CSMs, targets and decoys alike.
CALIBRATION_SHARE, MIN_CALIBRATION_CSMS = 0.25, 20
# Errors are never taken to be tighter than this, in ppm; with too few CSMs they count as centred on 0.
MIN_ERROR_SPREAD, UNKNOWN_ERROR_SPREAD = 0.7, 3.0
MAD_TO_SD = 1.4826
MAX_RIVAL_MISFIT = 2.0
# Log odds are moved up by this much and bent to stay above zero, so that a penalty can multiply them.
SCORE_SHIFT, SCORE_BEND = 15.0, 4.0

_MERIT = pl.when(pl.col("rank") == 1).then(pl.min_horizontal("evidence_a", "evidence_b"))


def score_of(log_odds: Array) -> pl.Expr:
    """Return the column `score` for these log odds."""
    score = pl.Series(SCORE_BEND * np.logaddexp(0, (log_odds + SCORE_SHIFT) / SCORE_BEND))
    return (pl.col("penalty").fill_null(1) * score).round(4).alias("score")


def distinct_decoys(name: str) -> pl.Expr:
    """Count a pair's decoy peptides or groups. A decoy that is linked to itself was one wrong choice."""
    is_one = pl.col(f"{name}_a") == pl.col(f"{name}_b")
    return pl.when(is_one).then(IS_DECOY.cast(pl.Int8)).otherwise(PAIR_DECOYS)


CSM_LABELS = Labels(distinct_decoys("peptide"), pl.col("link_type"), PEPTIDE_PAIR)
PSM_LABELS = Labels(pl.col("decoy").cast(pl.Int8), pl.col("kind"), pl.col("peptide"))
# Many spectra of one peptide pair are far from independent examples of what a right match looks like.
RESCORING_LABELS = CSM_LABELS._replace(repeat_power=0.5, teaches=pl.col("rank") == 1)


def _model(name: str, features: dict[str, pl.Expr]) -> Model:
    shipped = MODEL[name]
    return Model(
        {key: Feature(value, shipped.get(key, 0.0)) for key, value in features.items()}, shipped["intercept"]
    )


def levelling(value: pl.Expr, knee: float) -> pl.Expr:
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
    return (pl.col(of or column) - centre).abs() / spread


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

CSM_MODEL = _model(
    "csms",
    {
        "least lead": levelling(_LEAST_LEAD, 12),
        "weaker over an unknown partner": levelling(_WEAKER - pl.col("unknown_evidence"), 4),
        "weaker coverage": _side("coverage", True),
        "weaker stub peaks": _STUB_PEAKS - _CLEAVES,
        "precursor error": _MISFIT,
        "isotope offset": pl.col("isotope_offset"),
        "modifications": pl.col("modifications_a") + pl.col("modifications_b"),
        "equal sequences": _EQUAL,
        "shorter length": pl.min_horizontal(_LENGTHS).log(),
        "charge below 3": pl.col("charge") < 3,
        "weaker evidence below 5": (5 - _WEAKER).clip(0, 8),
        "explained intensity": pl.col("explained_intensity").sqrt(),
        "lead": levelling(_LEAD, 4),
        "lead over a single peptide": levelling(pl.col("lead_over_single"), 5),
        "lead over an unknown partner": levelling(pl.col("lead_over_unknown"), 8),
        "evidence for an unknown partner": levelling(pl.col("unknown_evidence"), 3),
        "weaker evidence": levelling(_WEAKER, 15),
        "stronger evidence": levelling(_side("evidence", False), 10),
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
)
PSM_MODEL = _model(
    "psms",
    {
        "lead": levelling(pl.col("lead"), 8),
        "evidence": levelling(pl.col("evidence"), 8),
        "coverage": pl.col("coverage"),
        "precursor error": _cost(_error_distance("precursor_error_ppm", merit=pl.col("evidence"))),
        "isotope offset": pl.col("isotope_offset"),
        "oddities": pl.col("missed_cleavages") + pl.col("modifications"),
    },
)
CSM_CEILING = pl.when(_BY_MASS_ALONE).then(_BACKBONES.clip(upper_bound=0)).otherwise(_BACKBONES)


def capped(matches: pl.DataFrame, log_odds: Array) -> Array:
    """No sum of lesser signs, such as doublets or a clean spectrum, makes up for missing backbone ions."""
    ceiling = pl.col("evidence") if "evidence" in matches.columns else CSM_CEILING
    limited: Array = np.minimum(log_odds, matches.select(ceiling).to_series().to_numpy())
    return limited


def with_log_odds(matches: pl.DataFrame, model: Model) -> pl.DataFrame:
    """Give the matches that have no `log_odds` yet those of the shipped weights."""
    if not matches["log_odds"].has_nulls():
        return matches
    log_odds = pl.Series(capped(matches, model.shipped(matches)))
    return matches.with_columns(pl.col("log_odds").fill_null(log_odds.fill_nan(None).round(4)))


def has_evidence(csms: pl.DataFrame) -> bool:
    """Whether all these CSMs come from annika's searches, which measure what the model reads."""
    return not any(
        csms[name].has_nulls() for name in ("evidence_a", "evidence_b", "lead", "lead_over_single")
    )
