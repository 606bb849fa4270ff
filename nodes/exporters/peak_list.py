"""An MGF file of just the spectra that an export refers to, which xiView and PRIDE can always follow."""

import io
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import polars as pl

from annika.results.schema import SPECTRUM_KEY
from annika.spectra.scan import Scan
from annika.spectra.source import SpectrumSource

SCANS_AT_ONCE = 500
COLUMNS = (*SPECTRUM_KEY, "precursor_mz", "charge", "scan", "rt_minutes")


def write_peak_list(path: Path, source: SpectrumSource, spectra: pl.DataFrame) -> pl.DataFrame:
    """Write each spectrum once, as its first row describes it in COLUMNS.

    Returns the spectra's keys, each with its 0-based `position` in the file and its `title` there.
    """
    # In the order in which the scans are read back.
    listed = spectra.select(COLUMNS).unique(SPECTRUM_KEY, keep="first").sort(SPECTRUM_KEY)
    # Readers index an MGF file by its titles, so each must be unique; the original ones need not be.
    name = pl.col("spectrum_file").str.replace_all(r"\s", " ")
    listed = listed.with_columns(
        position=pl.int_range(pl.len()), title=pl.format("{}, spectrum_index {}", name, "spectrum_index")
    )
    lines = [
        pl.format("BEGIN IONS\nTITLE={}\n", "title"),
        pl.format("PEPMASS={}\nCHARGE={}+\n", "precursor_mz", "charge"),
        pl.format("SCANS={}\n", "scan"),
        pl.format("RTINSECONDS={}\n", (pl.col("rt_minutes") * 60).round(3)),
    ]
    heads = listed.select(pl.concat_str(lines, ignore_nulls=True)).to_series()
    peak_lists = _peak_lines(scan for _, scan in source.at(listed))
    with path.open("wb") as file:
        for head, peaks in zip(heads, peak_lists, strict=True):
            file.writelines((head.encode(), peaks, b"END IONS\n"))
    return listed.select(*SPECTRUM_KEY, "position", "title")


def _peak_lines(scans: Iterator[Scan]) -> Iterator[memoryview]:
    """Each scan's peaks as text. polars prints the numbers of many scans far faster than Python would."""
    while block := list(islice(scans, SCANS_AT_ONCE)):
        peaks = {
            "mz": np.concatenate([scan.mz for scan in block]).round(6),
            "intensity": np.concatenate([scan.intensity for scan in block]),
        }
        buffer = io.BytesIO()
        pl.DataFrame(peaks).write_csv(buffer, include_header=False, separator=" ")
        text = buffer.getbuffer()
        line_starts = np.append(0, np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1)
        bounds = line_starts[np.cumsum([0, *(len(scan.mz) for scan in block)])].tolist()
        yield from (text[start:stop] for start, stop in pairwise(bounds))
