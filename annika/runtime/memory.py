"""How much memory this process may use, and giving back what it no longer does."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")


def usable_bytes() -> float:
    """What the machine has free, or the limit of the container or cluster job if that is lower."""
    limits = [psutil.virtual_memory().available]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            group = Path(line.split(":", 2)[2].lstrip("/"))
            for folder in (group, *group.parents):
                for file in (
                    _CGROUPS / folder / "memory.max",
                    _CGROUPS / "memory" / folder / "memory.limit_in_bytes",
                ):
                    with suppress(OSError, ValueError):  # absent, or the word "max"
                        limits.append(int(file.read_text(encoding="ascii")))
    return min(limits)


def give_back() -> None:
    """Return freed memory to the system. glibc would keep it, where polars' own allocator cannot reuse it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
