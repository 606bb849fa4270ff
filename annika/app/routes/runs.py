"""Following runs, and working on their results."""

from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Response

from annika.app import commands
from annika.app.confinement import stated_files
from annika.app.jobs import COMPARISON_FILE, Search
from annika.app.routes.files import describe_file
from annika.app.runs import LOG_FILE, Run, find_runs
from annika.app.templates import settings_of
from annika.app.verdicts import Verdict, save_verdicts, unapplied, verdicts
from annika.app.workbench import Bench, Workbench
from annika.errors import InputError
from annika.report.store import STORE_FILE, read_document
from annika.workflow.planning.plan import RUN_FILE, WORKFLOW_FILE

router = APIRouter()


def _named_run(bench: Bench, run: str) -> Run:
    found = Run(bench.folders, run)
    if not found.path.is_dir():
        raise InputError(f"There is no folder {run}. It may have been moved or deleted.")
    return found


NamedRun = Annotated[Run, Depends(_named_run)]


@router.get("/runs")
def list_runs(bench: Bench) -> list[dict[str, Any]]:
    """The newest first."""
    summaries = [_summary(bench, run) for run in find_runs(bench.folders)]
    return sorted(summaries, key=lambda summary: -summary["changed"])


@router.get("/run")
def describe_run(bench: Bench, run: NamedRun) -> dict[str, Any]:
    summary, record = _summary(bench, run), run.record()
    page = run.output("report.html") or run.path / "comparison.html"
    described: dict[str, Any] = summary | {
        "commands": run.commands(record),
        "log": run.log() if record else "\n".join(run.remarks()),
        "files": [describe_file(bench.folders, path) for path in run.files()],
        "has_views": run.output(STORE_FILE) is not None,
        "page": bench.folders.name(page) if run.stamp(page.name) else None,
        "has_settings": run.stamp(WORKFLOW_FILE) is not None,
        "edition": str(run.stamp(RUN_FILE) or run.stamp(COMPARISON_FILE) or ""),  # changes with the results
        "unapplied": 0,
    }
    try:
        described["unapplied"] = unapplied(run)
    except InputError as error:
        described["warnings"].append(str(error))
    return described


def _summary(bench: Workbench, run: Run) -> dict[str, Any]:
    state, record = bench.queue.state(run), run.record()
    stamps = (run.stamp(name) or 0 for name in (RUN_FILE, COMPARISON_FILE, LOG_FILE))
    return {
        "name": run.name,
        "state": state,
        "is_comparison": run.is_comparison(record),
        "changed": (max(stamps) or run.stamp(".") or 0) // 10**6,  # in milliseconds
        "progress": run.progress() if state == "running" else None,
        "error": commands.error_in(run.log()) if state == "failed" else None,
        "warnings": run.warnings(state),
        "inputs": run.input_names(),
        "links": run.high_links(),
    }


@router.get("/run/sources")
def run_sources(bench: Bench, run: NamedRun) -> dict[str, list[str]]:
    """The FASTA files and structures that a run used, as the first choice for a comparison."""
    sources: dict[str, list[str]] = {"fasta": [], "structure": []}
    with suppress(InputError):
        for mark, entries in stated_files(run.repetition().definition(bench.folders)):
            if mark.argument in sources:
                sources[mark.argument] += (bench.folders.name(run.path / str(one.value)) for one in entries)
    return sources


@router.get("/run/settings")
def run_settings(run: NamedRun) -> dict[str, str]:
    return {"text": settings_of(run.file(WORKFLOW_FILE))}


@router.post("/run/cancel")
def cancel_run(bench: Bench, run: NamedRun) -> None:
    bench.queue.cancel(run)


@router.post("/run/resume")
def resume_run(bench: Bench, run: NamedRun) -> None:
    record = run.record()
    if record is None or bench.queue.state(run) not in ("failed", "cancelled", "interrupted"):
        raise InputError(f"{run.name} is no run that the workbench started and that has stopped.")
    bench.queue.add(record.job, record.earlier_commands)


@router.get("/run/document")
def read_report(run: NamedRun, name: str) -> Response:
    """A part of the report's data, as it is stored. A missing part is `null`."""
    store = run.output(STORE_FILE)
    packed = read_document(store, name) if store else None
    headers = {"Content-Encoding": "gzip"} if packed else {}
    return Response(packed or b"null", media_type="application/json", headers=headers)


@router.get("/run/verdicts")
def list_verdicts(run: NamedRun) -> list[Verdict]:
    return verdicts(run)


@router.post("/run/verdicts")
def save_verdict(run: NamedRun, verdict: Verdict) -> None:
    save_verdicts(run, verdict)


@router.post("/run/apply")
def apply_verdicts(bench: Bench, run: NamedRun) -> None:
    """Repeats the run from its recorded settings, so that later edits of the workflow file play no part."""
    record, decisions = run.record(), bench.folders.name(save_verdicts(run))
    threads = record.job.threads if record and isinstance(record.job, Search) else None
    job = run.repetition().model_copy(update={"decisions": [decisions], "threads": threads})
    earlier = run.commands(record) if record else []
    bench.queue.add(job, [command for command in earlier if command != commands.shown(job.arguments())])
