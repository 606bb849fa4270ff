import numpy as np
import pytest
from pyteomics.mzxml import MzXML

from annika import InputError
from annika.spectra.formats import read_scans
from tests.spectra.writers import INTENSITY, MZ, mzxml, read, scan


@pytest.mark.parametrize(("precision", "deflated"), [(32, False), (64, True)])
def test_a_scan(tmp_path, precision, deflated):
    (found,) = read(tmp_path, mzxml(scan(7, precision=precision, deflated=deflated)))
    assert (tuple(found.mz), tuple(found.intensity)) == (MZ, INTENSITY)
    assert (found.native_id, found.number, found.rt_minutes) == ("scan=7", 7, 1.5)
    assert (found.precursor_mz, found.charges, found.activation) == (500.25, (3,), "EThcD")


def test_a_nested_scan_belongs_to_the_one_around_it(tmp_path):
    text = mzxml(scan(1, 1, scan(2, 2, scan(3, 3)) + scan(4)), scan(5))
    assert [found.parent_id for found in read(tmp_path, text)] == [None, "scan=1", "scan=2", "scan=1", None]
    assert read(tmp_path, text, only={3})[0].parent_id == "scan=1"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</msRun></mzXML>", "", "cut short"),
        ('peaksCount="3"', 'peaksCount="4"', "where it states 4"),
        ("PT1M30S", "soon", "no retention time"),
        ("<peaks ", '<peaks contentType="m/z ruler" ', "to mzML"),
    ],
)
def test_damage_is_an_error(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, mzxml(scan(1)).replace(old, new))


def test_a_real_file_agrees_with_pyteomics(data):
    path = data / "readers/small.mzXML"
    with MzXML(str(path), use_index=False) as scans:
        others = {int(other["num"]): other for other in scans}
    found = list(read_scans(path))
    assert [scan.number for scan in found] == sorted(others)
    for ours in found:
        assert np.array_equal(ours.mz, others[ours.number]["m/z array"])
        assert ours.rt_minutes == pytest.approx(others[ours.number]["retentionTime"])
