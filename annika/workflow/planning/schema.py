"""The JSON Schema of a workflow file, from which editors complete and check it."""

from collections.abc import Mapping
from typing import Any

from pydantic.json_schema import models_json_schema

from annika.workflow.node import Node
from annika.workflow.planning.definition import FORMAT_VERSION

_SOURCES = {"anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}]}


def workflow_schema(types: Mapping[str, type[Node]]) -> dict[str, Any]:
    references, top = models_json_schema([(node.Config, "validation") for node in types.values()])
    definitions = top.get("$defs", {})
    common: dict[str, list[Any]] = {}
    cases = []
    for name, node in types.items():
        config = definitions[references[node.Config, "validation"]["$ref"].rpartition("/")[2]]
        # None is required of the node itself, as it may come from `common`.
        parameters = {key: _or_single(schema) for key, schema in config["properties"].items()}
        for key, schema in parameters.items():
            common.setdefault(key, []).append(schema)
        parts = {"inputs": _object(dict.fromkeys(node.inputs, _SOURCES)), "params": _object(parameters)}
        cases.append({"if": {"properties": {"type": {"const": name}}}, "then": {"properties": parts}})
    any_node = _object({"type": {"enum": list(types)}, "inputs": {}, "params": {}}, "type") | {"allOf": cases}
    sections = {
        "version": {"const": FORMAT_VERSION},
        "description": {"type": "string"},
        "common": _object({key: {"anyOf": schemas} for key, schemas in common.items()}),
        "nodes": {"type": "object", "additionalProperties": any_node, "minProperties": 1},
    }
    heading = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "annika workflow"}
    return heading | _object(sections, "nodes") | {"$defs": definitions}


def _object(properties: Mapping[str, Any], *required: str) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}


def _or_single(schema: dict[str, Any]) -> dict[str, Any]:
    """A workflow may give one value where a list is due."""
    if "items" not in schema:
        return schema
    return {"description": schema.get("description", ""), "anyOf": [schema, schema["items"]]}
