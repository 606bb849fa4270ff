"""The library ends the process on some damaged data, which must never reach it so."""

import numpy as np
import pynumpress
import pytest

from annika.spectra.formats import numpress
from annika.spectra.formats.records import Fault

CODECS = {
    numpress.linear: lambda values: pynumpress.encode_linear(values, 1e5),
    numpress.positive_integer: pynumpress.encode_pic,
    numpress.short_logged: lambda values: pynumpress.encode_slof(values, 8000.0),
}


def count_of(decode, data):
    try:
        return len(decode(data))
    except Fault:
        return 0


@pytest.mark.parametrize("decode", CODECS)
def test_arrays_of_any_length_come_back_and_those_cut_short_lack_a_number(decode):
    random = np.random.default_rng(0)
    for count in range(1, 30):
        values = np.sort(random.integers(100, 2000, count)).astype(float)
        data = bytes(CODECS[decode](values))
        assert decode(data) == pytest.approx(values, rel=1e-4)
        assert count_of(decode, data[:-1]) < count


@pytest.mark.parametrize("decode", CODECS)
def test_any_bytes_give_a_fault_or_no_more_numbers_than_they_can_hold(decode):
    random = np.random.default_rng(0)
    for size in random.integers(1, 30, 5000):
        assert count_of(decode, random.bytes(size)) <= 2 * size
