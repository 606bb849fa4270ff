"""`annika inspect`: what spectrum files hold, and the command that searches them."""

import json
import os
from collections import ChainMap, Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from statistics import mode
from typing import Any

from annika.calibration.advice import SHARP_MS3, TOLERANCES, Misfit, misfits, workflow_for
from annika.calibration.shifts import surveyed_shifts
from annika.calibration.survey import TYPICAL_MZ, Survey, survey_files
from annika.calibration.table import WRITTEN, calibration_table, what_was_done
from annika.chemistry.linkers import Linker, preset, presets
from annika.chemistry.tolerance import Tolerance
from annika.cli.display import print_table
from annika.detection.signatures import same_mass
from annika.errors import InputError
from annika.notes import Notes
from annika.proteins.database import Database
from annika.runtime.shell import command_line
from annika.search.settings import SearchSettings
from annika.search.variants.discovery import wrong_settings
from annika.spectra.source import SpectrumSource
from annika.workflow import Workflow
from annika.workflow.planning.plan import Plan

DESCRIBED_SCANS = 1000  # of each file, for all but the counts of scans
LISTED_SHIFTS = 6  # in print; --json has all
# Where nothing shows a linker. A cleavable one would have shown its doublets, unless MS3 scans took them.
USUAL_LINKER, USUAL_MS3_LINKER = "DSS", "DSSO"
THREADS = min(os.cpu_count() or 1, 8)  # each holds a sample

Facts = dict[str, Any]


def inspect(inputs: Sequence[str], fasta: Sequence[str], as_json: bool) -> None:
    if not inputs:
        raise InputError("No spectrum file was given. Name one: annika inspect INPUT... [--fasta FILE]")
    # The shipped workflow's own nodes read the files, so that the survey assumes just what a run does.
    plan = Workflow.load(workflow_for(preset(USUAL_LINKER), ms3=False)[0])._plan(inputs=inputs, fasta=fasta)
    notes = Notes(warnings=list(plan.warnings))
    source: SpectrumSource = _call(plan, "spectra", "prepare", notes)["source"]
    database: Database | None = None
    if fasta:
        database = _call(plan, "database", "run", notes, **_call(plan, "database", "prepare", notes))[
            "database"
        ]
    settings = _settings(plan)
    surveys = _surveys(source, database, settings)
    for survey in surveys:
        if not survey.spectra:
            notes.warn(
                f"{survey.name} has no MS2 spectra that can be searched. Convert it again, or leave it out."
            )
    workflow, changes = _command(surveys, notes)

    measured = (
        calibration_table(surveys, [[]] * len(surveys)).select(WRITTEN.names()).drop("applied").to_dicts()
    )
    files = [
        _facts(source, survey) | (row if fasta else {}) for survey, row in zip(surveys, measured, strict=True)
    ]
    settings = replace(settings, linker=_likeliest(surveys) or settings.linker)
    for survey, facts in zip(surveys, files, strict=True):
        if database:
            shifts = surveyed_shifts(survey, source, database, settings)
            facts["mass_shifts"] = shifts.select("mass", "name", "residues", "spectra").to_dicts()
            for warning in wrong_settings(shifts, database.digestion):
                notes.warn(f"{survey.name}: {warning}")
        facts["described"] = dict(_described(survey, facts))
    if as_json:
        whole = {"files": files, "workflow": workflow, "set": changes, "warnings": notes.warnings}
        print(json.dumps(whole, indent=2))
        return
    for facts in files:
        print(facts["path"])
        print_table([("", *row) for row in facts["described"].items()])
        print()
    for warning in notes.warnings:
        print(f"Warning: {warning}\n")
    words = ["annika", "run", workflow, *map(_as_argument, inputs)]
    words += [word for path in fasta or ["proteins.fasta"] for word in ("--fasta", _as_argument(path))]
    words += [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    print("To search them:" if fasta else "To search them, with your proteins in place of proteins.fasta:")
    print(command_line([*words, "--out", "results"]))


def _call(plan: Plan, node: str, method: str, notes: Notes, **inputs: Any) -> dict[str, Any]:
    context = plan.context(node, Path(), THREADS, notes)
    outputs: dict[str, Any] = getattr(plan.steps[node].node, method)(context, **inputs)
    return outputs


def _settings(plan: Plan) -> SearchSettings:
    settings: SearchSettings = _call(plan, "search", "prepare", Notes())["settings"]
    return settings


def _surveys(source: SpectrumSource, database: Database | None, settings: SearchSettings) -> list[Survey]:
    """In the end with the likeliest linker, so that they show what a run with it will find."""
    surveys = survey_files(source, None, settings, threads=THREADS)
    searched = None
    for _ in range(2 if database else 0):
        if (linker := _likeliest(surveys) or searched or settings.linker) != searched:
            searched = linker
            surveys = survey_files(source, database, replace(settings, linker=linker), threads=THREADS)
    return surveys


def _likeliest(surveys: Sequence[Survey]) -> Linker | None:
    named = [survey.linkers[0].name for survey in surveys if survey.linkers]
    names = named or [survey.guess.name for survey in surveys if survey.guess]
    return preset(Counter(names).most_common(1)[0][0]) if names else None


def _as_argument(path: str) -> str:
    return f".{os.sep}{path}" if path.startswith("-") else path


def _command(surveys: Sequence[Survey], notes: Notes) -> tuple[str, dict[str, str]]:
    """The workflow that fits, and what to set in it."""
    has_ms3 = any(3 in survey.levels for survey in surveys)
    linker = _likeliest(surveys) or preset(USUAL_MS3_LINKER if has_ms3 else USUAL_LINKER)
    if not any(survey.linkers for survey in surveys):
        notes.warn(
            f"The linker could not be told, so {linker.name} is a guess. `annika linkers` lists others."
        )
    workflow, changes = workflow_for(linker, has_ms3)
    settings = _settings(Workflow.load(workflow, changes)._plan(inputs=None, fasta=None))
    if settings.ms3_tolerance and not any(survey.ion_trap.get(3) for survey in surveys):
        changes[TOLERANCES[3]], settings = str(SHARP_MS3), replace(settings, ms3_tolerance=SHARP_MS3)
    found = [misfits(survey, settings) for survey in surveys if survey.spectra]
    shared = _shared_changes(found)
    for misfit in chain(*found):
        is_left_out = not misfit.changes.keys() <= shared.keys()
        notes.warn(
            misfit.text + " That does not suit the other files, so search this one apart." * is_left_out
        )
    return workflow, changes | shared


def _shared_changes(found: Sequence[Sequence[Misfit]]) -> dict[str, str]:
    """The settings that more than half of the files call for, so that one poor file sets none."""
    asked = defaultdict(list)
    for of_file in found:
        for key, value in ChainMap(*(misfit.changes for misfit in of_file)).items():
            asked[key].append(value)
    changes, half = {}, len(found) // 2
    for key, values in asked.items():
        if key in TOLERANCES.values() and len(values) > half:
            changes[key] = sorted(values, key=_width, reverse=True)[half]  # the widest that most files need
        elif values.count(commonest := mode(values)) > half:
            changes[key] = commonest
    return changes


def _width(tolerance: str) -> float:
    return float(Tolerance.parse(tolerance).width(TYPICAL_MZ))


def _facts(source: SpectrumSource, survey: Survey) -> Facts:
    name, levels = survey.name, source.levels(survey.name)
    scans = list(source.some(name, DESCRIBED_SCANS))
    ms2 = [scan for scan in scans if scan.level == 2]
    charges = Counter(scan.charges[0] for scan in ms2 if len(scan.charges) == 1)

    def stated(level: int, what: str) -> list[Any]:
        return sorted({getattr(scan, what) for scan in scans if scan.level == level} - {None})

    return {
        "path": str(source.files[name].path),
        "instrument": source.outline(name).instrument,
        **{f"ms{level}_scans": levels[level] for level in (1, 2, 3)},
        **{f"ms{level}_analysers": stated(level, "analyser") for level in (1, 2, 3)},
        **{f"ms{level}_activations": stated(level, "activation") for level in (2, 3)},
        "faims_voltages": stated(2, "compensation_voltage"),
        "charges": {str(charge): round(count / len(ms2), 3) for charge, count in sorted(charges.items())},
        "linker": survey.linkers[0].name if len(survey.linkers) == 1 else None,
    }


def _described(survey: Survey, facts: Facts) -> Iterable[tuple[str, str]]:
    yield "Instrument", facts["instrument"] or "not stated"
    for level in (1, 2, 3):
        parts = [f"{facts[f'ms{level}_scans']:,}", *facts[f"ms{level}_analysers"]]
        if survey.ion_trap.get(level) and "ion trap" not in parts:
            parts.append("peaks of an ion trap's resolution")
        if level > 1 and facts[f"ms{level}_scans"]:
            parts += facts[f"ms{level}_activations"] or ["activation not stated"]
        yield f"MS{level} scans", ", ".join(parts)
    yield "FAIMS", ", ".join(f"{voltage:g} V" for voltage in facts["faims_voltages"]) or "none stated"
    yield "Charges", ", ".join(f"{z}+ {share:.0%}" for z, share in facts["charges"].items()) or "not stated"
    for kind in ("precursor", "fragment") if survey.searched else ():
        offset, spread = (facts[f"{kind}_{what}_ppm"] for what in ("offset", "spread"))
        known = offset is not None
        yield (
            f"{kind.title()} error",
            f"{offset:+z.1f} ppm, spread {spread:.1f}" if known else "too few matches",
        )
    yield "Masses", f"will be {what_was_done(survey)}" if survey.searched else "need --fasta to be measured"
    if "mass_shifts" in facts:
        yield "Mass shifts", "; ".join(map(_shift, facts["mass_shifts"][:LISTED_SHIFTS])) or "none shows"
    alike = (one.name for one in presets().values() if any(same_mass(one, own) for own in survey.linkers))
    names = " or ".join(alike)
    yield "Linker", f"{names}: {survey.evidence}" if names else "cannot tell"


def _shift(shift: Facts) -> str:
    """As in "+14.016 Da (Methyl) on E, D in 12 spectra"."""
    name = f" ({shift['name']})" if shift["name"] else ""
    place = f" on {shift['residues'].replace(';', ', ')}" if shift["residues"] else ""
    return f"{shift['mass']:+.3f} Da{name}{place} in {shift['spectra']:,} spectra"
