"""The competition: each precursor gets one winning explanation."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.chemistry.masses import ISOTOPE_STEP
from annika.runtime.compiled import Array
from annika.scoring.costs import CLEAR
from annika.scoring.matches import CROSSLINK, DIMER, NO_PEPTIDE
from annika.scoring.queries import Queries
from annika.search.engine import Engine
from annika.search.site_swaps import weigh_swaps

_CANDIDATE = np.dtype(
    [
        *((name, "i8") for name in ("group", "source", "match", "kind", "sequences")),
        *((name, "f8") for name in ("total", "cost", "error")),
    ]
)


@dataclass
class Winners:
    """Winning explanations, each cross-link followed by its runners-up. A pair's heavier peptide is `a`."""

    matches: Array  # MATCH
    features: Array  # FEATURES, by match and side
    score_type: str
    # Further columns of the tables, by match.
    columns: dict[str, Array | pl.Series] = field(default_factory=dict)

    @property
    def first(self) -> Array:
        """Whether each match is its precursor's winner."""
        return np.asarray(self.columns["wins"])


class Candidates(NamedTuple):
    """An engine's explanations, and what each must pay to be compared with those of other engines."""

    engine: Engine
    matches: Array
    costs: Array
    bonus: float = 0.0  # log odds for them all


def choose_winners(
    queries: Queries, sources: Sequence[Candidates], runners_up: bool, in_full: bool = True
) -> list[Winners]:
    """The winners among each source's candidates. The column `place` orders them all."""
    table = np.concatenate([_candidate_table(queries, each, number) for number, each in enumerate(sources)])
    table = table[np.lexsort((-table["total"], table["group"]))]
    # The same sequences are no rival, whichever engine has them.
    molecule = np.unique(table["sequences"] * 2 + (table["kind"] == DIMER), return_inverse=True)[1]
    table = table[table["source"] == table["source"][_first_of(table["group"] * len(table) + molecule)]]

    top, is_link = _first_of(table["group"]), table["kind"] == CROSSLINK
    wins, total = top == np.arange(len(table)), table["total"]
    # A winning cross-link is held against the next pair, any other winner against whatever comes next.
    rival = _first_of(table["group"], ~wins & (is_link | ~is_link[top]))
    single = _first_of(table["group"], ~is_link)
    totals = np.append(total.clip(0), 0)  # a spectrum may have no explanation at all, which has a total of 0
    columns = {
        "wins": wins,
        "place": np.arange(len(table)),
        "cost": table["cost"],
        "precursor_error_ppm": table["error"].round(3),
        "lead": total - np.where(wins, totals[rival], total[top]),
        "rival_error_ppm": np.where(wins, np.append(table["error"], np.nan)[rival], np.nan),
        "lead_over_single": total - totals[single],
    }
    is_close = (total >= total[top] - CLEAR) & (total > 0)
    is_listed = wins | (is_link & is_link[top] & is_close & runners_up)
    shares = []
    for number, (engine, matches, *_) in enumerate(sources):
        own = is_listed & (table["source"] == number)
        matches = _heavier_first(matches[table["match"][own]], engine.peptides.mass)
        features = engine.measure(matches, in_full)
        if in_full:
            weigh_swaps(engine, matches, features)
        shares.append(Winners(matches, features, "binomial", {n: each[own] for n, each in columns.items()}))
    return shares


def _first_of(keys: Array, among: Array | bool = True) -> Array:
    """For each row, the first of the marked rows that has its key; or the number of rows, if none has."""
    rows, number = np.flatnonzero(np.broadcast_to(among, len(keys))), np.unique(keys, return_inverse=True)[1]
    firsts = np.full(len(keys), len(keys))
    np.minimum.at(firsts, number[rows], rows)
    first: Array = firsts[number]
    return first


def _candidate_table(queries: Queries, candidates: Candidates, source: int) -> Array:
    engine, matches, costs, bonus = candidates
    table = np.empty(len(matches), _CANDIDATE)
    table["group"], table["source"] = queries.table["group"].to_numpy()[matches["query"]], source
    table["match"], table["kind"] = np.arange(len(matches)), matches["kind"]
    table["total"], table["cost"] = matches["total"] - costs + bonus, costs
    table["error"], table["sequences"] = precursor_errors(engine, matches), sequence_keys(engine, matches)
    return table


def sequence_keys(engine: Engine, matches: Array) -> Array:
    """For each match, a number of 62 bits that stands for its one or two sequences in any database."""
    sequences = engine.peptides.table["sequence"][np.c_[matches["a"], matches["b"]]]
    hashes = engine.space.database.occurrences["hash"][sequences].astype(np.int64) >> 1
    hashes[matches["b"] == NO_PEPTIDE, 1] = 0
    keys: Array = hashes.min(axis=1) << 31 | hashes.max(axis=1)
    return keys


def linker_masses(engine: Engine, matches: Array) -> Array:
    return np.where(matches["kind"] == CROSSLINK, engine.space.rules.bridge, matches["shift"])


def calculated_masses(engine: Engine, matches: Array) -> Array:
    mass = engine.peptides.mass
    partner = np.where(matches["b"] == NO_PEPTIDE, 0, mass[matches["b"]])
    total: Array = mass[matches["a"]] + partner + linker_masses(engine, matches) + engine.lost_mass
    return total


def precursor_errors(engine: Engine, matches: Array) -> Array:
    """In ppm, observed less calculated."""
    observed = engine.queries["mass"][matches["query"]] + engine.lost_mass - matches["offset"] * ISOTOPE_STEP
    errors: Array = (observed / calculated_masses(engine, matches) - 1) * 1e6
    return errors


def _heavier_first(matches: Array, mass: Array) -> Array:
    a, b = matches["a"], matches["b"]
    swap = (b != NO_PEPTIDE) & ((mass[b] > mass[a]) | ((a == b) & (matches["site_b"] < matches["site_a"])))
    for one, other in (("a", "b"), ("site_a", "site_b")):
        matches[one][swap], matches[other][swap] = matches[other][swap], matches[one][swap]
    return matches
