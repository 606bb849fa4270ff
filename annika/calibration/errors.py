"""The mass errors of strong matches, as the file has them: tables in ERROR_SCHEMA."""

import numpy as np
import polars as pl

from annika.calibration.curves import ERROR_SCHEMA
from annika.calibration.matching import Explained
from annika.chemistry.masses import ISOTOPE_STEP, PROTON
from annika.chemistry.tolerance import Tolerance
from annika.runtime.compiled import Array
from annika.scoring.features import FEATURES, NOTED_HIT, measure
from annika.scoring.matches import CROSSLINK, MATCH, MONO, NO_PEPTIDE
from annika.scoring.peaks import QUERY
from annika.scoring.queries import make_spectra
from annika.search.engine import Engine
from annika.search.winners import calculated_masses
from annika.spectra.batch import SpectrumBatch

MAX_HITS = 200  # of one match, on average
MAX_DEPTH = 8  # weaker peaks among their neighbours too often fall into a wide window by chance
MS3_CHARGES = np.arange(1, 5)
MS3_REACH = 1.5  # isotopes by which an MS3 scan's precursor may miss the released peptide
MS3_EVIDENCE = 5.0  # for a peptide that the MS2 scan has already named


def precursor_errors(stated: SpectrumBatch, found: Explained) -> pl.DataFrame:
    """`found` may come from a corrected copy of `stated`."""
    matches = found.best[found.strong]
    own = found.engine.queries[matches["query"]]
    masses = calculated_masses(found.engine, matches) + matches["offset"] * ISOTOPE_STEP
    rows = found.queries.table["row"].to_numpy()[matches["query"]]
    observed = stated.scans["precursor_mz"].to_numpy()[rows]
    windows = own["tolerance"] / own["mass"]
    return _table(
        stated, rows, found.peptides(found.strong), observed, masses / own["charge"] + PROTON, windows
    )


def fragment_errors(stated: SpectrumBatch, found: Explained) -> pl.DataFrame:
    return _peak_errors(stated, found.engine, found.best[found.strong], found.peptides(found.strong))


def ms3_errors(stated: SpectrumBatch, found: Explained, tolerance: Tolerance) -> pl.DataFrame:
    """Of the MS3 scans that took a peptide of a strong cross-link."""
    links = found.strong & (found.best["kind"] == CROSSLINK)
    by_group = dict(zip(found.groups[links].tolist(), found.best[links], strict=True))
    space, mass = found.engine.space, found.engine.peptides.mass
    scans = stated.scans.with_row_index("row").filter(level=3)
    picks = []
    for row, group, mz in scans.select("row", "group", pl.coalesce("isolation_mz", "precursor_mz")).rows():
        for side in "ab" if group in by_group else "":
            peptide, site = by_group[group][side], by_group[group][f"site_{side}"]
            misses = np.abs((mz - PROTON) * MS3_CHARGES[:, None] - mass[peptide] - space.rules.stubs)
            picks += [(row, MS3_CHARGES[z], peptide, site, s) for z, s in np.argwhere(misses < MS3_REACH)]
    if not picks:
        return pl.DataFrame(schema=ERROR_SCHEMA)
    rows, charges, peptides, sites, stubs = np.array(picks, np.int64).T.copy()
    queries, matches = np.zeros(len(rows), QUERY), np.zeros(len(rows), MATCH)
    matches["query"], matches["a"], matches["b"] = np.arange(len(rows)), peptides, NO_PEPTIDE
    matches["site_a"] = matches["site_b"] = sites
    matches["kind"], matches["shift"] = MONO, space.rules.stubs[stubs]
    queries["mass"], queries["charge"] = mass[peptides] + matches["shift"], charges
    spectra = make_spectra(stated, queries, rows, np.arange(len(rows)), tolerance)
    engine = Engine(spectra, space, stubs=np.empty(0))
    shown = engine.measure(matches)["evidence"][:, 0] >= MS3_EVIDENCE
    return _peak_errors(stated, engine, matches[shown], peptides[shown])


def _peak_errors(stated: SpectrumBatch, engine: Engine, matches: Array, peptides: Array) -> pl.DataFrame:
    hits = np.empty(MAX_HITS * len(matches), NOTED_HIT)
    hits = hits[
        : measure(engine.scorer, engine.pairing, matches, np.zeros((len(matches), 2), FEATURES), hits, False)
    ]
    entries = engine.scorer.spectra.entries[hits["entry"]]
    sure = ~entries["guess"] & (entries["depth"] <= MAX_DEPTH)
    hits, entries = hits[sure], entries[sure]
    return _table(
        stated,
        np.searchsorted(stated.offsets, entries["peak"], "right") - 1,
        peptides[hits["match"]],
        stated.mz[entries["peak"]],
        hits["mass"] / entries["charge"] + PROTON,
        entries["tolerance"] / entries["mass"],
    )


def _table(
    stated: SpectrumBatch, rows: Array, peptides: Array, observed: Array, true: Array, windows: Array
) -> pl.DataFrame:
    measured = {"peptides": peptides, "mz": observed, "error": (observed / true - 1) * 1e6}
    table = stated.scans[rows].with_columns(**measured, window=windows * 1e6)
    return table.select(ERROR_SCHEMA.names()).cast(ERROR_SCHEMA)
