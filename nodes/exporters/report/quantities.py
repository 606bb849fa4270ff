"""What the section on changes shows: each link's ratios, its values and traces by sample."""

from typing import Any

import numpy as np
import polars as pl

from annika.quantification.comparison import Quantified

MAX_CELLS = 30_000  # links times samples, which keeps this part of the page near 3 MB
TOP_HEIGHT = 99
_CHANGE = ("log2_ratio", "p_value", "adjusted_p_value", "protein_log2_ratio_a", "protein_log2_ratio_b")


def quantity_data(result: Quantified | None) -> dict[str, Any] | None:
    if result is None:
        return None
    links, samples = result.compared["crosslink"], result.design.samples
    seen = np.flatnonzero(~np.isnan(links.logs).all(axis=1))
    # If not all fit, those seen on one side only and the surest changes come first.
    merit = pl.when(pl.col("seen_in").str.ends_with("only")).then(0.05).otherwise("adjusted_p_value").min()
    ranked = links.changes.group_by("analyte").agg(merit=merit, size=-pl.col("log2_ratio").abs().max())
    shown = (
        result.names.filter(pl.col("analyte").is_in(seen), kind="crosslink")
        .join(ranked, on="analyte", how="left")
        .sort("merit", "size", "analyte", nulls_last=True)
        .head(max(MAX_CELLS // len(samples), 1))
    )

    def of_shown(table: pl.DataFrame) -> pl.DataFrame:
        return shown.select("analyte").join(table, on="analyte", maintain_order="left_right")

    changes = of_shown(links.changes).with_columns(pl.col(_CHANGE).round_sig_figs(3))
    values = (
        of_shown(links.quantities)
        .group_by("analyte", maintain_order=True)
        .agg(
            logs=pl.col("intensity").log(2).round(2),
            transferred=(pl.col("source") == "transferred").arg_true(),
        )
    )
    traces = _traces(result, shown["analyte"])
    return {
        "conditions": result.design.conditions,
        "samples": samples.select("sample", "condition").to_dict(as_series=False),
        "links": {
            "name": shown["name"].to_list(),
            **values.drop("analyte").to_dict(as_series=False),
            "traced": [traces.get(analyte) for analyte in shown["analyte"]],
        },
        "changes": [
            changes.filter(condition=condition).select(*_CHANGE, "seen_in").to_dict(as_series=False)
            for condition in result.design.conditions[1:]
        ],
        "leftOut": len(seen) - len(shown),
        "topHeight": TOP_HEIGHT,
    }


def _traces(result: Quantified, analytes: pl.Series) -> dict[int, dict[str, Any]]:
    """By link, the normalised peaks of the ion that most samples show. Times are seconds from its apex."""
    if "shape" not in result.ions.columns:
        return {}
    numbers = {name: number for number, name in enumerate(result.design.samples["sample"])}
    peaks = (
        result.ions.filter(pl.col("analyte").is_in(analytes.implode()), kind="crosslink")
        .with_columns(centre=pl.col("apex").mean().over("ion", "spectrum_file"))
        .sort("intensity", descending=True, maintain_order=True)
        .unique(["ion", "sample"], keep="first", maintain_order=True)
        .sort(pl.len().over("ion"), descending=True, maintain_order=True)
        .filter(pl.col("ion") == pl.col("ion").first().over("analyte"))
    )
    loading = 2 ** pl.col("sample").replace_strict(result.loadings, default=0.0)
    top = (pl.col("shape").arr.max() / loading).max().over("ion")
    heights = peaks["shape"].to_numpy() * peaks.select(TOP_HEIGHT / loading / top).to_numpy()
    peak = pl.struct(
        *((60 * (pl.col(edge) - pl.col("centre"))).round(1).alias(edge) for edge in ("start", "end")),
        "heights",
        sample=pl.col("sample").replace_strict(numbers, return_dtype=pl.Int64),
    )
    traced = (
        peaks.with_columns(heights=np.rint(heights).astype(int))
        .select("analyte", "form", "charge", peaks=peak)
        .group_by("analyte", "form", "charge")
        .agg("peaks")
    )
    return {row.pop("analyte"): row for row in traced.iter_rows(named=True)}
