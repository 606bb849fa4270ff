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
from annika.spectra.batch import SpectrumBatch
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
    scans = batch.scans.with_row_index("row").filter(level=2)
    table = (
        scans.filter(pl.col("spectrum_index") == pl.col("group"))
        .explode("charges")
        .rename({"charges": "charge"})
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
    surveys = batch.scans.with_row_index("survey").filter(level=1).select("group", "survey")
    surveyed = table.select("group").with_row_index("query").join(surveys, on="group")
    at, survey = (surveyed[name].to_numpy().astype(np.int64) for name in ("query", "survey"))
    queries["envelope"][at] = envelope_evidence(batch, survey, queries[at])
    members = table.select("group").with_row_index("query").join(scans, on="group").sort("query", "row")
    rows, owners = (members[name].to_numpy().astype(np.int64) for name in ("row", "query"))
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

    series = batch.scans["activation"].replace_strict(SERIES, default=BY_IONS, return_dtype=pl.Int64)
    starts, stops = batch.offsets[rows], batch.offsets[rows + 1]
    peaks = CleanPeaks(batch.mz, height, charge, depth, rank, owners, starts, stops, series.to_numpy()[rows])
    entries = np.empty(int((stops - starts).sum()) * READINGS, ENTRY)
    occupied = np.zeros((len(queries), OCCUPIED_BYTES), np.uint8)
    firsts = np.zeros((len(queries), SORT_BINS), np.int32)
    spectra = Spectra(queries, entries, occupied, firsts, len(height), tolerance.ppm, tolerance.daltons)
    list_entries(peaks, spectra)
    spare = np.empty((queries["stop"] - queries["start"]).max(initial=0), ENTRY)
    finish_entries(spectra, spare)
    return spectra
