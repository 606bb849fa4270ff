"""False discovery rates from targets and decoys."""

from collections.abc import Sequence
from typing import Literal

import polars as pl

Estimator = Literal["all_decoys", "td_minus_dd"]
# Chances are summed as whole numbers of this many to the unit, so that the order of adding plays no part.
_WHOLE = 10**10


def with_q_values(
    table: pl.DataFrame,
    decoys: pl.Expr,
    estimator: Estimator,
    apart: Sequence[str],
    unseen: pl.Expr | None = None,
) -> pl.DataFrame:
    """Add `q_value`: the least FDR of any cut-off on `score` that accepts the row, at most 1.

    `decoys` counts a row's decoy peptides. The FDR is (TD + DD) / TT or (TD - DD) / TT, within each
    class of the columns `apart`, or the accepted targets' mean `pep` if that is higher. `unseen` is a row's
    chance of a fault that no decoy shows, whose mean is added. Equal scores share a q-value.
    """
    keys, is_target = ["_all", *apart], decoys == 0

    def expected(chance: pl.Expr) -> pl.Expr:
        return (chance.cast(pl.Float64).fill_null(0) * is_target * _WHOLE).ceil().cast(pl.Int64)

    counted = {
        "targets": is_target,
        "false": (decoys > 0).cast(pl.Int64)
        if estimator == "all_decoys"
        else (decoys == 1).cast(pl.Int64) - (decoys == 2),
        "by_pep": expected(pl.col("pep") if "pep" in table.columns else pl.lit(0)),
        "unseen": expected(pl.lit(0) if unseen is None else unseen),
    }
    rows = table.lazy().with_columns(_all=0)
    targets, false, by_pep, hidden = (pl.col(name).cum_sum() for name in counted)
    wrong = pl.max_horizontal(false, by_pep / _WHOLE) + hidden / _WHOLE
    fdr = pl.when(targets > 0).then(wrong / targets).otherwise(1.0).clip(0, 1)
    levels = (
        rows.select(*keys, "score", **counted)
        .group_by(*keys, "score")
        .agg(pl.col(*counted).sum())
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
