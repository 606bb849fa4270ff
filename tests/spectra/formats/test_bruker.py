import random
import shutil
from contextlib import suppress

import numpy as np
import polars as pl
import pytest

from annika import InputError
from annika.notes import Notes
from annika.spectra.formats import bruker, check_readable, read_scans
from annika.spectra.formats.bruker import calibration, frames
from annika.spectra.formats.bruker.run import Run, opened
from annika.spectra.formats.records import Source
from annika.spectra.groups import Grouper
from annika.spectra.source import SpectrumSource
from tests.spectra.timstof_files import change, timstof_run
from tests.spectra.writers import MZ, described, ions, read, write

REAL = "lc-tims-ms-pasef-a.d"
SURVEY = ([300.0, 501.25, 501.75], [1, 2, 1])


@pytest.fixture
def folder(tmp_path):
    """Two cycles, at the positions 0 to 8 and 9 to 11. The last precursor has no charge."""
    text = "".join(ions(f"PEPMASS=50{n}.25\nCHARGE={(9 - n) and 2}\nRTINSECONDS={n}") for n in range(10))
    return timstof_run(tmp_path / "run.d", read(tmp_path, text), SURVEY)


def test_every_reference_row_agrees(data):
    path = data / "vendor" / REAL
    table = pl.read_csv(path.with_suffix(".ref.tsv"), separator="\t")
    scans = [scan for scan in read_scans(path) if scan.level == 2]
    with opened(path) as run:
        precursors = [stretches for _, stretches in bruker.contents(run) if stretches]
        for scan, stretches, row in zip(scans, precursors, table.to_dicts(), strict=True):
            index, intensity = frames.summed(bruker.points_of(run, stretches))
            frame = run.row("Frames", stretches[0]["Frame"])
            mz = calibration.mz_of(index, run.row("MzCalibration", frame["MzCalibration"]), frame)
            assert mz[intensity.argmax()] == pytest.approx(row["summed_top_mz"], abs=5.01e-7)
            found = {
                "precursor": scan.number,
                "rt_minutes": scan.rt_minutes,
                "precursor_mz": scan.precursor_mz,
                "isolation_mz": scan.isolation_mz,
                "charge": (*scan.charges, None)[0],
                "activation": scan.activation,
                "analyser": scan.analyser.upper(),
                "parent_frame": int(scan.parent_id.removeprefix("frame=")),
                "mobility": scan.ion_mobility,
                "summed_points": len(index),
                "summed_intensity": int(scan.intensity.sum()),
            }
            assert found == pytest.approx({name: row[name] for name in found}, abs=5.01e-6)
    # Bruker's own centroids can only be approached.
    ppm = np.abs([scan.mz[scan.intensity.argmax()] for scan in scans] / table["base_mz"].to_numpy() - 1) * 1e6
    assert (ppm < 5).sum() >= 57 and (ppm < 10).sum() >= 61
    assert 1 <= sum(len(scan.mz) for scan in scans) / table["peaks"].sum() < 1.055


def test_dia_is_refused_and_its_first_mz_model_agrees_with_brukers(data, monkeypatch):
    path = data / "vendor" / "diaPASEF.d"
    with pytest.raises(InputError, match=r"is a diaPASEF run.*ddaPASEF"):
        check_readable(path)
    monkeypatch.setattr(Run, "check", lambda *_: None)
    with opened(path) as run:
        mz = calibration.mz_of(
            np.array([0, 200000, 396000]), run.row("MzCalibration", 1), run.row("Frames", 1)
        )
    assert mz == pytest.approx([94.998530, 657.580762, 1699.355817], abs=1e-6)


@pytest.mark.parametrize("name", ["analysis.tdf", "analysis.tdf_bin"])
def test_a_truncated_copy_of_a_real_run_is_refused(data, tmp_path, name):
    copy = shutil.copytree(data / "vendor" / REAL, tmp_path / REAL, copy_function=shutil.copyfile)
    copy.chmod(0o755)
    whole = (copy / name).read_bytes()
    for end in (0, 50, 5000, len(whole) // 2, -5000, -1000):
        write(copy, whole[:end], name)
        with pytest.raises(InputError, match="cut short"):
            check_readable(copy)


def test_each_ms1_frame_is_followed_by_its_precursors(folder):
    source = Source(folder)
    scans = list(bruker.read(source, Notes(), None))
    assert [scan.index for scan in scans] == list(range(12))
    assert [scan.native_id for scan in scans[8:]] == ["precursor=8", "frame=4", "precursor=9", "precursor=10"]
    for scan in scans:
        assert scan.mz == pytest.approx(MZ if scan.level == 2 else SURVEY[0], rel=1e-8)
    # Two frames, each with half the nominal accumulation time.
    assert scans[1].intensity == pytest.approx(np.array([1, 3, 2]) / 3 * 400_000, rel=1e-4)
    assert [(scan.precursor_mz, scan.charges) for scan in scans[10:]] == [(508.25, (2,)), (509.25, ())]
    assert (source.instrument, source.bytes_read) == (
        "timsTOF Pro",
        sum(path.stat().st_size for path in folder.iterdir()),
    )
    assert list(Grouper((2,), "HCD", 5).groups(scans))[1].ms1.mz == pytest.approx([501.25, 501.75])


def test_only_the_frames_of_the_wanted_spectra_are_unpacked(folder):
    every = described(read_scans(folder))
    change(folder, "UPDATE Frames SET NumPeaks = NumPeaks + 1 WHERE Id < 5")
    source = Source(folder)
    assert described(bruker.read(source, Notes(), {10, 11})) == every[10:]
    assert source.passed_over == {1: 2, 2: 8}
    with pytest.raises(InputError, match="fewer points"):
        list(read_scans(folder))


def test_odd_precursors_are_counted_and_not_lost(folder):
    change(
        folder,
        """DELETE FROM PasefFrameMsMsInfo WHERE Precursor = 1;
        UPDATE Precursors SET Parent = NULL WHERE Id = 2;
        UPDATE Frames SET NumPeaks = 0 WHERE Id IN (1, 3);
        UPDATE Frames SET Polarity = '-' WHERE Id > 3;""",
    )
    grouper = Grouper((2,), "HCD", 5)
    assert [group.ms2[0].number for group in grouper.groups(read_scans(folder))] == list(range(2, 9))
    assert grouper.skipped == {"no peaks": 1, "negative ions": 2}


def test_peaks_are_cut_at_the_minima():
    index, heights = frames.peaks(np.array([10, 11, 12, 16, 17, 500, 900]), np.array([1, 8, 1, 6, 2, 0, 3]))
    assert (index.tolist(), heights.tolist()) == ([11, 16.25, 900], [10, 8, 3])


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("UPDATE GlobalMetadata SET Value = '0' WHERE Key = 'ClosedProperly'", "still being acquired"),
        (
            "UPDATE GlobalMetadata SET Value = '1' WHERE Key LIKE 'TimsC%'",
            "compression type 1.*\n  msconvert",
        ),
        ("DELETE FROM Precursors", "no PASEF precursors"),
        ("DROP TABLE Precursors; UPDATE Frames SET MsMsType = 9", "diaPASEF"),
        ("UPDATE MzCalibration SET ModelType = 3", "m/z calibration is of type 3"),
        ("UPDATE TimsCalibration SET ModelType = 1", "mobility calibration is of type 1"),
        ("UPDATE MzCalibration SET C1 = -1", "m/z is nan"),
        ("UPDATE MzCalibration SET C1 = NULL", "damaged"),
        ("DELETE FROM Frames WHERE Id = 2", "Frames of analysis.tdf lacks row 2"),
        ("UPDATE Frames SET NumPeaks = 1e12", "a frame states"),
        ("UPDATE Frames SET NumPeaks = 1", "longer than the file states"),
    ],
)
def test_refusals(folder, script, message):
    change(folder, script)
    with pytest.raises(InputError, match=f"run.d: .*{message}"):
        list(read_scans(folder))


@pytest.mark.parametrize("name", ["analysis.tdf", "analysis.tdf_bin"])
@pytest.mark.filterwarnings("error")
def test_damage_gives_our_own_error(folder, name):
    whole, chance = (folder / name).read_bytes(), random.Random(1)
    for end in [*range(0, len(whole), len(whole) // 20), -1]:
        write(folder, whole[:end], name)
        with pytest.raises(InputError, match="cut short"):
            check_readable(folder)
    in_use = np.flatnonzero(np.frombuffer(whole, np.uint8)).tolist()
    for at in chance.sample(in_use, 100):
        write(folder, whole[:at] + chance.randbytes(1) + whole[at + 1 :], name)
        with suppress(InputError):
            assert all(np.isfinite(scan.mz).all() for scan in read_scans(folder))
    (folder / name).unlink()
    with pytest.raises(InputError, match=f"{name} cannot be read|cut short"):
        check_readable(folder)


def test_nothing_is_written_beside_a_database_that_keeps_a_log(folder):
    change(folder, "PRAGMA journal_mode = WAL")
    scans = read_scans(folder)
    next(scans)
    assert sorted(path.name for path in folder.iterdir()) == ["analysis.tdf", "analysis.tdf_bin"]


def test_ms1_frames_are_read_again_with_their_mobilities_apart(data):
    points = [(1000, 5), (1001, 5), (4000, 9), (1001, 7), (1002, 7)]  # the third is alone
    starts = np.repeat([0, 2, 3, 5], [1, 1, 39, 1])
    frame = frames.Frame(starts, np.array([index << 32 | count for index, count in points]))
    found = np.array(frames.sliced_peaks(frame))
    assert found.T.tolist() == [[1000.5, 10, 0], [1001.5, 14, 40 // frames.SLICE_SCANS]]

    path = data / "vendor" / REAL
    source = SpectrumSource.of([path])
    surveys = {scan.native_id: scan for scan in source.scans(REAL, 1)}
    offsets = []
    for precursor in source.scans(REAL, 2):
        survey = surveys[precursor.parent_id]
        if (near := np.flatnonzero(np.abs(survey.mz / precursor.precursor_mz - 1) < 2e-5)).size:
            offsets.append(
                survey.peak_mobility[near[survey.intensity[near].argmax()]] - precursor.ion_mobility
            )
    assert len(offsets) > 40
    assert np.median(np.abs(offsets)) < 0.01
