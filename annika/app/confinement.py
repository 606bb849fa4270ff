"""Keeping a workflow inside the workbench's folders, whatever its parameters say."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from annika.app.folders import Folders, OutsideError
from annika.runtime.files import is_run_folder
from annika.workflow.node import Files
from annika.workflow.planning.definition import Definition
from annika.workflow.planning.document import Entry
from annika.workflow.planning.paths import expand
from annika.workflow.planning.plan import ARGUMENT_NAMES, make_plan
from annika.workflow.planning.registry import find_workflow, shipped_workflows
from annika.workflow.running.fingerprint import paths_in


def workflow_path(folders: Folders, name: str) -> Path:
    """A shipped workflow, or a file inside the folders. As at the command line, a file wins."""
    if name.lower() in shipped_workflows() and not (folders.root / name).is_file():
        return shipped_workflows()[name.lower()]
    return find_workflow(folders.readable(name))


def confined_files(
    folders: Folders, argument: str, typed: Sequence[str], suffixes: tuple[str, ...]
) -> list[Path]:
    """The files that the paths of a command-line argument mean, with folders and wildcards expanded."""
    entries = _entries(folders, argument, typed)
    for entry in entries:
        _check_typed(folders, entry)
    files = expand(entries, suffixes, [])
    for file in files:
        _check_found(folders, file)
    return files


def confine_workflow(
    folders: Folders, definition: Definition, arguments: Mapping[str, Sequence[str]]
) -> None:
    """Raises OutsideError if a run with these command-line files would read outside the folders."""
    given = {argument: _entries(folders, argument, typed) for argument, typed in arguments.items()}
    for mark, stated in stated_files(definition):
        for entry in given.get(mark.argument or "") or stated:
            _check_typed(folders, entry)
    for name, step in make_plan(definition, given).steps.items():
        # A plug-in may take a path without marking it. Only its own defaults are trusted.
        chosen = {*definition.common, *definition.nodes[name].params, *step.node.Config.marked(Files)}
        for path in paths_in(step.node.config.model_dump(include=chosen)):
            _check_found(folders, path)


def stated_files(definition: Definition) -> Iterator[tuple[Files, list[Entry]]]:
    """Each parameter that takes files, with the paths that the workflow states for it."""
    for node in definition.nodes.values():
        for name, mark in node.node_class.Config.marked(Files).items():
            entry = node.params.get(name) or definition.common.get(name)
            yield mark, entry.as_list() if entry else []


def _entries(folders: Folders, argument: str, typed: Sequence[str]) -> list[Entry]:
    return [Entry(path, ARGUMENT_NAMES[argument], folders.root) for path in typed]


def _check_typed(folders: Folders, entry: Entry) -> None:
    """Checks a path before it is looked for, so that no message tells what exists outside."""
    for typed in {str(entry.value), str(entry.value).replace("\\", "/")}:
        folders.readable(typed if typed.startswith("~") else folders.name(entry.folder / typed))


def _check_found(folders: Folders, path: Path) -> None:
    if not folders.may_read(path.parent) and not folders.may_read(path):
        raise OutsideError("A path or wildcard leads outside the folders that the workbench may read.")
    folders.readable(path)
    # Readers also open the files inside an instrument's folder, and those beside a table of results.
    if is_run_folder(path):
        folders.readable_tree(path)
    elif path.name.lower().endswith(("csms.parquet", "csms.csv", "crosslinks.csv")):
        folders.readable_tree(path.parent)
