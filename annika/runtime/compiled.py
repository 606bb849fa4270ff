"""How hot loops are compiled."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from annika.notes import log
from annika.runtime.kernel_cache import KernelCache

# Kernels see arrays and records through numba's own types, which mypy cannot follow.
Array = np.ndarray[Any, np.dtype[Any]]
Record = Any
# In a kernel `int` keeps a narrow or unsigned type as it is, and each type compiles its callees anew.
int64 = cast(Callable[[Any], int], np.int64)
# An unsigned index spares the check for a negative one, and lets a loop vectorise.
uint64 = cast(Callable[[Any], int], np.uint64)
float64 = cast(Callable[[Any], float], np.float64)

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"nogil": True, "error_model": "numpy"}
# numba does not promise to keep these. A version without them gives the same results, more slowly.
PRIVATE_OPTIONS = {"forceinline": True, "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function on first use, to run without the GIL, and cache it on disk.

    A kernel allocates nothing: its caller passes outputs and scratch space. That spares reference
    counting, whose atomic updates on shared arrays would make threads wait for one another.
    Kernels are inlined into one another, since a call copies every array of a named tuple.
    """
    return cast(Function, _Kernel(function))


def large_kernel(function: Function) -> Function:
    """A kernel that is not inlined: a copy for each caller would cost much compiling, and gain little."""
    return cast(Function, _Kernel(function, forceinline=False))


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def write(context: Any, builder: Any, __: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        place = context.cast(builder, arguments[1], index, numba.intp)
        address = builder.bitcast(builder.gep(data, [place]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        flags = map(cgutils.int32_t, (0, 3, 1))  # to be read, into every cache, as data
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), [address, *flags]
        )

    return numba.void(array, index), write


AHEAD = 12  # so many turns of a loop pass while an item is fetched
# In a kernel: start fetching an item of a plain list from memory, and go on. Any index is harmless.
prefetch = cast(Callable[[Array, int], None], intrinsic(_prefetch))


class _Kernel:
    """Python and other kernels each call a version of their own, compiled only if it is called."""

    def __init__(self, function: Callable[..., Any], **changes: bool) -> None:
        update_wrapper(self, function)
        self.for_kernels = _dispatcher(function, **changes, no_cpython_wrapper=True)
        self._numba_type_ = numba.typeof(self.for_kernels)
        self.for_python = _dispatcher(function, forceinline=False)
        self.for_python._cache = KernelCache(function, self.for_python.targetoptions)

    def __call__(self, *arguments: Any) -> Any:
        return self.for_python(*arguments)


def _dispatcher(function: Callable[..., Any], **changes: bool) -> Any:
    private = (PRIVATE_OPTIONS | changes).items()
    known = {key: value for key, value in private if hasattr(cpu_target.options, key)}
    return numba.njit(**OPTIONS, **known)(function)


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    def __init__(self, action: Callable[[], None]) -> None:
        self._due = [action]

    def on_start(self, started: Any) -> None:
        if self._due and started.data["dispatcher"].py_func.__module__.startswith("annika"):
            self._due.pop()()

    def on_end(self, ended: Any) -> None:
        """Nothing to add."""


def at_first_compilation(action: Callable[[], None]) -> AbstractContextManager[Any]:
    """Within this, the first kernel that is not in the cache calls for the action."""
    return cast(
        AbstractContextManager[Any], event.install_listener("numba:compile", _FirstCompilation(action))
    )


_NOTICE = "Compiling the kernels for this machine. This takes about half a minute, and happens once."
event.register("numba:compile", _FirstCompilation(lambda: log.info(_NOTICE)))
