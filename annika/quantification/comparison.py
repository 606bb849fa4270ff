"""The one path from measured ions to each link's quantities and changes, however they were measured."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from annika.notes import Notes
from annika.quantification.channels import Channels
from annika.quantification.design import Design
from annika.quantification.ions import Identified
from annika.quantification.normalisation import MIN_IONS, loadings
from annika.quantification.rollup import rolled_up
from annika.quantification.statistics import changes
from annika.results.schema import SIDES
from annika.runtime.compiled import Array


@dataclass(frozen=True)
class Compared:
    """Crosslinks, mono-links or proteins."""

    analytes: pl.DataFrame
    logs: Array  # [analyte, sample]: the log2 intensity, or NaN
    quantities: pl.DataFrame  # analyte, sample, condition, intensity, source
    changes: pl.DataFrame  # CHANGE_SCHEMA, and for links their proteins' ratios

    def named(self, table: pl.DataFrame) -> pl.DataFrame:
        return self.analytes.join(table, on="analyte", maintain_order="right").drop("analyte")


@dataclass(frozen=True)
class Quantified:
    design: Design
    channels: Channels
    ions: pl.DataFrame  # each measurement as it was made, with its ion's and its design row's columns
    loadings: dict[str, float]  # by sample, the log2 that was taken off
    compared: dict[str, Compared]  # by the kinds of `Identified.analytes`

    @property
    def names(self) -> pl.DataFrame:
        """By `kind` and `analyte`, a `name` such as `P1_12--P2_40`, `P1_12` or `P1`."""
        ends = [pl.format("{}_{}", f"proteins_{side}", f"protein_link_{side}") for side in SIDES]
        names = {
            "crosslink": pl.concat_str(ends, separator="--"),
            "mono": pl.format("{}_{}", "proteins", "protein_link"),
            "linear": pl.col("proteins"),
        }
        return pl.concat(
            own.analytes.select("analyte", name=names[kind]).with_columns(kind=pl.lit(kind))
            for kind, own in self.compared.items()
        )


def quantified(
    found: Identified,
    measured: pl.DataFrame,
    design: Design,
    channels: Channels,
    normalise: bool,
    notes: Notes,
) -> Quantified:
    """`measured` has `intensity` and `source` by `spectrum_file`, `channel` and `ion`."""
    rows = design.rows.select("spectrum_file", "channel", "sample", "condition", "fraction").with_row_index(
        "assay"
    )
    ions = (
        measured.join(found.ions.drop("shifts", *{"mass"} & {*measured.columns}), on="ion")
        .join(rows, on=["spectrum_file", "channel"], nulls_equal=True)
        .sort("ion", "assay")
    )
    samples = design.samples
    values = _by_sample(ions, design, channels, normalise)
    offsets = loadings(values, "sample") if normalise else {}
    if (
        normalise
        and len(samples) > 1
        and (left := [n for i, n in enumerate(samples["sample"]) if i not in offsets])
    ):
        notes.warn(
            f"Not normalised, for sharing fewer than {MIN_IONS} ions with other samples: {', '.join(left)}. "
            "Unequal loading shows as a change there."
        )
    values = values.with_columns(pl.col("log") - pl.col("sample").replace_strict(offsets, default=0.0))
    paired = len(channels.names) > 1
    compared = {
        kind: _compared(analytes, rolled_up(values.filter(kind=kind)), design, paired)
        for kind, analytes in found.analytes.items()
    }
    proteins = compared["linear"].named(compared["linear"].changes)
    _add_protein_ratios(compared, "crosslink", proteins, [f"_{side}" for side in SIDES])
    _add_protein_ratios(compared, "mono", proteins, [""])
    return Quantified(
        design, channels, ions, {samples["sample"][i]: log for i, log in offsets.items()}, compared
    )


def _by_sample(ions: pl.DataFrame, design: Design, channels: Channels, normalise: bool) -> pl.DataFrame:
    """Each ion's `log` in each sample: repeated runs of a fraction are averaged, and fractions added."""
    numbers = {name: number for number, name in enumerate(design.samples["sample"])}
    # Reporters compare only within a spectrum, and so within a file.
    within = ["ion", "spectrum_file"] if channels.kind == "reporter" else ["ion"]
    values = ions.select(
        *("kind", "analyte", "contaminant", "source", "assay"),
        sample=pl.col("sample").replace_strict(numbers, return_dtype=pl.Int64),
        fraction=pl.coalesce("fraction", "assay"),
        row=pl.struct(within).rank("dense"),
        log=pl.col("intensity").log(2),
    )
    if normalise:
        repeats = values.with_columns(row=pl.struct("row", "sample", "fraction").rank("dense"))
        offsets = loadings(repeats, "assay")
        values = values.with_columns(pl.col("log") - pl.col("assay").replace_strict(offsets, default=0.0))
    ion = ["row", "kind", "analyte", "contaminant", "sample"]
    return (
        values.group_by(*ion, "fraction", maintain_order=True)
        .agg(pl.col("log").mean(), pl.col("source").min())
        .group_by(ion, maintain_order=True)
        .agg((2 ** pl.col("log")).sum().log(2).alias("log"), pl.col("source").min())
    )


def _compared(analytes: pl.DataFrame, cells: pl.DataFrame, design: Design, paired: bool) -> Compared:
    samples = design.samples
    logs = np.full((len(analytes), len(samples)), np.nan)
    logs[cells["analyte"].to_numpy(), cells["sample"].to_numpy()] = np.log2(cells["intensity"].to_numpy())
    quantities = (
        analytes.select("analyte")
        .join(samples.with_columns(number=pl.int_range(pl.len())), how="cross", maintain_order="left_right")
        .join(cells.rename({"sample": "number"}), on=["analyte", "number"], how="left", maintain_order="left")
        .select("analyte", "sample", "condition", "intensity", "source")
    )
    return Compared(analytes, logs, quantities, changes(logs, samples, design.conditions, paired))


def _add_protein_ratios(
    compared: dict[str, Compared], kind: str, proteins: pl.DataFrame, ends: list[str]
) -> None:
    """Beside each change, those of the linear peptides that have just the same proteins."""
    own = compared[kind]
    table = own.changes.join(
        own.analytes.select("analyte", *(f"proteins{end}" for end in ends)),
        on="analyte",
        maintain_order="left",
    )
    for end in ends:
        ratios = proteins.select(
            "condition",
            pl.col("proteins").alias(f"proteins{end}"),
            pl.col("log2_ratio").alias(f"protein_log2_ratio{end}"),
        )
        table = table.join(
            ratios, on=["condition", f"proteins{end}"], how="left", maintain_order="left"
        ).drop(f"proteins{end}")
    compared[kind] = Compared(own.analytes, own.logs, own.quantities, table)
