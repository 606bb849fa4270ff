"""The explanations of every linker, from the database and beyond it, compete for each precursor."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.proteins.digest import SPECIFIC
from annika.runtime.compiled import Array
from annika.scoring.costs import WRONG_CHARGE_COST
from annika.scoring.matches import DIMER, LINEAR, NO_PEPTIDE, kept
from annika.scoring.queries import Queries
from annika.search.engine import Engine
from annika.search.priors.votes import cast_votes
from annika.search.procedures import Found
from annika.search.settings import SearchSettings
from annika.search.tables import match_tables, measurements
from annika.search.variants.shifted import with_shifts
from annika.search.variants.shifts import labile_modifications
from annika.search.variants.simpler import at_half_the_charge, uncut_stretches
from annika.search.winners import Candidates, choose_winners


class LinkerSearch(NamedTuple):
    """What the search for one linker has found."""

    linker: str
    found: Found
    # For semi-specific peptides from a part of the database: the log of how much larger the whole is.
    # A total is held against a typical peptide of its own database, so this is what it lacks.
    narrowing: float | None = None


def compete(
    queries: Queries, searches: Sequence[LinkerSearch], settings: SearchSettings
) -> dict[str, pl.DataFrame]:
    """`csms` and `psms`."""
    searches = sorted(searches, key=lambda each: each.linker)  # ties must not hang on the user's order
    entered = [(each, source) for each in searches for source in _all_candidates(each, settings)]
    winners = choose_winners(queries, [source for _, source in entered], settings.listing.max_rank > 1)
    shares: list[pl.DataFrame] = []
    for (search, source), own in zip(entered, winners, strict=True):
        if len(own.matches) or not shares:
            if search.found.finish:
                search.found.finish(source.engine, own)
            shares.append(measurements(queries, source.engine, own, search.linker))
    return match_tables(queries, shares, settings.listing)


def draft_votes(queries: Queries, searches: Sequence[LinkerSearch], settings: SearchSettings) -> pl.DataFrame:
    """The votes of the winners among the database's own peptides."""
    searches = sorted(searches, key=lambda each: each.linker)
    sources = [_candidates(each, each.found.engine, _listed(each.found), settings) for each in searches]
    winners = choose_winners(queries, sources, runners_up=False, in_full=False)
    return pl.concat(cast_votes(source.engine, own) for source, own in zip(sources, winners, strict=True))


def _listed(found: Found) -> Array:
    """The explanations by the database's own peptides."""
    held = [found.engine.singles, found.engine.pairs, *([found.dimers.pairs] if found.dimers else [])]
    return np.concatenate([kept(each) for each in held])


def _all_candidates(search: LinkerSearch, settings: SearchSettings) -> list[Candidates]:
    """The database's explanations, those with a mass shift, and the simpler ones that mimic their pairs."""
    main = search.found.engine
    shifts = [*labile_modifications(main.space.database.digestion), *settings.mass_shifts]
    engines = [main, *with_shifts(main, shifts, settings.max_mono_links)]
    sources = []
    for engine in engines:
        stretches = uncut_stretches(engine, engines)
        matches = _listed(search.found if engine is main else Found(engine))
        costs, first_pair = np.zeros(len(matches)), len(kept(engine.singles))
        against_pairs = stretches.costs[:, :-1][engine.pairs["a"][:, :-1] != NO_PEPTIDE]
        costs[first_pair : first_pair + len(against_pairs)] = against_pairs
        sources.append(_candidates(search, engine, matches, settings, costs))
        if stretches.engine:
            sources.append(_candidates(search, stretches.engine, kept(stretches.engine.singles), settings))
    halved = at_half_the_charge(main, engines)
    return [*sources, _candidates(search, halved, kept(halved.singles), settings, WRONG_CHARGE_COST)]


def _candidates(
    search: LinkerSearch, engine: Engine, matches: Array, settings: SearchSettings, costs: Array | float = 0.0
) -> Candidates:
    costs = costs + engine.variant_costs(np.c_[matches["a"], matches["b"]]).sum(axis=1)
    # The linkers share the chance that one linker alone would have.
    costs += np.log(len(settings.linkers)) * ~np.isin(matches["kind"], (LINEAR, DIMER))
    if search.narrowing is None:
        return Candidates(engine, matches, costs)
    is_semi = _is_semi_specific(engine, matches)
    return Candidates(engine, matches[is_semi], costs[is_semi], search.narrowing)


def _is_semi_specific(engine: Engine, matches: Array) -> Array:
    is_semi = engine.peptides.table["ends"][np.c_[matches["a"], matches["b"]]] & SPECIFIC == 0
    either: Array = is_semi[:, 0] | (is_semi[:, 1] & (matches["b"] != NO_PEPTIDE))
    return either
