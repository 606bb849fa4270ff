"""The three MS-Numpress compressions of mzML arrays, decoded by their reference implementation.

That library ends the whole process if the data stops inside a number, so such data must not reach it.
"""

from collections.abc import Callable

import numpy as np
import pynumpress

from annika.runtime.compiled import Array
from annika.spectra.formats.records import Fault

_SCALE_BYTES = 8
# Either ending completes any number, each with another value. The half byte 8 is a whole number by itself.
_ENDINGS = b"\x88" * 8, b"\x77" * 4 + b"\x88" * 4
_DAMAGED = "a numpress array is damaged"


def linear(data: bytes) -> Array:
    if len(data) < _SCALE_BYTES:
        raise Fault(_DAMAGED)
    return _whole_numbers(pynumpress.decode_linear, data)


def positive_integer(data: bytes) -> Array:
    return _whole_numbers(pynumpress.decode_pic, data)


def short_logged(data: bytes) -> Array:
    if len(data) < _SCALE_BYTES or len(data) % 2:
        raise Fault(_DAMAGED)
    return np.asarray(pynumpress.decode_slof(np.frombuffer(bytearray(data), np.uint8)))


def _whole_numbers(decode: Callable[[Array], Array], data: bytes) -> Array:
    """The numbers that do not depend on what follows the data. One that is cut short is thus missing."""
    one, other = (decode(np.frombuffer(bytearray(data + ending), np.uint8)) for ending in _ENDINGS)
    shorter = min(len(one), len(other))
    return one[: np.argmax(one[:shorter] != other[:shorter])]
