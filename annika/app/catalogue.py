"""What the forms are made from: each node type's ports and parameters, and the pickers' choices."""

import inspect
import re
from collections.abc import Iterator
from typing import Annotated, Any, get_args, get_origin

from pydantic import TypeAdapter
from pydantic.fields import FieldInfo

from annika.calibration.advice import workflow_for
from annika.chemistry import enzymes, unimod
from annika.chemistry.linkers import Linker, presets
from annika.chemistry.modifications import Modification
from annika.workflow.node import Files, Inherited, Node
from annika.workflow.planning.definition import FORMAT_VERSION
from annika.workflow.planning.implied import implied_outputs
from annika.workflow.planning.registry import NodeTypes
from annika.workflow.ports import Port

Schema = dict[str, Any]

USUAL_MODIFICATIONS = (
    *("Carbamidomethyl (C)", "Methylthio (C)", "Nethylmaleimide (C)", "Propionamide (C)", "Oxidation (M)"),
    *("Acetyl (Protein N-term)", "Acetyl (K)", "Carbamyl (K)", "Deamidated (N, Q)", "Methyl (D, E)"),
    *("Phospho (S, T, Y)", "GG (K)"),
)
MAX_FORM_DEPTH = 6
_SUGGESTIONS = {Modification: USUAL_MODIFICATIONS, enzymes.Enzyme: tuple(enzymes.RULES)}
# The nodes' own help says how to write these in a file, which a picker makes needless.
_PICKER_HELP = {Linker: "", enzymes.Enzyme: "Add a second one for a double digest."}
_BLANKS = {"integer": 0, "number": 0, "string": ""}  # what a new entry of a mapping starts as
_GROUPS = {
    "readers": "Read",
    "searches": "Search",
    "validation": "Validate",
    "analysis": "Analyse",
    "exporters": "Export",
}
_PLUG_INS = "Plug-ins"


def catalogue() -> dict[str, Any]:
    linker_schema = Linker.model_json_schema()
    return {
        "version": FORMAT_VERSION,
        "groups": [*_GROUPS.values(), _PLUG_INS],
        "types": {name: _node_type(node) for name, node in NodeTypes().usable().items()},
        "linkers": [_linker(linker) for linker in presets().values()],
        "linker_schema": form_schema(linker_schema, linker_schema.get("$defs", {})),
        "modifications": USUAL_MODIFICATIONS,
        "unimod": sorted(unimod.entries(), key=str.lower),
    }


def outputs_of(node: type[Node]) -> dict[str, Port]:
    return node.outputs | implied_outputs(node)


def form_schema(schema: Schema, definitions: Schema, examples: Any = (), depth: int = 0) -> Schema:
    """A JSON Schema with one type for each value. What no form can show has no type, and is typed as YAML."""
    if depth > MAX_FORM_DEPTH:
        return {}
    schema = {key: value for key, value in schema.items() if key not in ("default", "$defs", "format")}

    def inner(part: Schema) -> Schema:
        return form_schema(part, definitions, examples, depth + 1)

    if reference := schema.pop("$ref", None):
        return inner(definitions[reference.rpartition("/")[2]] | schema)
    if options := schema.pop("anyOf", None) or schema.pop("oneOf", None):
        return schema | _widest([inner(option) for option in options if option.get("type") != "null"])
    if "const" in schema:
        schema["enum"] = [schema.pop("const")]
    if "prefixItems" in schema:
        schema["items"] = [inner(item) for item in schema.pop("prefixItems")]
    elif schema.get("type") == "array":
        schema["items"] = inner(schema.get("items", {}))
    if "properties" in schema:
        schema["properties"] = {name: inner(part) for name, part in schema["properties"].items()}
    if isinstance(schema.get("additionalProperties"), dict):
        entry = schema["additionalProperties"] = inner(schema["additionalProperties"])
        if entry.get("type") in _BLANKS:
            entry["default"] = _BLANKS[entry["type"]]
    if examples and schema.get("type") == "string":
        schema["examples"] = examples
    return schema


def _widest(options: list[Schema]) -> Schema:
    """The option of a union that can stand for the others: a list for one value, or a text for a number."""
    by_type = {option.get("type"): option for option in options}
    if len(options) == 1:
        return options[0]
    if "array" in by_type and all(
        option in (by_type["array"], by_type["array"]["items"]) for option in options
    ):
        return by_type["array"]
    if set(by_type) == {"string", "number"} and "enum" not in by_type["string"]:
        return by_type["string"]
    return {}


def _node_type(node: type[Node]) -> dict[str, Any]:
    package, _, rest = node.__module__.partition(".")
    schemas = node.Config.model_json_schema()
    return {
        "group": _GROUPS[rest.partition(".")[0]] if package == "annika_nodes" else _PLUG_INS,
        "help": " ".join(inspect.cleandoc(node.__doc__ or "").split()),
        "inputs": [_port(name, port) for name, port in node.inputs.items()],
        "outputs": [_port(name, port) for name, port in outputs_of(node).items()],
        "parameters": {
            name: _parameter(field, schemas["properties"][name], schemas.get("$defs", {}))
            for name, field in node.Config.model_fields.items()
        },
    }


def _port(name: str, port: Port) -> dict[str, Any]:
    joins = port.concat is not None
    return {
        "name": name,
        "kind": port.kind,
        "required": port.required,
        "automatic": port.automatic,
        "joins": joins,
    }


def _parameter(field: FieldInfo, schema: Schema, definitions: Schema) -> dict[str, Any]:
    types = list(_types_in(field.annotation))
    files = next((mark for mark in field.metadata if isinstance(mark, Files)), None)
    examples = next((texts for kind, texts in _SUGGESTIONS.items() if kind in types), ())
    form = form_schema(schema, definitions, examples)
    kinds = [kind for kind in _PICKER_HELP if kind in types]
    picker = None
    if files:
        picker = "files"
    elif Linker in types:
        picker = "linkers" if any(get_origin(kind) is list for kind in types) else "linker"
    elif Modification in types and form.get("type") == "array":
        picker = "modifications"
    return {
        "help": _PICKER_HELP[kinds[0]] if kinds else _without_options(field.description or ""),
        "schema": {key: value for key, value in form.items() if key not in ("title", "description")},
        "default": stated_default(field),
        "required": field.is_required(),
        "inherited": any(isinstance(mark, Inherited) for mark in field.metadata),
        "picker": picker,
        "suffixes": files.suffixes if files else (),
        "argument": files.argument if files else None,
    }


def _without_options(text: str) -> str:
    """The help without its sentences about command-line options."""
    return " ".join(sentence for sentence in re.split(r"(?<=\.) ", text) if "`--" not in sentence)


def _types_in(annotation: Any) -> Iterator[Any]:
    """The annotation and all that it is made of, at any depth."""
    yield annotation
    for argument in get_args(annotation):
        yield from _types_in(argument)


def stated_default(field: FieldInfo) -> Any:
    """The default as a workflow file would state it."""
    if field.is_required():
        return None
    default = field.get_default(call_default_factory=True)
    if isinstance(default, Linker) and default == presets().get(default.name):
        return default.name
    annotation: Any = Annotated[field.annotation, field]
    adapter: TypeAdapter[Any] = TypeAdapter(annotation)
    return adapter.dump_python(adapter.validate_python(default), mode="json")


def _linker(linker: Linker) -> dict[str, Any]:
    return {
        "name": linker.name,
        "help": linker.describe(),
        "definition": linker.model_dump(mode="json", exclude_defaults=True),
        "workflows": {"ms2": workflow_for(linker, ms3=False)[0], "ms3": workflow_for(linker, ms3=True)[0]},
    }
