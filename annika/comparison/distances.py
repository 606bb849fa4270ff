"""The compared residue pairs on structures."""

from collections.abc import Mapping, Sequence

import polars as pl

from annika.notes import Notes
from annika.proteins.fasta import Protein
from annika.results.schema import SIDES
from annika.structures.distances import measure
from annika.structures.links import Link, end_of, on_sequences
from annika.structures.mapping import Mapped


def with_distances(
    table: pl.DataFrame, structures: Sequence[Mapped], proteins: Mapping[str, Protein], limit: float
) -> pl.DataFrame:
    """Add a column of distances for each structure, and `distance`, the shortest of them."""
    if not structures:
        return table
    columns = [_distances(table, mapped, proteins, limit) for mapped in structures]
    return table.with_columns(pl.min_horizontal(columns).alias("distance"), *columns)


def distance_column(mapped: Mapped) -> str:
    return f"distance_on_{mapped.structure.name}"


def _distances(
    table: pl.DataFrame, mapped: Mapped, proteins: Mapping[str, Protein], limit: float
) -> pl.Series:
    is_shown = pl.element().is_in([*mapped.copies])
    rows = table.with_row_index().filter(
        pl.col(f"proteins_{side}").str.split(";").list.eval(is_shown).list.any() for side in SIDES
    )
    links = [
        Link(row, tuple(end_of(row, side) for side in SIDES), limit)
        for row in rows.with_columns(kind=pl.lit("crosslink"), two_molecules=False).iter_rows(named=True)
    ]
    spans = (measure(link, mapped).span for link in on_sequences(links, proteins, Notes()))
    values = pl.Series([span and span.distance for span in spans], dtype=pl.Float64)
    empty = pl.repeat(None, len(table), dtype=pl.Float64, eager=True)
    return empty.scatter(rows["index"], values).alias(distance_column(mapped))
