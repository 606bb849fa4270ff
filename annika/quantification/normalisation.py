"""Taking out how much of each sample was loaded."""

import polars as pl

MIN_IONS = 10  # that a sample shares with others, for it to be normalised
MIN_SHARE = 0.2  # of all ions, for one kind to stand for the loading
ROUNDS = 5
STEADY = 0.3  # log2: an ion that scatters less over the samples is taken not to have changed
# What tells best how much was loaded comes first: links may well change together.
_WITNESSES = (["linear"], ["linear", "mono", "loop"], ["linear", "mono", "loop", "crosslink"])


def loadings(values: pl.DataFrame, unit: str) -> dict[int, float]:
    """By `unit`, the log2 of its loading. Those that share too few ions with the others have none.

    `values` has `log` by `unit` and `row`, within which values are comparable, with `kind`, `analyte` and
    `contaminant`. The first of _WITNESSES that has enough ions sets the level, and all that agree with it
    refine it. A protein weighs the root of its number of ions, so that one large protein that changes does
    not pass for the loading.
    """
    shared = values.filter(~pl.col("contaminant").fill_null(False), pl.len().over("row") > 1)
    shared = shared.filter(pl.len().over(unit) >= MIN_IONS)
    shared = shared.select(
        unit, "row", "kind", "log", loading=0.0, weight=pl.len().over(unit, "kind", "analyte") ** -0.5
    )
    if shared.is_empty():
        return {}
    is_witness = next(
        wanted
        for wanted in (pl.col("kind").is_in(kinds) for kinds in _WITNESSES)
        if shared.select(((wanted.sum() >= MIN_IONS) & (wanted.mean() >= MIN_SHARE)).over(unit).all()).item()
    )
    level, left = pl.col("log") - pl.col("loading"), pl.col("left")
    weight = (pl.col("weight") * is_witness).sort_by(left)
    weighted_median = left.sort().filter(weight.cum_sum() >= weight.sum() / 2).first()
    for _ in range(ROUNDS):
        shared = shared.with_columns(left=level - level.median().over("row"))
        shared = shared.with_columns(pl.col("loading") + weighted_median.over(unit))
    # A median is pulled aside by changes that go one way.
    for _ in range(ROUNDS):
        shared = shared.with_columns(left=level - level.mean().over("row"))
        shared = shared.with_columns(steady=(left**2).mean().over("row") <= STEADY**2)
        step = (
            pl.when(pl.col("steady").sum() >= MIN_IONS)
            .then(left.filter(pl.col("steady")).mean())
            .otherwise(0)
        )
        shared = shared.with_columns(pl.col("loading") + step.over(unit))
    return dict(shared.group_by(unit).agg(pl.col("loading").first()).sort(unit).iter_rows())
