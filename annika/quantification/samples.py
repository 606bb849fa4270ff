"""From ions in files to their normalised values in samples, and which samples identified what."""

from typing import NamedTuple

import numpy as np
import polars as pl

from annika.notes import Notes
from annika.quantification.channels import LIGHT, Channels
from annika.quantification.design import Design
from annika.quantification.fractions import Fractions
from annika.quantification.ions import Identified
from annika.quantification.normalisation import MIN_IONS, loadings
from annika.results.schema import SIDES

ASSAY = ["spectrum_file", "channel"]  # what a row of the design stands for


class SampleValues(NamedTuple):
    # The normalised `log` of each `row` in each `sample`, with kind, analyte and source. Values compare
    # within a row, which is an ion or, where samples share files, an ion in one file.
    values: pl.DataFrame
    loadings: dict[int, float]  # by row of the design, the log2 that was taken off


def sample_values(
    ions: pl.DataFrame, design: Design, fractions: Fractions | None, normalise: bool, notes: Notes
) -> SampleValues:
    """`ions` has each measurement, with the number of its design row in `assay`.

    `fractions` is None where samples share files.
    """
    values = ions.select(
        *("ion", "kind", "analyte", "contaminant", "source", "assay", "spectrum_file"),
        *("compensation_voltage", design.sample_number),
        log=pl.col("intensity").log(2),
    )
    if fractions:
        values = fractions.assigned(values)
        if not fractions.are_matched:
            fractions.check_overlap(values)
    if not normalise or values.is_empty():
        return SampleValues(_combined(values, fractions), {})

    sample_of = design.rows.select(design.sample_number).to_series()
    taken = np.zeros(len(sample_of))

    def levelled() -> pl.DataFrame:
        return values.with_columns(pl.col("log") - taken[values["assay"].to_numpy()])

    def level_files(table: pl.DataFrame, *within: str) -> None:
        rows = table.with_columns(row=pl.struct(*within).rank("dense"))
        for assay, loading in loadings(rows, "assay").items():
            taken[assay] += loading

    # Repeats of a sample are levelled before they are averaged.
    level_files(values, "ion", "sample", "fraction" if fractions else "spectrum_file")
    if fractions and fractions.are_matched and fractions.parts.select("fraction", "voltage").n_unique() > 1:
        level_files(_beside_their_proteins(levelled()), "ion", "fraction")
    by_sample = loadings(_combined(levelled(), fractions), "sample")
    taken += sample_of.replace_strict(by_sample, default=0.0).to_numpy()
    names = design.samples["sample"]
    left = [names[number] for number in values["sample"].unique().sort() if number not in by_sample]
    if left and len(names) > 1:
        notes.warn(
            f"Not normalised, for sharing fewer than {MIN_IONS} ions with other samples: {', '.join(left)}. "
            "Unequal loading shows as a change there."
        )
    return SampleValues(_combined(levelled(), fractions), dict(enumerate(taken.tolist())))


def _beside_their_proteins(values: pl.DataFrame) -> pl.DataFrame:
    """The linear peptides without their protein's level in each sample.

    What is left shows how one file of a sample was loaded against its others, whichever proteins change.
    """
    peptides = values.filter(kind="linear").drop_nulls("analyte")
    peptides = peptides.with_columns(excess=pl.col("log") - pl.col("log").mean().over("ion", "fraction"))
    return peptides.with_columns(pl.col("log") - pl.col("excess").mean().over("analyte", "sample"))


def _combined(values: pl.DataFrame, fractions: Fractions | None) -> pl.DataFrame:
    facts = ["kind", "analyte", "contaminant"]
    if fractions:
        ions = values.select("ion", *facts).unique("ion")
        return fractions.summed(values).join(ions, on="ion", maintain_order="left").rename({"ion": "row"})
    return (
        values.with_columns(row=pl.struct("ion", "spectrum_file").rank("dense"))
        .group_by("row", *facts, "sample", maintain_order=True)
        .agg(pl.col("log").mean(), pl.col("source").min())
    )


def identifications(
    found: Identified, ions: pl.DataFrame, design: Design, channels: Channels
) -> pl.DataFrame:
    """Return a row for each accepted spectrum and each sample that it vouches for.

    A tagged spectrum vouches for the samples whose reporter its link shows or, if none, for all in its file.
    """
    known = found.ions.select("ion", "kind", "analyte", forms=pl.col("shifts").list.len())
    matches = found.matches.select("spectrum_file", "compensation_voltage", "ion", "code")
    matches = matches.join(known, on="ion", maintain_order="left")
    rows = design.rows.select(*ASSAY, design.sample_number)
    if channels.are_coded:
        channel = pl.col("code").replace_strict(dict(enumerate(channels.names)), return_dtype=pl.String)
        matches = matches.filter(forms=len(channels.names)).with_columns(channel=channel)
        return matches.join(rows, on=ASSAY)
    matches = matches.join(rows, on="spectrum_file")
    if channels.kind != "reporter":
        return matches
    analyte = ["kind", "analyte", "spectrum_file"]
    shown = matches.join(ions, on=[*analyte, "channel"], how="semi")
    return pl.concat([shown, matches.join(ions, on=analyte, how="anti")])


def with_samples(csms: pl.DataFrame, design: Design, channels: Channels) -> pl.DataFrame:
    """Add each CSM's `sample` and `condition`. Those of a tagged spectrum are `;` lists."""
    a, b = (pl.col(f"label_{side}").fill_null(LIGHT) for side in SIDES)
    channel = {"linker": pl.col("linker"), "label": pl.when(a == b).then(a)}.get(channels.kind)
    keys = ASSAY[: 1 if channel is None else 2]
    rows = design.rows.group_by(keys).agg(
        pl.col("sample", "condition").unique(maintain_order=True).str.join(";")
    )
    own = csms.select("spectrum_file", channel=channel).join(rows, on=keys, how="left", maintain_order="left")
    return csms.with_columns(own["sample"], own["condition"])
