"""The competition: each precursor gets one winning explanation."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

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
    total, is_link = pl.col("total"), pl.col("kind") == CROSSLINK
    place = pl.int_range(pl.len()).over("group")

    def best(of: pl.Expr) -> pl.Expr:
        # An explanation of no merit, worth 0, is always to be had.
        return total.filter(of).max().over("group").fill_null(0).clip(0)

    table = (
        pl.DataFrame({name: matches[name] for name in ("total", "kind")})
        .with_columns(group=queries.table["group"].gather(matches["query"]))
        .with_row_index("match")
        .sort("group", -total, "match")
        .with_columns(wins=place == 0)
        .with_columns(next_link=best(is_link & ~pl.col("wins")), next_any=best(~pl.col("wins")))
        .with_columns(
            lead=total
            - pl.when(~pl.col("wins"))
            .then(best(pl.col("wins")))
            .when(is_link)
            .then("next_link")
            .otherwise("next_any"),
            lead_over_single=total - best(~is_link),
        )
        .filter(
            pl.col("wins")
            | (
                is_link
                & is_link.first().over("group")
                & (total >= total.max().over("group") - RUNNER_UP_MARGIN)
                & (total > 0)
            )
        )
    )
    matches = _heavier_first(matches[table["match"].to_numpy()], engine.peptides.mass)
    columns = {name: table[name] for name in ("wins", "lead", "lead_over_single")}
    return Winners(matches, engine.measure(matches), "binomial", columns)


def _heavier_first(matches: Array, mass: Array) -> Array:
    a, b = matches["a"], matches["b"]
    swap = (b != NO_PEPTIDE) & ((mass[b] > mass[a]) | ((a == b) & (matches["site_b"] < matches["site_a"])))
    for one, other in (("a", "b"), ("site_a", "site_b")):
        matches[one][swap], matches[other][swap] = matches[other][swap], matches[one][swap]
    return matches
