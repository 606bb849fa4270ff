"""One long loop, shared among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Part = TypeVar("Part")


def in_parts(work: Callable[[int, int], Part], count: int, threads: int, size: int = 1 << 16) -> list[Part]:
    """`work(start, stop)` for each part of a range, in order. The parts do not depend on the threads."""
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda start: work(start, min(start + size, count)), range(0, count, size)))
