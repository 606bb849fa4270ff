"""The `search` node."""

from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from annika.calibration.advice import ignored_ms3
from annika.chemistry.tolerance import Tolerance
from annika.compiled import Array
from annika.proteins.database import Database
from annika.search.engine import Engine
from annika.search.ms3 import Ms3Search, Ms3Settings
from annika.search.queries import DOUBLET_MASSES, Queries
from annika.search.settings import SearchSettings
from annika.search.space import LinkSpace
from annika.search.winners import choose_winners
from annika.spectra.batch import SpectrumBatch
from annika.spectra.envelope import EnvelopeRules
from annika.workflow.context import Context

from .base import PairConfig, SearchNode

FIRST_PEPTIDES = 5  # completed for each source of candidates


class Search(SearchNode):
    """Searches cleavable cross-links, from the Detector's doublets, MS3 scans and the fragment index."""

    class Config(PairConfig):
        rescue: bool = Field(
            True, description="Use the fragment index where doublets give no confident answer."
        )
        approach: Literal["ms2", "ms2_ms3"] = Field("ms2", description="Whether MS3 scans are searched too.")
        ms3_tolerance: Tolerance = Field(
            Tolerance(daltons=0.5), description="For the peaks of MS3 scans. Use ppm for the Orbitrap."
        )
        precursor_selection: Literal["parent", "ms1"] = Field(
            "parent",
            description="What an MS3 scan's stated precursor is. `parent`: the isolated MS2 fragment. "
            "`ms1`: the original precursor, so the fragment is taken from the isolation window.",
        )
        create_ms2_spectra: bool = Field(
            True, description="Search masses from MS3 in the parent MS2 as well."
        )
        boost: float = Field(
            20, ge=0, le=1000, description="Percent added to a peptide's score if the MS2 and an MS3 show it."
        )
        isotope_tolerance: float = Field(
            0.01,
            gt=0,
            le=0.5,
            description="Allowed error, in m/z, of the spacing in an MS3 precursor's envelope.",
        )
        max_intensity_difference: float = Field(
            0.3,
            ge=0,
            le=1,
            description="A peak of that envelope has at least this share of its higher neighbour.",
        )
        max_precursor_charge: int = Field(
            4, ge=1, le=8, description="An MS3 precursor of unknown charge is tried up to this one."
        )

        @model_validator(mode="after")
        def _ms3_needs_stubs(self) -> Self:
            if self.approach == "ms2_ms3" and not self.linker.stubs:
                raise ValueError(
                    f"{self.linker.name} does not cleave, so it has no MS3 scans: use approach ms2"
                )
            return self

        @property
        def settings(self) -> SearchSettings:
            return replace(
                super().settings,
                ms3_tolerance=self.ms3_tolerance if self.approach == "ms2_ms3" else None,
                ms3_states_ms1_precursor=self.precursor_selection == "ms1",
            )

    config: Config

    def run(self, context: Context, spectra: SpectrumBatch, database: Database) -> dict[str, Any]:
        config = self.config
        queries, space = self.begin(context, spectra, database)
        ms3 = self._ms3_search(context, queries, space)
        engine = Engine(
            queries.spectra,
            space,
            pairs_kept=config.max_rank,
            support=ms3.support() if ms3 else None,
        )
        engine.find_singles()
        masses = self._masses(context, queries, ms3)
        # A mass comes from a peak, or from the precursor less a peak.
        widths = np.maximum(config.ms2_tolerance.width(masses), engine.queries["tolerance"][:, None])
        candidates = np.hstack([engine.pairing.support["peptide"], engine.candidates_by_mass(masses, widths)])
        engine.find_pairs(candidates, FIRST_PEPTIDES)
        if config.rescue:
            context.notes.count(
                "sent to the fragment index", queries.table.filter(~engine.settled())["group"].n_unique()
            )
            engine.find_pairs(engine.candidates_by_fragments(), FIRST_PEPTIDES)

        winners = choose_winners(queries, engine)
        if ms3:
            matches = winners.matches
            found = engine.peptides.mass[np.c_[matches["a"], matches["b"]]]
            errors = np.abs(masses[matches["query"], None, :] - found[:, :, None])
            ms3.apply(winners, config.boost, (errors <= widths[matches["query"], None, :]).any(axis=2))
        return self.tables(context, queries, engine, winners, config.listing)

    def _ms3_search(self, context: Context, queries: Queries, space: LinkSpace) -> Ms3Search | None:
        config, scans = self.config, int((queries.batch.scans["level"] == 3).sum())
        if config.approach == "ms2":
            if scans:
                context.notes.warn(ignored_ms3(config.linker))
            return None
        context.notes.count("MS3 scans searched", scans)
        envelope = EnvelopeRules(config.isotope_tolerance, config.max_intensity_difference)
        settings = Ms3Settings(
            config.ms3_tolerance, envelope, config.max_precursor_charge, config.precursor_selection == "ms1"
        )
        return Ms3Search(queries, space, settings)

    def _masses(self, context: Context, queries: Queries, ms3: Ms3Search | None) -> Array:
        """[query, any]: the peptide masses to look up in each MS2 spectrum, filled up with NaN."""
        sources = [pl.DataFrame(schema={"group": pl.Int64, "mass": pl.Float64})]
        if DOUBLET_MASSES in queries.table.columns:
            sources.append(queries.table.unique("group").select("group", mass=DOUBLET_MASSES).explode("mass"))
        elif not self.config.rescue and not ms3:
            context.notes.warn(
                "The search has no Detector before it and rescue is off: it can find no cross-link."
            )
        if ms3 and self.config.create_ms2_spectra:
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
