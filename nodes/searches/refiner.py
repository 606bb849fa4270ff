"""The `refiner` node."""

from dataclasses import replace
from typing import Any

import polars as pl

from annika.notes import Notes
from annika.proteins.database import Database
from annika.proteins.sequences import Proteins
from annika.search.census import Census
from annika.search.passes import count_winners, first_pass, second_pass
from annika.search.semi import semi_specific
from annika.search.settings import SearchSettings
from annika.search.space import link_space
from annika.search.votes import poll
from annika.spectra.batch import SpectrumBatch
from annika.workflow.context import Context
from annika.workflow.node import Node
from annika.workflow.ports import CSMS, DATABASE, PROTEINS, PSMS, SETTINGS, SPECTRA, Port

from .base import EXPLANATIONS

# With less to gain for a peptide, in log odds, a second pass changes too little to be worth its time.
MIN_GAIN = 1.5
# Where more link ends than this lie in proteins that nothing else shows, a draft has missed too many of them.
MAX_UNSEEN = 0.1


class Refiner(Node):
    """Learns which proteins the sample holds, and searches the unsettled spectra again, as the search did."""

    # The tables come first, so that the search counts as nearer than the Detector and gives the settings.
    inputs = {
        "csms": replace(CSMS, concat=None),  # of one search
        "psms": replace(PSMS, concat=None),
        "spectra": SPECTRA,
        "database": DATABASE,
        "explanations": EXPLANATIONS,
        "proteins": PROTEINS,
        "settings": SETTINGS,
    }
    outputs = {"csms": CSMS, "psms": PSMS, "votes": Port("protein votes")}
    prepared_outputs = ("votes",)
    revises = ("csms", "psms")

    def prepare(
        self, context: Context, csms: pl.DataFrame, psms: pl.DataFrame, proteins: Proteins
    ) -> dict[str, Any]:
        votes, unseen, gain = poll(csms, psms, proteins)
        context.notes.count("proteins with evidence", votes["protein"].n_unique())
        if gain < MIN_GAIN and not (proteins.digestion and proteins.digestion.semi):
            context.notes.remark("The matches single out no part of the database, so none is preferred.")
            votes = votes.clear()
        return {"votes": votes.with_columns(unseen=unseen)}

    def run(
        self,
        context: Context,
        csms: pl.DataFrame,
        psms: pl.DataFrame,
        spectra: SpectrumBatch,
        database: Database,
        explanations: pl.DataFrame,
        settings: SearchSettings,
        votes: pl.DataFrame,
    ) -> dict[str, Any]:
        first = {"csms": csms, "psms": psms}
        if settings.is_draft(database) and (votes.is_empty() or votes["unseen"][0] > MAX_UNSEEN):
            context.notes.count("spectra searched in full against the whole database", len(spectra))
            first = first_pass(spectra, database, replace(settings, is_revised=False), Notes())
            explanations = first.pop("explanations")
        if votes.is_empty():
            return first
        census = database.derived(
            ("census", context.step.id, votes.drop("masses").hash_rows().sum()),
            lambda: Census(link_space(database, settings.linker), votes, votes["unseen"][0]),
        )
        semi = None
        if database.digestion.semi and not database.holds_semi:
            semi = database.derived(
                ("semi", id(census)),
                lambda: semi_specific(database, settings.linker, votes, votes["unseen"][0]),
            )
            context.notes.remark(
                f"Semi-specific peptides were searched in {len(semi.database.proteins):,} proteins. "
                f"There was no room for {semi.left_out:,} more with less evidence."
            )
        tables = second_pass(spectra, database, settings, census, explanations, context.notes, semi)
        count_winners(spectra, tables, context.notes)
        # Spectra that a workflow gives only to the search keep their matches.
        others = ~pl.col("spectrum_index").is_in(spectra.scans["spectrum_index"].implode())
        return {
            name: pl.concat([table, first[name].filter(others)]).sort("spectrum_index", maintain_order=True)
            for name, table in tables.items()
        }
