"""A workflow as the user wrote it, with any settings from the command line laid over it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

from annika.errors import InputError, suggestion
from annika.runtime.files import read_text
from annika.workflow.node import Node
from annika.workflow.planning.document import MAX_BYTES, MAX_DEPTH, Entry, parse, spelled
from annika.workflow.planning.migration import FORMAT_VERSION as FORMAT_VERSION
from annika.workflow.planning.migration import migrated
from annika.workflow.planning.registry import NodeTypes

MAX_NODES = 200
MAX_OFFERED = 6  # parameters, for a key that is not known
NODE_ID = r"[\w-]{1,64}"


@dataclass
class NodeDefinition:
    id: str
    node_class: type[Node]
    type: str
    entry: Entry
    inputs: dict[str, Entry]
    params: dict[str, Entry]

    @property
    def parameter_names(self) -> list[str]:
        return list(self.node_class.Config.model_fields)


@dataclass
class Definition:
    path: Path
    common: dict[str, Entry]
    nodes: dict[str, NodeDefinition]
    warnings: list[str]

    def takers(self, parameter: str) -> list[NodeDefinition]:
        return [node for node in self.nodes.values() if parameter in node.parameter_names]


def read_definition(path: Path, overrides: Mapping[str, object]) -> Definition:
    return parse_definition(read_text(path, MAX_BYTES), path, overrides)


def parse_definition(text: str, path: Path, overrides: Mapping[str, object]) -> Definition:
    """The workflow that a file with this text, of any version, would hold."""
    warnings: list[str] = []
    top = _sections(migrated(parse(text, str(path), path.absolute().parent), warnings))
    if "nodes" not in top or not top["nodes"].value:
        raise InputError(f"{path} has no `nodes`. `annika init` writes a workflow to start from.")
    nodes = _nodes(top["nodes"])
    common = {}
    if "common" in top:
        common = top["common"].as_mapping("the parameters of this workflow's nodes", _parameter_names(nodes))
    for node in nodes.values():
        # An alias of a common value is that value, and so follows it when it is overridden.
        node.params = {name: entry for name, entry in node.params.items() if entry is not common.get(name)}
    definition = Definition(path, common, nodes, warnings)
    for name, entry in common.items():
        if all(name in node.params for node in definition.takers(name)):
            definition.warnings.append(f"{entry.place}: '{name}' has no effect, as each node sets its own.")
    for key, value in overrides.items():
        _override(definition, key, Entry(None, f"--set {key}", Path.cwd()).holding(value))
    return definition


def description(path: Path) -> str:
    """The file's `description`, or else its first comment line."""
    text = read_text(path, MAX_BYTES)
    top = _sections(parse(text, str(path), path.absolute().parent))
    if "description" in top:
        return str(top["description"].plain()).strip()
    comment = re.search(r"^#(.*)", text, re.MULTILINE)
    return comment[1].strip() if comment else ""


def _sections(root: Entry) -> dict[str, Entry]:
    return root.as_mapping("a workflow", ("version", "description", "common", "nodes"))


def _nodes(section: Entry) -> dict[str, NodeDefinition]:
    entries, types = section.as_mapping("`nodes`"), NodeTypes()
    if len(entries) > MAX_NODES:
        raise section.fault(f"this is over the limit of {MAX_NODES} nodes.")
    nodes: dict[str, NodeDefinition] = {}
    for name, entry in entries.items():
        if not re.fullmatch(NODE_ID, name):
            raise entry.fault(f"'{name}' cannot be a node's id. Use up to 64 letters, digits, _ and -.")
        if spelled(name, nodes):
            raise entry.fault(f"node '{name}' is given twice. Rename one.")
        nodes[name] = _node(name, entry, types)
    return nodes


def _node(name: str, entry: Entry, types: NodeTypes) -> NodeDefinition:
    keys = entry.as_mapping(f"node '{name}' (parameters go under `params`)", ("type", "inputs", "params"))
    if "type" not in keys or not isinstance(keys["type"].value, str):
        raise entry.fault(f"node '{name}' needs a `type`. `annika nodes` lists them.")
    type_name = keys["type"].value.strip().lower()
    try:
        node_class = types.load(type_name)
    except InputError as error:
        raise keys["type"].fault(str(error)) from error.__cause__
    absent = entry.holding(None)
    inputs = keys.get("inputs", absent).as_mapping(f"the inputs of node '{name}'", node_class.inputs)
    params = keys.get("params", absent).as_mapping(
        f"the parameters of node '{name}'", node_class.Config.model_fields
    )
    return NodeDefinition(name, node_class, type_name, entry, inputs, params)


def _parameter_names(nodes: Mapping[str, NodeDefinition]) -> list[str]:
    return list(dict.fromkeys(name for node in nodes.values() for name in node.parameter_names))


def _override(definition: Definition, key: str, entry: Entry) -> None:
    parts = key.strip().split(".", MAX_DEPTH)
    if len(parts) > 1 and (node_id := spelled(parts[0], definition.nodes)):
        node = definition.nodes[node_id]
        name = spelled(parts[1], node.parameter_names)
        if name is None:
            hint = suggestion(parts[1], node.parameter_names)
            raise entry.fault(f"node '{node_id}' has no parameter '{parts[1]}'. {hint}")
        node.params[name] = _changed(node.params.get(name) or definition.common.get(name), parts[2:], entry)
        return
    known = _parameter_names(definition.nodes)
    name = spelled(parts[0], known)
    if name is None and len(parts) > 1:
        raise entry.fault(f"there is no node '{parts[0]}'. {suggestion(parts[0], definition.nodes)}")
    if name is None:
        raise entry.fault(f"no node of this workflow has such a parameter. {_similar_keys(definition, key)}")
    definition.common[name] = _changed(definition.common.get(name), parts[1:], entry)
    takers = definition.takers(name)
    own = [node.id for node in takers if name in node.params]
    if own:
        fix = " ".join(f"--set {node_id}.{key}=..." for node_id in own)
        message = f"'{name}' is set by {', '.join(own)} itself, which wins over a common value. Use {fix}"
        if len(own) == len(takers):
            raise entry.fault(message)
        definition.warnings.append(str(entry.fault(message)))


def _similar_keys(definition: Definition, typed: str) -> str:
    """A sentence that offers the keys of `--set` that hold the typed word, or are spelled like it."""
    word, known = typed.strip().lower().replace("-", "_"), _parameter_names(definition.nodes)
    names = [name for name in known if len(word) > 2 and word in name] or get_close_matches(word, known, n=1)
    keys = []
    for name in names[:MAX_OFFERED]:
        own = [f"{node.id}.{name}" for node in definition.takers(name) if name in node.params]
        keys += own or [name]
    if not keys:
        return "`annika nodes` lists the node types, and `annika nodes TYPE` the parameters of one."
    return f"Did you mean {' or '.join(map(repr, keys))}?"


def _changed(old: Entry | None, keys: list[str], new: Entry) -> Entry:
    """A copy of `old` with `new` under these nested keys."""
    if not keys:
        return new
    if old and isinstance(old.value, list) and old.value:  # as with several linkers: it goes for each
        return replace(new, value=[_changed(item, keys, new) for item in old.value])
    entries: dict[str, Entry] = {}
    if old and isinstance(old.value, dict):
        entries = dict(old.value)
    elif old and isinstance(old.value, str):  # a name stands for a preset, as a linker's does
        entries = {"preset": old}
    key = spelled(keys[0], entries) or keys[0]
    return replace(new, value=entries | {key: _changed(entries.get(key), keys[1:], new)})
