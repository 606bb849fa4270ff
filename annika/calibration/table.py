"""The calibration as a frame, with a row for each file, which is kept for resuming."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from annika.calibration.correction import CURVES, PRECURSORS, Correction
from annika.calibration.curves import FEW_PEPTIDES, spread
from annika.calibration.signs import all_differ
from annika.calibration.survey import Survey
from annika.chemistry.linkers import Linker

KINDS = {1: "precursor", 2: "fragment"}
MIN_MATCHES = 3  # for an offset to be stated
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
        "curves": CURVES,
        "misfits": pl.Int64(),  # how many warnings the settings got
        "other_linker": pl.Boolean(),  # whether the survey names one that is not searched
        # The survey's errors in ppm.
        **{f"{kind}_{when}": pl.List(pl.Float32) for kind in KINDS.values() for when in ("before", "after")},
    }
)


def calibration_table(
    surveys: Sequence[Survey], misfits: Sequence[int], searched: Sequence[Linker] = ()
) -> pl.DataFrame:
    rows = []
    for survey, count in zip(surveys, misfits, strict=True):
        curves = survey.correction.rows()
        row = {"spectrum_file": survey.name, "matches": survey.matches, "applied": bool(curves)}
        row |= {"curves": curves, "misfits": count, "other_linker": all_differ(survey.linkers, searched)}
        for level, kind in KINDS.items():
            if survey.matches >= MIN_MATCHES and len(errors := survey.errors[level]):
                row[f"{kind}_offset_ppm"] = round(float(np.median(errors["error"])), 2)
                row[f"{kind}_spread_ppm"] = round(spread(errors["left"].to_numpy()), 2)
                row |= {
                    f"{kind}_before": errors["error"].to_list(),
                    f"{kind}_after": errors["left"].to_list(),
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
        trends = " and ".join("m/z" if term.axis == "mz" else "time" for term in curve.terms)
        parts.append(f"{what} by {-median:+z.1f} ppm" + f" with a trend over {trends}" * bool(trends))
    matches = f"{survey.matches:,} strong matches in {survey.spectra:,} spectra"
    if parts:
        return f"corrected from {matches}: {'; '.join(parts)}"
    if survey.errors and survey.errors[1]["peptides"].n_unique() >= FEW_PEPTIDES:
        return f"left as they are: no correction improves on the {matches}"
    return f"left as they are: too few peptides to fit ({matches})"
