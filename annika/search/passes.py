"""One batch through a search: the first time, and again once the sample's proteins are known."""

from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from annika.notes import Notes
from annika.proteins.database import Database
from annika.runtime.compiled import Array
from annika.scoring.matches import DIMER, MATCH
from annika.scoring.presence import Presence
from annika.search.census import Census
from annika.search.competition import Contender, compete, draft
from annika.search.effort import DRAFT, FULL, NARROWED
from annika.search.engine import Engine
from annika.search.procedures import Found
from annika.search.semi import SemiSpecific
from annika.search.settings import SearchSettings
from annika.search.space import LinkSpace, link_space
from annika.spectra.batch import SpectrumBatch

_QUERY_KEY = ["group", "charge"]


def first_pass(
    spectra: SpectrumBatch, database: Database, settings: SearchSettings, notes: Notes
) -> dict[str, pl.DataFrame]:
    """`csms`, `psms`, and each query's best `explanations`, for a second pass to go on from."""
    queries = settings.queries(spectra, database.digestion.monoisotopic)
    is_draft = settings.is_draft(database)
    effort = DRAFT if is_draft else FULL
    queries.spectra.queries["offsets"] &= (2 << effort.max_offset) - 1

    def start(space: LinkSpace, support: Array | None = None) -> Engine:
        ranks = settings.listing.max_rank
        return Engine(queries.spectra, space, pairs_kept=ranks, support=support, effort=effort)

    contenders, explanations = [], []
    for number, linker in enumerate(settings.linkers):
        found = settings.procedure(
            queries, link_space(database, linker, is_draft), start, Notes() if number else notes
        )
        contenders.append(Contender(linker.name, found))
        matches = np.concatenate([each.explanations() for each in (found.engine, found.dimers) if each])
        keys = queries.table.select(*_QUERY_KEY, linker=pl.lit(number))[matches["query"]]
        explanations.append(keys.hstack(pl.from_numpy(matches).drop("query")))
    return (draft if is_draft else compete)(queries, contenders, settings) | {
        "explanations": pl.concat(explanations)
    }


def second_pass(
    spectra: SpectrumBatch,
    database: Database,
    settings: SearchSettings,
    census: Census,
    explanations: pl.DataFrame,
    notes: Notes,
    semi: SemiSpecific | None = None,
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

    def search(whole: LinkSpace, own: Census, presence: Presence, prepare: Callable[[Engine], None]) -> Found:
        def start(space: LinkSpace, support: Array | None = None) -> Engine:
            engine = Engine(
                queries.spectra,
                own.narrow(space),
                pairs_kept=settings.listing.max_rank,
                support=support,
                presence=presence,
                effort=NARROWED,
            )
            prepare(engine)
            return engine

        # The first pass has said all that the procedure has to say.
        return settings.procedure(queries, whole, start, Notes())

    contenders = []
    for number, linker in enumerate(settings.linkers):
        resume = partial(_resume, matches[rows["linker"].to_numpy() == number])
        found = search(link_space(database, linker), census, presence, resume)
        contenders.append(Contender(linker.name, found))
    engines = [each.found.engine for each in contenders]
    again = queries.table.filter(np.any([engine.open for engine in engines], axis=0))
    notes.count("precursors searched again", again["group"].n_unique())
    if semi:
        presence = semi.census.without_kin(queries, settings.max_precursor_offset)
        close = partial(_close, np.any([engine.settled() for engine in engines], axis=0))
        for linker in settings.linkers:
            found = search(link_space(semi.database, linker), semi.census, presence, close)
            contenders.append(Contender(linker.name, found, semi.narrowing))
    return compete(queries, contenders, settings)


def _resume(matches: Array, engine: Engine) -> None:
    engine.resume(matches[(matches["kind"] != DIMER) == engine.space.rules.covalent])


def _close(settled: Array, engine: Engine) -> None:
    engine.open = ~settled


def count_winners(spectra: SpectrumBatch, tables: dict[str, pl.DataFrame], notes: Notes) -> None:
    links, singles = tables["csms"].filter(pl.col("rank") == 1).height, tables["psms"].height
    notes.count("best explained by a cross-link", links)
    notes.count("best explained without one", singles)
    notes.count("with no candidate", len(spectra) - links - singles)
