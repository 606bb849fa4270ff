"""How much memory this process may use, and giving back what it no longer does."""

import ctypes
import math
import sys
from contextlib import suppress
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")


def usable_bytes() -> float:
    """What the machine has free, or what the limit of the container or cluster job leaves if that is less."""
    limits, used = [psutil.virtual_memory().available], psutil.Process().memory_info().rss
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            group = Path(line.split(":", 2)[2].lstrip("/"))
            for folder in (group, *group.parents):
                for file in (
                    _CGROUPS / folder / "memory.max",
                    _CGROUPS / "memory" / folder / "memory.limit_in_bytes",
                ):
                    with suppress(OSError, ValueError):  # absent, or the word "max"
                        limits.append(max(int(file.read_text(encoding="ascii")) - used, 0))
    return min(limits)


def address_space() -> float:
    """How many more bytes `ulimit -v` lets this process map, in memory or from files."""
    if sys.platform != "linux":  # elsewhere there is no such limit, or it is not enforced
        return math.inf
    process = psutil.Process()
    limit = process.rlimit(psutil.RLIMIT_AS)[0]
    return math.inf if limit == psutil.RLIM_INFINITY else max(limit - process.memory_info().vms, 0)


def give_back() -> None:
    """Return freed memory to the system. glibc would keep it, where polars' own allocator cannot reuse it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
