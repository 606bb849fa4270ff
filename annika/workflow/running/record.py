"""The two files that say how a run's results came about."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.anchor import Anchor
from ruamel.yaml.nodes import MappingNode, Node

from annika.errors import InputError
from annika.runtime.files import stored_size
from annika.version import __version__
from annika.workflow.node import Files, Inherited
from annika.workflow.planning.definition import FORMAT_VERSION
from annika.workflow.planning.plan import RUN_FILE, Plan
from annika.workflow.running.fingerprint import named_files
from annika.workflow.running.work import Account

# Tells a workflow.yaml that a run may replace from one of the user's own.
DESCRIPTION = "Every setting of a run, as annika recorded it."
LIBRARIES = ("numba", "numpy", "polars", "pydantic")
NO_WRAPPING = 1 << 20


def refuse_foreign_workflow(path: Path) -> None:
    if path.is_file() and DESCRIPTION.encode() not in path.read_bytes():
        raise InputError(
            f"The run would overwrite {path} with the record of its settings. "
            "Rename that file, or choose another --out."
        )


def write_workflow(plan: Plan, path: Path) -> None:
    """Every node lists every parameter. A common one is an alias, so that `--set` still reaches it."""
    params = {name: step.node.config.model_dump(mode="json") for name, step in plan.steps.items()}
    yaml = YAML()
    yaml.width, yaml.default_flow_style = NO_WRAPPING, None

    def block(entries: dict[str, Any]) -> Node:
        pairs = [(represented(key), represented(value)) for key, value in entries.items()]
        return MappingNode("tag:yaml.org,2002:map", pairs, flow_style=False)

    def represented(value: Any) -> Node:
        yaml.representer.represented_objects.clear()  # or equal tuples would become aliases too
        return value if isinstance(value, Node) else yaml.representer.represent_data(value)

    common = {key: represented(value) for key, value in _shared(plan, params).items()}
    for key, shared in common.items():
        shared.anchor = Anchor()
        shared.anchor.value = key
    nodes = {}
    for name, step in plan.steps.items():
        stated = plan.graph.stated[name].items()  # the others connect themselves again
        inputs = {port: [".".join(source) for source in sources] for port, sources in stated}
        own = {key: common.get(key, value) for key, value in params[name].items()}
        nodes[name] = block({"type": step.type, "inputs": block(inputs), "params": block(own)})
    top = {"version": FORMAT_VERSION, "description": DESCRIPTION}
    with path.open("w", encoding="utf-8", newline="\n") as file:
        yaml.serialize(block(top | {"common": block(common), "nodes": block(nodes)}), file)


def _shared(plan: Plan, params: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Of the parameters that are common or inherited, those with one value in all nodes."""
    configs = [step.node.Config for step in plan.steps.values()]
    files = {key for config in configs for key in config.marked(Files)}
    shared = {}
    for key in [*plan.definition.common, *(key for config in configs for key in config.marked(Inherited))]:
        values = [own[key] for own in params.values() if key in own]
        if key not in files and values and all(value == values[0] for value in values):
            shared[key] = values[0]
    return shared


def describe_run(plan: Plan, accounts: dict[str, Account], staging: Path, out: Path) -> dict[str, Any]:
    warnings = [*plan.warnings, *(text for name in plan.steps for text in accounts[name].notes.warnings)]
    files = [name for name in plan.files() if name == RUN_FILE or (staging / name).exists()]
    earlier = [name for name in _earlier_files(out) if name not in plan.files()]
    if earlier:
        warnings.append(f"Files of an earlier run in {out} do not belong to this one: {', '.join(earlier)}.")
    versions = {"annika": __version__, "python": platform.python_version()}
    return {
        "versions": versions | {library: version(library) for library in LIBRARIES},
        "workflow": str(plan.definition.path.absolute()),
        "inputs": [
            {"path": str(path), "bytes": stored_size(path)} for path in named_files(plan.steps.values())
        ],
        "nodes": {
            name: {
                "type": step.type,
                "counts": dict(accounts[name].notes.counts),
                "seconds": round(accounts[name].seconds, 3),
                "remarks": accounts[name].notes.remarks,
            }
            for name, step in plan.steps.items()
        },
        "warnings": list(dict.fromkeys(warnings)),
        "files": files,
        "earlier_files": earlier,
    }


def _earlier_files(out: Path) -> list[str]:
    """What earlier runs wrote to the folder, as far as it is still there."""
    try:
        earlier = json.loads((out / RUN_FILE).read_bytes())
        return [name for name in (*earlier["files"], *earlier["earlier_files"]) if (out / name).exists()]
    except (OSError, ValueError, LookupError, TypeError):
        return []


def write_run(record: dict[str, Any], path: Path) -> None:
    path.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8", newline="\n")
