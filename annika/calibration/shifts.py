"""The mass shifts of a file's sample, for `annika inspect`. A search finds them for itself."""

from dataclasses import replace

import polars as pl

from annika.calibration.matching import Scope
from annika.calibration.survey import ION_TRAP_TOLERANCE, LARGER_SAMPLE, Survey
from annika.proteins.database import Database
from annika.search.settings import SearchSettings
from annika.search.variants.discovery import MASS_SHIFT_SCHEMA, discover
from annika.search.variants.evidence import shift_evidence
from annika.spectra.source import SpectrumSource


def surveyed_shifts(
    survey: Survey, source: SpectrumSource, database: Database, settings: SearchSettings
) -> pl.DataFrame:
    """The rows of mass_shifts.csv that a sample of the surveyed file gives, commonest first."""
    if not survey.spectra:
        return MASS_SHIFT_SCHEMA.to_frame()
    if survey.ion_trap[2] == 1:
        settings = replace(settings, ms2_tolerance=ION_TRAP_TOLERANCE)
    sample = survey.correction.batch(source.sample(survey.name, LARGER_SAMPLE))
    found = Scope.of(database, settings, sample).explain(settings.queries(sample), settings)
    return discover(shift_evidence(found.queries, [found.engine]), database.digestion, settings.linkers)
