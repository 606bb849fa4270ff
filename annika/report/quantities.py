"""The documents of a quantified run: the design, each link's changes and values, and its MS1 traces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from annika.quantification.comparison import Quantified
from annika.report.links import columns_of
from annika.report.store import Document

_CHANGE = [
    *(f"{own}{name}" for own in ("corrected_", "") for name in ("log2_ratio", "p_value", "adjusted_p_value")),
    *("protein_log2_ratio_a", "protein_log2_ratio_b", "correction_note", "seen_in"),
    *("samples", "reference_samples", "identified_samples", "identified_reference_samples"),
]


def changes_document(result: Quantified) -> dict[str, Any]:
    links = result.compared["crosslink"]
    ids = links.analytes.select("analyte", "crosslink_id")
    values = (
        links.quantities.join(ids, on="analyte", maintain_order="left")
        .group_by("crosslink_id", maintain_order=True)
        .agg(
            logs=pl.col("intensity").log(2).round(3),
            transferred=(pl.col("source") == "transferred").arg_true(),
            unmeasured=(pl.col("source") == "identified, not measured").arg_true(),
        )
    )
    changes = links.changes.join(ids, on="analyte", maintain_order="left")
    return {
        "description": result.description,
        "design": columns_of(result.design.table),
        "conditions": result.design.conditions,
        "samples": result.design.samples.select("sample", "condition").to_dicts(),
        "values": columns_of(values),
        "comparisons": [
            each._asdict()
            | {"changes": columns_of(changes.filter(**each._asdict()).select("crosslink_id", *_CHANGE))}
            for each in result.comparisons
        ],
    }


def trace_documents(result: Quantified) -> Iterator[Document]:
    """For each link, the normalised peaks of the ion that most samples show, in seconds from its apex."""
    if "shape" not in result.ions.columns or result.ions.is_empty():
        return
    numbers = {name: number for number, name in enumerate(result.design.samples["sample"])}
    peaks = (
        result.ions.filter(kind="crosslink")
        .drop("crosslink_id", strict=False)
        .join(result.compared["crosslink"].analytes.select("analyte", "crosslink_id"), on="analyte")
        .with_columns(centre=pl.col("apex").mean().over("ion", "spectrum_file"))
        .sort("intensity", "ion", descending=True, maintain_order=True)
        .unique(["ion", "sample"], keep="first", maintain_order=True)
        .sort(pl.len().over("ion"), descending=True, maintain_order=True)
        .filter(pl.col("ion") == pl.col("ion").first().over("analyte"))
    )
    loading = 2 ** pl.col("loading")
    top = (pl.col("shape").arr.max() / loading).max().over("ion")
    percent = peaks["shape"].to_numpy() * peaks.select(100 / loading / top).to_numpy()
    peak = pl.struct(
        *((60 * (pl.col(edge) - pl.col("centre"))).round(1).alias(edge) for edge in ("start", "end")),
        pl.col("percent").arr.to_list(),
        sample=pl.col("sample").replace_strict(numbers, return_dtype=pl.Int64),
    )
    yield from (
        peaks.with_columns(percent=np.rint(percent).astype(int))
        .group_by("crosslink_id", "form", "charge", maintain_order=True)
        .agg(peaks=peak)
        .select(
            name=pl.format("traces/{}", "crosslink_id"),
            text=pl.struct("form", "charge", "peaks").struct.json_encode(),
        )
        .iter_rows()
    )
