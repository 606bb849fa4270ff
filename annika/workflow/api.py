"""A workflow, as Python users and the command line see it."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Self

from annika.errors import InputError
from annika.notes import log
from annika.workflow.planning.definition import Definition, read_definition
from annika.workflow.planning.document import Entry
from annika.workflow.planning.drawing import draw
from annika.workflow.planning.plan import ARGUMENT_NAMES, Plan, make_plan
from annika.workflow.planning.registry import find_workflow
from annika.workflow.result import RunResult
from annika.workflow.running import runner
from annika.workflow.running.checking import check_inputs
from annika.workflow.running.work import Progress

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike] | None
MAX_THREADS = 1024


class Workflow:
    """A checked graph of nodes. Every fault of the user's raises InputError."""

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        make_plan(definition, None)

    @classmethod
    def load(cls, name_or_path: PathLike, overrides: Mapping[str, object] | None = None) -> Self:
        """A file or a shipped workflow. `overrides` has keys like those of `--set`."""
        return cls(read_definition(find_workflow(os.fspath(name_or_path)), overrides or {}))

    def check(
        self,
        inputs: Paths = None,
        fasta: Paths = None,
        *,
        structure: Paths = None,
        design: PathLike | None = None,
        decisions: PathLike | None = None,
    ) -> str:
        """Read the files that are given or stated as a run would, and return a drawing of the graph."""
        plan = self._plan(inputs=inputs, fasta=fasta, structure=structure, design=design, decisions=decisions)
        for warning in plan.warnings:
            log.warning(warning)
        check_inputs(plan)
        return draw(plan)

    def run(
        self,
        inputs: Paths = None,
        fasta: Paths = None,
        out: PathLike = "results",
        threads: int | None = None,
        scheduler: str | None = None,
        *,
        structure: Paths = None,
        design: PathLike | None = None,
        decisions: PathLike | None = None,
        progress: Progress | None = None,
    ) -> RunResult:
        """Run every node, and write the files to the folder `out`.

        `inputs`, `fasta` and `structure` are each a file, a folder, a wildcard or several of these.
        `design` is the table of samples to quantify, and `decisions` one of verdicts on links.
        `scheduler` is the address of a Dask cluster.
        `progress` gets the stage, and the share of it that is done or None.
        """
        if threads is not None and not 1 <= threads <= MAX_THREADS:
            raise InputError(f"--threads is {threads}. Give a number from 1 to {MAX_THREADS}.")
        plan = self._plan(inputs=inputs, fasta=fasta, structure=structure, design=design, decisions=decisions)
        plan.require_files()
        folder = Path(out).expanduser().absolute()
        return runner.run(
            plan, folder, threads or _available_cpus(), scheduler, progress or (lambda *_: None)
        )

    def _plan(self, **files: Paths) -> Plan:
        arguments = {}
        for argument, given in files.items():
            paths = [given] if isinstance(given, str | os.PathLike) else given or []
            arguments[argument] = [Entry(path, ARGUMENT_NAMES[argument], Path.cwd()) for path in paths]
        return make_plan(self._definition, arguments)


def _available_cpus() -> int:
    # A batch system allots some of a machine's cores, which only the affinity shows.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
