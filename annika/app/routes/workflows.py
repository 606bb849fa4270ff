"""Listing, opening, checking and saving workflow files."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel

from annika.app.confinement import workflow_path
from annika.app.outline import Outline, outline
from annika.app.workbench import Bench, WouldOverwriteError
from annika.errors import InputError
from annika.runtime.files import read_text
from annika.workflow.planning.definition import description
from annika.workflow.planning.document import MAX_BYTES
from annika.workflow.planning.plan import RUN_FILE, WORKFLOW_FILE
from annika.workflow.planning.registry import shipped_workflows

router = APIRouter()

SUFFIXES = (".yaml", ".yml")


class Draft(BaseModel):
    text: str
    name: str = "workflow.yaml"
    settings: dict[str, Any] = {}  # as for --set


class Saving(BaseModel):
    text: str
    name: str
    revision: str | None = None  # of the file under this name, when it was opened
    overwrite: bool = False


@router.get("/workflows")
def list_workflows(bench: Bench) -> list[dict[str, Any]]:
    """The shipped workflows, and the user's own. Those that runs recorded are opened from their runs."""
    listed = [_listed(name, path, shipped=True) for name, path in shipped_workflows().items()]
    for folder, names in bench.folders.walk():
        for name in sorted(names):
            is_record = name == WORKFLOW_FILE and RUN_FILE in names
            if name.lower().endswith(SUFFIXES) and not name.startswith(".") and not is_record:
                with suppress(InputError):
                    path = bench.folders.readable(folder / name)
                    # Other programs keep YAML files too.
                    if path.is_file() and re.search(r"(?i)\bnodes\W*:", read_text(path, MAX_BYTES)):
                        listed.append(_listed(bench.folders.name(path), path, shipped=False))
    return listed


def _listed(name: str, path: Path, shipped: bool) -> dict[str, Any]:
    try:
        text = description(path)
    except InputError:
        text = "This file has a fault. Open it in the editor to mend that."
    return {"name": name, "description": text, "shipped": shipped}


@router.get("/workflow")
def open_workflow(bench: Bench, name: str) -> dict[str, Any]:
    path = workflow_path(bench.folders, name)
    return {
        "text": read_text(path, MAX_BYTES),
        "revision": _revision(path),
        "shipped": path in shipped_workflows().values(),
    }


@router.post("/workflow/outline")
def outline_workflow(draft: Draft) -> Outline:
    return outline(draft.text, Path(draft.name), draft.settings)


@router.post("/workflow")
def save_workflow(bench: Bench, saving: Saving) -> dict[str, str]:
    name = saving.name.strip()
    if not name or Path(name).name.startswith("."):
        raise InputError("Give the workflow a name that starts with no dot.")
    path = bench.folders.writable(name if name.lower().endswith(SUFFIXES) else f"{name}.yaml")
    name = bench.folders.name(path.resolve())
    is_as_opened = path.is_file() and saving.revision == _revision(path)
    if path.is_file() and not is_as_opened and not saving.overwrite:
        state = "has changed since you opened it" if saving.revision else "exists already"
        raise WouldOverwriteError(f"{name} {state}. Replace it?")
    # An unchanged file keeps its bytes, and so its encoding and line ends.
    if not is_as_opened or read_text(path, MAX_BYTES) != saving.text:
        with bench.folders.replacing(path) as draft:
            draft.write_text(saving.text, encoding="utf-8", newline="\n")
    return {"name": name, "revision": _revision(path)}


def _revision(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
