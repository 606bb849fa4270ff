"""The survey of one file."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from annika.calibration.contest import contest
from annika.calibration.correction import PRECURSORS, Correction, Measured
from annika.calibration.curves import fit_curve
from annika.calibration.errors import fragment_errors, ms3_errors, precursor_errors
from annika.calibration.matching import Explained, Scope
from annika.calibration.retries import best_centred, with_other_charges
from annika.calibration.signs import LOW_RESOLUTION, linker_signs, low_resolution
from annika.chemistry.linkers import Linker
from annika.chemistry.tolerance import Tolerance
from annika.proteins.database import Database
from annika.search.settings import SearchSettings
from annika.spectra.batch import SpectrumBatch
from annika.spectra.source import SpectrumSource

SURVEY_TOLERANCE, ION_TRAP_TOLERANCE = Tolerance(ppm=50.0), Tolerance(daltons=0.5)
TYPICAL_MZ = 750.0  # at which a tolerance in ppm is compared with one in Da
# A run's files share FULL_SAMPLE, but each gets one scan in SCANS_PER_SAMPLED, and at least MIN_SAMPLE.
FULL_SAMPLE, MIN_SAMPLE, SCANS_PER_SAMPLED = 400, 60, 40
ENOUGH_MATCHES, LARGER = 20, 4  # with fewer, a sample that is so many times larger is tried once
# Errors near the window's edge are cut off, so after a larger correction the sample is searched again.
MAX_ROUNDS, SETTLED_SHIFT = 3, 0.2
DOUBTFUL_SHARE = 0.25  # if less of a sample is explained, other charges and offsets are tried


@dataclass
class Survey:
    """What a sample of a file shows."""

    name: str
    spectra: int = 0  # precursor groups in the sample
    levels: set[int] = field(default_factory=set)
    ion_trap: dict[int, float] = field(default_factory=dict)  # the share of each level's scans
    linkers: list[Linker] = field(default_factory=list)  # several if they cannot be told apart
    evidence: str = ""  # for them, in words
    guess: Linker | None = None  # the likeliest, however weak the evidence
    searched: bool = False  # whether there was a database, without which the rest stays empty
    matches: int = 0
    wrong_charges: float = 0.0  # the share of spectra that match only at another charge than the stated
    errors: Mapping[int, pl.DataFrame] = field(
        default_factory=dict
    )  # by MS level, with `left` after correction
    correction: Correction = field(default_factory=Correction)


def survey_files(
    source: SpectrumSource,
    database: Database | None,
    settings: SearchSettings,
    tolerance: Tolerance = SURVEY_TOLERANCE,
    threads: int = 1,
) -> list[Survey]:
    def survey(name: str) -> Survey:
        share = max(FULL_SAMPLE // len(source.files), source.outline(name).scans // SCANS_PER_SAMPLED)
        size = min(max(share, MIN_SAMPLE), FULL_SAMPLE)
        first = _survey(source, name, size, database, settings, tolerance)
        if first.searched and first.matches < ENOUGH_MATCHES and first.spectra == size:
            return _survey(source, name, LARGER * size, database, settings, tolerance)
        return first

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(survey, source.files))


def _survey(
    source: SpectrumSource,
    name: str,
    size: int,
    database: Database | None,
    settings: SearchSettings,
    tolerance: Tolerance,
) -> Survey:
    sample = source.sample(name, size)
    scans = sample.scans
    survey = Survey(name, scans["group"].n_unique(), set(scans["level"]))
    if not survey.spectra:
        return survey
    blunt = {level: low_resolution(sample, level) for level in survey.levels - {1}}
    blunt[1] = (scans["level"] == 1) & scans["analyser"].is_in(LOW_RESOLUTION).fill_null(False)
    survey.ion_trap = {
        level: int(blunt[level].sum()) / len(scans.filter(level=level)) for level in survey.levels
    }
    # A file with MS2 scans of both kinds is surveyed by its sharp ones.
    is_blunt = survey.ion_trap[2] == 1
    if not is_blunt:
        sample = sample.filter(pl.lit(~blunt[2]))
    window = Tolerance(ppm=min(tolerance.ppm, SURVEY_TOLERANCE.ppm))
    wide = replace(
        settings,
        ms1_tolerance=_wider(settings.ms1_tolerance, tolerance),
        ms2_tolerance=_wider(settings.ms2_tolerance, ION_TRAP_TOLERANCE) if is_blunt else window,
        # A precursor that was picked an isotope off tells masses and linkers apart less surely.
        max_precursor_offset=0,
    )
    if database:
        _match(
            survey,
            sample,
            Scope.of(database, settings, sample),
            wide,
            source.files[name].assumed.charges,
            tolerance.ppm,
        )
    if not survey.linkers and not is_blunt:
        corrected = survey.correction.batch(sample)
        # Doublets are surest in a narrow window, but a file that is far off needs the wide one.
        signs = linker_signs(settings.queries(corrected), settings.linkers)
        signs = signs if signs.linkers else linker_signs(wide.queries(corrected), settings.linkers)
        if signs.linkers:
            survey.linkers, survey.evidence, survey.guess = *signs, signs.linkers[0]
    return survey


def _wider(*tolerances: Tolerance) -> Tolerance:
    return max(tolerances, key=lambda tolerance: tolerance.width(TYPICAL_MZ))


def _match(
    survey: Survey,
    sample: SpectrumBatch,
    scope: Scope,
    wide: SearchSettings,
    charges: tuple[int, ...],
    reach: float,
) -> None:
    found = scope.explain(wide.queries(sample), wide)
    if wide.ms2_tolerance.ppm and (
        found.strong.mean() < DOUBTFUL_SHARE or found.strong.sum() < ENOUGH_MATCHES
    ):
        found = best_centred(scope, found, wide, reach)
    scope, wide, found = _with_best_linker(survey, scope, wide, found)
    if found.strong.mean() < DOUBTFUL_SHARE:
        survey.wrong_charges = _wrong_charges(survey, scope, wide, found, charges)
    survey.searched = True
    for rounds_left in reversed(range(MAX_ROUNDS)):
        before = survey.correction
        errors = {
            1: precursor_errors(sample, found),
            2: _of_surveyed_scans(fragment_errors(sample, found), survey),
        }
        survey.correction = _fitted(errors)
        if not rounds_left or _largest_shift(errors, before, survey.correction) < SETTLED_SHIFT:
            break
        found = scope.explain(wide.queries(survey.correction.batch(sample)), wide)
    if 3 in survey.levels:
        errors[3] = _fit_ms3(survey, sample, found, wide.ms2_tolerance)
    survey.matches = int(found.strong.sum())
    survey.errors = {level: _with_left(level, table, survey.correction) for level, table in errors.items()}


def _with_best_linker(
    survey: Survey, scope: Scope, wide: SearchSettings, found: Explained
) -> tuple[Scope, SearchSettings, Explained]:
    """Note which linker wins. If it is another, the masses are measured by its matches."""
    outcome = contest(scope, found, wide)
    if outcome.spectra:
        survey.guess = outcome.linker
    if outcome.decisive:
        survey.linkers = [outcome.linker]
        survey.evidence = f"its mono-links or cross-links explain {outcome.spectra:,} of the clearest spectra"
        if outcome.linker != wide.linker:
            scope, wide = outcome.scope, replace(wide, linker=outcome.linker)
            found = scope.explain(found.queries, wide)
    return scope, wide, found


def _of_surveyed_scans(errors: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """An ion-trap scan that is pooled with a sharp one meets the narrow window only by chance."""
    is_blunt = pl.col("analyser").is_in(LOW_RESOLUTION).fill_null(False)
    return errors if survey.ion_trap[2] == 1 else errors.filter(~is_blunt)


def _parts(level: int, errors: pl.DataFrame) -> dict[Measured, pl.DataFrame]:
    if level == 1:
        return {PRECURSORS: errors}
    return {(level, name): part for (name,), part in errors.group_by("analyser", maintain_order=True)}


def _fitted(errors: Mapping[int, pl.DataFrame]) -> Correction:
    parts = (part for level, table in errors.items() for part in _parts(level, table).items())
    return Correction({measured: curve for measured, table in parts if (curve := fit_curve(table))})


def _with_left(level: int, errors: pl.DataFrame, correction: Correction) -> pl.DataFrame:
    parts = [
        part.with_columns(
            left=part["error"] - (curve.at(part) if (curve := correction.curves.get(key)) else 0)
        )
        for key, part in _parts(level, errors).items()
    ]
    return pl.concat(parts) if parts else errors.with_columns(left="error")


def _largest_shift(errors: Mapping[int, pl.DataFrame], before: Correction, after: Correction) -> float:
    """In windows."""
    shifts = [
        (_with_left(level, table, before)["left"] - (new := _with_left(level, table, after))["left"])
        / new["window"]
        for level, table in errors.items()
    ]
    return float(np.abs(pl.concat(shifts).to_numpy()).max(initial=0))


def _fit_ms3(
    survey: Survey, sample: SpectrumBatch, found: Explained, ms2_tolerance: Tolerance
) -> pl.DataFrame:
    """An analyser that also took the MS2 scans has its curve from those. Any other gets its own."""
    curves, is_blunt = dict(survey.correction.curves), survey.ion_trap[3] > 0
    sharp = ms2_tolerance if ms2_tolerance.ppm else SURVEY_TOLERANCE
    errors = ms3_errors(sample, found, ION_TRAP_TOLERANCE if is_blunt else sharp)
    curves |= _fitted({3: errors}).curves
    for analyser in sample.scans.filter(level=3)["analyser"].unique(maintain_order=True):
        if (2, analyser) in curves and is_blunt == (survey.ion_trap[2] == 1):
            curves.setdefault((3, analyser), curves[2, analyser])
    survey.correction = Correction(curves)
    return errors


def _wrong_charges(
    survey: Survey, scope: Scope, wide: SearchSettings, found: Explained, charges: tuple[int, ...]
) -> float:
    batch = with_other_charges(found, charges)
    if not len(batch):
        return 0.0
    recharged = scope.explain(wide.queries(batch), wide)
    if not survey.guess:  # which the wrong charges would have hidden
        recharged = _with_best_linker(survey, scope, wide, recharged)[2]
    return float(recharged.strong.mean() * (1 - found.strong.mean()))
