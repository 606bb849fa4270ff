"""Preparing a search, and putting jobs in the queue."""

from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel

from annika.app import commands
from annika.app.checks import (
    TYPED_DESIGN_FILE,
    SearchForm,
    check_fields,
    check_out,
    check_whole,
    write_design,
)
from annika.app.jobs import Comparison, Demo, Search
from annika.app.runs import Run
from annika.app.workbench import Bench, Workbench, WouldOverwriteError
from annika.errors import InputError

router = APIRouter()


class Choice(BaseModel):
    inputs: list[str]
    fasta: list[str]


class NewSearch(SearchForm):
    overwrite: bool = False


class NewJob(BaseModel):
    job: Demo | Comparison
    overwrite: bool = False


@router.post("/inspection")
def inspect(bench: Bench, choice: Choice) -> dict[str, Any]:
    return bench.inspector.inspect(choice.inputs, choice.fasta)


@router.post("/search/check")
def check_search(bench: Bench, form: SearchForm) -> dict[str, Any]:
    command = commands.shown(_search(form).arguments()) if form.search.workflow else None
    return check_fields(bench.folders, form).model_dump() | {"command": command}


@router.post("/search")
def start_search(bench: Bench, form: NewSearch) -> dict[str, Any]:
    """Gives the new run's name, or else the errors by field."""
    if errors := check_whole(bench.folders, form).errors:
        return {"errors": errors}
    search = _search(form)
    _claim(bench, search.out, form.overwrite)
    if form.typed_design:
        with bench.folders.replacing(search.design[0]) as draft:
            write_design(form.typed_design, draft)
    return {"run": bench.queue.add(search).name}


@router.post("/job")
def start_job(bench: Bench, new: NewJob) -> dict[str, Any]:
    check_out(bench.folders, new.job.out)
    _claim(bench, new.job.out, new.overwrite)
    return {"run": bench.queue.add(new.job).name}


def _search(form: SearchForm) -> Search:
    if not form.typed_design:
        return form.search
    return form.search.model_copy(update={"design": [f"{form.search.out}/{TYPED_DESIGN_FILE}"]})


def _claim(bench: Workbench, out: str, overwrite: bool) -> None:
    run = Run(bench.folders, out)
    if bench.queue.state(run) in ("queued", "running"):
        raise InputError(f"{run.name} is in the queue already. Choose another name, or cancel that run.")
    if not overwrite and run.path.exists() and any(run.path.iterdir()):
        raise WouldOverwriteError(
            f"The folder {run.name} exists already. Files in it that have the names of results will be "
            "replaced. Use it all the same?"
        )
