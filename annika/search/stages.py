"""One batch through the stages of a search.

The first stage is a quick draft, which shows the proteins that the sample holds. An open search of some
spectra then shows their mass shifts. The final stage weighs every explanation by the protein priors, and
looks deeper among those proteins. Only its matches count.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from annika.notes import Notes
from annika.proteins.database import Database
from annika.runtime.compiled import Array
from annika.scoring.matches import DIMER, MATCH
from annika.scoring.protein_priors import EQUAL_PRIORS, ProteinPriors
from annika.scoring.queries import Queries
from annika.search.competition import LinkerSearch, compete, draft_votes
from annika.search.depth import DRAFT, FULL, NARROWED, Depth
from annika.search.engine import Engine
from annika.search.priors.semi_specific import semi_specific
from annika.search.priors.weights import ProteinWeights
from annika.search.settings import SearchSettings
from annika.search.space import LinkSpace, link_space
from annika.search.variants.evidence import shift_evidence

# If a larger share of the peptides comes from proteins with no votes, the whole database is searched too.
MAX_UNSEEN = 0.1
_IN_FULL = "spectra searched in full against the whole database"
_QUERY_KEY = ["group", "charge"]


def first_stage(
    queries: Queries, database: Database, settings: SearchSettings, notes: Notes
) -> dict[str, pl.DataFrame]:
    """The `votes` for the sample's proteins, and the `explanations` to go on from."""
    searches = _search(queries, database, settings, DRAFT, notes)
    return {
        "votes": draft_votes(queries, searches, settings),
        "explanations": _explanations(queries, searches),
    }


def open_stage(
    queries: Queries,
    database: Database,
    settings: SearchSettings,
    explanations: pl.DataFrame,
    priors: pl.DataFrame,
) -> pl.DataFrame:
    """The evidence for mass shifts: among the proteins with votes, unless many peptides come from others."""
    is_narrowed = not priors.is_empty() and priors["unseen"][0] <= MAX_UNSEEN
    engines, matches = [], _as_matches(queries, explanations)
    for number, linker in enumerate(settings.linkers):
        space = link_space(database, linker, draft=not is_narrowed)
        if is_narrowed:
            space = ProteinWeights.of(database, priors).narrow(space)
        engines.append(Engine(queries.spectra, space, pairs_kept=settings.listing.max_rank, depth=DRAFT))
        _resume(*matches, engines[-1], number)
    return shift_evidence(queries, engines)


def single_stage(
    queries: Queries, database: Database, settings: SearchSettings, notes: Notes
) -> dict[str, pl.DataFrame]:
    """`csms` and `psms` from a search of the whole database, in which all proteins are equally likely."""
    return compete(queries, _search(queries, database, settings, FULL, notes), settings)


def final_stage(
    queries: Queries,
    database: Database,
    settings: SearchSettings,
    explanations: pl.DataFrame,
    priors: pl.DataFrame,
    notes: Notes,
) -> dict[str, pl.DataFrame]:
    """`csms` and `psms`. Every spectrum is weighed by the priors, and the unsettled are searched again."""
    if priors.is_empty():
        notes.count(_IN_FULL, len(queries.batch))
        return single_stage(queries, database, settings, Notes())
    weights = ProteinWeights.of(database, priors)
    resume = partial(_resume, *_as_matches(queries, explanations))
    searches = _search(queries, database, settings, NARROWED, Notes(), weights, resume)
    was_open = np.any([each.found.engine.open for each in searches], axis=0)
    notes.count("precursors searched again", queries.table.filter(was_open)["group"].n_unique())
    if priors["unseen"][0] > MAX_UNSEEN:
        notes.count(_IN_FULL, len(queries.batch))
        resume = partial(_resume, *_as_matches(queries, _explanations(queries, searches)))
        searches = _search(queries, database, settings, FULL, Notes(), weights, resume)
    if database.digestion.semi and not database.holds_semi:
        semi = database.derived((weights.key, "semi-specific"), lambda: semi_specific(database, priors))
        notes.remark(
            f"Semi-specific peptides were searched in {len(semi.database.proteins):,} proteins. "
            f"There was no room for {semi.left_out:,} more with less evidence."
        )
        skip = partial(_skip, np.any([each.found.engine.settled() for each in searches], axis=0))
        further = _search(queries, semi.database, settings, NARROWED, Notes(), semi.weights, skip)
        searches += [each._replace(narrowing=semi.narrowing) for each in further]
    return compete(queries, searches, settings)


def _search(
    queries: Queries,
    database: Database,
    settings: SearchSettings,
    depth: Depth,
    notes: Notes,
    weights: ProteinWeights | None = None,
    set_up: Callable[[Engine, int], None] = lambda *_: None,
) -> list[LinkerSearch]:
    """The search's procedure for each linker. `set_up` gets each new engine, and its linker's number."""
    protein_priors: ProteinPriors = EQUAL_PRIORS
    if weights:
        protein_priors = weights.leaving_out_own_votes(queries, settings.max_precursor_offset)

    def start(number: int, space: LinkSpace, support: Array | None = None) -> Engine:
        engine = Engine(
            queries.spectra,
            weights.narrow(space) if weights and depth is NARROWED else space,
            pairs_kept=settings.listing.max_rank,
            support=support,
            protein_priors=protein_priors,
            depth=depth,
        )
        set_up(engine, number)
        return engine

    searches = []
    for number, linker in enumerate(settings.linkers):
        space = link_space(database, linker, depth is DRAFT)
        # The procedure counts spectra, which must not be counted again for each linker.
        found = settings.procedure(queries, space, partial(start, number), Notes() if number else notes)
        searches.append(LinkerSearch(linker.name, found))
    return searches


def _explanations(queries: Queries, searches: list[LinkerSearch]) -> pl.DataFrame:
    """Every match that the engines have kept, as a frame that can be stored."""
    parts = []
    for number, search in enumerate(searches):
        engines = filter(None, (search.found.engine, search.found.dimers))
        matches = np.concatenate([engine.explanations() for engine in engines])
        keys = queries.table.select(*_QUERY_KEY, linker=pl.lit(number))[matches["query"]]
        parts.append(keys.hstack(pl.from_numpy(matches).drop("query")))
    return pl.concat(parts)


def _as_matches(queries: Queries, explanations: pl.DataFrame) -> tuple[Array, Array]:
    """The reverse: the matches, and the number of each one's linker."""
    numbers = queries.table.select(_QUERY_KEY).with_row_index("query")
    rows = explanations.join(numbers, on=_QUERY_KEY, maintain_order="left")
    matches = np.zeros(len(rows), MATCH)
    for name in MATCH.names or ():
        matches[name] = rows[name].to_numpy()
    return matches, rows["linker"].to_numpy()


def _resume(matches: Array, linkers: Array, engine: Engine, linker: int) -> None:
    engine.resume(matches[(linkers == linker) & ((matches["kind"] != DIMER) == engine.space.rules.covalent)])


def _skip(settled: Array, engine: Engine, _linker: int) -> None:
    engine.open = ~settled
