"""Decoding the three MS-Numpress compressions of mzML arrays."""

import numpy as np

from annika.runtime.compiled import Array, kernel
from annika.spectra.formats.records import Fault

_SCALE_BYTES = 8
_START_BYTES = 8  # the first two values of a linear prediction are stored whole
_DAMAGED = "a numpress array is damaged"


def linear(data: bytes) -> Array:
    """Fixed-point values, stored as their differences from the line through the two before."""
    scale, body = _scaled(data)
    start = body[:_START_BYTES]
    if len(start) % 4:
        raise Fault(_DAMAGED)
    first = np.frombuffer(start, "<u4").astype(np.int64)
    slopes = np.cumsum(np.concatenate([np.diff(first), _integers(body[_START_BYTES:])]))
    return np.cumsum(np.concatenate([first[:1], slopes]), dtype=np.float64) / scale


def positive_integer(data: bytes) -> Array:
    return _integers(data).view(np.uint32).astype(np.float64)


def short_logged(data: bytes) -> Array:
    """log(value + 1) in 16 bits of fixed point."""
    scale, body = _scaled(data)
    if len(body) % 2:
        raise Fault(_DAMAGED)
    values: Array = np.expm1(np.frombuffer(body, "<u2") / scale)
    return values


def _scaled(data: bytes) -> tuple[float, bytes]:
    if len(data) < _SCALE_BYTES:
        raise Fault(_DAMAGED)
    return float(np.frombuffer(data, ">f8", 1)[0]), data[_SCALE_BYTES:]


def _integers(data: bytes) -> Array:
    packed = np.frombuffer(data, np.uint8)
    nibbles = np.stack([packed >> 4, packed & 15], axis=1).ravel()
    values = np.empty(len(nibbles), np.int32)
    count = _unpack(nibbles, values)
    if count < 0:
        raise Fault(_DAMAGED)
    return values[:count]


@kernel
def _unpack(nibbles: Array, values: Array) -> int:
    """How many integers were found, or -1 if the last is cut short.

    A head of up to 8 counts an integer's leading 0 nibbles, and one above 8 its leading F nibbles,
    plus 8. The other nibbles follow, lowest first. A lone 0 at the end is padding.
    """
    at, count = 0, 0
    while at < len(nibbles) and not (at == len(nibbles) - 1 and nibbles[at] == 0):
        head = np.int64(nibbles[at])
        stored = 8 - head if head <= 8 else 16 - head
        if at + stored >= len(nibbles):
            return -1
        value = 0 if head <= 8 else -1 << (4 * stored)
        for place in range(stored):
            value |= np.int64(nibbles[at + 1 + place]) << (4 * place)
        values[count] = value
        count += 1
        at += 1 + int(stored)
    return count
