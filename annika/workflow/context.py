"""What a running node can ask of the run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from annika.notes import Notes
from annika.workflow.node import Files, Node
from annika.workflow.ports import Source


@dataclass(frozen=True)
class Step:
    """A node in its place in a workflow."""

    id: str
    type: str
    node: Node
    inputs: Mapping[str, tuple[Source, ...]]  # by port; without settings that come from a node downstream

    def paths(self, argument: str) -> list[Path]:
        """The node's files of the kind that this command-line argument fills."""
        return [
            path
            for name, mark in self.node.Config.marked(Files).items()
            if mark.argument == argument
            for path in getattr(self.node.config, name)
        ]

    def files(self) -> list[str]:
        """The names of the files that the node writes, with its prefix."""
        return [getattr(self.node.config, "prefix", "") + name for name in self.node.files()]


@dataclass
class Context:
    step: Step
    ancestors: list[Step]  # every node upstream, the nearest first
    workflow: list[Step]  # every node, in running order
    folder: Path  # where files wait until the whole run has succeeded
    threads: int = 1
    notes: Notes = field(default_factory=Notes)
    earlier_notes: Mapping[str, Notes] = field(default_factory=dict)  # of finished nodes, by id
    appended: dict[str, list[pl.DataFrame]] = field(default_factory=dict)
    workflow_warnings: Sequence[str] = ()  # from loading it
    workflow_file: Path | None = None

    def output(self, name: str) -> Path:
        """Where to write one of the files that the node declares."""
        if name not in self.step.node.files():
            raise ValueError(f"node '{self.step.id}' writes {name}, which its files() does not list")
        return self.folder / self.step.files()[self.step.node.files().index(name)]

    def append(self, name: str, rows: pl.DataFrame) -> None:
        """Add this batch's rows to a declared CSV file. The runner joins the batches in order."""
        self.appended.setdefault(self.output(name).name, []).append(rows)

    def upstream(self, parameter: str) -> list[Any]:
        """This parameter's value in each node upstream that has it, the nearest first."""
        configs = [step.node.config for step in self.ancestors]
        return [getattr(config, parameter) for config in configs if parameter in type(config).model_fields]

    def upstream_paths(self, argument: str) -> list[Path]:
        """The `inputs` or `fasta` files of the nodes upstream."""
        return list(dict.fromkeys(path for step in self.ancestors for path in step.paths(argument)))
