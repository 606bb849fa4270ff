"""The key under which finished batches are kept: a digest of all that they depend on."""

import hashlib
import json
import os
import sys
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl

from annika import version
from annika.errors import InputError
from annika.runtime.files import is_run_folder, stored_files
from annika.spectra.source import SpectrumFile
from annika.workflow.context import Step
from annika.workflow.node import Files

SOURCE_SUFFIXES = (".py", ".yaml", ".json", ".so", ".pyd")
KEY_LENGTH = 32  # hexadecimal digits; Windows limits a path to 260 characters


class Fingerprints:
    """The keys of one run, for which each file is read once."""

    def __init__(self) -> None:
        self._digest, self._code = cache(_digest), cache(_code_digests)

    def of(self, steps: Iterable[Step], *more: object, with_spectra: bool = True) -> str:
        """Changes with the steps' parameters, connections, files and code, and with annika's own code.

        Without `with_spectra`, it does not change with the spectrum files.
        """
        steps = sorted(steps, key=lambda step: step.id)
        packages = {"annika", *(type(step.node).__module__.partition(".")[0] for step in steps)}
        configs = [
            (step.node.config, set() if with_spectra else _spectrum_parameters(step)) for step in steps
        ]
        paths = _existing(paths_in([config.model_dump(exclude=left_out) for config, left_out in configs]))
        return _key(
            [version.__version__, np.__version__, pl.__version__, *more],
            [(step.id, step.type, step.inputs) for step in steps],
            [config.model_dump(mode="json", exclude=left_out) for config, left_out in configs],
            [self._digest(file) for path in paths for file in stored_files(path)],
            [self._code(package) for package in sorted(packages)],
        )

    def for_file(self, key: str, name: str, file: SpectrumFile) -> str:
        """A key that also changes with this one spectrum file."""
        return _key(key, name, repr(file), [self._digest(each) for each in stored_files(file.path)])


def _key(*described: object) -> str:
    return hashlib.sha256(json.dumps(described).encode()).hexdigest()[:KEY_LENGTH]


def _spectrum_parameters(step: Step) -> set[str]:
    marked = step.node.Config.marked(Files).items() if step.node.by_file else ()
    return {name for name, mark in marked if mark.argument == "inputs"}


def named_files(steps: Iterable[Step]) -> list[Path]:
    """Every file, or folder of one run, that a parameter of these steps names."""
    return _existing(paths_in([step.node.config.model_dump() for step in steps]))


def _existing(paths: Iterable[Path]) -> list[Path]:
    return [path for path in dict.fromkeys(paths) if path.is_file() or is_run_folder(path)]


class FileWatch:
    """Notices when a file changes after its digest was taken, as one does while it is being copied."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._stamps = {file: _stamp(file) for path in paths for file in stored_files(path)}

    def check(self) -> None:
        for path, stamp in self._stamps.items():
            if _stamp(path) != stamp:
                raise InputError(f"{path} changed during the run. Run again once it is complete.")


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_size, status.st_mtime_ns


def paths_in(value: object) -> list[Path]:
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [path for item in value for path in paths_in(item)]
    return [value] if isinstance(value, Path) else []


def _code_digests(package: str) -> list[str]:
    return [_digest(path) for path in _source_files(package)]


def _source_files(package: str) -> list[Path]:
    module = sys.modules[package]
    if not hasattr(module, "__path__"):
        return [Path(module.__file__)] if module.__file__ else []
    found = (os.walk(folder) for folder in module.__path__)
    return sorted(
        Path(folder, name)
        for folder, _, names in chain(*found)
        for name in names
        if name.endswith(SOURCE_SUFFIXES)
    )


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
