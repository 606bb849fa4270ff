"""What is known of a match from its spectrum and its sequences alone, and the models of CSMs and PSMs."""

import numpy as np
import polars as pl

from annika.confidence.fdr import PAIR_DECOYS
from annika.confidence.model import Feature, Labels, Model
from annika.model import MODEL
from annika.results.pairs import PEPTIDE_PAIR
from annika.results.schema import IS_DECOY, SIDES
from annika.runtime.compiled import Array

# The run's precursor errors are taken from its best matches, targets and decoys alike. So many made-up
# matches join them, centred on 0 with this spread in ppm, so that a few real ones decide little.
BEST_SHARE, PRIOR_MATCHES, PRIOR_SPREAD = 0.25, 5, 3.0
# Log odds are moved up by this much and bent to stay above zero, so that a penalty can multiply them.
SCORE_SHIFT, SCORE_BEND = 15.0, 4.0


def levelling(value: pl.Expr, knee: float) -> pl.Expr:
    """Return the value itself near zero, and its logarithm far beyond the knee: more proof adds ever less."""
    return knee * (value / knee).arcsinh()


def _levelled(value: pl.Expr | str) -> pl.Expr:
    return levelling(pl.col(value) if isinstance(value, str) else value, 10.0)


def _of_weaker(column: str) -> pl.Expr:
    return pl.when(pl.col("evidence_a") < pl.col("evidence_b")).then(f"{column}_a").otherwise(f"{column}_b")


def _of_both(column: str) -> pl.Expr:
    return pl.col(f"{column}_a") + pl.col(f"{column}_b")


def _precursor_cost(evidence: pl.Expr) -> pl.Expr:
    """Return minus the log density of the precursor error: Student's t, since real errors have long tails."""
    error = pl.col("precursor_error_ppm")
    best = error.filter(evidence >= evidence.quantile(1 - BEST_SHARE))
    trust = best.count() / (best.count() + PRIOR_MATCHES)
    spread = (1.4826 * (best - best.median()).abs().median()).fill_null(0)  # as a standard deviation
    spread = (trust * spread + (1 - trust) * PRIOR_SPREAD).clip(PRIOR_SPREAD / 4)
    distance = (error - trust * best.median().fill_null(0)) / spread
    return 2.5 * (distance**2 / 4).log1p()  # 4 degrees of freedom


def _least(*log_odds: pl.Expr) -> pl.Expr:
    """Return the log odds against several alternatives at once."""
    return -pl.sum_horizontal((-each.cast(pl.Float64).clip(-700, 700)).exp() for each in log_odds).log()


def _model(name: str, fitted: dict[str, pl.Expr], learned: dict[str, pl.Expr]) -> Model:
    """The `fitted` features have shipped weights. The `learned` ones start at 0 in each run."""
    weights = {key: MODEL[name][key] for key in fitted} | dict.fromkeys(learned, 0.0)
    features = {key: Feature(value, weights[key]) for key, value in (fitted | learned).items()}
    return Model(features, MODEL[name]["intercept"])


_EQUAL = pl.col("peptide_a") == pl.col("peptide_b")
_WEAKER, _STUB_PEAKS = _of_weaker("evidence"), _of_weaker("stub_peaks").clip(0, 2)
_LINKER_CLEAVES = (_of_both("stub_peaks") > 0).any().over("linker")
_PRECURSOR_COST = _precursor_cost(pl.when(rank=1).then(_WEAKER))
# Another pair has had to fit the precursor too. The other rivals have not, so a good fit counts against them.
_LEAST_LEAD = _least(
    pl.col("lead"),
    pl.col("lead_over_single") + 2 - _PRECURSOR_COST,
    pl.col("lead_over_unknown") + 3 - _PRECURSOR_COST,
)

CSM_FITTED = {
    "least lead": _levelled(_LEAST_LEAD),
    "weaker over an unknown partner": _levelled(_WEAKER - pl.col("unknown_evidence")) * ~_EQUAL,
    "weaker stub peaks": _STUB_PEAKS - _LINKER_CLEAVES,
    "precursor error": _PRECURSOR_COST,
    "isotope offset": pl.col("isotope_offset").abs(),
    "modifications": _of_both("modifications"),
    "equal sequences": _EQUAL,
    "shorter length": pl.min_horizontal(pl.col(f"peptide_{side}").str.len_chars() for side in SIDES).log(),
    "charge below 3": pl.col("charge") < 3,
}
CSM_MODEL = _model(
    "csms",
    CSM_FITTED,
    {
        **{name: _levelled(name) for name in ("lead", "lead_over_single", "lead_over_unknown")},
        "weaker evidence": _levelled(_WEAKER),
        "stronger evidence": _levelled(pl.max_horizontal("evidence_a", "evidence_b")),
        "explained intensity": pl.col("explained_intensity").sqrt(),
        "missed cleavages": _of_both("missed_cleavages"),
    },
)
PSM_FITTED = {"lead": _levelled("lead"), "precursor error": _precursor_cost(pl.col("evidence"))}
PSM_MODEL = _model("psms", PSM_FITTED, {})


def distinct_decoys(name: str) -> pl.Expr:
    """Count a pair's decoy peptides or groups. A decoy that is linked to itself was one wrong choice."""
    is_one = pl.col(f"{name}_a") == pl.col(f"{name}_b")
    return pl.when(is_one).then(IS_DECOY.cast(pl.Int8)).otherwise(PAIR_DECOYS)


CSM_LABELS = Labels(distinct_decoys("peptide"), pl.col("link_type"), PEPTIDE_PAIR)
PSM_LABELS = Labels(pl.col("decoy").cast(pl.Int8), pl.col("kind"), pl.col("peptide"))
# Many spectra of one peptide pair are far from independent examples of what a right match looks like.
RESCORING_LABELS = CSM_LABELS._replace(repeat_power=0.5, teaches=pl.col("rank") == 1)


def capped(matches: pl.DataFrame, log_odds: Array) -> Array:
    """Limit the log odds to the evidence of the backbone ions, which no doublet or clean spectrum replaces.

    A partner with no peak of its own is at best as likely right as wrong, however good the other peptide is.
    """
    backbones = pl.col("evidence_a") + pl.col("evidence_b") * ~_EQUAL
    by_mass_alone = (_WEAKER < 0) & (_of_weaker("matched_ions") + _STUB_PEAKS == 0)
    of_pair = pl.when(by_mass_alone).then(backbones.clip(upper_bound=0)).otherwise(backbones)
    ceiling = matches.select("evidence" if "evidence" in matches.columns else of_pair).to_series()
    limited: Array = np.minimum(log_odds, ceiling.to_numpy())
    return limited


def with_log_odds(matches: pl.DataFrame, model: Model) -> pl.DataFrame:
    """Give the matches that have no `log_odds` yet those of the shipped weights."""
    if not matches["log_odds"].has_nulls():
        return matches
    log_odds = pl.Series(capped(matches, model.shipped(matches)))
    return matches.with_columns(pl.col("log_odds").fill_null(log_odds.fill_nan(None).round(4)))


def score_of(log_odds: Array) -> pl.Expr:
    """Return the column `score` for these log odds."""
    score = pl.Series(SCORE_BEND * np.logaddexp(0, (log_odds + SCORE_SHIFT) / SCORE_BEND))
    return (pl.col("penalty").fill_null(1) * score).round(4).alias("score")


def is_rescored(csms: pl.DataFrame) -> bool:
    """Whether `score` stands for `log_odds`, so that further log odds can be added to it."""
    difference = pl.col("score") - score_of(csms["log_odds"].to_numpy())
    return bool(csms.select((difference.abs() < 0.01).all()).item())


def has_evidence(csms: pl.DataFrame) -> bool:
    """Whether all these CSMs come from annika's searches, which measure what the model reads."""
    return not any(
        csms[name].has_nulls() for name in ("evidence_a", "evidence_b", "lead", "lead_over_single")
    )
