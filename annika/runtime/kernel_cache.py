"""Compiled kernels on disk: one file each, named by a digest of all that went into it.

numba's own cache watches a kernel's file alone, and not the kernels and constants that it takes from others.
It also ends a run where its folder is read-only or full. Here any fault only costs a compilation.
"""

import hashlib
import os
import pickle
import sys
import uuid
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import EnumType
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from platformdirs import user_cache_dir

from annika.notes import log


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """What a numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Callable[..., Any], options: Mapping[str, object]) -> None:
        self._function, self._options = function, options
        _source(function.__module__)  # now, as the file may be edited before the kernel is first called

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            context.refresh()
            # zlib's checksum keeps damaged machine code from being run.
            parts = pickle.loads(zlib.decompress(self._path(signature, context).read_bytes()))
            return compiler.CompileResult._rebuild(context, *parts)
        except Exception:  # absent, damaged, or a numba that works otherwise
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            if not compiled.library.has_dynamic_globals:  # addresses, which hold in this process alone
                packed = zlib.compress(serialize.dumps(compiled._reduce()), level=1)
                _write(self._path(signature, compiled.target_context), packed)
        except OSError as error:
            _say_once(f"{_folder()}: {error.strerror}. Set NUMBA_CACHE_DIR to a folder that can be written.")
        except Exception:
            _say_once(f"annika cannot store those of numba {numba.__version__}. Install an earlier numba.")

    def _path(self, signature: Any, context: Any) -> Path:
        function, config = self._function, numba.config
        described = [
            [sys.version_info[:2], numba.__version__, np.__version__, config.OPT, config.BOUNDSCHECK],
            context.codegen().magic_tuple(),  # the processor: a cluster's nodes share a home, but may differ
            [self._options, function.__module__, function.__qualname__, _module_digest(function.__module__)],
            [_describe(cell.cell_contents, function.__module__) for cell in function.__closure__ or ()],
            [_layout(argument) for argument in getattr(signature, "args", signature)],
        ]
        return _folder() / f"{function.__name__}-{_digest(described)}.kernel"


def _folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("annika"))


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{uuid.uuid4().hex}.part")  # other processes may be writing the same kernel
    try:
        partial.write_bytes(content)
        with suppress(PermissionError):  # on Windows, where one of them has it open already
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@cache
def _say_once(reason: str) -> None:
    log.info(f"The compiled kernels cannot be kept, so every run will compile them. {reason}")


def _digest(described: object) -> str:
    return hashlib.sha256(repr(described).encode()).hexdigest()[:24]


@cache
def _source(module: str) -> bytes:
    try:
        return Path(sys.modules[module].__file__ or "").read_bytes()
    except (OSError, AttributeError):  # typed at a prompt, so like nothing that was compiled before
        return uuid.uuid4().bytes


@cache
def _module_digest(name: str) -> str:
    """Changes with a module's source, the values of its constants, and the kernels that it imports."""
    module = sys.modules[name]
    values = {key: _describe(value, name) for key, value in vars(module).items() if not key.startswith("__")}
    return _digest([_source(name), sorted(item for item in values.items() if item[1] is not None)])


def _describe(value: Any, module: str) -> object:
    """What numba would compile in of a global of this module. None for what kernels cannot read."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
        return repr(value)
    if isinstance(value, tuple):
        return _describe(type(value), module), [_describe(item, module) for item in value]
    if isinstance(value, EnumType):
        return repr(value.__members__)
    if isinstance(value, type):
        return getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    if isinstance(value, ModuleType):
        is_ours = value.__name__.partition(".")[0] == module.partition(".")[0]
        return _module_digest(value.__name__) if is_ours and not hasattr(value, "__path__") else None
    if hasattr(value, "_numba_type_") and hasattr(value, "__wrapped__"):  # a kernel
        return _module_digest(value.__module__) if value.__module__ != module else None
    return None


def _layout(kind: Any) -> object:
    """numba's name for a named tuple leaves out the names of its fields, and so their order."""
    if isinstance(kind, numba.types.BaseTuple):
        return getattr(kind, "instance_class", None), getattr(kind, "fields", None), list(map(_layout, kind))
    return str(kind)
