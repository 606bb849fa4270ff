"""Finding masses among millions."""

from typing import NamedTuple, Self

import numpy as np

from annika.runtime.compiled import AHEAD, Array, int64, kernel, prefetch

MAX_BINS_PER_DALTON = 64


class MassDirectory(NamedTuple):
    """A plain binary search would wait for memory at most of its steps."""

    mass: Array  # ascending
    starts: Array  # where each bin begins; the last is empty
    bins_per_dalton: int  # a power of two, so that the bins' edges are exact

    @classmethod
    def of(cls, mass: Array) -> Self:
        heaviest = mass[-1] if len(mass) else 1.0
        bins = min(1 << int(len(mass) / heaviest).bit_length(), MAX_BINS_PER_DALTON)
        return cls(mass, np.searchsorted(mass, np.arange(int(heaviest * bins) + 3) / bins), bins)

    def places(self, masses: Array) -> Array:
        """As `numpy.searchsorted` gives them, for masses above 0."""
        places = np.empty(masses.shape, np.int64)
        _find(self, masses.ravel(), places.ravel())
        return places


@kernel
def _find(directory: MassDirectory, masses: Array, places: Array) -> None:
    for index in range(len(masses)):
        scaled, last = masses[index] * directory.bins_per_dalton, len(directory.starts) - 2
        places[index] = int(max(scaled, 0)) if scaled < last else last  # NaN too goes to the end
    for index in range(len(masses)):
        start, stop = _bin(directory, places[min(index + AHEAD, len(masses) - 1)])
        for quarter in range(1, 4):
            prefetch(directory.mass, start + (stop - start) * quarter // 4)
        start, stop = _bin(directory, places[index])
        places[index] = start + first_not_below(directory.mass[start:stop], masses[index])


@kernel
def _bin(directory: MassDirectory, number: int) -> tuple[int, int]:
    return directory.starts[number], directory.starts[number + 1]


@kernel
def first_not_below(values: Array, value: float) -> int:
    """A binary search whose steps need no branch, which the processor would guess wrong."""
    low, size = int64(0), len(values)
    while size:
        half = size >> 1
        low += (values[low + half] < value) * (size - half)
        size = half
    return low
