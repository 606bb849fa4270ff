"""False discovery rates and q-values, from targets and decoys and from posterior error probabilities."""

from typing import Literal

import polars as pl

Estimator = Literal["auto", "all_decoys", "td_minus_dd"]
# Probabilities are summed as whole numbers of this many to the unit, so that their order plays no part.
_WHOLE = 10**10


def with_q_values(
    table: pl.DataFrame,
    decoys: pl.Expr,
    estimator: Estimator,
    apart: pl.Expr | None,
    site_error: pl.Expr | None = None,
) -> pl.DataFrame:
    """Add `q_value`: the least FDR of any cut-off on `score` that accepts the row, at most 1.

    `decoys` counts a row's decoy peptides, and each value of `apart` has an FDR of its own. The FDR is the
    decoys' estimate, or the accepted targets' mean `pep` if that is higher. No decoy shows a wrong site on
    the right peptides, so the mean `site_error` is added. Equal scores share a q-value. A row that is
    likelier wrong than right gets at least its `pep`, however many good rows would dilute it.
    """
    is_target = decoys == 0
    pep = pl.col("pep") if "pep" in table.columns else pl.lit(None, pl.Float64)
    misplaced = pl.lit(0) if site_error is None else (1 - pep.fill_null(0)) * site_error

    def expected(chance: pl.Expr) -> pl.Expr:
        return (chance.cast(pl.Float64).fill_null(0) * is_target * _WHOLE).ceil().cast(pl.Int64)

    by_model = estimator == "auto" and "pep" in table.columns and not table["pep"].has_nulls()
    counted = {
        "targets": is_target,
        "false": (decoys == 1).cast(pl.Int64) - (decoys == 2)
        if by_model or estimator == "td_minus_dd"
        else (decoys > 0).cast(pl.Int64),
        "by_pep": expected(pep),
        "misplaced": expected(misplaced),
    }
    rows = table.lazy().with_columns(_class=pl.lit(0) if apart is None else apart)
    targets, false, by_pep, by_site = (pl.col(name).cum_sum() for name in counted)
    if by_model:
        # The decoys have calibrated `pep` already. Their count overrules it only by more than its own noise.
        false = false - false.clip(0).sqrt()
    wrong = pl.max_horizontal(false, by_pep / _WHOLE) + by_site / _WHOLE
    fdr = pl.when(targets > 0).then(wrong / targets).otherwise(1.0).clip(0, 1)
    levels = (
        rows.select("_class", "score", **counted)
        .group_by("_class", "score")
        .agg(pl.col(*counted).sum())
        .sort("score", descending=True)
        .select("_class", "score", q_value=fdr.cum_min(reverse=True).over("_class"))
    )
    own_error = pep + misplaced
    return (
        rows.drop("q_value", strict=False)
        .join(levels, on=["_class", "score"], how="left", maintain_order="left")
        .with_columns(pl.max_horizontal("q_value", pl.when(own_error > 0.5).then(own_error)))
        .drop("_class")
        .collect()
    )


PAIR_DECOYS = pl.col("decoy_a").cast(pl.Int8) + pl.col("decoy_b").cast(pl.Int8)
