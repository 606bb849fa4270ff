"""Where the settings do not fit what a survey found, and what would fit."""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from annika.calibration.curves import FEW_PEPTIDES, spread
from annika.calibration.jumps import NEIGHBOURS, running_median
from annika.calibration.survey import ION_TRAP_TOLERANCE, TYPICAL_MZ, Survey
from annika.chemistry.linkers import Linker
from annika.chemistry.tolerance import Tolerance
from annika.detection.signatures import all_differ
from annika.search.ms3 import MS3_WORKFLOWS, ignored_ms3
from annika.search.settings import SearchSettings

# The shipped workflows that are made for a cleavable linker, and the one for all that do not cleave.
MS2_WORKFLOWS = {"DSSO": "dsso_ms2", "DSBU": "dsbu_ms2", "DSBSO": "dsbso_ms2"}
UNCLEAVED = {"DSS": "dss"}
TOLERANCES = {1: "ms1_tolerance", 2: "ms2_tolerance", 3: "search.ms3_tolerance"}
MEASURED = {1: "precursor", 2: "fragment", 3: "MS3 fragment"}
# An ion trap's precursors are unresolved envelopes; its fragments scatter by about 0.1 Da.
ION_TRAP = {1: Tolerance(daltons=1), 2: ION_TRAP_TOLERANCE, 3: ION_TRAP_TOLERANCE}
MIN_ION_TRAP_WIDTH = 0.15  # Da
SHARP_MS3 = Tolerance(ppm=20)
# In standard deviations: a tolerance of the first loses a twentieth of the ions, the second next to none.
NARROW, AMPLE = 2.0, 3.5
MIN_MATCHES = 3  # for an offset to be stated
MIN_WRONG_CHARGES, MIN_WRONG_SHARE = 3, 0.05  # spectra, and their share of the sample
# A database explains next to nothing if it matches under this share, of a sample that is large enough to say.
POOR_SHARE, MIN_JUDGED = 0.01, 30


class Misfit(NamedTuple):
    text: str
    changes: dict[str, str] = {}  # for --set; another workflow is named in the text alone
    hides_matches: bool = False  # most of them, so that the rest say nothing of the sample


def workflow_for(linker: Linker, ms3: bool) -> tuple[str, dict[str, str]]:
    """A shipped workflow, and what to set in it."""
    # SDA's bridge comes off whole, and too seldom for doublets to lead a search.
    cleaves = bool(linker.stubs) and (ms3 or linker.second_sites in (None, linker.sites))
    named = (MS3_WORKFLOWS if ms3 else MS2_WORKFLOWS) if cleaves else UNCLEAVED
    if linker.name in named:
        return named[linker.name], {}
    return next(iter(named.values())), {"linker": linker.name}


def other_linker(
    linkers: Sequence[Linker], evidence: str, own: Sequence[Linker], ms3: bool = False
) -> str | None:
    """A warning, unless a searched linker is among those that the evidence allows."""
    if not all_differ(linkers, own):
        return None
    name, names = linkers[0].name, " or ".join(linker.name for linker in linkers)
    searched = " or ".join(linker.name for linker in own)
    return (
        f"The linker seems to be {names}, not {searched}: {evidence}. If so, search with the workflow "
        f"{workflow_for(linkers[0], ms3)[0]} and --set linker={name}."
    )


def misfits(survey: Survey, settings: SearchSettings) -> list[Misfit]:
    causes = [*_linker(survey, settings), *_analysers(survey, settings), *_charges(survey), *_enzyme(survey)]
    causes = [misfit._replace(hides_matches=True) for misfit in causes]
    tolerances = [*_tolerances(survey, settings)] or _stretch(survey, settings)
    found = [*(causes or _database(survey)), *tolerances]
    found = [misfit._replace(text=f"{survey.name}: {misfit.text}") for misfit in found]
    if 3 in survey.levels and settings.linker.stubs and not settings.ms3_tolerance:
        found.append(Misfit(ignored_ms3(settings.linker)))
    return found


def moment(minutes: float | None, spectrum_index: float) -> str:
    """A point of a run in words: its time, or where the file states none, the number of its spectrum."""
    return f"spectrum {spectrum_index + 1:,.0f}" if minutes is None else f"{minutes:.1f} min"


def _tolerance(settings: SearchSettings, level: int) -> Tolerance | None:
    return (settings.ms1_tolerance, settings.ms2_tolerance, settings.ms3_tolerance)[level - 1]


def _set(text: str, key: str, value: object) -> Misfit:
    typed = f'"{value}"' if " " in str(value) else value
    return Misfit(f"{text} Search with --set {key}={typed}.", {key: str(value)})


def _linker(survey: Survey, settings: SearchSettings) -> Iterator[Misfit]:
    if text := other_linker(survey.linkers, survey.evidence, settings.linkers, 3 in survey.levels):
        yield Misfit(text)


def _analysers(survey: Survey, settings: SearchSettings) -> Iterator[Misfit]:
    for level, share in sorted(survey.ion_trap.items()):
        own = _tolerance(settings, level)
        if not share or not own or own.width(TYPICAL_MZ) >= MIN_ION_TRAP_WIDTH:
            continue
        scans = f"{'Its' if share == 1 else f'{share:.0%} of its'} MS{level} scans"
        text = f"{scans} have an ion trap's resolution, so a tolerance of {own} misses most of their ions."
        if share > 0.5:
            yield _set(text, TOLERANCES[level], ION_TRAP[level])
        else:
            yield Misfit(
                f'{text} To use them, search again with --set {TOLERANCES[level]}="{ION_TRAP[level]}".'
            )


def _charges(survey: Survey) -> Iterator[Misfit]:
    least = max(MIN_WRONG_CHARGES, MIN_WRONG_SHARE * survey.spectra, survey.matches / 2)
    if survey.wrong_charges * survey.spectra >= least:
        text = (
            f"Its precursor charges seem wrong: about {survey.wrong_charges:.0%} of its spectra match "
            f"only at another charge, and {survey.matches / survey.spectra:.0%} at the stated one."
        )
        yield _set(text, "spectra.trust_charges", "false")


def _enzyme(survey: Survey) -> Iterator[Misfit]:
    if survey.cleavage and (enzymes := survey.cleavage.better_enzymes):
        names, (searched, better) = [enzyme.name for enzyme in enzymes], survey.cleavage.explained
        if searched < better:
            why = f"{better:.0%} of its peptides' ends fit that, and {searched:.0%} the enzyme that is set"
        else:
            why = "the other sites of the enzyme that is set are not cut"
        text = f"Its proteins seem to have been cut with {' and '.join(names)}: {why}."
        yield _set(text, "database.enzyme", names[0] if len(names) == 1 else f"[{', '.join(names)}]")


def _stretch(survey: Survey, settings: SearchSettings) -> Iterator[Misfit]:
    """Names a part of the run whose precursors are still outside the tolerance after the correction."""
    errors, tolerance = survey.errors.get(1), settings.ms1_tolerance
    if errors is None or not tolerance.ppm:
        return
    # Spectra of one peptide share any fault in its mass.
    errors = errors.sort("spectrum_index").unique("peptides", keep="first", maintain_order=True)
    medians = running_median(errors["residual"].to_numpy()) if len(errors) >= NEIGHBOURS else np.empty(0)
    (off,) = np.nonzero(np.abs(medians) > tolerance.ppm)
    if len(off) >= NEIGHBOURS // 2 + 1:
        ends = (errors.row(int(row) + NEIGHBOURS // 2, named=True) for row in off[[0, -1]])
        first, last = (moment(end["rt_minutes"], end["spectrum_index"]) for end in ends)
        worst = medians[np.argmax(np.abs(medians))]
        yield Misfit(
            f"From about {first} to {last}, its precursors are off by up to {worst:+.0f} ppm, which could "
            "not be corrected. Recalibrate the file, or search it with --set "
            f'ms1_tolerance="{ceil(abs(worst) + tolerance.ppm / 2)} ppm".'
        )


def _database(survey: Survey) -> Iterator[Misfit]:
    if survey.searched and survey.spectra >= MIN_JUDGED and survey.matches < POOR_SHARE * survey.spectra:
        yield Misfit(
            f"The FASTA explains next to nothing: {survey.matches:,} of {survey.spectra:,} spectra looked at "
            "match well. Check that it holds the sample's proteins, and check database.enzyme and "
            "database.fixed_modifications. If masses may be far off, raise calibrator.survey_tolerance. "
            "If all of these are right, the peptides may fragment too poorly: check the collision energy."
        )


def _tolerances(survey: Survey, settings: SearchSettings) -> Iterator[Misfit]:
    for level, errors in survey.errors.items():
        own = _tolerance(settings, level)
        if (
            not own
            or errors["group"].n_unique() < MIN_MATCHES
            or (own.ppm and survey.ion_trap.get(level) == 1)
        ):
            continue
        left = (errors["residual"] if own.ppm else errors["residual"] * errors["mz"] * 1e-6).to_numpy()
        centre, scatter, unit = float(np.median(left)), spread(left), "ppm" if own.ppm else "Da"
        # A few matches show that they are all off, but not how widely they scatter.
        sure = errors["peptides"].n_unique() >= FEW_PEPTIDES
        if abs(centre) + scatter * (NARROW if sure else -NARROW) > (own.ppm or own.daltons):
            wanted = abs(centre) + AMPLE * scatter
            yield _set(
                f"Its {MEASURED[level]} errors centre on {centre:+z.3g} {unit} and spread by {scatter:.2g} "
                f"{unit}, so the tolerance of {own} loses matches.",
                TOLERANCES[level],
                Tolerance(ppm=ceil(wanted)) if own.ppm else Tolerance(daltons=ceil(1000 * wanted) / 1000),
            )
