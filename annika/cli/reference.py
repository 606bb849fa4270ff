"""Descriptions of the nodes, made from their classes.

`python -m annika.cli.reference docs/nodes.md` writes the manual's page.
"""

import inspect
import json
import sys
import textwrap
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

from pydantic_core import to_jsonable_python

from annika.chemistry.linkers import Linker
from annika.workflow import Files, Inherited, Node
from annika.workflow.planning.plan import ARGUMENT_NAMES
from annika.workflow.planning.registry import NodeTypes

TERMINAL_WIDTH = 100
_TYPES = {"integer": "whole number", "boolean": "true or false", "string": "text", "object": "mapping"}
_BOUNDS = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "up to", "exclusiveMaximum": "below"}
_INTRODUCTION = """\
# Nodes

Every built-in node type, with its ports and parameters. `annika nodes TYPE` prints the same, and
[workflows.md](workflows.md) says how to connect nodes. A node's first output is its default.

This page is generated from the node classes: `python -m annika.cli.reference docs/nodes.md`.
"""


class Parameter(NamedTuple):
    name: str
    values: str
    default: str
    meaning: str


def summary(node: type[Node]) -> str:
    """The first paragraph of the docstring."""
    return " ".join(_docstring(node).partition("\n\n")[0].split())


def terminal_page(name: str, node: type[Node]) -> str:
    lines = [name, "", _docstring(node), "", *(line.replace("`", "") for line in _ports(node)), ""]
    for parameter in _parameters(node):
        lines.append(f"{parameter.name}: {parameter.default}  ({parameter.values})".replace("`", ""))
        lines += textwrap.wrap(
            parameter.meaning, TERMINAL_WIDTH, initial_indent="    ", subsequent_indent="    "
        )
    return "\n".join(lines).rstrip()


def manual_page() -> str:
    usable = NodeTypes().usable()
    nodes = {name: node for name, node in usable.items() if node.__module__.startswith("annika_nodes.")}
    lines = [_INTRODUCTION, _row("Type", "What it does"), _row("---", "---")]
    lines += [_row(f"[{name}](#{name})", summary(node)) for name, node in nodes.items()]
    for name, node in nodes.items():
        lines += ["", f"## {name}", "", _docstring(node), "", *(f"- {line}" for line in _ports(node))]
        if parameters := _parameters(node):
            lines += ["", _row("Parameter", "Values", "Default", "Meaning"), _row(*["---"] * 4)]
            lines += [
                _row(f"`{one.name}`", one.values, f"`{one.default}`", one.meaning) for one in parameters
            ]
    return "\n".join(lines) + "\n"


def _row(*cells: str) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def _docstring(node: type[Node]) -> str:
    return inspect.cleandoc(node.__doc__ or "")


def _ports(node: type[Node]) -> list[str]:
    return [
        f"{heading}: "
        + ", ".join(
            f"`{name}` ({port.kind}{'' if port.required else ', optional'})" for name, port in ports.items()
        )
        for heading, ports in (("Inputs", node.inputs), ("Outputs", node.outputs))
        if ports
    ]


def _parameters(node: type[Node]) -> list[Parameter]:
    schemas = node.Config.model_json_schema()
    files, inherited = node.Config.marked(Files), node.Config.marked(Inherited)
    parameters = []
    for name, field in node.Config.model_fields.items():
        meaning = field.description or ""
        if name in files and (argument := files[name].argument) and ARGUMENT_NAMES[argument] not in meaning:
            meaning += f" Filled by `{ARGUMENT_NAMES[argument]}`."
        if name in inherited:
            meaning += " Taken from upstream"
            meaning += ", and must agree with it." if inherited[name].must_agree else " unless set here."
        default = (
            "required" if field.is_required() else _as_yaml(field.get_default(call_default_factory=True))
        )
        values = _values(schemas["properties"][name], schemas.get("$defs", {}))
        parameters.append(Parameter(name, values, default, meaning.strip()))
    return parameters


def _as_yaml(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_yaml, value))}]"
    if value is None or isinstance(value, bool | dict) or value == "":
        return json.dumps(to_jsonable_python(value))
    if isinstance(value, Enum):
        return str(value.value)
    return value.name if isinstance(value, Linker) else str(value)


def _values(schema: dict[str, Any], definitions: dict[str, Any]) -> str:
    """A JSON Schema in a few words."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    if "anyOf" in schema:
        options = dict.fromkeys(_values(option, definitions) for option in schema["anyOf"])
        return " or ".join(option for option in options if f"list: {option}" not in options)
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{choice}`" for choice in schema.get("enum") or [schema["const"]])
    if schema.get("type") == "array":
        return f"list: {_values(schema['items'], definitions)}" if "items" in schema else "list"
    kind = schema.get("format") or schema.get("type", "any")
    bounds = [f"{word} {schema[key]:,.12g}" for key, word in _BOUNDS.items() if key in schema]
    return " ".join([_TYPES.get(kind, kind), *bounds])


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(manual_page(), encoding="utf-8", newline="\n")
