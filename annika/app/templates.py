"""A finished run's settings, as a workflow for further searches."""

import io
from contextlib import suppress
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from annika.app.catalogue import stated_default
from annika.chemistry.linkers import Linker, presets
from annika.workflow.node import Files, Inherited
from annika.workflow.planning.definition import FORMAT_VERSION, NodeDefinition, read_definition
from annika.workflow.running.record import NO_WRAPPING


def settings_of(record: Path) -> str:
    """The text of a workflow with the settings in a run's workflow.yaml, and without what was its own.

    The run's spectra, FASTA, structures, design and verdicts are left out, or the next search would use them
    unseen.
    """
    definition = read_definition(record, {})
    common = {name: _by_preset_name(entry.plain()) for name, entry in definition.common.items()}
    nodes = {}
    for name, node in definition.nodes.items():
        inputs = {port: entry.plain() for port, entry in node.inputs.items()}
        parts = {"type": node.type, "inputs": inputs, "params": _settings(node, common)}
        nodes[name] = {key: part for key, part in parts.items() if part}
    description = f"The settings of the run {record.parent.name}."
    yaml, text = YAML(), io.StringIO()
    yaml.width, yaml.default_flow_style = NO_WRAPPING, None
    yaml.dump({"version": FORMAT_VERSION, "description": description, "common": common, "nodes": nodes}, text)
    return text.getvalue()


def _settings(node: NodeDefinition, common: dict[str, Any]) -> dict[str, Any]:
    """The node's parameters, less those that the command line fills and those that go without saying."""
    config, settings = node.node_class.Config, {}
    arguments = [name for name, mark in config.marked(Files).items() if mark.argument]
    for name, entry in node.params.items():
        value, field = _by_preset_name(entry.plain()), config.model_fields[name]
        has_other_source = name in common or name in config.marked(Inherited)
        if name not in arguments and (has_other_source or value != stated_default(field)):
            settings[name] = value
    return settings


def _by_preset_name(value: Any) -> Any:
    """A run records a linker's whole definition, also where that is a preset's."""
    if isinstance(value, list):
        return [_by_preset_name(item) for item in value]
    if isinstance(value, dict) and (preset := presets().get(str(value.get("name")))):
        with suppress(ValueError):
            if Linker.model_validate(value) == preset:
                return preset.name
    return value
