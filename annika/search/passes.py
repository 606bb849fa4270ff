"""One batch through a search: the first time, and again once the sample's proteins are known."""

import numpy as np
import polars as pl

from annika.compiled import Array
from annika.notes import Notes
from annika.proteins.database import Database
from annika.scoring.matches import DIMER, MATCH
from annika.search.census import Census
from annika.search.engine import Engine
from annika.search.procedures import Found, Start
from annika.search.queries import Queries
from annika.search.settings import SearchSettings
from annika.search.space import LinkSpace, link_space
from annika.search.tables import match_tables
from annika.spectra.batch import SpectrumBatch

_QUERY_KEY = ["group", "charge"]


def first_pass(
    spectra: SpectrumBatch, database: Database, settings: SearchSettings, notes: Notes
) -> dict[str, pl.DataFrame]:
    """`csms`, `psms`, and each query's best `explanations`, for a second pass to go on from."""
    queries = settings.queries(spectra, database.digestion.monoisotopic)

    def start(space: LinkSpace, support: Array | None = None) -> Engine:
        return Engine(queries.spectra, space, pairs_kept=settings.listing.max_rank, support=support)

    found, tables = _search(queries, database, settings, start, notes)
    matches = np.concatenate([each.explanations() for each in (found.engine, found.dimers) if each])
    keys = queries.table.select(_QUERY_KEY)[matches["query"]]
    return tables | {"explanations": keys.hstack(pl.from_numpy(matches).drop("query"))}


def second_pass(
    spectra: SpectrumBatch,
    database: Database,
    settings: SearchSettings,
    census: Census,
    explanations: pl.DataFrame,
    notes: Notes,
) -> dict[str, pl.DataFrame]:
    """`csms` and `psms`. Every spectrum is weighed anew, and the unsettled are searched again."""
    queries = settings.queries(spectra, database.digestion.monoisotopic)
    presence = census.without_kin(queries, settings.max_precursor_offset)
    rows = explanations.join(
        queries.table.select(_QUERY_KEY).with_row_index("query"), on=_QUERY_KEY, maintain_order="left"
    )
    matches = np.zeros(len(rows), MATCH)
    for name in MATCH.names or ():
        matches[name] = rows[name].to_numpy()

    def start(space: LinkSpace, support: Array | None = None) -> Engine:
        engine = Engine(
            queries.spectra,
            census.narrow(space),
            pairs_kept=settings.listing.max_rank,
            support=support,
            presence=presence,
        )
        engine.resume(matches[(matches["kind"] != DIMER) == space.rules.covalent])
        return engine

    # The first pass has said all that the procedure has to say.
    found, tables = _search(queries, database, settings, start, Notes())
    notes.count("precursors searched again", queries.table.filter(found.engine.open)["group"].n_unique())
    return tables


def count_winners(spectra: SpectrumBatch, tables: dict[str, pl.DataFrame], notes: Notes) -> None:
    links, singles = tables["csms"].filter(pl.col("rank") == 1).height, tables["psms"].height
    notes.count("best explained by a cross-link", links)
    notes.count("best explained without one", singles)
    notes.count("with no candidate", len(spectra) - links - singles)


def _search(
    queries: Queries, database: Database, settings: SearchSettings, start: Start, notes: Notes
) -> tuple[Found, dict[str, pl.DataFrame]]:
    found = settings.procedure(queries, link_space(database, settings.linker), start, notes)
    return found, match_tables(queries, found.engine, found.winners, settings.linker.name, settings.listing)
