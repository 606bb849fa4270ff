"""Which spectra look cross-linked, and what peptide masses their doublets give."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np
import polars as pl

from annika.chemistry.linkers import Linker
from annika.chemistry.masses import ISOTOPE_STEP, PROTON
from annika.chemistry.tolerance import Tolerance
from annika.detection.doublet_chance import RELATIONS, weigh_finds
from annika.detection.doublets import DOUBLET, Cleavage, find_doublets
from annika.runtime.compiled import Array
from annika.scoring.queries import Queries
from annika.spectra.batch import SpectrumBatch
from annika.spectra.deisotope import WINDOW_MZ

# Small ions have so few formulas that a peptide's own fall on a given one as if its window were this wide.
SMALL_ION_WIDTH = 0.5


@dataclass(frozen=True)
class Doublets:
    """A batch's finds. Row i of `finds` belongs to query `owners[i]`."""

    queries: Queries
    bridge: float
    finds: Array  # DOUBLET
    owners: Array

    def chances(self) -> Array:
        """For each query, its best find's chance of being random; 1 if it has none."""
        chances = np.ones(len(self.queries))
        np.minimum.at(chances, self.owners, self.finds["chance"])
        return chances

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
            chance=pl.Series(finds["chance"]).round_sig_figs(3),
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
    finds, owners = finds[owners, places], np.ascontiguousarray(owners)
    scratch = np.empty(len(RELATIONS)), np.empty(2 * len(cleavage.stubs), np.int64)
    weigh_finds(queries.spectra, cleavage, finds, owners, scratch)
    return Doublets(queries, cleavage.bridge, finds, owners)


def ion_chances(queries: Queries, mz_values: Sequence[float]) -> Array:
    """[query, ion]: the chance of a random peak that stands out as the one at this m/z does; 1 if none."""
    bounds = queries.spectra.queries
    entries = queries.spectra.entries[: bounds["stop"].max(initial=0)]
    rows = np.flatnonzero(entries["mass"] < max(mz_values, default=0))
    entries, owners = entries[rows], np.searchsorted(bounds["stop"], rows, "right")
    chances = np.ones((len(queries), len(mz_values)))
    for ion, mz in enumerate(mz_values):
        fits = (entries["charge"] == 1) & (np.abs(entries["mass"] + PROTON - mz) <= entries["tolerance"])
        width = np.maximum(2 * entries["tolerance"][fits], SMALL_ION_WIDTH)
        np.minimum.at(chances[:, ion], owners[fits], entries["depth"][fits] * width / WINDOW_MZ)
    return chances


def diagnostic_chance(queries: Queries, mz_values: Sequence[float]) -> Array:
    """For each query, the chance that as many of these ions would be seen as clearly without a linker."""
    chances = ion_chances(queries, mz_values)
    choices = np.array([comb(len(mz_values), seen) for seen in range(len(mz_values) + 1)], float)
    chance: Array = np.minimum(chances.prod(axis=1) * choices[(chances < 1).sum(axis=1)], 1)
    return chance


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
