"""What is installed: node types, found by their entry points, and the shipped workflows."""

from importlib.metadata import EntryPoint, entry_points
from importlib.resources import files
from pathlib import Path

from annika.errors import InputError, suggestion
from annika.notes import log
from annika.workflow.node import Node

GROUP = "annika.nodes"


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
    if path.is_file():
        return path
    if name.lower() in shipped:
        return shipped[name.lower()]
    raise InputError(f"'{name}' is neither a file nor a shipped workflow. {suggestion(name, shipped)}")
