"""How hot loops are compiled and cached."""

import hashlib
import inspect
import json
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from platformdirs import user_cache_dir

from annika.model import MODEL
from annika.notes import log

# Kernels see arrays and records through numba's own types, which mypy cannot follow.
Array = np.ndarray[Any, np.dtype[Any]]
Record = Any
# In a kernel `int` keeps a narrow or unsigned type as it is, and each type compiles its callees anew.
int64 = cast(Callable[[Any], int], np.int64)
float64 = cast(Callable[[Any], float], np.float64)

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use, to run without the GIL, and cache it on disk.

    A kernel allocates nothing: its caller passes outputs and scratch space. That spares reference
    counting, whose atomic updates on shared arrays would make threads wait for one another.
    Kernels are inlined into one another, since a call copies every array of a named tuple.
    """
    users_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(Path(inspect.getfile(function)).parent)
    try:
        options = {"nogil": True, "error_model": "numpy", "forceinline": True, "_nrt": False}
        return cast(Function, numba.njit(cache=True, **options)(function))
    finally:
        numba.config.CACHE_DIR = users_choice


@cache
def _cache_folder(package: Path) -> str:
    # numba notices a change to a kernel's own file only, not to those of the kernels that it calls.
    sources = [path.read_bytes() for path in sorted(package.glob("*.py"))]
    digest = hashlib.sha256(b"".join(source for source in sources if b"annika.compiled" in source))
    if any(b"annika.model" in source for source in sources):  # whose constants are compiled in
        digest.update(json.dumps(MODEL["scoring"]).encode())
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("annika")
    return str(Path(root) / digest.hexdigest()[:16])


class _CompileNotice(event.Listener):  # type: ignore[misc]
    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("annika"):
            self.given = True
            log.info("Compiling the kernels for this machine. This takes up to a minute, and happens once.")

    def on_end(self, ended: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _CompileNotice())
