"""The parameters and steps that the Detector and the searches share."""

from typing import Annotated, Any

import polars as pl
from pydantic import Field

from annika.chemistry.linkers import Linker, LinkerChoice, preset
from annika.chemistry.tolerance import Tolerance
from annika.proteins.database import Database
from annika.scoring.matches import MAX_OFFSET
from annika.search.engine import Engine
from annika.search.queries import Queries
from annika.search.settings import SearchSettings
from annika.search.space import LinkSpace, link_space
from annika.search.tables import Listing, match_tables
from annika.search.winners import Winners
from annika.spectra.batch import SpectrumBatch
from annika.workflow.context import Context
from annika.workflow.node import Inherited, Node, NodeConfig
from annika.workflow.ports import CSMS, DATABASE, PSMS, SETTINGS, SPECTRA


class LinkerConfig(NodeConfig):
    """One linker and precursor model. A search takes what it does not set from the Detector before it."""

    linker: Annotated[LinkerChoice, Inherited(must_agree=True)] = Field(
        preset("DSSO"), description="A preset's name, or a definition."
    )
    ms1_tolerance: Tolerance = Field(Tolerance(ppm=10), description="For precursor masses.")
    ms2_tolerance: Tolerance = Field(Tolerance(ppm=20), description="For the peaks of MS2 scans.")
    max_precursor_offset: Annotated[int, Inherited()] = Field(
        3, ge=0, le=MAX_OFFSET, description="By how many isotopes the stated precursor may be too heavy."
    )
    n_terminal_links: Annotated[bool, Inherited()] = Field(
        True, description="Whether a linker that binds the protein N-terminus may do so."
    )
    extra_doublet_distances: Annotated[list[Annotated[float, Field(gt=0, lt=2000)]], Inherited()] = Field(
        [], max_length=8, description="Further stubs, each as its distance in Da from the linker's lightest."
    )

    @property
    def resolved_linker(self) -> Linker:
        return self.linker.resolved(self.n_terminal_links, self.extra_doublet_distances)

    @property
    def settings(self) -> SearchSettings:
        return SearchSettings(
            self.resolved_linker, self.ms1_tolerance, self.ms2_tolerance, self.max_precursor_offset
        )


class PairConfig(LinkerConfig):
    equal_sequence_penalty: float = Field(
        1.0, gt=0, le=10, description="Multiplies the score of a CSM whose two sequences are equal."
    )
    max_rank: int = Field(3, ge=1, le=20, description="How many CSMs of a spectrum are passed on, at most.")

    @property
    def listing(self) -> Listing:
        return Listing(self.max_rank, self.equal_sequence_penalty)


class LinkerNode(Node):
    prepared_outputs = ("settings",)
    config: LinkerConfig

    def prepare(self, context: Context) -> dict[str, Any]:
        return {"settings": self.config.settings}


class SearchNode(LinkerNode):
    inputs = {"spectra": SPECTRA, "database": DATABASE}
    outputs = {"csms": CSMS, "psms": PSMS, "settings": SETTINGS}

    def begin(
        self, context: Context, spectra: SpectrumBatch, database: Database
    ) -> tuple[Queries, LinkSpace]:
        linker = self.config.resolved_linker
        context.notes.remark(linker.describe())
        space = link_space(database, linker)
        if not len(space.members):
            context.notes.warn(f"No peptide of the database has a site for {linker.name}.")
        for modification in database.digestion.fixed_modifications:
            if {*modification.sites} & {site for end in linker.ends for site in end}:
                context.notes.warn(
                    f"The fixed modification {modification} is also searched on the residue that "
                    f"{linker.name} binds. If the linker takes its place, make it a variable one."
                )
        return self.config.settings.queries(spectra, database.digestion.monoisotopic), space

    def tables(
        self,
        context: Context,
        queries: Queries,
        engine: Engine,
        winners: Winners,
        listing: Listing | None = None,
    ) -> dict[str, Any]:
        tables = match_tables(queries, engine, winners, self.config.linker.name, listing or Listing())
        links, singles = tables["csms"].filter(pl.col("rank") == 1).height, tables["psms"].height
        context.notes.count("spectra searched", len(queries.batch))
        context.notes.count("best explained by a cross-link", links)
        context.notes.count("best explained without one", singles)
        context.notes.count("with no candidate", len(queries.batch) - links - singles)
        return tables
