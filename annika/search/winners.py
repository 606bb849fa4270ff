"""The competition: each precursor gets one winning explanation."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from annika.chemistry.masses import ISOTOPE_STEP
from annika.compiled import Array
from annika.scoring.matches import CROSSLINK, NO_PEPTIDE, kept
from annika.search.engine import Engine
from annika.search.queries import Queries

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


def choose_winners(queries: Queries, engine: Engine, dimers: Engine | None = None) -> Winners:
    matches = np.concatenate(
        [kept(engine.singles), kept(engine.pairs), *([kept(dimers.pairs)] if dimers else [])]
    )
    total, wins, is_link = pl.col("total"), pl.col("wins"), pl.col("kind") == CROSSLINK
    # A winning cross-link is held against the next pair, any other winner against whatever comes next.
    is_rival = ~wins & (is_link | ~is_link.first())

    def best(of: pl.Expr) -> pl.Expr:
        # An explanation of no merit, worth 0, is always to be had.
        return total.filter(of).max().fill_null(0).clip(0)

    table = (
        pl.LazyFrame(
            {"total": matches["total"], "kind": matches["kind"], "error": _precursor_errors(engine, matches)}
        )
        .with_columns(group=queries.table["group"].gather(matches["query"]))
        .with_row_index("match")
        .sort("group", -total, "match")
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
        .filter(wins | (is_link & pl.col("link_wins") & is_close))
        .select(
            "match",
            "wins",
            precursor_error_ppm=pl.col("error").round(3),
            lead=total - pl.when(wins).then("rival").otherwise("top"),
            rival_error_ppm=pl.when(wins).then("rival_error_ppm"),
            lead_over_single=total - pl.col("single"),
        )
        .collect()
    )
    matches = _heavier_first(matches[listed["match"].to_numpy()], engine.peptides.mass)
    return Winners(matches, engine.measure(matches), "binomial", listed.drop("match").to_dict())


def linker_masses(engine: Engine, matches: Array) -> Array:
    return np.where(matches["kind"] == CROSSLINK, engine.space.rules.bridge, matches["shift"])


def calculated_masses(engine: Engine, matches: Array) -> Array:
    mass = engine.peptides.mass
    partner = np.where(matches["b"] == NO_PEPTIDE, 0, mass[matches["b"]])
    total: Array = mass[matches["a"]] + partner + linker_masses(engine, matches)
    return total


def _precursor_errors(engine: Engine, matches: Array) -> Array:
    """In ppm, observed less calculated."""
    observed = engine.queries["mass"][matches["query"]] - matches["offset"] * ISOTOPE_STEP
    errors: Array = (observed / calculated_masses(engine, matches) - 1) * 1e6
    return errors


def _heavier_first(matches: Array, mass: Array) -> Array:
    a, b = matches["a"], matches["b"]
    swap = (b != NO_PEPTIDE) & ((mass[b] > mass[a]) | ((a == b) & (matches["site_b"] < matches["site_a"])))
    for one, other in (("a", "b"), ("site_a", "site_b")):
        matches[one][swap], matches[other][swap] = matches[other][swap], matches[one][swap]
    return matches
