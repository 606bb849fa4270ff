"""Where large arrays are kept: in memory, or on disk with only the parts in use in memory."""

import mmap
import sys
import tempfile
import threading
import time
import weakref
from math import prod
from pathlib import Path

import numpy as np
import psutil
from numpy.typing import DTypeLike

from annika.runtime.compiled import Array

POLL_SECONDS = 0.002
# Of the limit, the share that mapped parts may take. The rest is for those that arrive between two polls.
MAPPED_SHARE = 0.7
LEAST_MAPPED_BYTES = 50e6  # with less, a part would be dropped before it has been used


class Storage:
    """Arrays in memory."""

    def empty(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
        return np.empty(shape, dtype)


class DiskStorage(Storage):
    """Arrays in temporary files that are mapped into memory, so kernels read them as any other.

    The system loads the parts that are used, and drops them when it needs the room. On Linux they are also
    dropped whenever they outgrow `max_bytes`.
    """

    def __init__(self, folder: Path, max_bytes: float) -> None:
        self._folder = folder
        self._maps: list[weakref.ref[mmap.mmap]] = []
        if sys.platform == "linux":
            arguments = weakref.ref(self), self._maps, max(MAPPED_SHARE * max_bytes, LEAST_MAPPED_BYTES)
            threading.Thread(target=_keep_within, args=arguments, daemon=True).start()

    def empty(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
        size = prod(np.atleast_1d(shape).tolist()) * np.dtype(dtype).itemsize + 1  # no map can be empty
        with tempfile.TemporaryFile(dir=self._folder) as file:
            file.truncate(size)
            mapped = mmap.mmap(file.fileno(), size)
        self._maps.append(weakref.ref(mapped))
        return np.ndarray(shape, dtype, mapped)


def _keep_within(owner: "weakref.ref[Storage]", maps: "list[weakref.ref[mmap.mmap]]", limit: float) -> None:
    if sys.platform != "linux":
        return
    process = psutil.Process()
    libraries = process.memory_info().shared
    while owner():
        time.sleep(POLL_SECONDS)
        if process.memory_info().shared > libraries + limit:
            for reference in maps[:]:
                if mapped := reference():
                    mapped.madvise(mmap.MADV_DONTNEED)  # the file keeps the content
            mapped = None
