"""The `linear_search` node."""

from typing import Any

from annika.proteins.database import Database
from annika.search.engine import Engine
from annika.search.winners import choose_winners
from annika.spectra.batch import SpectrumBatch
from annika.workflow.context import Context
from annika.workflow.ports import PSMS, SETTINGS

from .base import LinkerConfig, SearchNode


class LinearSearch(SearchNode):
    """Searches for single peptides only: plain, mono-linked and loop-linked."""

    Config = LinkerConfig
    outputs = {"psms": PSMS, "settings": SETTINGS}

    def run(self, context: Context, spectra: SpectrumBatch, database: Database) -> dict[str, Any]:
        queries, space = self.begin(context, spectra, database)
        engine = Engine(queries.spectra, space)
        engine.find_singles()
        return {"psms": self.tables(context, queries, engine, choose_winners(queries, engine))["psms"]}
