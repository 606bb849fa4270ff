"""The sequence of steps of each kind of search. Every stage of a search runs the same one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl

from annika.chemistry.tolerance import Tolerance
from annika.notes import Notes
from annika.runtime.compiled import Array
from annika.scoring.queries import DOUBLET_MASSES, Queries
from annika.search.e_values import XcorrSettings, score_by_xcorr
from annika.search.engine import Engine
from annika.search.ms3 import Ms3Search, Ms3Settings
from annika.search.space import LinkSpace, link_space
from annika.search.winners import Winners

FIRST_PEPTIDES = 5  # completed for each source of candidates


class Start(Protocol):
    """Gives the engine that a procedure works with: an empty one, or one that goes on from a first pass."""

    def __call__(self, space: LinkSpace, support: Array | None = None) -> Engine: ...


class Found(NamedTuple):
    engine: Engine
    dimers: Engine | None = None
    # Scores the winners once they are known. They are this engine's, or those of one with forms from it.
    finish: Callable[[Engine, Winners], None] | None = None


class Procedure(Protocol):
    def __call__(self, queries: Queries, space: LinkSpace, start: Start, notes: Notes) -> Found: ...


def singles_only(queries: Queries, space: LinkSpace, start: Start, notes: Notes) -> Found:
    engine = start(space)
    engine.find_singles()
    return Found(engine)


@dataclass(frozen=True)
class DoubletsFirst:
    """From the Detector's doublets and MS3 scans, then from the fragment index."""

    ms2_tolerance: Tolerance
    rescue: bool
    ms3: Ms3Settings | None
    ms3_masses_in_ms2: bool
    boost: float

    def __call__(self, queries: Queries, space: LinkSpace, start: Start, notes: Notes) -> Found:
        ms3 = self._ms3_search(queries, space, notes)
        engine = start(space, ms3.support() if ms3 else None)
        engine.find_singles()
        masses = self._masses(queries, ms3, notes)
        # A mass comes from a peak, or from the precursor less a peak.
        widths = np.maximum(self.ms2_tolerance.width(masses), engine.queries["tolerance"][:, None])
        candidates = np.hstack([engine.pairing.support["peptide"], engine.candidates_by_mass(masses, widths)])
        engine.find_pairs(candidates, FIRST_PEPTIDES)
        if self.rescue:
            unsettled = queries.table.filter(engine.needs_index())
            notes.count("sent to the fragment index", unsettled["group"].n_unique())
            engine.find_pairs(engine.candidates_by_fragments(), FIRST_PEPTIDES)

        if not ms3:
            return Found(engine)

        def finish(owner: Engine, winners: Winners) -> None:
            matches = winners.matches
            found = owner.peptides.mass[np.c_[matches["a"], matches["b"]]]
            errors = np.abs(masses[matches["query"], None, :] - found[:, :, None])
            in_ms2 = (errors <= widths[matches["query"], None, :]).any(axis=2)
            ms3.apply(replace(winners, matches=owner.in_database(matches)), self.boost, in_ms2)

        return Found(engine, finish=finish)

    def _ms3_search(self, queries: Queries, space: LinkSpace, notes: Notes) -> Ms3Search | None:
        if self.ms3 is None:
            return None
        notes.count("MS3 scans searched", int((queries.batch.scans["level"] == 3).sum()))
        return Ms3Search(queries, space, self.ms3)

    def _masses(self, queries: Queries, ms3: Ms3Search | None, notes: Notes) -> Array:
        """[query, any]: the peptide masses to look up in each MS2 spectrum, filled up with NaN."""
        sources = [pl.DataFrame(schema={"group": pl.Int64, "mass": pl.Float64})]
        if DOUBLET_MASSES in queries.table.columns:
            sources.append(queries.table.unique("group").select("group", mass=DOUBLET_MASSES).explode("mass"))
        elif not self.rescue and not ms3:
            notes.warn("The search has no Detector before it and rescue is off: it can find no cross-link.")
        if ms3 and self.ms3_masses_in_ms2:
            sources.append(ms3.masses())
        listed = (
            queries.table.select("group")
            .with_row_index("query")
            .join(pl.concat(sources).drop_nulls(), on="group")
        )
        places = listed.select(pl.int_range(pl.len()).over("query")).to_series().to_numpy()
        masses = np.full((len(queries), places.max(initial=0) + 1), np.nan)
        masses[listed["query"].to_numpy(), places] = listed["mass"]
        return masses


@dataclass(frozen=True)
class HeavierFirst:
    """Kojak's manner: the heavier peptide from the fragment index, then its partner."""

    top_count: int
    xcorr: XcorrSettings
    dimers: bool

    def __call__(self, queries: Queries, space: LinkSpace, start: Start, notes: Notes) -> Found:
        engine = start(space)
        engine.find_singles()
        dimers = start(link_space(space.database, None)) if self.dimers else None
        for each in filter(None, (engine, dimers)):
            each.find_pairs(
                each.candidates_by_fragments(heavier_only=True), self.top_count, heavier_only=True
            )
        return Found(
            engine, dimers, lambda owner, winners: score_by_xcorr(queries, engine, owner, winners, self.xcorr)
        )
