import struct

import numpy as np
import pytest
from zstandard import ZstdCompressor, compress

from annika import InputError
from tests.spectra.writers import array, binary, mzml, read, spectrum

PLAIN, SHUFFLED, DICTIONARY = "MS:1003780", "MS:1003781", "MS:1003782"
FLOAT32 = "MS:1000521"
HEIGHTS = np.array([3, 5, 3], "<f4")


def shuffled(values):
    return b"".join(values.tobytes()[start :: values.itemsize] for start in range(values.itemsize))


def dictionary(heights, index_type="u1"):
    values, indices = np.unique(heights, return_inverse=True)
    head = struct.pack("<QQ", 16 + values.nbytes, len(values))
    return head + shuffled(values) + shuffled(indices.astype(index_type))


def intensities(folder, packed, *terms, count=3):
    mz = np.arange(count) + 100.0
    arrays = array(mz, "MS:1000514") + binary(packed, "MS:1000515", *terms)
    return read(folder, mzml(spectrum(1, mz=mz, arrays=arrays)))[0].intensity.tolist()


@pytest.mark.parametrize(
    ("data", "terms"),
    [
        (HEIGHTS.tobytes(), [PLAIN, FLOAT32]),
        (shuffled(HEIGHTS.astype("<f8")), [SHUFFLED, "MS:1000523"]),
        (dictionary(HEIGHTS), [DICTIONARY, FLOAT32]),
        (bytes([0x73, 0x75, 0x73]), ["MS:1003784"]),
        (bytes([0x73, 0x75, 0x73]), ["MS:1002313", PLAIN]),
    ],
)
def test_each_kind(tmp_path, data, terms):
    for states_size in (True, False):
        packed = ZstdCompressor(write_content_size=states_size).compress(data)
        assert intensities(tmp_path, packed, *terms) == [3, 5, 3]


def test_a_large_dictionary_and_empty_arrays(tmp_path):
    heights = np.arange(300, 0, -1, dtype="<f4")
    packed = compress(dictionary(heights, "<u2"))
    assert intensities(tmp_path, packed, DICTIONARY, FLOAT32, count=300) == heights.tolist()
    for nothing in (b"", compress(b"")):
        assert intensities(tmp_path, nothing, SHUFFLED, FLOAT32, count=0) == []


@pytest.mark.parametrize(
    ("packed", "term", "message"),
    [
        (compress(HEIGHTS.tobytes())[:-2], PLAIN, "cut short or damaged"),
        (b"no zstd", PLAIN, "cut short or damaged"),
        (compress(bytes(10**6)), PLAIN, "longer than the file states"),
        (ZstdCompressor(write_content_size=False).compress(bytes(10**6)), PLAIN, "damaged"),
        (compress(bytes(11)), SHUFFLED, "middle of a number"),
        (compress(dictionary(HEIGHTS)[:20]), DICTIONARY, "dictionary-encoded array is damaged"),
        (compress(dictionary(HEIGHTS)[:-1] + b"\2"), DICTIONARY, "dictionary-encoded array is damaged"),
    ],
    ids=lambda _: "",
)
def test_damage_is_an_error(tmp_path, packed, term, message):
    with pytest.raises(InputError, match=message):
        intensities(tmp_path, packed, term, FLOAT32)
