"""What is installed: node types, found by their entry points, and the shipped workflows."""

import re
from importlib.metadata import EntryPoint, entry_points
from importlib.resources import files
from pathlib import Path

from annika.calibration.advice import workflow_for
from annika.chemistry.linkers import preset
from annika.errors import InputError, suggestion
from annika.notes import log
from annika.workflow.node import FASTA_SUFFIXES, SPECTRUM_SUFFIXES, Node

GROUP = "annika.nodes"
_DATA_SUFFIXES = (*SPECTRUM_SUFFIXES, *FASTA_SUFFIXES, ".csv", ".xlsx", ".parquet")


class NodeTypes:
    """The installed node types. Each is imported only when it is asked for."""

    def __init__(self) -> None:
        self._offers: dict[str, dict[str, EntryPoint]] = {}
        for point in entry_points(group=GROUP):
            self._offers.setdefault(point.name.lower(), {})[point.value] = point

    def names(self) -> list[str]:
        return sorted(self._offers)

    def load(self, name: str) -> type[Node]:
        offers = self._offers.get(name.lower())
        if not offers:
            raise InputError(f"'{name}' is no node type. {suggestion(name, self.names())}")
        if len(offers) > 1:
            raise InputError(f"node type '{name}' is both {' and '.join(offers)}. Uninstall one of them.")
        (point,) = offers.values()
        try:
            node_class = point.load()
        except (ImportError, AttributeError) as error:
            raise InputError(f"node type '{name}' cannot be loaded: {error}. Install it again.") from error
        if not (isinstance(node_class, type) and issubclass(node_class, Node)):
            raise InputError(f"node type '{name}' is {point.value}, which must be a subclass of Node.")
        return node_class

    def usable(self) -> dict[str, type[Node]]:
        """Every type that loads. One broken package must not hide the others."""
        types = {}
        for name in self.names():
            try:
                types[name] = self.load(name)
            except InputError as error:
                log.warning(error)
        return types


def shipped_workflows() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(str(files("annika_workflows"))).glob("*.yaml"))}


def find_workflow(name_or_path: str | Path) -> Path:
    """The file at this path, or else the shipped workflow of this name."""
    name, shipped = str(name_or_path), shipped_workflows()
    path = Path(name).expanduser()
    if path.is_file() and not _is_data(path):
        return path
    if name.lower() in shipped:
        return shipped[name.lower()]
    if path.is_dir() or _is_data(path):
        raise InputError(
            f"{name} is no workflow. The workflow comes first, as in `annika run WORKFLOW INPUT...`. "
            "`annika inspect INPUT...` tells which one fits your spectra, and `annika init` lists them all."
        )
    raise InputError(f"'{name}' is neither a file nor a shipped workflow. {workflow_advice(name)}")


def workflow_advice(name: str) -> str:
    """What to type in place of this name. A similar name is never offered, as it may be another linker's."""
    shipped = shipped_workflows()
    try:
        linker = preset(re.split("[_.]", name)[0])
    except ValueError:
        return f"Choose from: {', '.join(shipped)}."
    (ms2, changes), (ms3, ms3_changes) = (workflow_for(linker, ms3) for ms3 in (False, True))
    usual = f"For {linker.name}, use {ms2}{_as_options(changes)}"
    return (
        f"{usual}." if ms3 == ms2 else f"{usual}, or {ms3}{_as_options(ms3_changes)} for runs with MS3 scans."
    )


def _as_options(changes: dict[str, str]) -> str:
    return "".join(f" --set {key}={value}" for key, value in changes.items())


def _is_data(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(_DATA_SUFFIXES)
