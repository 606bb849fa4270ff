"""Writing a timsTOF run, as the instrument would record given spectra. It shares no code with the reader."""

import sqlite3
import struct
from contextlib import closing
from itertools import islice

import numpy as np
import zstandard

SCANS, STRETCH, PER_CYCLE, FRAMES_PER_CYCLE = 200, 20, 8, 2
ACCUMULATION_MS, TOP_COUNT = 50.0, 100_000
TIMEBASE, DELAY, C0, C1, C2, C4 = 0.2, 10_000.0, 320.0, 158_000.0, 0.002, -0.07
TABLES = f"""
    CREATE TABLE GlobalMetadata (Key TEXT PRIMARY KEY, Value TEXT);
    INSERT INTO GlobalMetadata VALUES
        ('TimsCompressionType', '2'), ('ClosedProperly', '1'), ('InstrumentName', 'timsTOF Pro');
    CREATE TABLE MzCalibration (Id INTEGER PRIMARY KEY, ModelType, DigitizerTimebase, DigitizerDelay,
        T1, T2, dC1, dC2, C0, C1, C2, C3, C4);
    INSERT INTO MzCalibration VALUES (1, 1, {TIMEBASE}, {DELAY}, 25, 28, 27, 0, {C0}, {C1}, {C2}, 0, {C4});
    CREATE TABLE TimsCalibration (Id INTEGER PRIMARY KEY, ModelType, C0, C1, C2, C3, C4, C5, C6, C7);
    INSERT INTO TimsCalibration VALUES (1, 2, 1, {SCANS - 1}, 217.0, 75.0, 33.0, 1, 0.02, 131.0);
    CREATE TABLE Frames (Id INTEGER PRIMARY KEY, Time, Polarity, MsMsType, TimsId, NumScans, NumPeaks,
        AccumulationTime, T1, T2, MzCalibration, TimsCalibration);
    CREATE TABLE Precursors (Id INTEGER PRIMARY KEY, LargestPeakMz, MonoisotopicMz, Charge, ScanNumber,
        Parent INTEGER);
    CREATE INDEX PrecursorsParentIndex ON Precursors (Parent);
    CREATE TABLE PasefFrameMsMsInfo (Frame INTEGER, ScanNumBegin, ScanNumEnd, IsolationMz, Precursor INTEGER);
    CREATE INDEX PasefFrameMsMsInfoPrecursorIndex ON PasefFrameMsMsInfo (Precursor);
"""


def timstof_run(folder, spectra, survey=((), ())):
    """Each cycle is an MS1 frame with the peaks `survey`, and frames that all share the next spectra."""
    folder.mkdir(parents=True)
    random, numbered = np.random.default_rng(1), enumerate(spectra, 1)
    with (
        closing(sqlite3.connect(folder / "analysis.tdf")) as tables,
        (folder / "analysis.tdf_bin").open("wb") as binary,
    ):
        tables.executescript(TABLES)

        def insert(table, *values):
            return tables.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(values))})", values)

        def add_frame(kind, seconds, points):
            row = (
                None,
                seconds,
                "+",
                kind,
                binary.tell(),
                SCANS,
                points.shape[1],
                ACCUMULATION_MS,
                25,
                28,
                1,
                1,
            )
            binary.write(_block(points))
            return insert("Frames", *row).lastrowid

        while cycle := list(islice(numbered, PER_CYCLE)):
            seconds = 60 * (cycle[0][1].rt_minutes or 0)
            parent = add_frame(0, seconds, _points(*survey, random, 0, SCANS))
            stretches = [(begin, begin + STRETCH) for begin in range(SCANS - STRETCH, -1, -STRETCH)]
            for (number, scan), (begin, _) in zip(cycle, stretches, strict=False):
                mz, charge = scan.precursor_mz, (*scan.charges, None)[0]
                insert("Precursors", number, mz, charge and mz, charge, begin + 9.5, parent)
            for _ in range(FRAMES_PER_CYCLE):
                placed = list(zip(cycle, stretches, strict=False))
                points = [_points(scan.mz, scan.intensity, random, *where) for (_, scan), where in placed]
                frame = add_frame(8, seconds + 0.1, np.concatenate(points, axis=1))
                for (number, scan), where in placed:
                    insert("PasefFrameMsMsInfo", frame, *where, scan.precursor_mz + 0.3, number)
        tables.commit()
    return folder


def change(folder, script):
    with closing(sqlite3.connect(folder / "analysis.tdf")) as tables:
        tables.executescript(script)


def _points(mz, intensity, random, begin, end):
    """Rows of scan, TOF index and count. A peak is shared by the two indices around it, in any scans."""
    x = np.sqrt(np.asarray(mz) + C4)
    exact = (C0 + x * 1e6 / np.sqrt(C1) + x * x * C2 - DELAY) / TIMEBASE
    counts = np.asarray(intensity, float) * TOP_COUNT / max(intensity, default=1)
    index = np.concatenate([exact // 1, exact // 1 + 1])
    shares = np.concatenate([counts * (1 - exact % 1), counts * (exact % 1)]).round()
    return np.array([random.integers(begin, end, len(index)), index, shares], np.int64)


def _block(points):
    if not points.size:
        return struct.pack("<II", 8, SCANS)
    scan, index, count = points[:, np.lexsort(points[1::-1])]
    steps = np.where(np.diff(scan, prepend=-1) > 0, index + 1, np.diff(index, prepend=0))
    sizes = 2 * np.bincount(scan, minlength=SCANS)[:-1]
    words = np.concatenate([[SCANS], sizes, np.column_stack([steps, count]).ravel()]).astype("<u4")
    packed = zstandard.compress(words.view(np.uint8).reshape(-1, 4).T.tobytes(), 1)
    return struct.pack("<II", 8 + len(packed), SCANS) + packed
