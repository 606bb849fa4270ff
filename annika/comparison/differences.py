"""The settings in which annika's runs differ."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from annika.errors import InputError


def recorded_settings(folder: Path) -> dict[str, str]:
    """A run's parameters by their keys in `--set`. Empty if the folder has no workflow."""
    path = folder / "workflow.yaml"
    if not path.is_file():
        return {}
    try:
        return {
            f"{node}.{name}": _text(value)
            for node, stated in YAML(typ="safe").load(path)["nodes"].items()
            for name, value in (stated.get("params") or {}).items()
        }
    except (YAMLError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"{path} is not the workflow that annika recorded. Give the folder's crosslinks.csv instead."
        ) from None


def _text(value: Any) -> str:
    """Files go by their names, since the page is passed on and a path tells of the user's projects."""
    if isinstance(value, list):
        return ", ".join(map(_text, value)) or "none"
    if isinstance(value, str):
        path = PureWindowsPath(value)  # it knows both kinds of slash
        return path.name if path.root else value
    return json.dumps(value, ensure_ascii=False)


def differing(settings: Sequence[Mapping[str, str]]) -> dict[str, list[str]]:
    """Each setting that has two values among the runs, with its value in each."""
    keys = dict.fromkeys(key for own in settings for key in own)
    return {
        key: [own.get(key, "") for own in settings]
        for key in keys
        if len({own[key] for own in settings if key in own}) > 1
    }
