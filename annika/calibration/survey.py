"""The survey of one file."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import polars as pl

from annika.calibration.cleavage import Cleavage, observe_cleavage
from annika.calibration.correction import Correction
from annika.calibration.errors import fragment_errors, ms3_errors, precursor_errors
from annika.calibration.fitting import fit_correction, largest_shift, with_residuals, without_negligible
from annika.calibration.linker_choice import choose_linker
from annika.calibration.matching import Explained, Scope
from annika.calibration.resolution import STATES_LOW_RESOLUTION, low_resolution
from annika.calibration.retries import best_centred, with_other_charges
from annika.chemistry.linkers import Linker
from annika.chemistry.tolerance import Tolerance
from annika.detection.signatures import linker_signature
from annika.proteins.database import Database
from annika.search.settings import SearchSettings
from annika.spectra.batch import SpectrumBatch
from annika.spectra.source import SpectrumSource

SURVEY_TOLERANCE, ION_TRAP_TOLERANCE = Tolerance(ppm=50.0), Tolerance(daltons=0.5)
TYPICAL_MZ = 750.0  # at which a tolerance in ppm is compared with one in Da
# Precursors in a file's sample. The larger is for a file with under ENOUGH_MATCHES, or a jump to place.
SAMPLE, LARGER_SAMPLE, ENOUGH_MATCHES = 400, 1600, 20
# Errors near the window's edge are cut off, so after a larger correction the sample is searched again.
MAX_ROUNDS, SETTLED_SHIFT = 3, 0.2
DOUBTFUL_SHARE = 0.25  # if less of a sample is explained, other charges and offsets are tried


@dataclass
class Survey:
    """What a sample of a file shows."""

    name: str
    spectra: int = 0  # precursor groups in the sample
    ms2_scans: int = 0  # in the whole file
    levels: set[int] = field(default_factory=set)
    charges: list[int] = field(default_factory=list)  # of the precursors that state one
    ion_trap: dict[int, float] = field(default_factory=dict)  # the share of each level's scans
    linkers: list[Linker] = field(default_factory=list)  # several if they cannot be told apart
    evidence: str = ""  # for them, in words
    guess: Linker | None = None  # the likeliest, however weak the evidence
    searched: bool = False  # whether there was a database, without which the rest stays empty
    matches: int = 0
    wrong_charges: float = 0.0  # the share of spectra that match only at another charge than the stated
    errors: Mapping[int, pl.DataFrame] = field(default_factory=dict)  # by MS level, with `residual`
    correction: Correction = field(default_factory=Correction)
    cleavage: Cleavage | None = None

    @property
    def needs_larger_sample(self) -> bool:
        is_unsure = self.matches < ENOUGH_MATCHES or bool(self.correction.jumps)
        return self.searched and self.spectra == SAMPLE and is_unsure


def survey_files(
    source: SpectrumSource,
    database: Database | None,
    settings: SearchSettings,
    tolerance: Tolerance = SURVEY_TOLERANCE,
    threads: int = 1,
) -> list[Survey]:
    """A survey of each file, which depends on no other file."""

    def survey(name: str) -> Survey:
        first = _survey(source, name, SAMPLE, database, settings, tolerance)
        if first.needs_larger_sample:
            return _survey(source, name, LARGER_SAMPLE, database, settings, tolerance)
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
    survey = Survey(name, scans["group"].n_unique(), ms2_scans(source, name), set(scans["level"]))
    if not survey.spectra:
        return survey
    survey.charges = _stated_charges(scans)
    coarse = {level: low_resolution(sample, level) for level in survey.levels}
    survey.ion_trap = {
        level: int(coarse[level].sum()) / len(scans.filter(level=level)) for level in survey.levels
    }
    # A file with MS2 scans of both kinds is surveyed by those of high resolution.
    is_ion_trap = survey.ion_trap[2] == 1
    if not is_ion_trap:
        sample = sample.filter(pl.lit(~coarse[2]))
    window = Tolerance(ppm=min(tolerance.ppm, SURVEY_TOLERANCE.ppm))
    wide = replace(
        settings,
        ms1_tolerance=_wider(settings.ms1_tolerance, tolerance),
        ms2_tolerance=_wider(settings.ms2_tolerance, ION_TRAP_TOLERANCE) if is_ion_trap else window,
        # A precursor that was picked an isotope off tells masses and linkers apart less surely.
        max_precursor_offset=0,
    )
    if database:
        scope, charges = Scope.of(database, settings, sample), source.files[name].assumed.charges
        found, linker = _match(survey, sample, scope, wide, charges, tolerance.ppm)
        if size == SAMPLE and survey.needs_larger_sample:
            return survey
        narrow = replace(wide, linker=linker, ms1_tolerance=settings.ms1_tolerance)
        queries = narrow.queries(survey.correction.batch(sample))
        survey.cleavage = observe_cleavage(found, queries, linker, found.strong.mean() < DOUBTFUL_SHARE)
        _keep_what_matters(survey, settings)
    if not survey.linkers and not is_ion_trap:
        corrected = survey.correction.batch(sample)
        # Doublets are surest in a narrow window, but a file that is far off needs the wide one.
        signature = linker_signature(settings.queries(corrected), settings.linkers)
        signature = (
            signature if signature.linkers else linker_signature(wide.queries(corrected), settings.linkers)
        )
        if signature.linkers:
            survey.linkers, survey.evidence, survey.guess = *signature, signature.linkers[0]
    return survey


def ms2_scans(source: SpectrumSource, name: str) -> int:
    """How many a file has, without parsing any. A peak list that shows no MS level holds MS2 scans."""
    scans, levels, _ = source.outline(name)
    return scans - levels.total() + levels[2]


def _stated_charges(scans: pl.DataFrame) -> list[int]:
    firsts = scans.filter(pl.col("spectrum_index") == pl.col("group"), pl.col("charges").list.len() == 1)
    return firsts["charges"].list.first().to_list()


def _wider(*tolerances: Tolerance) -> Tolerance:
    return max(tolerances, key=lambda tolerance: tolerance.width(TYPICAL_MZ))


def _match(
    survey: Survey,
    sample: SpectrumBatch,
    scope: Scope,
    wide: SearchSettings,
    charges: tuple[int, ...],
    reach: float,
) -> tuple[Explained, Linker]:
    """Search the sample and fit its correction. Returns the last search, and the linker that it was for."""
    found = scope.explain(wide.queries(sample), wide)
    enough = max(DOUBTFUL_SHARE * len(found.strong), min(ENOUGH_MATCHES, len(found.strong) / 2))
    if wide.ms2_tolerance.ppm and found.strong.sum() < enough:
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
        survey.correction = fit_correction(errors)
        if not rounds_left or largest_shift(errors, before, survey.correction) < SETTLED_SHIFT:
            break
        found = scope.explain(wide.queries(survey.correction.batch(sample)), wide)
    if 3 in survey.levels:
        errors[3] = _fit_ms3(survey, sample, found, wide.ms2_tolerance)
    survey.matches = int(found.strong.sum())
    survey.errors = errors
    return found, wide.linker


def _keep_what_matters(survey: Survey, settings: SearchSettings) -> None:
    """Drop the negligible curves, and note the errors that the others leave."""
    ms2 = settings.ms2_tolerance
    tolerances = {1: settings.ms1_tolerance, 2: ms2, 3: settings.ms3_tolerance or ms2}
    survey.correction = kept = without_negligible(survey.correction, survey.errors, tolerances)
    survey.errors = {level: with_residuals(level, table, kept) for level, table in survey.errors.items()}


def _with_best_linker(
    survey: Survey, scope: Scope, wide: SearchSettings, found: Explained
) -> tuple[Scope, SearchSettings, Explained]:
    """Note which linker wins. If it is another, the masses are measured by its matches."""
    outcome = choose_linker(scope, found, wide)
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
    return errors if survey.ion_trap[2] == 1 else errors.filter(~STATES_LOW_RESOLUTION)


def _fit_ms3(
    survey: Survey, sample: SpectrumBatch, found: Explained, ms2_tolerance: Tolerance
) -> pl.DataFrame:
    """An analyser that also took the MS2 scans has its curve from those. Any other gets its own."""
    curves, is_ion_trap = dict(survey.correction.curves), survey.ion_trap[3] > 0
    sharp = ms2_tolerance if ms2_tolerance.ppm else SURVEY_TOLERANCE
    errors = ms3_errors(sample, found, ION_TRAP_TOLERANCE if is_ion_trap else sharp)
    curves |= fit_correction({3: errors}).curves
    for analyser in sample.scans.filter(level=3)["analyser"].unique(maintain_order=True):
        if (2, analyser) in curves and is_ion_trap == (survey.ion_trap[2] == 1):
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
