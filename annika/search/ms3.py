"""MS3 scans: the masses of their precursors, the peptides that they name, and their part in a CSM's score."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from annika.chemistry.linkers import Linker
from annika.chemistry.masses import PROTON
from annika.chemistry.tolerance import Tolerance
from annika.results.schema import SIDES
from annika.runtime.compiled import Array
from annika.scoring.matches import CROSSLINK, MATCH, MONO, NO_PEPTIDE, kept
from annika.scoring.pairs import SUPPORT
from annika.scoring.peaks import QUERY
from annika.scoring.queries import Queries, make_spectra, raw_peaks
from annika.search.engine import Engine
from annika.search.space import LinkSpace
from annika.search.winners import Winners
from annika.spectra.envelope import EnvelopeRules, trace_envelopes

PEPTIDES_PER_SCAN = 6
SUPPORT_PLACES = 16
# Scans of one peptide share most of their ions, so beyond the best they count by this share.
FURTHER_SCAN_SHARE = 0.5
_COUNTS = ("coverage", "longest_run", "matched_ions")
MS3_WORKFLOWS = {"DSSO": "dsso_ms2_ms3", "DSBSO": "dsbso_ms2_ms3"}


def ignored_ms3(linker: Linker) -> str:
    workflow = MS3_WORKFLOWS.get(linker.name, "dsso_ms2_ms3 with this linker")
    return f"The input has MS3 scans, which are searched only with approach: ms2_ms3. Use {workflow}."


@dataclass(frozen=True)
class Ms3Settings:
    tolerance: Tolerance
    envelope: EnvelopeRules
    max_charge: int
    from_isolation_window: bool


class Ms3Search:
    """Each MS3 scan is searched as a single peptide, the stub being an open mass at its link site."""

    def __init__(self, queries: Queries, space: LinkSpace, settings: Ms3Settings) -> None:
        self.ms2, self.stubs = queries, space.rules.stubs
        self.readings = _precursors(queries, settings)  # one for each scan and charge
        table = np.zeros(len(self.readings), QUERY)
        table["mass"], table["charge"], table["offsets"] = self.readings["mass"], self.readings["charge"], 1
        # The precursor was measured in the parent scan.
        parent = queries.spectra
        table["tolerance"] = parent.daltons * table["charge"] + parent.ppm * 1e-6 * table["mass"]
        rows = self.readings["row"].to_numpy().astype(np.int64)
        spectra = make_spectra(queries.batch, table, rows, np.arange(len(table)), settings.tolerance)
        self.engine = Engine(spectra, space, stubs=np.empty(0))
        self._masses = table["mass"][:, None] - self.stubs
        # Every reading with every MS2 query of its group.
        self._links = (
            self.readings.select("group", "spectrum_index", "scan")
            .with_row_index("reading")
            .join(queries.table.select("group").with_row_index("query"), on="group")
            .cast({"query": pl.Int64, "reading": pl.Int64})
            .sort("query", "reading")
        )

    def masses(self) -> pl.DataFrame:
        """By group, the peptide masses that the MS3 precursors give, with each stub."""
        groups = self.readings["group"].to_numpy().repeat(len(self.stubs))
        return pl.DataFrame({"group": groups, "mass": self._masses.ravel()})

    def support(self) -> Array:
        """For each MS2 query, the peptides that its MS3 scans speak for, as SUPPORT."""
        candidates = self.engine.candidates_by_mass(self._masses, self.engine.queries["tolerance"][:, None])
        found = kept(self.engine.first_peptides(candidates, PEPTIDES_PER_SCAN))
        hits = pl.DataFrame(
            {
                "reading": found["query"],
                "peptide": found["a"],
                "site": found["site_a"],
                "evidence": found["total"],
            }
        )
        best = (
            self._links.join(hits.filter(pl.col("evidence") > 0), on="reading")
            .sort("query", -pl.col("evidence"), "peptide", "site")
            .group_by("query", "peptide", maintain_order=True)
            .agg(pl.col("site").first(), _pooled_evidence())
            .with_columns(place=pl.int_range(pl.len()).over("query"))
            .filter(pl.col("place") < SUPPORT_PLACES)
        )
        support = np.zeros((len(self.ms2), SUPPORT_PLACES), SUPPORT)
        support["peptide"] = NO_PEPTIDE
        for name in ("peptide", "site", "evidence"):
            support[name][best["query"].to_numpy(), best["place"].to_numpy()] = best[name]
        return support

    def apply(self, winners: Winners, boost: float, ms2_counts: Array) -> None:
        """Let each linked peptide score as its best scan, boosted if the MS2 and an MS3 both show it.

        `ms2_counts` says, by match and side, whether the MS2 was searched for the peptide's mass.
        """
        rows, used = pl.DataFrame({"match": np.arange(len(winners.matches))}), []
        for index, side in enumerate(SIDES):
            scans, by_residue = self._scans_of(winners.matches, side)
            _add_sites(winners.features[:, index], scans, by_residue)
            used.append(scans.select("match", "spectrum_index", "scan"))
            best = scans.group_by("match").agg(
                pl.col("score", *_COUNTS).max(),
                _pooled_evidence(),
                indices=_listed("spectrum_index"),
            )
            at, features = best["match"].to_numpy(), winners.features[:, index]
            for name in ("score", "evidence"):
                features[name][at] *= ms2_counts[at, index]
            agree = features["evidence"][at] > 0
            for name in ("score", *_COUNTS):
                features[name][at] = np.maximum(features[name][at], best[name].to_numpy())
            features["evidence"][at] = np.maximum(features["evidence"][at], 0) + best["evidence"].to_numpy()
            winners.columns[f"unboosted_score_{side}"] = pl.Series(features["score"].round(4))
            features["score"][at] *= 1 + agree * boost / 100
            winners.columns[f"ms3_indices_{side}"] = _by_match(rows, best, "indices")
        numbers = pl.concat(used).group_by("match").agg(scans=_listed("scan"))
        winners.columns["ms3_scans"] = _by_match(rows, numbers, "scans")

    def _scans_of(self, matches: Array, side: str) -> tuple[pl.DataFrame, Array]:
        """For one side of each cross-link, the MS3 scans that fit and speak for it, and their FEATURES."""
        links = np.flatnonzero(matches["kind"] == CROSSLINK)
        tried = pl.DataFrame({"match": links, "query": matches["query"][links]}).join(self._links, on="query")
        owners, readings = matches[tried["match"].to_numpy()], tried["reading"].to_numpy()
        errors = np.abs(self._masses[readings] - self.engine.peptides.mass[owners[side]][:, None])
        fits = errors.min(axis=1, initial=np.inf) <= self.engine.queries["tolerance"][readings]
        singles = np.zeros(int(fits.sum()), MATCH)
        singles["query"], singles["a"], singles["b"] = readings[fits], owners[side][fits], NO_PEPTIDE
        singles["site_a"] = singles["site_b"] = owners[f"site_{side}"][fits]
        singles["kind"], singles["shift"] = MONO, self.stubs[errors[fits].argmin(axis=1)]
        features = self.engine.measure(singles)[:, 0]
        scans = (
            tried.filter(fits)
            .with_columns(**{name: features[name] for name in ("score", "evidence", *_COUNTS)})
            .with_row_index("measured")
            .filter(pl.col("evidence") > 0)
            .sort("match", "spectrum_index", -pl.col("evidence"))
            .unique(["match", "spectrum_index"], keep="first", maintain_order=True)
        )
        return scans, features[scans["measured"].to_numpy()]


def _add_sites(features: Array, scans: pl.DataFrame, measured: Array) -> None:
    """Let these scans speak for each residue as they do for the peptide."""
    is_best = pl.col("evidence").rank("ordinal", descending=True).over("match") == 1
    share = scans.select(pl.when(is_best).then(1.0).otherwise(FURTHER_SCAN_SHARE)).to_numpy()
    at = scans["match"].to_numpy()
    np.add.at(features["site_evidence"], at, share * measured["site_evidence"])
    for name in ("site_matched_ions", "site_bonds", "site_longest_run"):
        np.maximum.at(features[name], at, measured[name])


def _pooled_evidence() -> pl.Expr:
    evidence = pl.col("evidence")
    return evidence.sum() * FURTHER_SCAN_SHARE + evidence.max() * (1 - FURTHER_SCAN_SHARE)


def _listed(column: str) -> pl.Expr:
    return pl.col(column).unique().sort().cast(pl.String).str.join(";")


def _by_match(rows: pl.DataFrame, values: pl.DataFrame, column: str) -> pl.Series:
    return rows.join(values, on="match", how="left", maintain_order="left")[column].replace("", None)


def _precursors(queries: Queries, settings: Ms3Settings) -> pl.DataFrame:
    """Each MS3 scan at each charge that it may have, with its monoisotopic mass."""
    scans = queries.batch.scans.with_row_index("row")
    parents = scans.filter(level=2).select(parent="spectrum_index", parent_row="row")
    stated, isolated = pl.col("precursor_mz"), pl.col("isolation_mz")
    # A file that states the MS1 precursor states that precursor's charge too.
    unknown = (pl.col("charges").list.len() == 0) | settings.from_isolation_window
    readings = (
        scans.filter(level=3)
        .join(parents, on="parent", maintain_order="left")
        .with_columns(
            mz=pl.coalesce(isolated, stated)
            if settings.from_isolation_window
            else pl.coalesce(stated, isolated),
            charge=pl.when(unknown).then(pl.int_ranges(1, settings.max_charge + 1)).otherwise("charges"),
        )
        .drop_nulls("mz")
        .explode("charge")
    )
    mz, charge = readings["mz"].to_numpy().copy(), readings["charge"].to_numpy().astype(np.int64)
    lengths = np.zeros(len(readings), np.int64)
    raw = raw_peaks(queries.batch, readings["parent_row"].to_numpy().astype(np.int64))
    trace_envelopes(raw, settings.envelope, charge, mz, lengths)
    # Where an envelope shows the charge, the other charges need no trying.
    shown = pl.col("length") > 1
    return readings.with_columns(mass=(mz - PROTON) * charge, length=lengths).filter(
        shown | ~shown.any().over("row")
    )
