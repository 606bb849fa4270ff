"""From a batch's scans to the queries that kernels search."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from annika.chemistry.masses import PROTON
from annika.chemistry.tolerance import Tolerance
from annika.runtime.compiled import Array
from annika.scoring.isotopes import envelope_evidence
from annika.scoring.peaks import (
    BY_IONS,
    CZ_IONS,
    ENTRY,
    OCCUPIED_BYTES,
    QUERY,
    READINGS,
    SORT_BINS,
    CleanPeaks,
    Spectra,
    finish_entries,
    list_entries,
)
from annika.spectra.batch import SpectrumBatch, ranges
from annika.spectra.deisotope import RawPeaks, deisotope, rank_peaks

SERIES = {"ETD": CZ_IONS, "EThcD": BY_IONS | CZ_IONS}  # any other activation gives b and y ions
# Columns that the Detector adds to a batch's scans, on each group's first MS2.
DOUBLET_MASSES = "doublet_masses"  # peptide masses to look up
ISOTOPE_OFFSETS = "isotope_offsets"  # bit k: offset k is allowed


@dataclass(frozen=True)
class PrecursorModel:
    tolerance: Tolerance
    max_offset: int
    monoisotopic: bool = True  # an average mass has no isotope to be off by


@dataclass(frozen=True)
class Queries:
    """One query for each precursor group and charge. Sibling MS2 scans are pooled in it."""

    batch: SpectrumBatch
    table: pl.DataFrame  # the row of the group's first MS2 scan, with `row` and `charge`
    spectra: Spectra

    def __len__(self) -> int:
        return len(self.table)


def ms2_queries(batch: SpectrumBatch, precursors: PrecursorModel, tolerance: Tolerance) -> Queries:
    group, level = (batch.scans[name].to_numpy() for name in ("group", "level"))
    is_first = (level == 2) & (batch.scans["spectrum_index"].to_numpy() == group)
    table = (
        batch.scans.with_row_index("row").filter(is_first).explode("charges").rename({"charges": "charge"})
    )
    queries = np.zeros(len(table), QUERY)
    queries["charge"] = table["charge"].to_numpy()
    queries["mass"] = (table["precursor_mz"].to_numpy() - PROTON) * queries["charge"]
    queries["tolerance"] = precursors.tolerance.width(queries["mass"])
    queries["offsets"] = (2 << precursors.max_offset) - 1 if precursors.monoisotopic else 1
    queries["may_be_light"] = queries["offsets"] > 1
    if ISOTOPE_OFFSETS in table.columns:
        queries["may_be_light"] &= table[ISOTOPE_OFFSETS].is_null().to_numpy()
        queries["offsets"] &= table[ISOTOPE_OFFSETS].fill_null(-1).to_numpy()
    starts = np.flatnonzero(np.diff(group, prepend=-1, append=-1))  # a group's rows are adjacent
    number = np.searchsorted(starts, table["row"].to_numpy(), "right") - 1
    sizes = np.diff(starts)[number]
    rows, owners = ranges(starts[number], sizes), np.arange(len(table)).repeat(sizes)
    if (is_survey := level[rows] == 1).any():
        at = owners[is_survey]
        queries["envelope"][at] = envelope_evidence(batch, rows[is_survey], queries[at])
    rows, owners = rows[level[rows] == 2], owners[level[rows] == 2]
    return Queries(batch, table, make_spectra(batch, queries, rows, owners, tolerance))


def raw_peaks(batch: SpectrumBatch, rows: Array) -> RawPeaks:
    return RawPeaks(
        batch.offsets[rows], batch.offsets[rows + 1], batch.mz, batch.intensity, batch.peak_charge
    )


def make_spectra(
    batch: SpectrumBatch, queries: Array, rows: Array, owners: Array, tolerance: Tolerance
) -> Spectra:
    """Give the queries their peaks: the scan in `rows[i]` belongs to query `owners[i]`, which ascends."""
    max_charge = np.zeros(len(batch.scans), np.int64)
    np.maximum.at(max_charge, rows, queries["charge"][owners])
    distinct = np.unique(rows)
    raw = raw_peaks(batch, distinct)
    height, charge = batch.intensity.copy(), batch.peak_charge.copy()
    deisotope(raw, max_charge[distinct], tolerance.width(batch.mz), height, charge)
    depth, rank = np.zeros((2, len(height)), np.int32)
    rank_peaks(raw, height, depth, rank)

    series = np.array([SERIES.get(name, BY_IONS) for name in batch.scans["activation"].to_list()], np.int64)
    starts, stops = batch.offsets[rows], batch.offsets[rows + 1]
    peaks = CleanPeaks(batch.mz, height, charge, depth, rank, owners, starts, stops, series[rows])
    entries = np.empty(int((stops - starts).sum()) * READINGS, ENTRY)
    occupied = np.zeros((len(queries), OCCUPIED_BYTES), np.uint8)
    firsts = np.zeros((len(queries), SORT_BINS), np.int32)
    spectra = Spectra(queries, entries, occupied, firsts, len(height), tolerance.ppm, tolerance.daltons)
    list_entries(peaks, spectra)
    spare = np.empty((queries["stop"] - queries["start"]).max(initial=0), ENTRY)
    finish_entries(spectra, spare)
    return spectra
