"""Opens workflow files of version 1, in which a `refiner` node did what is now the search's final stage."""

from collections.abc import Mapping
from dataclasses import replace

from annika.workflow.planning.document import Entry, spelled

FORMAT_VERSION = 2
SEARCH_TYPES = ("search", "two_pass_search")
# What makes a search of today work as one of version 1 did without a refiner.
SINGLE_STAGE = {"protein_priors": False, "unexpected_modifications": "off"}


def migrated(root: Entry, warnings: list[str]) -> Entry:
    """A parsed workflow file of any version, as one of today's. What could not be kept goes to `warnings`."""
    version = _part(root, "version")
    if not isinstance(root.value, dict) or str(version.value) == str(FORMAT_VERSION):
        return root
    if version.value is not None and str(version.value) != "1":
        raise version.fault(
            f"this annika reads workflows of `version: 1` and `version: {FORMAT_VERSION}` only."
        )
    nodes = _from_version_1(_part(root, "nodes"), version.value is not None, warnings)
    return _with(_with(root, "nodes", nodes), "version", FORMAT_VERSION)


def _from_version_1(section: Entry, states_version: bool, warnings: list[str]) -> dict[str, Entry]:
    """The `nodes` of a file without its refiners. What read a refiner reads what fed it.

    A search that had no refiner keeps its single stage, unless the file states no version and so may be new.
    Faults are left for the reading of the result to find.
    """
    nodes, refined = section.as_mapping("`nodes`"), set()
    for name in [name for name, node in nodes.items() if _type(node) == "refiner"]:
        refiner = nodes.pop(name)
        search = _search_before(refiner, nodes)
        if search is None:
            raise refiner.fault(f"node '{name}' needs the `csms` of a search. Remove the node.")
        refined.add(search)
        for port in ("spectra", "database"):
            if _sources(refiner, port) != _sources(nodes[search], port):
                message = f"'{name}' is now a stage of '{search}', and works on that node's {port}."
                warnings.append(str(refiner.fault(message)))
        nodes = {other: _bypassing(node, name, refiner) for other, node in nodes.items()}
    searches = [name for name, node in nodes.items() if _type(node) in SEARCH_TYPES]
    staged = [name for name in searches if name in refined or not states_version]
    for name in searches:
        if name not in staged:
            nodes[name] = _with_params(name, nodes[name], SINGLE_STAGE)
        elif name != staged[0]:  # each now writes mass_shifts.csv
            nodes[name] = _with_params(name, nodes[name], {"prefix": f"{name.lstrip('-')}_"})
    return nodes


def _with_params(name: str, node: Entry, defaults: Mapping[str, object]) -> Entry:
    """The node with those of these parameters that it does not state itself."""
    params = _part(node, "params").as_mapping(f"the parameters of node '{name}'")
    unstated = {key: value for key, value in defaults.items() if not spelled(key, params)}
    return _with(node, "params", node.holding(unstated).value | params)


def _search_before(refiner: Entry, nodes: dict[str, Entry]) -> str | None:
    """The id of the search whose CSMs reach this refiner, perhaps through other nodes."""
    node = refiner
    for _ in nodes:  # no more steps than there are nodes, even in a cycle
        name = spelled(min(_sources(node, "csms"), default="").partition(".")[0], nodes)
        if name is None or _type(nodes[name]) in SEARCH_TYPES:
            return name
        node = nodes[name]
    return None


def _bypassing(node: Entry, name: str, refiner: Entry) -> Entry:
    inputs, fed = _part(node, "inputs"), _part(refiner, "inputs")
    if not isinstance(inputs.value, dict):
        return node
    outputs = {name: "csms", f"{name}.csms": "csms", f"{name}.psms": "psms"}
    bypassed = {}
    for port, entry in inputs.value.items():
        sources: list[Entry] = []
        for source in entry.as_list():
            output = spelled(source.plain(), outputs)
            sources += _part(fed, outputs[output]).as_list() if output else [source]
        bypassed[port] = entry if sources == entry.as_list() else replace(entry, value=sources)
    return _with(node, "inputs", bypassed)


def _part(entry: Entry, key: str) -> Entry:
    """The entry under this key, in any letter case, or else an empty one."""
    entries: dict[str, Entry] = entry.value if isinstance(entry.value, dict) else {}
    return entries.get(spelled(key, entries) or key, entry.holding(None))


def _with(node: Entry, key: str, value: object) -> Entry:
    changed = replace(_part(node, key), value=value)
    return replace(node, value=node.value | {spelled(key, node.value) or key: changed})


def _type(node: Entry) -> str:
    return str(_part(node, "type").value).strip().lower()


def _sources(node: Entry, port: str) -> set[str]:
    return {str(source.plain()).strip().lower() for source in _part(_part(node, "inputs"), port).as_list()}
