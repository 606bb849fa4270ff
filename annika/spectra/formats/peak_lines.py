"""The peak lines of MGF records, parsed by a kernel: they are nearly all of such a file."""

from collections.abc import Iterator, Sequence

import numpy as np

from annika.runtime.compiled import Array, kernel
from annika.spectra.formats.centroids import Peaks

MAX_PEAK_CHARGE = 50  # a larger third column is something else, such as a resolution
SHORTEST_PEAK_LINE = len("1 1\n")
_TAB, _NEWLINE, _SPACE, _PLUS, _MINUS, _POINT, _ZERO, _UPPER_E, _LOWER_E = b"\t\n +-.0Ee"
_POWERS = np.array([float(10**power) for power in range(23)])  # all that a double holds exactly
_EXACT = 2.0**53
_MAX_DIGITS = 18  # all that 64 bits hold


def split_peaks(texts: Sequence[bytes]) -> Iterator[tuple[Peaks, bytes]]:
    """For each record, its peaks and its other lines."""
    # Each record gets a final line end, at which every loop of the kernel stops.
    text = np.frombuffer(b"\n".join([*texts, b""]), np.uint8)
    ends = np.cumsum([len(record) + 1 for record in texts], dtype=np.int64)
    room = len(text) // SHORTEST_PEAK_LINE
    mz, intensity, charge = np.empty(room), np.empty(room, np.float32), np.empty(room, np.int8)
    rest, counts = np.empty(len(text), np.uint8), np.empty((len(texts), 2), np.int64)
    _parse(text, ends, mz, intensity, charge, rest, counts)
    peaks, characters = counts[-1]
    # The scans keep views of these, which should not hold on to the unused room.
    mz, intensity, charge = mz[:peaks].copy(), intensity[:peaks].copy(), charge[:peaks].copy()
    lines = rest[:characters].tobytes()
    first, start = 0, 0
    for last, end in counts.tolist():
        yield Peaks(mz[first:last], intensity[first:last], charge[first:last]), lines[start:end]
        first, start = last, end


@kernel
def _parse(
    text: Array, ends: Array, mz: Array, intensity: Array, charge: Array, rest: Array, counts: Array
) -> None:
    """Lines of `m/z intensity [charge]` become peaks; all others are copied to `rest`.

    `counts` gets the number of peaks and of copied bytes up to the end of each record.
    """
    peaks, copied = 0, 0
    for record in range(len(ends)):
        at = ends[record - 1] if record else 0
        while at < ends[record]:
            first, after = _number(text, at)
            second = np.nan
            if text[after] == _SPACE or text[after] == _TAB:
                second, after = _number(text, after)
            if first == first and second == second and text[after] <= _SPACE:
                third = 0.0
                if text[after] != _NEWLINE:
                    third, after = _number(text, after)
                mz[peaks], intensity[peaks], charge[peaks] = first, second, 0
                ended = text[after] <= _SPACE or text[after] == _PLUS
                if ended and 0 < third <= MAX_PEAK_CHARGE and third == int(third):
                    charge[peaks] = int(third)
                peaks += 1
                at = after
                while text[at] != _NEWLINE:
                    at += 1
            else:
                while text[at] != _NEWLINE:
                    rest[copied] = text[at]
                    copied += 1
                    at += 1
                rest[copied] = _NEWLINE
                copied += 1
            at += 1
        counts[record, 0], counts[record, 1] = peaks, copied


@kernel
def _number(text: Array, at: int) -> tuple[float, int]:
    """The decimal number after any blanks, or NaN, and where it ends.

    Up to 15 digits are exact in a double, as is the power of ten, so their quotient is correctly rounded.
    """
    while text[at] == _SPACE or text[at] == _TAB:
        at += 1
    sign = -1.0 if text[at] == _MINUS else 1.0
    if text[at] == _MINUS or text[at] == _PLUS:
        at += 1
    whole, digits, at = _digits(text, at)
    fraction, decimals, exponent = 0, 0, 0
    if text[at] == _POINT:
        fraction, decimals, at = _digits(text, at + 1)
    if digits + decimals == 0 or digits == _MAX_DIGITS:
        return np.nan, at
    if text[at] == _UPPER_E or text[at] == _LOWER_E:
        downwards = text[at + 1] == _MINUS
        exponent, digits, at = _digits(text, at + (2 if downwards or text[at + 1] == _PLUS else 1))
        if digits == 0:
            return np.nan, at
        if downwards:
            exponent = -exponent
    value = whole * _POWERS[decimals] + fraction
    if value < _EXACT:
        exponent -= decimals
    else:
        value = whole + fraction / _POWERS[decimals]
    size = abs(exponent)
    scale = _POWERS[size] if size < len(_POWERS) else 10.0 ** float(size)
    return sign * (value / scale if exponent < 0 else value * scale), at


@kernel
def _digits(text: Array, at: int) -> tuple[int, int, int]:
    """The integer that the first digits of a run spell, how many they are, and where the run ends."""
    value, count = 0, 0
    while True:
        # An unsigned index spares the check for a negative one, in the innermost loop.
        digit = int(np.int64(text[np.uint64(at)])) - _ZERO
        if digit < 0 or digit > 9:
            return value, count, at
        if count < _MAX_DIGITS:
            value = value * 10 + digit
            count += 1
        at += 1
