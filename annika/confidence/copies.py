"""Scans that a converter wrote several times, for several charges or candidate precursors."""

import polars as pl

from annika.results.schema import SPECTRUM_KEY

# Without a time, only neighbours in the file are copies: a file of several runs repeats its scan numbers.
MAX_COPIES = 12
_SCAN = ["spectrum_file", "scan", "rt_minutes", "activation", "compensation_voltage", "ion_mobility"]


def beaten_copies(*tables: pl.DataFrame) -> pl.DataFrame:
    """The SPECTRUM_KEY of each spectrum of which another copy has a better match. The tables have `merit`."""
    matches = pl.concat(
        table.select(*_SCAN, "spectrum_index", "spectrum_id", "merit", "isotope_offset") for table in tables
    )
    has_time, title = pl.col("rt_minutes").is_not_null(), pl.col("spectrum_id").fill_null("")
    apart = ~has_time & (pl.col("spectrum_index").diff() > MAX_COPIES)
    same = [*_SCAN, "title"]
    best_first = pl.col("spectrum_index").sort_by(-pl.col("merit"), "isotope_offset", "spectrum_index")
    return (
        matches.filter(pl.col("scan").is_not_null() | (has_time & (title != "")))
        .with_columns(title=pl.when(pl.col("scan").is_null()).then(title))
        .filter(pl.struct(same).is_duplicated())
        .sort("spectrum_index")
        .with_columns(stretch=apart.fill_null(False).cum_sum().over(same))
        .filter(pl.col("spectrum_index") != best_first.first().over(*same, "stretch"))
        .select(SPECTRUM_KEY)
        .unique()
    )
