"""The Thermo reader with the real library, on real files."""

import polars as pl
import pytest

from annika import InputError
from annika.spectra.formats import check_readable, read_scans
from annika.spectra.formats.thermo import process
from tests.spectra.thermo_files import header, needs_library
from tests.spectra.writers import described, write

pytestmark = needs_library
FILES = ("sliced_ethcd.raw", "sliced-raw.raw", "sliced_glyco_hcd_ethcd.raw", "small2.RAW")


def test_the_library_loads_and_judges_a_file(tmp_path):
    with pytest.raises(InputError, match="library cannot open it"):
        check_readable(write(tmp_path, header(), "run.raw"))


@pytest.mark.parametrize("name", FILES)
def test_every_reference_row_agrees(data, name):
    path = data / "vendor" / name
    rows = pl.read_csv(path.with_suffix(".ref.tsv"), separator="\t").to_dicts()
    scans = list(read_scans(path))
    numbers = {scan.native_id: scan.number for scan in scans}
    assert all(len(scan.mz) and scan.precursor_mz is None for scan in scans if scan.level == 1)
    for scan, row in zip((scan for scan in scans if scan.level > 1), rows, strict=True):
        assert scan.precursor_mz == pytest.approx(row.pop("precursor_mz"), abs=1e-4)
        found = {
            "scan": scan.number,
            "ms_level": scan.level,
            "rt_minutes": scan.rt_minutes,
            "isolation_mz": scan.isolation_mz,
            "charge": (*scan.charges, None)[0],
            "activation": scan.activation,
            "analyser": {"orbitrap": "FTMS", "ion trap": "ITMS"}[scan.analyser],
            "parent_scan": numbers[scan.parent_id],
            "mobility": scan.compensation_voltage,
            "peaks": len(scan.mz),
            "first_mz": scan.mz[0] if len(scan.mz) else None,
            "base_mz": scan.mz[scan.intensity.argmax()] if len(scan.mz) else None,
            "last_mz": scan.mz[-1] if len(scan.mz) else None,
        }
        assert found == pytest.approx(row, abs=5.01e-6)


def test_opening_the_file_anew_changes_nothing(data, monkeypatch):
    path = data / "vendor" / "small2.RAW"
    expected = described(read_scans(path))
    monkeypatch.setattr(process, "REQUESTS_PER_OPENING", 2)
    assert described(read_scans(path)) == expected


def test_an_old_format_is_refused(data):
    with pytest.raises(InputError, match=r"old RAW format \(version 57"):
        check_readable(data / "vendor" / "small.RAW")


@pytest.mark.parametrize(("name", "end"), [*zip(FILES, (1000, 300_000, -5000, -1), strict=True)])
def test_a_truncated_copy_is_refused(data, tmp_path, name, end):
    path = write(tmp_path, (data / "vendor" / name).read_bytes()[:end], name)
    with pytest.raises(InputError, match="cut short"):
        check_readable(path)
    assert list(tmp_path.iterdir()) == [path]
