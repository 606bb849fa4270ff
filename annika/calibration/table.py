"""The calibration as a frame, with a row for each file, which is kept for resuming."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from annika.calibration.advice import MIN_MATCHES, Misfit, moment
from annika.calibration.correction import CURVES, PRECURSORS, Correction
from annika.calibration.curves import FEW_PEPTIDES, spread
from annika.calibration.survey import Survey
from annika.chemistry.linkers import Linker
from annika.detection.signatures import all_differ

KINDS = {1: "precursor", 2: "fragment"}
WRITTEN = pl.Schema(
    {
        "spectrum_file": pl.String(),
        "matches": pl.Int64(),
        **{f"{kind}_{what}_ppm": pl.Float64() for kind in KINDS.values() for what in ("offset", "spread")},
        "applied": pl.Boolean(),
    }
)
SCHEMA = pl.Schema(
    {
        **WRITTEN,
        "spectra": pl.Int64(),  # the file's MS2 scans
        "has_ms3": pl.Boolean(),
        "curves": CURVES,
        "misfits": pl.List(pl.String),  # the warnings that the settings got
        "settings_hide_matches": pl.Boolean(),  # whether one of them means that most matches are missed
        "jumps": pl.String(),  # when the mass error jumped and by how much, in words
        "charges": pl.List(pl.Int8),  # of the sample's precursors
        "cleavage_peptides": pl.Int64(),  # those that the next share was measured on
        "unspecific_cleavage_share": pl.Float64(),
        "other_linker": pl.Boolean(),  # whether the survey names one that is not searched
        # The survey's errors in ppm.
        **{f"{kind}_{when}": pl.List(pl.Float32) for kind in KINDS.values() for when in ("before", "after")},
    }
)


def calibration_table(
    surveys: Sequence[Survey], misfits: Sequence[Sequence[Misfit]], searched: Sequence[Linker] = ()
) -> pl.DataFrame:
    rows = []
    for survey, found in zip(surveys, misfits, strict=True):
        curves = survey.correction.rows()
        row = {"spectrum_file": survey.name, "matches": survey.matches, "applied": bool(curves)}
        row |= {"curves": curves, "other_linker": all_differ(survey.linkers, searched)}
        row |= {"jumps": _jumps(survey) or None, "charges": survey.charges, "spectra": survey.ms2_scans}
        row["has_ms3"] = 3 in survey.levels
        row["misfits"] = [misfit.text for misfit in found]
        row["settings_hide_matches"] = any(misfit.hides_matches for misfit in found)
        if survey.cleavage:
            row["cleavage_peptides"], row["unspecific_cleavage_share"] = survey.cleavage[:2]
        for level, kind in KINDS.items():
            if survey.matches >= MIN_MATCHES and len(errors := survey.errors[level]):
                row[f"{kind}_offset_ppm"] = round(float(np.median(errors["error"])), 2)
                row[f"{kind}_spread_ppm"] = round(spread(errors["residual"].to_numpy()), 2)
                row |= {
                    f"{kind}_before": errors["error"].to_list(),
                    f"{kind}_after": errors["residual"].to_list(),
                }
        rows.append(row)
    return pl.DataFrame(rows, SCHEMA)


def correction_of(calibration: pl.DataFrame | None, name: str) -> Correction:
    """For the file with this `spectrum_file`. Without a calibration it changes nothing."""
    rows = [] if calibration is None else calibration.filter(spectrum_file=name)["curves"].to_list()
    return Correction.from_rows(rows[0] if rows else [])


def what_was_done(survey: Survey) -> str:
    parts = []
    for (level, analyser), curve in survey.correction.curves.items():
        errors = survey.errors[level]
        median = np.median(curve.at(errors if len(errors) else survey.errors[2]))
        what = (
            "precursors" if (level, analyser) == PRECURSORS else f"{analyser or ''} MS{level} peaks".strip()
        )
        axes = ("m/z" if term.axis == "mz" else "time" for term in curve.terms if not term.is_jump)
        trends = " and ".join(axes)
        parts.append(f"{what} by {-median:+z.1f} ppm" + f" with a trend over {trends}" * bool(trends))
    matches = f"{survey.matches:,} strong matches in {survey.spectra:,} spectra"
    if jumps := _jumps(survey):
        parts.append(f"a jump of {jumps}")
    if parts:
        return f"corrected from {matches}: {'; '.join(parts)}"
    if survey.errors and survey.errors[1]["peptides"].n_unique() >= FEW_PEPTIDES:
        return f"left as they are: the {matches} show no error that is worth correcting"
    return f"left as they are: too few peptides to fit ({matches})"


def _jumps(survey: Survey) -> str:
    """As in "+20 ppm at 31.5 min, then -20 ppm at 44.0 min"."""
    return ", then ".join(
        f"{size:+.0f} ppm at {moment(time if clock == 'rt_minutes' else None, time)}"
        for clock, (time, _), (_, size) in survey.correction.jumps
    )
