"""The base classes of every node."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from annika.workflow.ports import Port


@dataclass(frozen=True)
class Files:
    """Marks a parameter as a list of files, and says which command-line argument fills it, if any.

    Before any node runs, the paths are made absolute, wildcards and folders are expanded, and the
    files' contents become part of the key under which finished batches are kept.
    """

    argument: Literal["inputs", "fasta", "structure", "design", "decisions"] | None
    suffixes: tuple[str, ...]  # in lower case: what is taken from a folder, gzipped or not
    required: bool = True


@dataclass(frozen=True)
class Inherited:
    """Marks a parameter that a node takes from the nearest node upstream that has it, unless it sets it."""

    must_agree: bool = False  # whether setting another value than upstream's is an error


Mark = TypeVar("Mark", Files, Inherited)
SPECTRUM_SUFFIXES = (".mgf", ".mzml", ".mzxml", ".raw", ".d")
SpectrumFiles = Annotated[list[Path], Files("inputs", SPECTRUM_SUFFIXES)]
FASTA_SUFFIXES = (".fasta", ".fa", ".faa", ".fas")


class NodeConfig(BaseModel):
    """A node's parameters. Give each a description: help, JSON Schema and the manual are made of them."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, allow_inf_nan=False)

    @classmethod
    def marked(cls, kind: type[Mark]) -> dict[str, Mark]:
        """The parameters that carry a `Files` or an `Inherited` mark, each with it."""
        fields = cls.model_fields.items()
        return {name: mark for name, field in fields for mark in field.metadata if isinstance(mark, kind)}


class WriterConfig(NodeConfig):
    """The parameters of a node that writes files."""

    prefix: str = Field(
        "", pattern=r"^([\w][\w .+-]*)?$", max_length=100, description="Put before each file's name."
    )


class Node(ABC):
    """One step of a workflow.

    A node with a `SPECTRA` input runs once for each batch, on several threads at a time. One that only
    has a `SPECTRA` output is a reader, and returns an iterator of batches. Any other node runs once.
    A node with `prepared_outputs` also has `prepare`, which runs once and sees the whole run.
    """

    Config: ClassVar[type[NodeConfig]] = NodeConfig
    inputs: ClassVar[dict[str, Port]] = {}
    outputs: ClassVar[dict[str, Port]] = {}  # the first is the default
    prepared_outputs: ClassVar[tuple[str, ...]] = ()  # those that `prepare` gives, and not `run`
    # Declares that what the node gives for one spectrum file does not depend on the other files, unless one
    # of its stages has learned from them. Its work on a file is then reused when other files come or go.
    # If its `prepare` takes a SOURCE, that is called for each file, and the outputs are joined.
    by_file: ClassVar[bool] = False

    def __init__(self, config: Any) -> None:
        self.config = config

    def files(self) -> list[str]:
        """The names of the files that the node writes, without the prefix."""
        return []

    def stages(self) -> dict[str, tuple[str, ...]]:
        """Methods that run between `prepare` and `run`, in order, each with the names of the frames it gives.

        A stage that names a `SPECTRA` input runs for each batch. Any other runs once, and gets the batches'
        frames joined. Later stages and `run` can read these frames; other nodes only those among `outputs`.
        """
        return {}

    def prepare(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        """Gets the Context and the inputs that it names, tables joined. Returns the prepared outputs."""
        raise TypeError(f"{type(self).__name__} lists prepared_outputs, so it needs a method `prepare`")

    @abstractmethod
    def run(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        """Gets the Context, and the inputs and prepared outputs that it names. Returns the other outputs."""
