"""The table of changes: each ratio with its test, and what is left of it beyond the proteins' ratios."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.quantification.channels import Channels
from annika.quantification.design import Comparison, Design
from annika.quantification.presence import Sightings, seen_in
from annika.quantification.statistics import LinearModel, adjusted
from annika.runtime.compiled import Array

# In log2, the error of a ratio that replicates may share. A change must exceed it.
TOLERANCE = 0.1
# With no label swap, an ion that overlaps the light or the heavy form does so in one condition throughout.
UNSWAPPED_TOLERANCE = 0.5
# Background shrinks a ratio by up to this share, and may do so for a link and not for its protein.
COMPRESSION = 0.1


class ProteinEnd(NamedTuple):
    """The protein at one end of each link."""

    suffix: str  # of its columns
    groups: pl.Series  # [link]
    logs: Array  # [link, sample]; NaN where the protein has no value
    ratios: Array  # [link, comparison]


class Contrasts:
    """An experiment's comparisons, and how each is tested."""

    def __init__(self, design: Design, channels: Channels, comparisons: Sequence[Comparison]) -> None:
        blocks = ["mixture"] * channels.share_files + ["pair"] * design.has("pair")
        self._comparisons, self._conditions = comparisons, design.samples["condition"].to_numpy()
        self._model = LinearModel(design.samples, blocks, comparisons)
        self._is_unswapped = np.array([is_unswapped(design, channels, each) for each in comparisons], bool)

    def changes(self, sightings: Sightings, widths: Array, ends: Sequence[ProteinEnd]) -> pl.DataFrame:
        """Return a row for each analyte and comparison. A protein has no `ends`, and a mono-link one.

        `widths` is [analyte, sample]: the log2 of its peaks' area over their height, or NaN.
        """
        model, logs = self._model, sightings.logs
        is_measured, is_identified = (~np.isnan(logs)).astype(int), (sightings.matches > 0).astype(int)
        level = np.nansum(logs, axis=1) / is_measured.sum(axis=1).clip(1)
        ratios = model.ratios(logs, level)
        tolerance = self._tolerance(widths, level)
        p_values = ratios.p_values(tolerance)
        proteins = np.array([end.ratios for end in ends]).reshape(len(ends), *ratios.log2.shape)
        columns = {
            **(self._corrected(logs, level, tolerance, ends) if ends else {}),
            "log2_ratio": ratios.log2,
            "p_value": p_values,
            "adjusted_p_value": adjusted(p_values),
            "seen_in": seen_in(sightings, self._conditions, model, proteins),
            "samples": is_measured @ model.in_condition,
            "reference_samples": is_measured @ model.in_reference,
            "identified_samples": is_identified @ model.in_condition,
            "identified_reference_samples": is_identified @ model.in_reference,
            **{f"protein_log2_ratio{end.suffix}": end.ratios for end in ends},
        }
        pairs = pl.DataFrame(self._comparisons, dict.fromkeys(Comparison._fields, pl.String), orient="row")
        analytes = pl.int_range(len(logs), dtype=pl.UInt32, eager=True).to_frame("analyte")
        table = analytes.join(pairs, how="cross", maintain_order="left_right").with_columns(
            pl.Series(name, values.ravel(), nan_to_null=True) for name, values in columns.items()
        )
        return table.with_columns(correction_note=_correction_note(ends)) if ends else table

    def _tolerance(self, widths: Array, level: Array) -> Array:
        """Light and heavy have the same peak shape. Where they differ in width, one holds another ion."""
        if not self._is_unswapped.any():
            return np.array(TOLERANCE)
        misshape = np.abs(np.nan_to_num(self._model.ratios(widths, level).log2))
        return np.where(self._is_unswapped, UNSWAPPED_TOLERANCE + misshape, TOLERANCE)

    def _corrected(
        self, logs: Array, level: Array, tolerance: Array, ends: Sequence[ProteinEnd]
    ) -> dict[str, Array]:
        """Test the link over its protein in each sample, so that the scatter of both counts.

        A complex may follow either of its proteins. So only what lies beyond both is the link's own.
        """
        fits = [self._model.ratios(logs - end.logs, level) for end in ends]
        p_values = [
            fit.p_values(tolerance + COMPRESSION * np.abs(end.ratios))
            for fit, end in zip(fits, ends, strict=True)
        ]
        beyond = np.array([fit.log2 for fit in fits])
        own = beyond.min(axis=0).clip(min=0) + beyond.max(axis=0).clip(max=0)
        highest = np.max(p_values, axis=0)
        p_value = np.where((own == 0) & ~np.isnan(highest), 1, highest)
        return {
            "corrected_log2_ratio": own,
            "corrected_p_value": p_value,
            "corrected_adjusted_p_value": adjusted(p_value),
        }


def is_unswapped(design: Design, channels: Channels, comparison: Comparison) -> bool:
    """Whether light and heavy always stand for the same sides of this comparison."""
    one, other = (set(design.rows.filter(condition=name)["channel"]) for name in comparison)
    return channels.are_coded and one.isdisjoint(other)


def _correction_note(ends: Sequence[ProteinEnd]) -> pl.Expr:
    """Why a link with a ratio has no corrected one."""
    lacking = pl.concat_list(
        pl.when(pl.col(f"protein_log2_ratio{end.suffix}").is_null()).then(
            pl.lit(end.groups).gather(pl.col("analyte"))
        )
        for end in ends
    ).list.drop_nulls()
    names = lacking.list.unique(maintain_order=True).list.join(" and ")
    reason = (
        pl.when(names != "")
        .then(pl.format("The amount of {} was not measured in both conditions.", names))
        .otherwise(pl.lit("The link and its protein were not measured in the same samples."))
    )
    return pl.when(pl.col("log2_ratio").is_not_null() & pl.col("corrected_log2_ratio").is_null()).then(reason)
