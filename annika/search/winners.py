"""The competition: each precursor gets one winning explanation."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.chemistry.masses import ISOTOPE_STEP
from annika.runtime.compiled import Array
from annika.scoring.matches import CROSSLINK, DIMER, NO_PEPTIDE
from annika.scoring.queries import Queries
from annika.search.engine import Engine
from annika.search.site_swaps import weigh_swaps

# Runners-up that trail the winning pair by more than this evidence are no alternative worth listing.
RUNNER_UP_MARGIN = 10.0


@dataclass
class Winners:
    """Winning explanations, each cross-link followed by its runners-up. A pair's heavier peptide is `a`."""

    matches: Array  # MATCH
    features: Array  # FEATURES, by match and side
    score_type: str
    columns: dict[str, pl.Series] = field(default_factory=dict)  # further columns of the tables, by match

    @property
    def first(self) -> Array:
        """Whether each match is its precursor's winner."""
        return self.columns["wins"].to_numpy()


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
    total, wins, is_link = pl.col("total"), pl.col("wins"), pl.col("kind") == CROSSLINK
    # A winning cross-link is held against the next pair, any other winner against whatever comes next.
    is_rival = ~wins & (is_link | ~is_link.first())

    def best(of: pl.Expr) -> pl.Expr:
        # A spectrum may have no explanation at all, which has a total of 0.
        return total.filter(of).max().fill_null(0).clip(0)

    table = (
        pl.concat([_candidate_table(queries, each).with_columns(source=n) for n, each in enumerate(sources)])
        .sort("group", -total, "source", "match")
        # The same sequences are no rival, whichever engine has them.
        .filter(pl.col("source") == pl.col("source").first().over("group", "low", "high", "is_dimer"))
        .with_columns(wins=pl.col("group").is_first_distinct())
    )
    groups = table.group_by("group").agg(
        top=total.max(),
        link_wins=is_link.first(),
        rival=best(is_rival),
        rival_error_ppm=pl.col("error").filter(is_rival).first(),
        single=best(~is_link),
    )
    is_close = (total >= pl.col("top") - RUNNER_UP_MARGIN) & (total > 0)
    listed = (
        table.join(groups, on="group", maintain_order="left")
        .filter(wins | (is_link & pl.col("link_wins") & is_close & runners_up))
        .select(
            "source",
            "match",
            "wins",
            place=pl.int_range(pl.len()),
            cost="cost",
            precursor_error_ppm=pl.col("error").round(3),
            lead=total - pl.when(wins).then("rival").otherwise("top"),
            rival_error_ppm=pl.when(wins).then("rival_error_ppm"),
            lead_over_single=total - pl.col("single"),
        )
        .collect()
    )
    shares = []
    for number, (engine, matches, *_) in enumerate(sources):
        own = listed.filter(source=number)
        matches = _heavier_first(matches[own["match"].to_numpy()], engine.peptides.mass)
        features = engine.measure(matches, in_full)
        if in_full:
            weigh_swaps(engine, matches, features)
        shares.append(Winners(matches, features, "binomial", own.drop("source", "match").to_dict()))
    return shares


def _candidate_table(queries: Queries, source: Candidates) -> pl.LazyFrame:
    engine, matches, costs, bonus = source
    sequences = engine.peptides.table["sequence"][np.c_[matches["a"], matches["b"]]]
    hashes = engine.space.database.occurrences["hash"][sequences].astype(np.int64)
    hashes[matches["b"] == NO_PEPTIDE, 1] = -1
    columns = {
        "group": queries.table["group"].gather(matches["query"]),
        "total": matches["total"] - costs + bonus,
        "cost": costs,
        "kind": matches["kind"],
        "error": precursor_errors(engine, matches),
        "low": hashes.min(axis=1),
        "high": hashes.max(axis=1),
        "is_dimer": matches["kind"] == DIMER,
    }
    return pl.LazyFrame(columns).with_row_index("match")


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
