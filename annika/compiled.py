"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.registry import cpu_target

from annika.kernel_cache import KernelCache
from annika.notes import log

# Kernels see arrays and records through numba's own types, which mypy cannot follow.
Array = np.ndarray[Any, np.dtype[Any]]
Record = Any
# In a kernel `int` keeps a narrow or unsigned type as it is, and each type compiles its callees anew.
int64 = cast(Callable[[Any], int], np.int64)
float64 = cast(Callable[[Any], float], np.float64)

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"nogil": True, "error_model": "numpy"}
# numba does not promise to keep these. A version without them gives the same results, more slowly.
PRIVATE_OPTIONS = {"forceinline": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function on first use, to run without the GIL, and cache it on disk.

    A kernel allocates nothing: its caller passes outputs and scratch space. That spares reference
    counting, whose atomic updates on shared arrays would make threads wait for one another.
    Kernels are inlined into one another, since a call copies every array of a named tuple.
    """
    options = OPTIONS | {
        key: value for key, value in PRIVATE_OPTIONS.items() if hasattr(cpu_target.options, key)
    }
    dispatcher = numba.njit(**options)(function)
    dispatcher._cache = KernelCache(function, options)
    return cast(Function, dispatcher)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("annika"):
            self.given = True
            log.info("Compiling the kernels for this machine. This takes up to a minute, and happens once.")

    def on_end(self, ended: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _CompileNotice())
