"""Measuring ions by the reporters of their spectra."""

from collections.abc import Sequence

import polars as pl

from annika.notes import Notes
from annika.quantification.ions import Identified
from annika.quantification.reporters import Impurities, reporter_level, unmixed

PURE = 0.7  # MS2 scans of less pure precursors count only for a link that has no better one in the file


def reporter_intensities(
    found: Identified,
    scans: pl.DataFrame,
    channels: Sequence[str],
    impurities: Impurities,
    notes: Notes,
) -> pl.DataFrame:
    """From one file's `read_reporters`, a row for each ion and channel that was seen: its spectra summed."""
    name, level = scans["spectrum_file"][0], reporter_level(scans, channels)
    notes.remark(f"{name}: the reporters are taken from MS{level}.")
    precursors = (
        found.matches.filter(spectrum_file=name)
        .join(scans, on="spectrum_index", maintain_order="left")
        .unique("precursor", keep="first", maintain_order=True)
        .select("precursor", "ion")
        .join(found.ions.select("ion", "kind", "analyte"), on="ion", maintain_order="left")
    )
    used = precursors.join(scans.filter(level=level), on="precursor", maintain_order="left_right").filter(
        pl.any_horizontal(pl.col(channels).is_not_null())
    )
    notes.count("matches without reporters", len(precursors) - used["precursor"].n_unique())
    if level == 2:
        is_pure = pl.col("purity").fill_null(1) >= PURE
        purest = used.filter(is_pure | ~is_pure.any().over("kind", "analyte"))
        notes.count("co-isolated spectra left out", len(used) - len(purest))
        used = purest
    sums = used.group_by("ion", "reach", maintain_order=True).agg(pl.col(channels).sum().replace(0, None))
    amounts, reaches = sums.select(channels).to_numpy(writable=True), sums["reach"].to_numpy()
    for reach in set(reaches):
        amounts[reaches == reach] = unmixed(amounts[reaches == reach], channels, impurities, reach)
    return (
        pl.DataFrame(dict(zip(channels, amounts.T, strict=True)), nan_to_null=True)
        .with_columns(sums["ion"])
        .unpivot(index="ion", variable_name="channel", value_name="intensity")
        .drop_nulls()
        .group_by("ion", "channel", maintain_order=True)
        .sum()
        .with_columns(spectrum_file=pl.lit(name), source=pl.lit("reporter"))
    )
