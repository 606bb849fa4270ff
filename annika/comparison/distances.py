"""The compared residue pairs on structures."""

from collections.abc import Mapping

import polars as pl

from annika.comparison.sources import CLAIM
from annika.notes import Notes
from annika.proteins.fasta import Protein
from annika.results.schema import SIDES
from annika.structures.distances import measure
from annika.structures.links import Link, end_of, on_sequences
from annika.structures.mapping import Mapped


def measured_pairs(
    table: pl.DataFrame, mapped: Mapped, proteins: Mapping[str, Protein], limit: float
) -> pl.DataFrame:
    """The `distance` of each `row` of the table as each `source` claims it, since one may claim a range."""
    is_shown = pl.element().is_in([*mapped.copies])
    claimed = (
        table.with_row_index("row")
        .filter(pl.col(f"proteins_{side}").str.split(";").list.eval(is_shown).list.any() for side in SIDES)
        .explode("claims")
        .unnest("claims")
    )
    distinct = claimed.unique(["row", *CLAIM]).with_columns(kind=pl.lit("crosslink"))
    links = [
        Link(row, tuple(end_of(row, side) for side in SIDES), limit) for row in distinct.iter_rows(named=True)
    ]
    spans = (measure(link, mapped).span for link in on_sequences(links, proteins, Notes()))
    distances = pl.Series([span and span.distance for span in spans], dtype=pl.Float64)
    return (
        claimed.join(distinct.select("row", *CLAIM, distance=distances), on=["row", *CLAIM])
        .drop_nulls("distance")
        .group_by("row", "source", "source_count")
        .agg(pl.col("distance").min())
    )


def with_distances(table: pl.DataFrame, by_structure: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Add a column for each structure with the shortest that any source claims, and `distance` over all."""
    if not by_structure:
        return table
    columns = []
    for name, measured in by_structure.items():
        shortest = measured.group_by("row").agg(pl.col("distance").min())
        empty = pl.repeat(None, len(table), dtype=pl.Float64, eager=True)
        columns.append(empty.scatter(shortest["row"], shortest["distance"]).alias(f"distance_on_{name}"))
    return table.with_columns(pl.min_horizontal(columns).alias("distance"), *columns)
