"""What can wait in the queue. Each job is one command, which writes one result folder."""

from typing import Annotated, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from annika.app import commands
from annika.app.confinement import confine_workflow, confined_files, workflow_path
from annika.app.folders import Folders
from annika.structures.files import SUFFIXES as STRUCTURE_SUFFIXES
from annika.workflow.node import FASTA_SUFFIXES
from annika.workflow.planning.definition import Definition, read_definition
from annika.workflow.planning.plan import ARGUMENT_NAMES, RUN_FILE

COMPARISON_FILE = "comparison.csv"


class _Job(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    last_file: ClassVar[str] = RUN_FILE  # its appearance marks the job as finished
    out: str

    def confine(self, folders: Folders) -> None:
        """Raises OutsideError if the command would read or write outside the folders."""
        folders.writable_tree(self.out)


class Search(_Job):
    """`annika run`."""

    kind: Literal["search"] = "search"
    workflow: str
    inputs: list[str] = []
    fasta: list[str] = []
    structure: list[str] = []
    design: list[str] = Field([], max_length=1)
    decisions: list[str] = Field([], max_length=1)
    settings: dict[Annotated[str, Field(pattern=r"^[^=]+$")], JsonValue] = {}  # as for --set
    threads: int | None = Field(None, ge=1)

    def files(self) -> dict[str, list[str]]:
        """The paths of each command-line argument that takes files."""
        return {argument: getattr(self, argument) for argument in ARGUMENT_NAMES}

    def definition(self, folders: Folders) -> Definition:
        # Read back from their text, the settings are just what the command gets.
        overrides = {key: commands.setting_value(text) for key, text in self._setting_texts().items()}
        return read_definition(workflow_path(folders, self.workflow), overrides)

    def arguments(self) -> list[str]:
        words = ["run", *commands.paths([self.workflow])]
        for argument, paths in self.files().items():
            words += commands.paths(paths, None if argument == "inputs" else ARGUMENT_NAMES[argument])
        for key, text in self._setting_texts().items():
            words += ["--set", f"{key}={text}"]
        if self.threads:
            words += ["--threads", str(self.threads)]
        return words + commands.paths([self.out], "--out")

    def confine(self, folders: Folders) -> None:
        super().confine(folders)
        confine_workflow(folders, self.definition(folders), self.files())

    def _setting_texts(self) -> dict[str, str]:
        return {key: commands.setting_text(value) for key, value in self.settings.items()}


class Demo(_Job):
    """`annika demo`."""

    kind: Literal["demo"] = "demo"

    def arguments(self) -> list[str]:
        return ["demo", *commands.paths([self.out], "--out")]


class Comparison(_Job):
    """`annika compare`."""

    last_file = COMPARISON_FILE
    kind: Literal["comparison"] = "comparison"
    results: list[str]
    fasta: list[str] = []
    structure: list[str] = []

    def arguments(self) -> list[str]:
        return [
            "compare",
            *commands.paths(self.results),
            *commands.paths(self.fasta, "--fasta"),
            *commands.paths(self.structure, "--structure"),
            *commands.paths([self.out], "--out"),
        ]

    def confine(self, folders: Folders) -> None:
        super().confine(folders)
        for result in self.results:
            if not folders.readable_tree(result).is_dir():
                confined_files(folders, "inputs", [result], ())
        confined_files(folders, "fasta", self.fasta, FASTA_SUFFIXES)
        confined_files(folders, "structure", self.structure, STRUCTURE_SUFFIXES)


Job = Annotated[Search | Demo | Comparison, Field(discriminator="kind")]
