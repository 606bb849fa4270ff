"""A timsTOF frame: unpacking its points, summing them over ion mobility, and picking their peaks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annika.spectra.formats import zstd
from annika.spectra.formats.records import Fault

MAX_FRAME_POINTS = 50_000_000  # the fullest real frames have a few million
NOMINAL_ACCUMULATION_MS = 100  # intensities are scaled to it, as Bruker's own library does
PEAK_SIGMA = 1.5  # in TOF indices; it comes nearest to Bruker's centroids
REACH = 6  # four sigmas
_BELL = np.exp(-0.5 * (np.arange(-REACH, REACH + 1) / PEAK_SIGMA) ** 2)
SLICE_SCANS = 12  # about 0.012 in 1/K0, or half the width of an ion's mobility peak
_LOW_HALF = (1 << 32) - 1
DAMAGED = "Copy the whole folder again."


class Frame(NamedTuple):
    """Scan s has the points `starts[s]:starts[s + 1]`."""

    starts: NDArray[np.int64]
    points: NDArray[np.int64]  # TOF index << 32 | intensity, so that one sort orders both

    def scans(self, begin: int, end: int) -> NDArray[np.int64]:
        last = len(self.starts) - 1
        return self.points[self.starts[min(max(begin, 0), last)] : self.starts[min(max(end, 0), last)]]


EMPTY = Frame(np.zeros(1, np.int64), np.zeros(0, np.int64))


def unpack(packed: bytes, scans: int, count: int, accumulation_ms: float) -> Frame:
    """The words are: `scans`; twice the points of each scan but the last; `count` pairs of TOF step and
    intensity. Within a scan the steps add up to the TOF index plus 1.
    """
    if not (0 < scans <= MAX_FRAME_POINTS and 0 < count <= MAX_FRAME_POINTS and accumulation_ms > 0):
        raise Fault(f"a frame states {scans:,} scans, {count:,} points and {accumulation_ms} ms", DAMAGED)
    size = 4 * (scans + 2 * count)
    data = zstd.decompressed(packed, size, DAMAGED)
    if len(data) != size:
        raise Fault("a frame has fewer points than analysis.tdf states", DAMAGED)
    words = np.frombuffer(zstd.unshuffled(data, 4), "<u4")
    starts = np.concatenate([[0], np.cumsum(words[1:scans] // 2, dtype=np.int64), [count]])
    if words[0] != scans or starts[-2] > count:
        raise Fault("a frame's scans do not add up", DAMAGED)
    sums = np.concatenate([[0], np.cumsum(words[scans::2], dtype=np.int64)])
    index = sums[1:] - np.repeat(sums[starts[:-1]] + 1, np.diff(starts))
    intensity = np.floor(words[scans + 1 :: 2] * (NOMINAL_ACCUMULATION_MS / accumulation_ms) + 0.5)
    if index.min() < 0 or index.max() > _LOW_HALF // 2 or intensity.max() > _LOW_HALF:
        raise Fault("a frame holds impossible numbers", DAMAGED)
    return Frame(starts, index << 32 | intensity.astype(np.int64))


def summed(parts: Sequence[NDArray[np.int64]]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The distinct TOF indices of these points, ascending, and the total intensity at each."""
    points = np.concatenate([EMPTY.points, *parts])
    points.sort()
    index = points >> 32
    first = np.flatnonzero(np.diff(index, prepend=-1))
    return index[first], np.add.reduceat(points & _LOW_HALF, first)


def peaks(
    index: NDArray[np.int64], intensity: NDArray[np.int64]
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Cut the points at the minima of their smoothed profile. A piece gives its mean index and its sum."""
    index, intensity = index[intensity > 0], intensity[intensity > 0]
    if not len(index):
        return np.zeros(0), intensity
    # Most of the axis is empty. Gaps are shortened to what still keeps their two sides apart.
    place = np.cumsum(np.minimum(np.diff(index, prepend=index[0]), REACH + 1))
    profile = np.zeros(place[-1] + 1)
    profile[place] = intensity
    slope = np.diff(np.convolve(profile, _BELL)[REACH:-REACH])
    minima = np.flatnonzero((slope[:-1] < 0) & (slope[1:] >= 0)) + 1
    after_gap = np.flatnonzero(np.diff(index) > REACH) + 1
    is_first = np.zeros(len(index), np.bool_)
    is_first[0] = is_first[place.searchsorted(minima)] = is_first[after_gap] = True
    first = np.flatnonzero(is_first)
    heights = np.add.reduceat(intensity, first)
    return np.add.reduceat(index * intensity.astype(np.float64), first) / heights, heights


def sliced_peaks(frame: Frame) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.int64]]:
    """The peaks of each slice of SLICE_SCANS scans, by ascending index: index, sum and slice.

    A point with no other near it is a lone ion. Those are most of a frame, and are left out.
    """
    slices = np.repeat(np.arange(len(frame.starts) - 1) // SLICE_SCANS, np.diff(frame.starts))
    # The slices are laid end to end on one axis, so that all are picked at once.
    span = int(frame.points.max(initial=0) >> 32) + 2 * REACH
    points = np.sort(frame.points + (slices * span << 32))
    apart = np.diff(points >> 32, prepend=-span, append=_LOW_HALF) > REACH
    place, heights = peaks(*summed([points[~(apart[:-1] & apart[1:])]]))
    slices, index = np.divmod(place, span)
    order = np.argsort(index, kind="stable")
    return index[order], heights[order], slices[order].astype(np.int64)
