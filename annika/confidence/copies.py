"""Scans that a converter wrote several times, for several charges or candidate precursors."""

import polars as pl

from annika.results.schema import SPECTRUM_KEY

# Without a time, only neighbours in the file are copies: a file of several runs repeats its scan numbers.
MAX_COPIES = 12
COPY = "copy of a scan with a better match"
_SCAN = ["spectrum_file", "scan", "rt_minutes", "activation", "compensation_voltage", "ion_mobility"]


def without_copies(
    csms: pl.DataFrame, psms: pl.DataFrame, by_evidence: bool
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Mark as `excluded` the matches of a scan that has a better match under another precursor."""
    merit = pl.col("log_odds" if by_evidence else "score")
    # Another engine's table has already been through that engine's rules.
    ours = (pl.col("rank") == 1) & (pl.col("score_type").fill_null("") != "imported")
    # Scores of two kinds cannot be compared.
    rivals = [csms.lazy().filter(ours), *([psms.lazy()] if by_evidence else [])]
    beaten = _beaten_copies(*(table.with_columns(merit=merit) for table in rivals)).to_struct().implode()
    excluded = pl.when(pl.struct(SPECTRUM_KEY).is_in(beaten)).then(pl.lit(COPY)).otherwise("excluded")
    return csms.with_columns(excluded=excluded), psms.with_columns(excluded=excluded)


def _beaten_copies(*tables: pl.LazyFrame) -> pl.DataFrame:
    """Return the SPECTRUM_KEY of each spectrum of which another copy has a match of more `merit`."""
    matches = pl.concat(
        table.select(*_SCAN, "spectrum_index", "spectrum_id", "merit", "isotope_offset") for table in tables
    )
    has_time, title = pl.col("rt_minutes").is_not_null(), pl.col("spectrum_id").fill_null("")
    apart = ~has_time & (pl.col("spectrum_index").diff() > MAX_COPIES)
    same = [*_SCAN, "title"]
    best_first = pl.col("spectrum_index").sort_by(
        -pl.col("merit"), pl.col("isotope_offset").abs(), "spectrum_index"
    )
    return (
        matches.filter(pl.col("scan").is_not_null() | (has_time & (title != "")))
        .with_columns(title=pl.when(pl.col("scan").is_null()).then(title))
        .filter(pl.struct(same).is_duplicated())
        .sort("spectrum_index")
        .with_columns(stretch=apart.fill_null(False).cum_sum().over(same))
        .filter(pl.col("spectrum_index") != best_first.first().over(*same, "stretch"))
        .select(SPECTRUM_KEY)
        .unique()
        .collect()
    )
