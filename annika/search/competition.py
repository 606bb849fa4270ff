"""The explanations of every linker, with and without mono-links, compete for each precursor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.proteins.digest import SPECIFIC
from annika.runtime.compiled import Array
from annika.scoring.matches import DIMER, LINEAR, NO_PEPTIDE, kept
from annika.scoring.queries import Queries
from annika.search.engine import Engine
from annika.search.mono_links import (
    HALVES_COST,
    MONO_LINK_COST,
    are_mere_halves,
    count_mono_links,
    with_mono_links,
)
from annika.search.procedures import Found
from annika.search.settings import SearchSettings
from annika.search.tables import Listing, match_tables, measurements
from annika.search.winners import Entrant, choose_winners


class Contender(NamedTuple):
    linker: str
    found: Found
    # For semi-specific peptides from a part of the database: the log of how much larger the whole is.
    # A total is held against a typical peptide of its own database, so this is what it lacks.
    narrowing: float | None = None


def compete(
    queries: Queries, contenders: Sequence[Contender], settings: SearchSettings
) -> dict[str, pl.DataFrame]:
    """`csms` and `psms`."""
    entered = [(each, entrant) for each in contenders for entrant in _entrants(each, settings)]
    winners = choose_winners(queries, [entrant for _, entrant in entered], settings.listing.max_rank > 1)
    shares: list[pl.DataFrame] = []
    for (contender, entrant), own in zip(entered, winners, strict=True):
        if len(own.matches) or not shares:
            if contender.found.finish:
                contender.found.finish(entrant.engine, own)
            shares.append(measurements(queries, entrant.engine, own, contender.linker))
    return match_tables(queries, shares, settings.listing)


def draft(
    queries: Queries, contenders: Sequence[Contender], settings: SearchSettings
) -> dict[str, pl.DataFrame]:
    """The same with only the winners, and of those only what tells of the sample's proteins."""
    settings = replace(settings, max_mono_links=0)
    entrants = [entrant for each in contenders for entrant in _entrants(each, settings)]
    winners = choose_winners(queries, entrants, runners_up=False, sites=False)
    shares = [
        measurements(queries, each.found.engine, own, each.linker, is_draft=True)
        for each, own in zip(contenders, winners, strict=True)
    ]
    return match_tables(queries, shares, Listing())


def _entrants(contender: Contender, settings: SearchSettings) -> list[Entrant]:
    engine, dimers, _ = contender.found
    own = [engine.singles, engine.pairs, *([dimers.pairs] if dimers else [])]
    held = [(engine, np.concatenate([kept(each) for each in own]))]
    if further := with_mono_links(engine, settings.max_mono_links):
        held.append((further, kept(further.pairs)))
    entrants = []
    for owner, matches in held:
        if contender.narrowing is not None:
            matches = matches[_is_semi_specific(owner, matches)]
        # The linkers share the chance that one linker alone would have.
        costs = np.log(len(settings.linkers)) * ~np.isin(matches["kind"], (LINEAR, DIMER))
        if owner.forms:
            costs += MONO_LINK_COST * count_mono_links(owner.forms, matches)
        else:
            costs += HALVES_COST * are_mere_halves(owner, matches)
        entrants.append(Entrant(owner, matches, costs, contender.narrowing or 0.0))
    return entrants


def _is_semi_specific(engine: Engine, matches: Array) -> Array:
    is_semi = engine.peptides.table["ends"][np.c_[matches["a"], matches["b"]]] & SPECIFIC == 0
    either: Array = is_semi[:, 0] | (is_semi[:, 1] & (matches["b"] != NO_PEPTIDE))
    return either
