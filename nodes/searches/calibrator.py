"""The `calibrator` node."""

from typing import Any

import polars as pl
from pydantic import Field, field_validator

from annika.calibration.advice import misfits
from annika.calibration.survey import SURVEY_TOLERANCE, survey_files
from annika.calibration.table import WRITTEN, calibration_table, correction_of, what_was_done
from annika.chemistry.tolerance import Tolerance
from annika.proteins.checks import check_linker_sites
from annika.proteins.database import Database
from annika.search.settings import SearchSettings
from annika.spectra.batch import SpectrumBatch
from annika.spectra.source import SpectrumSource
from annika.workflow.context import Context
from annika.workflow.node import Node, WriterConfig
from annika.workflow.ports import CALIBRATION, DATABASE, SETTINGS, SOURCE, SPECTRA

CALIBRATION_FILE = "calibration.csv"


class Calibrator(Node):
    """Surveys a sample of each file, corrects its masses, and says where the settings do not fit the data."""

    class Config(WriterConfig):
        survey_tolerance: Tolerance = Field(
            SURVEY_TOLERANCE,
            description="How far off masses may be, in ppm. The search keeps its own tolerances.",
        )

        @field_validator("survey_tolerance")
        @classmethod
        def _relative(cls, tolerance: Tolerance) -> Tolerance:
            if not tolerance.ppm:
                raise ValueError("write it in ppm, as in 50 ppm: ion-trap scans get a width of their own")
            return tolerance

    inputs = {"spectra": SPECTRA, "database": DATABASE, "source": SOURCE, "settings": SETTINGS}
    outputs = {"spectra": SPECTRA, "calibration": CALIBRATION}
    prepared_outputs = ("calibration",)
    by_file = True
    config: Config

    def files(self) -> list[str]:
        return [CALIBRATION_FILE]

    def prepare(
        self, context: Context, source: SpectrumSource, database: Database, settings: SearchSettings
    ) -> dict[str, Any]:
        for linker in settings.linkers:
            check_linker_sites(linker, database.digestion)
        notes, is_exact = context.notes, database.digestion.monoisotopic
        surveys = survey_files(
            source, database if is_exact else None, settings, self.config.survey_tolerance, context.threads
        )
        found = [misfits(survey, settings) for survey in surveys]
        for survey, its_misfits in zip(surveys, found, strict=True):
            done = (
                what_was_done(survey) if is_exact else "left as they are: average masses are too rough to fit"
            )
            notes.remark(f"{survey.name}: masses were {done}.")
            notes.count("spectra surveyed", survey.spectra)
            notes.count("strong matches", survey.matches)
            for misfit in its_misfits:
                notes.warn(misfit.text)
        calibration = calibration_table(surveys, found, settings.linkers)
        context.append(CALIBRATION_FILE, calibration.select(WRITTEN.names()))
        return {"calibration": calibration}

    def run(
        self, context: Context, spectra: SpectrumBatch, calibration: pl.DataFrame, settings: SearchSettings
    ) -> dict[str, Any]:
        if len(spectra):
            correction = correction_of(calibration, spectra.scans["spectrum_file"][0])
            spectra = correction.batch(spectra, settings.ms3_states_ms1_precursor)
            context.notes.count("spectra corrected", len(spectra) * bool(correction.curves))
        return {"spectra": spectra}
