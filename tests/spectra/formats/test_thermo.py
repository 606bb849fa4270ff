"""The Thermo reader, against a stand-in for the library."""

import gzip
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from annika import InputError
from annika.notes import Notes
from annika.spectra.formats import check_readable, read_scans, thermo
from annika.spectra.formats.records import Source
from annika.spectra.formats.thermo import process
from annika.spectra.groups import Grouper
from tests.spectra.thermo_files import CID, ETD, HCD, ION_TRAP, STAND_IN, header, raw_file, reply
from tests.spectra.writers import described, write


@pytest.fixture(autouse=True)
def _stand_in(monkeypatch):
    monkeypatch.syspath_prepend(STAND_IN)
    yield
    assert not workers()


def workers():
    """Those that were never waited for count too."""
    children = psutil.Process().children()
    return [each for each in children if each.status() == "zombie" or "thermo" in " ".join(each.cmdline())]


def read(folder, *replies, **more):
    return list(read_scans(raw_file(folder, replies, **more)))


def grouped(folder, *replies):
    return list(Grouper((2, 3), "HCD", 5).groups(read(folder, *replies)))


def test_precursors(tmp_path):
    ms1, *scans = read(
        tmp_path,
        reply(1, charge=2),
        reply(mono="499,9166", charge=" 3"),
        reply(mono="0.0000", charge=0),
        reply(mono=-1, charge=2),
        reply(mono=420.5, charge=4),
        reply(charge=2, polarity=0),
        reply(mono="  "),
    )
    assert (ms1.precursor_mz, ms1.charges, ms1.activation) == (None, (), None)
    assert [scan.precursor_mz for scan in scans] == [499.9166] + [500.25] * 5
    assert [scan.charges for scan in scans] == [(3,), (), (2,), (4,), (-2,), ()]
    assert {(scan.isolation_mz, scan.parent_id) for scan in scans} == {(500.25, ms1.native_id)}


def test_activations(tmp_path):
    kinds = [[CID], [HCD], [ETD], [ETD, HCD], [ETD, CID], [11]]
    replies = [reply(2, [(500.25, method) for method in methods]) for methods in kinds]
    scans = read(tmp_path, *replies, reply(2, [(500.25, ETD)], filter="ITMS + c NSI d sa Full ms2"))
    assert [scan.activation for scan in scans] == ["CID", "HCD", "ETD", "EThcD", "EThcD", None, "EThcD"]
    notes = Notes()
    list(read_scans(raw_file(tmp_path, replies), notes))
    assert ["Thermo's type 11" in warning for warning in notes.warnings] == [True]


def test_ms3_scans_reach_their_parents(tmp_path):
    first, second = (700.5, CID), (800.5, CID)
    groups = grouped(
        tmp_path,
        reply(1),
        reply(2, [first], master=1, charge=4),
        reply(2, [second], master=1, charge=4),
        reply(3, [first, (300.25, HCD)], master=2, mono=299.75, charge=2, analyser=ION_TRAP),
        reply(3, [first, (400.125, ETD), (400.125, HCD)], master=0, mono=700.5, charge=4),
        reply(3, [second, (200.5, CID)], master=3),
        reply(3, [(900.5, CID), (200.5, CID)]),
    )
    found = [[(s.number, s.precursor_mz, s.charges, s.activation) for _, s in group.ms3] for group in groups]
    assert found == [[(4, 299.75, (2,), "HCD"), (5, 400.125, (), "EThcD")], [(6, 200.5, (), "CID")]]
    assert [scan.analyser for _, scan in groups[0].ms3] == ["ion trap", "orbitrap"]


def test_a_master_that_is_an_ms2_scan_leads_on_to_its_ms1_scan(tmp_path):
    triggered = reply(2, [(600.25, ETD), (600.25, HCD)], master=2)
    groups = grouped(tmp_path, reply(1), reply(master=1), reply(1), triggered, reply(2, [(700.0, HCD)]))
    assert [group.ms1.number for group in groups] == [1, 1, 3]


@pytest.mark.parametrize(
    "stated",
    [
        lambda volts: {"faims": "Yes", "cv": f"{volts},00", "filter": f"FTMS + p NSI cv={volts}.00 Full"},
        lambda volts: {"faims": "true", "cv": volts},
        lambda volts: {"filter": f"FTMS + p NSI cv={volts}.00 Full"},
    ],
)
def test_faims_scans_go_with_the_ms1_scan_of_their_voltage(tmp_path, stated):
    replies = [reply(level, **stated(volts)) for level in (1, 2) for volts in (-50, -65)]
    groups = grouped(tmp_path, *replies)
    assert [(group.ms2[0].compensation_voltage, group.ms1.number) for group in groups] == [(-50, 1), (-65, 2)]


def test_faims_that_is_off_has_no_voltage(tmp_path):
    assert read(tmp_path, reply(faims="No", cv="0.00"))[0].compensation_voltage is None


def test_peaks(tmp_path):
    many = {"mz": np.linspace(100, 2000, 40_000).tolist(), "intensity": [1.0] * 40_000}
    bell = {"mz": [499.8, 499.9, 500.0, 500.1, 500.2], "intensity": [0, 5, 9, 5, 0]}
    scans = read(
        tmp_path,
        reply(**many),
        reply(**many, analyser=ION_TRAP),
        reply(**bell, analyser=ION_TRAP, centroid=False),
        reply(mz=[], intensity=[]),
        reply(charges=[2, 0, 500]),
    )
    assert [len(scan.mz) for scan in scans] == [40_000, 40_000, 1, 0, 3]
    assert scans[2].mz == pytest.approx([500.0])
    assert scans[4].peak_charge.tolist() == [2, 0, 0]


def test_only_the_wanted_scans_are_decoded_on_any_thread(tmp_path):
    replies = [reply(1 if at % 50 == 0 else 2, fault="" if at % 2 == 0 else "abort") for at in range(300)]
    path = raw_file(tmp_path, replies, first_scan=11)

    class Even:
        def __contains__(self, position):
            return position % 2 == 0

    def even(source):
        return list(thermo.read(source, Notes(), Even()))

    sources = [Source(path) for _ in range(3)]
    with ThreadPoolExecutor() as pool:
        first, *others = pool.map(even, sources)
    assert [(scan.index, scan.number) for scan in first] == [(at, at + 11) for at in range(0, 300, 2)]
    assert all(described(other) == described(first) for other in others)
    assert (sources[0].instrument, sources[0].bytes_read) == ("Orbitrap Eclipse", path.stat().st_size)
    assert sources[0].passed_over == {2: 150}
    assert [scan.parent_id for scan in read_scans(path, only={148})] == [first[50].native_id]


def test_a_reading_that_is_abandoned_leaves_no_process(tmp_path):
    scans = read_scans(raw_file(tmp_path, [reply()] * 500))
    next(scans)
    assert len(workers()) == 1
    del scans
    assert not workers()


def test_a_script_needs_no_main_guard(tmp_path):
    lines = [
        f"import sys, pathlib; sys.path.insert(0, {str(STAND_IN)!r})",
        "from annika.spectra.formats import read_scans",
        "print(len(list(read_scans(pathlib.Path('run.raw')))), 'native_fisher_py' in sys.modules)",
    ]
    raw_file(tmp_path, [reply()] * 3)
    script = write(tmp_path, "\n".join(lines), "script.py")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("3 False\n", "")


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"is_error": True}, "cut short, damaged or still being acquired"),
        ({"is_error": True, "version": 64}, "old RAW format .version 64.*\n  ThermoRawFileParser"),
        ({"in_acquisition": True}, "is still being acquired"),
        ({"scans": []}, "holds no mass spectra"),
        ({"fault": "abort"}, "library stopped on opening it"),
        ({"fault": "Couldn't find a valid ICU package installed"}, "ICU library.*\n  sudo .*icu"),
        ({"fault": "ImportError: GLIBC_2.34 not found"}, "does not load .*GLIBC"),
    ],
)
def test_refusals_on_opening(tmp_path, state, message):
    with pytest.raises(InputError, match=f"run.raw .*{message}"):
        check_readable(raw_file(tmp_path, **{"scans": [reply()]} | state))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"fault": "abort"}, "library stopped at or after scan 64"),
        ({"fault": "hang"}, "gave no answer at or after scan 64"),
        ({"mono": "n/a"}, "scan 71: 'n/a' is no number"),
        ({"mz": [1, 2, 1e9]}, "scan 71: a peak's m/z"),
    ],
)
def test_a_fault_part_way_is_an_error(tmp_path, monkeypatch, damage, message):
    if damage.get("fault") == "hang":
        monkeypatch.setattr(process, "PATIENCE_SECONDS", 2)
    with pytest.raises(InputError, match=message):
        read(tmp_path, *[reply()] * 70, reply(**damage))
    assert [path.name for path in tmp_path.iterdir()] == ["run.raw"]


def test_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "native_fisher_py", None)
    with pytest.raises(InputError, match=r'\n  pip install "annika-xl\[thermo\]"$'):
        check_readable(write(tmp_path, header(), "renamed.mzML"))
    with pytest.raises(InputError, match="old RAW format"):
        check_readable(write(tmp_path, header(57), "old.raw"))


def test_a_gzipped_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="Unpack it"):
        check_readable(write(tmp_path, gzip.compress(header()), "run.raw.gz"))
