import numpy as np
import pytest

from annika.spectra import groups
from annika.spectra.formats import read_scans
from annika.spectra.groups import Grouper
from annika.spectra.scan import Scan
from tests.spectra.writers import CID, ETD, HCD, mzml, precursor, read, spectrum, term

ORPHAN = {"MS3 without its MS2 scan": 1}


@pytest.fixture
def grouper():
    return Grouper((2, 3), "HCD", 5.0)


@pytest.fixture
def grouped(tmp_path, grouper):
    return lambda *spectra: list(grouper.groups(read(tmp_path, mzml(*spectra))))


def ms2(number, mz=500.25, method=None, charge=3, **more):
    return spectrum(number, 2, precursor(mz, charge, methods=[method] if method else []), **more)


def members(found):
    return [[scan.number for scan in group.ms2 + [ms3 for _, ms3 in group.ms3]] for group in found]


def test_siblings_have_one_precursor_and_different_activations(grouped):
    found = grouped(ms2(1, method=CID), ms2(2, 600, CID), ms2(3, method=ETD), ms2(4, method=ETD))
    assert members(found) == [[1, 3], [2], [4]]


@pytest.mark.parametrize(
    "second",
    [
        ms2(2),
        ms2(2, method=CID),
        ms2(2, 500.26, ETD),
        ms2(2, method=ETD, charge=4),
        ms2(2, method=ETD, time=3),
        ms2(2, method=ETD, more=term("MS:1001581", -50)),
    ],
    ids=["unstated", "same activation", "m/z", "charge", "time", "voltage"],
)
def test_no_siblings(grouped, second):
    assert members(grouped(ms2(1, method=CID), second)) == [[1], [2]]


def test_siblings_are_close_in_the_file(grouped):
    between = [spectrum(n + 2, 1) for n in range(groups.SIBLING_SCANS)]
    assert members(grouped(ms2(1, method=CID), *between, ms2(99, method=ETD))) == [[1], [99]]


def test_a_sibling_lends_its_charge(grouped):
    (group,) = grouped(ms2(1, method=CID, charge=None), ms2(2, method=ETD, charge=5))
    assert [scan.charges for scan in group.ms2] == [(5,), (5,)]


def test_a_reference_holds_beyond_the_time_window(grouped):
    found = grouped(ms2(1), ms2(2, 600), spectrum(3, 3, precursor(300.25, None, 1), time=30))
    assert members(found) == [[1, 3], [2]]
    parent, ms3 = found[0].ms3[0]
    assert (parent, ms3.precursor_mz, ms3.charges, ms3.activation) == (0, 300.25, (), "HCD")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("references", [(2, 1), (2, 2), (None, 1), (None, None)])
def test_several_precursors_in_either_order(grouped, order, references):
    listed = [precursor(300.25, 2, references[0], [HCD]), precursor(500.25, 3, references[1], [CID])]
    found = grouped(spectrum(1, 1), ms2(2), ms2(3, 600), spectrum(4, 3, "".join(listed[::order])))
    assert members(found) == [[2, 4], [3]]
    ms3 = found[0].ms3[0][1]
    assert (ms3.precursor_mz, ms3.charges, ms3.activation) == (300.25, (2,), "HCD")


@pytest.mark.parametrize(
    ("ms3", "stated"),
    [
        (spectrum(4, 3, precursor(250.5)), (250.5, None)),
        (spectrum(4, 3, precursor(500.25, parent=1, isolation=300.25)), (500.25, 300.25)),
        (
            spectrum(4, 3, precursor(300.25), more=term("MS:1000512", "ms3 500.25@cid25 300.25@hcd30")),
            (300.25, 300.25),
        ),
    ],
    ids=["by the fragment's peak", "by the original precursor", "by the filter string"],
)
def test_without_a_reference(grouped, ms3, stated):
    found = grouped(spectrum(1, 1), spectrum(2, mz=(250.5, 300.25)), ms2(3, 600), ms3)
    assert members(found) == [[2, 4], [3]]
    assert (found[0].ms3[0][1].precursor_mz, found[0].ms3[0][1].isolation_mz) == stated


@pytest.mark.parametrize(
    "ms3",
    [
        spectrum(9, 3, precursor(300.25, parent=8)),
        spectrum(9, 3, precursor(300.25), time=6.5),
        spectrum(9, 3, precursor(333.0)),
        spectrum(9, 3, precursor(300.25) + precursor(700.0)),
    ],
    ids=["parent gone", "too late", "no such peak", "another precursor"],
)
def test_an_orphan_is_counted(grouped, grouper, ms3):
    assert members(grouped(ms2(1), ms3)) == [[1]]
    assert grouper.skipped == ORPHAN


def test_the_ms1_scan_is_cut_down_to_the_isotope_steps_around_the_precursor(grouped):
    ladder = 500.25 + np.arange(-12, 12) * 1.003355 / 3
    (group,) = grouped(spectrum(1, 1, mz=ladder), spectrum(2, 1), spectrum(3, 2, precursor(parent=1)))
    assert (group.ms1.number, group.ms1.mz.tolist()) == (1, ladder[12 - 7 : 12 + 4].tolist())


def test_without_a_reference_the_ms1_scan_is_the_latest_of_the_same_voltage(grouped):
    low, high = term("MS:1001581", -50), term("MS:1001581", -70)
    surveys = spectrum(1, 1, more=low), spectrum(2, 1, more=low), spectrum(3, 1, more=high)
    near, late = grouped(*surveys, ms2(4, more=low), ms2(5, more=low, time=9))
    assert (near.ms1.number, late.ms1) == (2, None)


@pytest.mark.parametrize(
    ("minutes_per_scan", "held"),
    [(None, groups.MIN_WAIT_SCANS), (1 / 512, 5 * 512), (0, groups.MAX_WAIT_SCANS)],
)
def test_only_a_window_of_scans_is_held(grouper, minutes_per_scan, held):
    peaks = np.ones(1), np.ones(1, np.float32), np.zeros(1, np.int8)
    positions = iter(range(100_000))
    scans = (Scan(n, "", 2, *peaks, n, minutes_per_scan and n * minutes_per_scan, 500.0) for n in positions)
    next(grouper.groups(scans))
    assert next(positions) == held + 2


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("bsa_dsso_ms3/ms2_ms3", [[2, 4, 5, 6, 7], [3]]),
        ("bsa_dsso_ms3/cid_etd", [[2, 3]]),
        ("readers/ms3_tmt", [[501, 502], [504, 505], [507, 508], [510]]),
    ],
)
@pytest.mark.parametrize("references", [True, False])
def test_real_files(data, tmp_path, grouper, name, expected, references):
    path = data / f"{name}.mzML"
    bare = path.read_bytes().replace(b"spectrumRef", b"unknown").replace(b"MS:1000512", b"")
    assert members(grouper.groups(read_scans(path) if references else read(tmp_path, bare))) == expected
