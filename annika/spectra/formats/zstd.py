"""Zstandard, as timsTOF frames and mzML arrays use it."""

import struct
from collections.abc import Container
from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray

from annika.spectra.formats import markup, numpress
from annika.spectra.formats.records import MAX_RECORD_BYTES, MEND, Fault

# Terms of the PSI-MS vocabulary.
PLAIN, SHUFFLED, DICTIONARY = "MS:1003780", "MS:1003781", "MS:1003782"
TERMS = frozenset({PLAIN, SHUFFLED, DICTIONARY, "MS:1003783", "MS:1003784", "MS:1003785"})
_NUMPRESS = {  # by the term for both steps, or by that for numpress alone
    **dict.fromkeys(("MS:1003783", "MS:1002312"), numpress.linear),
    **dict.fromkeys(("MS:1003784", "MS:1002313"), numpress.positive_integer),
    **dict.fromkeys(("MS:1003785", "MS:1002314"), numpress.short_logged),
}
_MAX_BYTES_PER_NUMBER = 12  # a dictionary's value, and its index
_DICTIONARY_HEAD = struct.Struct("<QQ")  # where the indices begin, and the number of values


def decompressed(data: bytes, max_bytes: int, fix: str = MEND) -> bytes:
    try:
        # The size that the data states of itself would be allocated, whatever the limit.
        if zstandard.frame_content_size(data) > max_bytes:
            raise Fault("zstd data is longer than the file states", fix)
        return zstandard.ZstdDecompressor().decompress(data, max_bytes)
    except zstandard.ZstdError as error:
        raise Fault(f"zstd data is cut short or damaged ({error})", fix) from None


def unshuffled(data: bytes, width: int) -> bytes:
    """Whole numbers again, from all their first bytes, then all their second bytes, and so on."""
    if len(data) % width:
        raise Fault("a binary array ends in the middle of a number")
    return np.stack(list(np.frombuffer(data, np.uint8).reshape(width, -1)), axis=1).tobytes()


def mzml_array(text: str | None, terms: Container[str | None], dtype: str | None, count: int) -> NDArray[Any]:
    """A base64 array of up to `count` numbers, which has one of the TERMS."""
    packed = markup.unpacked(text, False, MAX_RECORD_BYTES)
    data = packed and decompressed(packed, _MAX_BYTES_PER_NUMBER * count + _DICTIONARY_HEAD.size)
    if not data:
        return np.empty(0)
    for term, decoder in _NUMPRESS.items():
        if term in terms:
            return decoder(data)
    if dtype is None:
        raise Fault("a binary array is not marked as 32-bit or 64-bit numbers")
    if SHUFFLED in terms:
        data = unshuffled(data, np.dtype(dtype).itemsize)
    elif DICTIONARY in terms:
        data = _looked_up(data, np.dtype(dtype).itemsize)
    return markup.numbers(data, dtype)


def _looked_up(data: bytes, width: int) -> bytes:
    """The numbers of a dictionary: its head, the shuffled values, and shuffled indices of the least width."""
    start, count = _DICTIONARY_HEAD.unpack_from(data) if len(data) >= _DICTIONARY_HEAD.size else (0, 0)
    if start != _DICTIONARY_HEAD.size + count * width or start > len(data):
        raise Fault("a dictionary-encoded array is damaged")
    values = np.frombuffer(unshuffled(data[_DICTIONARY_HEAD.size : start], width), f"<u{width}")
    index_width = next(size for size in (1, 2, 4, 8) if count <= 1 << 8 * size)
    indices = np.frombuffer(unshuffled(data[start:], index_width), f"<u{index_width}")
    if len(indices) and indices.max() >= count:
        raise Fault("a dictionary-encoded array is damaged")
    return bytes(values[indices].data)
