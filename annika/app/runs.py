"""Result folders, and what their files say of the run. All is read from disk, so a restart loses nothing."""

import json
import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import polars as pl
from pydantic import BaseModel

from annika.app import commands
from annika.app.folders import Folders
from annika.app.jobs import COMPARISON_FILE, Comparison, Job, Search
from annika.errors import InputError
from annika.workflow.planning.plan import RUN_FILE, WORKFLOW_FILE
from annika.workflow.running.folder import HIDDEN

RECORD_FILE, LOG_FILE, PROGRESS_FILE = (
    f"{HIDDEN}/workbench/{name}" for name in ("job.json", "log.txt", "progress.jsonl")
)
MAX_LOG_BYTES = 200_000

# `external` is a run that the command line started, and that has not finished.
State = Literal["queued", "running", "finished", "failed", "cancelled", "interrupted", "external"]


class Record(BaseModel):
    """What the workbench notes in a result folder about the job that it last queued for it."""

    job: Job
    earlier_commands: list[str] = []  # that led to the results which this job revises
    earlier_stamp: int | None = None  # of the job's last file, when the job was queued
    pid: int | None = None
    cancelled: bool = False


class _RunFile(BaseModel):
    """The part of run.json that the workbench uses."""

    inputs: list[dict[str, Any]] = []
    files: list[str] = []
    warnings: list[str] = []
    nodes: dict[str, dict[str, Any]] = {}


class Run:
    """A result folder inside the workbench's own folder."""

    def __init__(self, folders: Folders, name: str) -> None:
        self.folders = folders
        self.path = folders.readable(name).resolve()
        self.name = folders.name(self.path)

    def file(self, name: str) -> Path:
        return self.folders.readable(self.path / name)

    def stamp(self, name: str) -> int | None:
        """When a file was last changed, in nanoseconds, or None if there is none."""
        try:
            return self.file(name).stat().st_mtime_ns
        except (OSError, InputError):
            return None

    def record(self) -> Record | None:
        """None for a folder that the command line made, or has written to since."""
        try:
            record = Record.model_validate_json(self.file(RECORD_FILE).read_bytes())
        except (OSError, ValueError, InputError):
            return None
        # A command prints its summary after its last file, so later results are another command's.
        is_outdated = (self.stamp(record.job.last_file) or 0) > (self.stamp(LOG_FILE) or 0)
        if is_outdated and self.has_finished(record) and not self.process(record):
            return None
        return record.model_copy(update={"job": record.job.model_copy(update={"out": self.name})})

    def keep(self, record: Record) -> None:
        with self.folders.replacing(self.path / RECORD_FILE) as draft:
            draft.write_text(record.model_dump_json(indent=2), encoding="utf-8")

    def write_log(self, text: str) -> None:
        """Starts the log and the progress anew."""
        for name, content in ((LOG_FILE, text), (PROGRESS_FILE, "")):
            with self.folders.replacing(self.path / name) as draft:
                draft.write_text(content, encoding="utf-8")

    def process(self, record: Record) -> int | None:
        """The number of the job's process, while that runs."""
        return record.pid if record.pid and commands.find(record.pid, record.job.arguments()) else None

    def has_finished(self, record: Record) -> bool:
        return self.stamp(record.job.last_file) not in (None, record.earlier_stamp)

    def state(self, record: Record | None) -> State:
        """The state of a run that this server's queue does not hold."""
        if record is None:
            return "finished" if self.stamp(RUN_FILE) or self.stamp(COMPARISON_FILE) else "external"
        if self.process(record):
            return "running"
        if self.has_finished(record):
            return "finished"
        if record.cancelled:
            return "cancelled"
        return "failed" if commands.error_in(self.log()) else "interrupted"

    def repetition(self) -> Search:
        """The search that repeats this run from the settings that it recorded."""
        return Search(workflow=self.folders.name(self.path / WORKFLOW_FILE), out=self.name)

    def commands(self, record: Record | None) -> list[str]:
        """The commands that give these results, in their order."""
        if record:
            return [*record.earlier_commands, commands.shown(record.job.arguments())]
        return [commands.shown(self.repetition().arguments())] if self.stamp(WORKFLOW_FILE) else []

    def is_comparison(self, record: Record | None) -> bool:
        if record:
            return isinstance(record.job, Comparison)
        return bool(self.stamp(COMPARISON_FILE)) and not self.stamp(RUN_FILE)

    def log(self) -> str:
        return self._tail(LOG_FILE, MAX_LOG_BYTES)

    def progress(self) -> dict[str, Any]:
        """The stage, the share of it that is done, and the seconds left, as the command last gave them."""
        with suppress(ValueError, IndexError):
            return dict(json.loads(self._tail(PROGRESS_FILE, 2000).split("\n")[-2]))
        return {"stage": "Starting", "share": None, "seconds_left": None}

    def warnings(self, state: State) -> list[str]:
        if state == "finished" and self.stamp(RUN_FILE):
            return self._run_file().warnings
        lines = (line for line in self.log().splitlines() if line.startswith(commands.WARNING_MARK))
        return list(dict.fromkeys(line.removeprefix(commands.WARNING_MARK) for line in lines))

    def remarks(self) -> list[str]:
        """What the nodes put in the log, for a run whose terminal is gone."""
        return [str(text) for node in self._run_file().nodes.values() for text in node.get("remarks", [])]

    def input_names(self) -> list[str]:
        return [Path(str(file.get("path"))).name for file in self._run_file().inputs]

    def high_links(self) -> int | None:
        """How many links have high confidence, or None if there is no table of links."""
        links = self.output("crosslinks.csv")
        return _count_high_links(links, self.stamp(links.name)) if links else None

    def output(self, ending: str) -> Path | None:
        """The run's first file of this name, with whatever prefix. Files of earlier runs do not count."""
        names = (name for name in self._run_file().files if name.endswith(ending) and self.stamp(name))
        return next(map(self.file, names), None)

    def files(self) -> list[Path]:
        visible = (path for path in self.path.iterdir() if not path.name.startswith("."))
        return sorted(path for path in visible if path.is_file() and self.folders.may_read(path))

    def _run_file(self) -> _RunFile:
        try:
            return _RunFile.model_validate_json(self.file(RUN_FILE).read_bytes())
        except FileNotFoundError:
            return _RunFile()
        except (OSError, ValueError, InputError):
            return _RunFile(warnings=[f"{RUN_FILE} cannot be read, so the run's warnings are not known."])

    def _tail(self, name: str, size: int) -> str:
        try:
            with self.file(name).open("rb") as file:
                file.seek(max(0, file.seek(0, os.SEEK_END) - size))
                return file.read().decode(errors="replace")
        except (OSError, InputError):
            return ""


@lru_cache(maxsize=1024)
def _count_high_links(table: Path, _stamp: int | None) -> int | None:
    is_target = (pl.col("decoy_a") == "false") & (pl.col("decoy_b") == "false")
    try:
        links = pl.scan_csv(table, infer_schema=False, glob=False).filter(is_target, confidence="high")
        return int(links.select(pl.len()).collect().item())
    except pl.exceptions.PolarsError:  # as after a spreadsheet has saved it
        return None


def find_runs(folders: Folders) -> list[Run]:
    """The result folders, whoever made them."""
    return [
        Run(folders, str(folder))
        for folder, names in folders.walk()
        if HIDDEN in names or COMPARISON_FILE in names or {RUN_FILE, WORKFLOW_FILE} <= set(names)
    ]
