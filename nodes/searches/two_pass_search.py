"""The `two_pass_search` node."""

from typing import Any

from pydantic import Field

from annika.proteins.database import Database
from annika.search.e_values import XcorrSettings, score_by_xcorr
from annika.search.engine import Engine
from annika.search.space import LinkSpace, link_space
from annika.search.winners import choose_winners
from annika.spectra.batch import SpectrumBatch
from annika.workflow.context import Context

from .base import PairConfig, SearchNode

# A tolerance of this many daltons or more means an ion trap, whose peaks take Kojak's wide bins.
LOW_RESOLUTION = 0.1
NARROW_BINS, WIDE_BINS = (0.01, 0.0), (1.0005, 0.4)


class TwoPassSearch(SearchNode):
    """Searches any linker in Kojak's manner: the heavier peptide first, with Xcorr and e-values."""

    class Config(PairConfig):
        top_count: int = Field(10, ge=1, le=100, description="How many heavier peptides pass one keeps.")
        fragment_bin_size: float | None = Field(
            None,
            ge=0.001,
            le=2,
            description="Xcorr's bins, in m/z. Default: 0.01, or 1.0005 if ms2_tolerance is 0.1 Da or more.",
        )
        fragment_bin_offset: float | None = Field(
            None, ge=0, le=1, description="Shift of the bins, in bins. Default: 0, or 0.4 in the same case."
        )
        e_value_depth: int = Field(
            500, ge=100, le=20_000, description="How many random peptides each e-value is fitted to."
        )
        search_dimers: bool = Field(False, description="Let non-covalent pairs of peptides compete as well.")

    config: Config

    def run(self, context: Context, spectra: SpectrumBatch, database: Database) -> dict[str, Any]:
        config = self.config
        queries, space = self.begin(context, spectra, database)

        def search(within: LinkSpace) -> Engine:
            engine = Engine(
                queries.spectra,
                within,
                pairs_kept=config.max_rank,
            )
            if within.rules.covalent:
                engine.find_singles()
            candidates = engine.candidates_by_fragments(heavier_only=True)
            engine.find_pairs(candidates, config.top_count, heavier_only=True)
            return engine

        engine = search(space)
        winners = choose_winners(
            queries, engine, search(link_space(database, None)) if config.search_dimers else None
        )
        size, offset = WIDE_BINS if config.ms2_tolerance.daltons >= LOW_RESOLUTION else NARROW_BINS
        settings = XcorrSettings(
            config.fragment_bin_size or size,
            offset if config.fragment_bin_offset is None else config.fragment_bin_offset,
            config.e_value_depth,
        )
        score_by_xcorr(queries, engine, winners, settings)
        return self.tables(context, queries, engine, winners, config.listing)
