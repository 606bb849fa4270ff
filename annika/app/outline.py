"""A workflow's text as the editor draws it. Work in progress is drawn too, with each fault in its place."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import networkx as nx

from annika.app.catalogue import outputs_of
from annika.errors import InputError, suggestion
from annika.workflow.node import Inherited, Node
from annika.workflow.planning.definition import parse_definition
from annika.workflow.planning.document import Entry, parse, spelled
from annika.workflow.planning.migration import migrated
from annika.workflow.planning.plan import make_plan
from annika.workflow.planning.registry import NodeTypes
from annika.workflow.planning.validation import validated

_SECTIONS = ("version", "description", "common", "nodes")


@dataclass
class NodeOutline:
    type: str
    inputs: dict[str, list[list[str]]] = field(default_factory=dict)  # each source as a node and an output
    own: dict[str, Any] = field(default_factory=dict)  # the node's `params`
    inherited: dict[str, Any] = field(default_factory=dict)  # from the `params` of nodes upstream
    errors: dict[str, str] = field(default_factory=dict)  # by parameter
    problems: list[str] = field(default_factory=list)


@dataclass
class Outline:
    description: str = ""
    common: dict[str, Any] = field(default_factory=dict)
    nodes: dict[str, NodeOutline] = field(default_factory=dict)
    is_drawn: bool = True  # False if only the text can be mended
    problem: str | None = None  # the first reason for which `annika check` would refuse it
    warnings: list[str] = field(default_factory=list)
    upgraded: Any = None  # for a file of an earlier version, its content in today's


def outline(text: str, path: Path, overrides: Mapping[str, object]) -> Outline:
    """No file is looked for. `overrides` are as for --set, and count only in the faults."""
    try:
        drawn = _drawn(parse(text, path.name, path.parent))
    except InputError as error:
        return Outline(is_drawn=False, problem=str(error))
    try:
        definition = parse_definition(text, Path(path.name), overrides)
        for name, node in definition.nodes.items() if overrides else ():
            shared = {key: entry for key, entry in definition.common.items() if key in node.parameter_names}
            values = {key: entry.plain() for key, entry in (shared | node.params).items()}
            drawn.nodes[name].errors = parameter_errors(node.node_class, values)
            drawn.nodes[name].errors.pop("", None)
        drawn.warnings = make_plan(definition, None).warnings
    except InputError as error:
        drawn.problem = str(error)
    return drawn


def parameter_errors(node: type[Node], values: Mapping[str, Any]) -> dict[str, str]:
    """The message for each wrong parameter. A fault between parameters, or a missing one, is under ``""``."""
    whole = _error(node, values)
    if whole is None:
        return {}
    alone = {name: _error(node, {name: value}) or "" for name, value in values.items()}
    own = {name: text for name, text in alone.items() if text.startswith((name, f"'{name}'"))}
    return own or {"": whole}


def _error(node: type[Node], values: Mapping[str, Any]) -> str | None:
    try:
        validated(node.Config, Entry(None, "", Path()).holding(values), "")
    except InputError as error:
        return str(error).lstrip(": ")
    return None


def _drawn(stated: Entry) -> Outline:
    root = migrated(stated, []) if stated.value else stated
    absent = root.holding(None)
    top = root.as_mapping("a workflow", _SECTIONS)
    entries = {
        name: entry.as_mapping(f"node '{name}'", ("type", "inputs", "params"))
        for name, entry in top.get("nodes", absent).as_mapping("`nodes`").items()
    }
    types = {name: str(parts.get("type", absent).value).strip().lower() for name, parts in entries.items()}
    installed = NodeTypes()
    classes = {name: installed.load(kind) for name, kind in types.items()}
    parameters = [name for node in classes.values() for name in node.Config.model_fields]
    common = _by_name(top.get("common", absent), "`common`", parameters)
    drawn = Outline(
        description=str(top.get("description", absent).plain() or ""),
        common={key: entry.plain() for key, entry in common.items()},
        upgraded=None if root is stated else root.plain(),
    )
    for name, parts in entries.items():
        node = drawn.nodes[name] = NodeOutline(types[name])
        own = _by_name(parts.get("params", absent), "`params`", [*classes[name].Config.model_fields])
        # An alias of a common value is that value.
        node.own = {key: entry.plain() for key, entry in own.items() if entry is not common.get(key)}
        inputs = parts.get("inputs", absent).as_mapping(f"the inputs of node '{name}'", classes[name].inputs)
        for port, kind in classes[name].inputs.items():
            node.inputs[port] = [_source(entry, classes) for entry in inputs.get(port, absent).as_list()]
            if kind.required and not kind.automatic and not node.inputs[port]:
                node.problems.append(f"Connect the input '{port}'.")
    _inherit(drawn.nodes, classes)
    for name, node in drawn.nodes.items():
        shared = {
            key: value for key, value in drawn.common.items() if key in classes[name].Config.model_fields
        }
        node.errors = parameter_errors(classes[name], shared | node.inherited | node.own)
        node.problems += filter(None, [node.errors.pop("", None)])
    return drawn


def _by_name(section: Entry, what: str, known: list[str]) -> dict[str, Entry]:
    return {spelled(key, known) or key: entry for key, entry in section.as_mapping(what).items()}


def _source(entry: Entry, classes: Mapping[str, type[Node]]) -> list[str]:
    typed_node, dot, typed_output = str(entry.plain()).partition(".")
    name = spelled(typed_node, classes)
    if name is None:
        raise entry.fault(f"'{typed_node}' is no node. {suggestion(typed_node, classes)}")
    outputs = outputs_of(classes[name])
    output = spelled(typed_output, outputs) if dot else next(iter(outputs), None)
    if output is None:
        raise entry.fault(f"node '{name}' has no such output. {suggestion(typed_output, outputs)}")
    return [name, output]


def _inherit(nodes: Mapping[str, NodeOutline], classes: Mapping[str, type[Node]]) -> None:
    upstream: nx.DiGraph[str] = nx.DiGraph()
    upstream.add_nodes_from(nodes)
    for name, node in nodes.items():
        upstream.add_edges_from((name, source) for sources in node.inputs.values() for source, _ in sources)
    for name, node in nodes.items():
        farthest_first = [nodes[other] for _, other in nx.bfs_edges(upstream, name)][::-1]
        marked = classes[name].Config.marked(Inherited)
        node.inherited = {
            key: other.own[key] for other in farthest_first for key in marked if key in other.own
        }
