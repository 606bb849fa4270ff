"""Which spectra look cross-linked, and what peptide masses their doublets give."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from annika.chemistry.linkers import Linker
from annika.chemistry.masses import ISOTOPE_STEP, PROTON
from annika.chemistry.tolerance import Tolerance
from annika.compiled import Array
from annika.scoring.doublets import DOUBLET, Cleavage, find_doublets
from annika.search.queries import Queries
from annika.spectra.batch import SpectrumBatch


@dataclass(frozen=True)
class Doublets:
    """A batch's finds. Row i of `finds` belongs to query `owners[i]`."""

    queries: Queries
    bridge: float
    finds: Array  # DOUBLET
    owners: Array

    def masses(self) -> pl.DataFrame:
        """By group, the peptide masses to look up. An unseen partner's is what the precursor leaves."""
        finds, precursors = self.finds, self.queries.spectra.queries[self.owners]
        masses, owners = [finds["mass"], finds["partner_mass"]], [self.owners, self.owners]
        for offset in range(int(precursors["offsets"].max(initial=0)).bit_length()):
            rest = precursors["mass"] - offset * ISOTOPE_STEP - self.bridge - finds["mass"]
            masses.append(rest * (finds["partner_mass"] == 0) * (precursors["offsets"] >> offset & 1))
            owners.append(self.owners)
        groups = self.queries.table["group"].gather(np.concatenate(owners))
        table = pl.DataFrame({"group": groups, "mass": np.concatenate(masses)})
        return table.filter(pl.col("mass") > 0).group_by("group").agg("mass")

    def table(self) -> pl.DataFrame:
        """The rows of doublets.csv."""
        finds, entries = self.finds, self.queries.spectra.entries
        light, heavy = entries[finds["light_entry"]], entries[finds["heavy_entry"]]
        scans = self.queries.table[self.owners].select(
            "spectrum_file", "spectrum_index", "spectrum_id", "scan", "precursor_mz", "charge"
        )
        is_evidence = pl.Series(finds["partner_mass"] > 0)
        return scans.with_columns(
            mode=pl.when(is_evidence).then(pl.lit("evidence")).otherwise(pl.lit("indication")),
            peptide_mass=finds["mass"].round(5),
            partner_mass=pl.when(is_evidence).then(pl.Series(finds["partner_mass"].round(5))),
            isotope_offset=pl.when(is_evidence).then(pl.Series(finds["offset"])),
            light_mz=_mz(light),
            light_charge=light["charge"],
            heavy_mz=pl.when(pl.Series(finds["heavy_entry"] >= 0)).then(pl.Series(_mz(heavy))),
            peaks=finds["peaks"],
        )


def _mz(entries: Array) -> Array:
    mz: Array = entries["mass"] / np.maximum(entries["charge"], 1) + PROTON
    return mz.round(5)


def cleavage_of(linker: Linker, monoisotopic: bool = True, min_charge: int = 0) -> Cleavage:
    stubs = np.array(list(linker.stub_masses(monoisotopic).values()), float)
    return Cleavage(linker.mass(monoisotopic), stubs, min_charge)


def detect(queries: Queries, cleavage: Cleavage, indications: int, evidence: int) -> Doublets:
    """Keep at most so many finds of each mode for a query."""
    lists = [np.zeros((len(queries), size + 1), DOUBLET) for size in (indications, evidence)]
    find_doublets(queries.spectra, cleavage, *lists)
    finds = np.hstack([found[:, :-1] for found in lists])
    owners, places = np.nonzero(finds["strength"])
    return Doublets(queries, cleavage.bridge, finds[owners, places], owners)


def has_any_peak(batch: SpectrumBatch, mz_values: list[float], tolerance: Tolerance) -> pl.Series:
    """For each scan, whether it has a peak at one of these m/z."""
    near = np.zeros(len(batch.mz), bool)
    for mz in mz_values:
        near |= (batch.mz >= mz - tolerance.width(mz)) & (batch.mz <= mz + tolerance.width(mz))
    return pl.Series(np.diff(np.searchsorted(np.flatnonzero(near), batch.offsets)) > 0)


def offsets_seen_in_ms1(batch: SpectrumBatch, max_offset: int, tolerance: Tolerance) -> pl.Series:
    """For each scan, a bit for offset 0 and for each one at which its group's MS1 has a peak."""
    scans = batch.scans.with_row_index("row")
    survey = dict(scans.filter(level=1).select("group", "row").iter_rows())
    offsets, masks = np.arange(1, max_offset + 1), np.ones(len(scans), np.int64)
    for row, group, mz, charges in (
        scans.filter(level=2).select("row", "group", "precursor_mz", "charges").rows()
    ):
        if group in survey:
            peaks = batch.mz[batch.offsets[survey[group]] : batch.offsets[survey[group] + 1]]
            for charge in charges:
                distance = np.abs(peaks[:, None] - (mz - offsets * ISOTOPE_STEP / charge))
                masks[row] |= np.sum((distance <= tolerance.width(mz)).any(axis=0) << offsets)
    return pl.Series(masks)
