"""False discovery rates from targets and decoys."""

from collections.abc import Sequence
from typing import Literal

import polars as pl

Estimator = Literal["all_decoys", "td_minus_dd"]


def with_q_values(
    table: pl.DataFrame, decoys: pl.Expr, estimator: Estimator, apart: Sequence[str]
) -> pl.DataFrame:
    """Add `q_value`: the least FDR of any cut-off on `score` that accepts the row, at most 1.

    `decoys` counts a row's decoy peptides. The FDR is (TD + DD) / TT or (TD - DD) / TT, within each
    class of the columns `apart`. Equal scores share a q-value.
    """
    keys = ["_all", *apart]
    wrong = (
        (decoys > 0).cast(pl.Int64)
        if estimator == "all_decoys"
        else (decoys == 1).cast(pl.Int64) - (decoys == 2)
    )
    rows = table.lazy().with_columns(_all=0)
    targets, false = (pl.col(name).cum_sum() for name in ("targets", "false"))
    fdr = pl.when(targets > 0).then(false / targets).otherwise(1.0).clip(0, 1)
    levels = (
        rows.with_columns(targets=decoys == 0, false=wrong)
        .group_by(*keys, "score")
        .agg(pl.col("targets", "false").sum())
        .sort("score", descending=True)
        .select(*keys, "score", q_value=fdr.cum_min(reverse=True).over(keys))
    )
    joined = rows.drop("q_value", strict=False).join(
        levels, on=[*keys, "score"], how="left", maintain_order="left"
    )
    return joined.drop("_all").collect()


def confidence(high_fdr: float, medium_fdr: float) -> pl.Expr:
    q_value = pl.col("q_value")
    return (
        pl.when(q_value <= high_fdr)
        .then(pl.lit("high"))
        .when(q_value <= medium_fdr)
        .then(pl.lit("medium"))
        .otherwise(pl.lit("low"))
        .alias("confidence")
    )


PAIR_DECOYS = pl.col("decoy_a").cast(pl.Int8) + pl.col("decoy_b").cast(pl.Int8)
