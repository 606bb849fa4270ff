"""Reading Bruker ddaPASEF runs: each MS1 frame, followed by a spectrum for each precursor picked in it."""

import heapq
from collections.abc import Container, Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from annika.notes import Notes
from annika.runtime.files import stored_size
from annika.spectra.formats.bruker import frames
from annika.spectra.formats.bruker.calibration import Row, mobility_of, mz_of
from annika.spectra.formats.bruker.run import MS1, Run, opened
from annika.spectra.formats.centroids import Peaks, centroids
from annika.spectra.formats.records import Source
from annika.spectra.scan import Scan

# A row for each stretch of scans in which a precursor was fragmented.
STRETCHES = """
    SELECT Id, Parent, MonoisotopicMz, LargestPeakMz, Charge, ScanNumber,
        Frame, ScanNumBegin, ScanNumEnd, IsolationMz
    FROM Precursors LEFT JOIN PasefFrameMsMsInfo ON Precursor = Id
    ORDER BY Parent, Id, Frame
"""


def read(source: Source, notes: Notes, only: Container[int] | None) -> Iterator[Scan]:
    with opened(source.path) as run:
        source.instrument = run.metadata.get("InstrumentName") or None
        count = run.value("SELECT count(*) FROM Precursors")
        count += run.value("SELECT count(*) FROM Frames WHERE MsMsType = ?", MS1)
        size, file = stored_size(source.path), source.path.name
        for position, (frame, stretches) in enumerate(contents(run)):
            source.bytes_read = size * (position + 1) / count
            level = 2 if stretches else 1
            if (only is not None and position not in only) or source.level not in (None, level):
                source.passed_over[level] += 1
            elif stretches:
                yield _precursor(run, position, stretches, file, notes)
            elif source.level:
                yield _survey_by_mobility(run, position, frame)
            else:
                yield _survey(run, position, frame, file, notes)


def contents(run: Run) -> Iterator[tuple[int, list[Row]]]:
    """For each spectrum its MS1 frame and, if it is a precursor's, the stretches."""
    ms1 = run.select("SELECT Id FROM Frames WHERE MsMsType = ? ORDER BY Id", MS1)
    surveys: Iterator[tuple[int, list[Row]]] = ((frame, []) for (frame,) in ms1)
    by_precursor = groupby(run.select(STRETCHES), itemgetter("Parent", "Id"))
    precursors = ((parent or 0, list(stretches)) for (parent, _), stretches in by_precursor)
    return heapq.merge(surveys, precursors, key=itemgetter(0))


def points_of(run: Run, stretches: Sequence[Row]) -> list[NDArray[np.int64]]:
    fragmented = (row for row in stretches if row["Frame"] is not None)
    return [run.frame(row["Frame"]).scans(row["ScanNumBegin"], row["ScanNumEnd"]) for row in fragmented]


def _survey(run: Run, position: int, number: int, file: str, notes: Notes) -> Scan:
    frame = run.row("Frames", number)
    peaks = centroids(_peaks(run, [run.unpacked(number).points], frame), 1, False, file, notes)
    return Scan(position, f"frame={number}", 1, *peaks, rt_minutes=frame["Time"] / 60, analyser="tof")


def _survey_by_mobility(run: Run, position: int, number: int) -> Scan:
    frame = run.row("Frames", number)
    index, heights, slices = frames.sliced_peaks(run.unpacked(number))
    model, count = run.row("TimsCalibration", frame["TimsCalibration"]), slices.max(initial=0) + 1
    mobilities = [mobility_of((each + 0.5) * frames.SLICE_SCANS - 0.5, model) for each in range(count)]
    return Scan(
        position,
        f"frame={number}",
        1,
        mz_of(index, run.row("MzCalibration", frame["MzCalibration"]), frame),
        heights.astype(np.float32),
        np.zeros(len(index), np.int8),
        rt_minutes=frame["Time"] / 60,
        analyser="tof",
        peak_mobility=np.array(mobilities, np.float32)[slices],
    )


def _precursor(run: Run, position: int, stretches: Sequence[Row], file: str, notes: Notes) -> Scan:
    first = stretches[0]
    frame = run.row("Frames", first["Frame"] or first["Parent"])
    parent = run.row("Frames", first["Parent"] or first["Frame"])
    charge = abs(int(first["Charge"] or 0))
    return Scan(
        position,
        f"precursor={first['Id']}",
        2,
        *centroids(_peaks(run, points_of(run, stretches), frame), 2, False, file, notes),
        number=first["Id"],
        rt_minutes=frame["Time"] / 60,
        precursor_mz=float(first["MonoisotopicMz"] or first["LargestPeakMz"]),
        charges=(-(charge or 1),) if frame["Polarity"] == "-" else (charge,) if charge else (),
        isolation_mz=first["IsolationMz"] and float(first["IsolationMz"]),
        parent_id=f"frame={first['Parent']}" if first["Parent"] else None,
        activation="CID",
        ion_mobility=mobility_of(first["ScanNumber"], run.row("TimsCalibration", parent["TimsCalibration"])),
        analyser="tof",
    )


def _peaks(run: Run, points: Sequence[NDArray[Any]], frame: Row) -> Peaks:
    index, heights = frames.peaks(*frames.summed(points))
    with np.errstate(all="ignore"):  # what comes of a damaged calibration is checked with the centroids
        mz = mz_of(index, run.row("MzCalibration", frame["MzCalibration"]), frame)
    return Peaks(mz, heights.astype(np.float32), np.zeros(len(mz), np.int8))
