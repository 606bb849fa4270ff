"""A table of reporter impurities, as on the reagents' data sheet."""

from collections.abc import Collection
from pathlib import Path

import polars as pl

from annika.chemistry.masses import ISOTOPE_STEP
from annika.errors import InputError
from annika.quantification.channels import channel_named
from annika.quantification.reporters import REPORTERS, Impurities
from annika.results.sheet import Sheet, column_key
from annika.results.sheet_files import read_sheet

STEPS = ("-2", "-1", "+1", "+2")  # in 13C atoms
MAX_PERCENT = 50  # in all; more would be no impurity


def read_impurities(path: Path, channels: Collection[str]) -> Impurities:
    """Return, by reagent, the m/z of each impurity and its height as a share of the reagent's own peak.

    The table has a row for each `channel`, and percentages under STEPS or under the names of reporters.
    """
    sheet = read_sheet(path, ["channel", *STEPS])
    if sheet is None:
        raise InputError(
            f"{path} is no table of impurities. It needs the columns channel, {', '.join(STEPS)}."
        )
    sheet.require(["channel"])
    names = [channel_named(text, [*REPORTERS]) for text in sheet.values("channel", pl.String, needed=True)]
    reagents = pl.Series(names, dtype=pl.String)
    sheet.refuse(reagents.is_null(), "channel", "Write a reporter such as 127N.")
    sheet.refuse(~reagents.is_first_distinct(), "channel", "It is listed twice: remove one row.")
    if absent := [channel for channel in channels if channel not in names]:
        raise InputError(f"{path} has no row for the channel {absent[0]}. Add it from the data sheet.")
    shares: Impurities = {reagent: {} for reagent in reagents}
    for column in sheet.cells.columns:
        if column_key(column) not in ("channel", "0"):
            for reagent, percent in zip(reagents, _percentages(sheet, column), strict=True):
                if (mz := _impurity_mz(path, reagent, column)) != REPORTERS[reagent]:
                    shares[reagent][mz] = shares[reagent].get(mz, 0) + percent / 100
    totals = pl.Series([100 * sum(own.values()) for own in shares.values()], dtype=pl.Float64)
    sheet.refuse(
        totals > MAX_PERCENT, "channel", f"Its impurities add up to over {MAX_PERCENT}%: check them."
    )
    return shares


def _percentages(sheet: Sheet, column: str) -> pl.Series:
    cells = sheet.cells.select(pl.col(column).cast(pl.String).str.replace(r"\s*%\s*$", ""))
    numbers = Sheet(sheet.path, cells, sheet.numbers, sheet.unit).values(column, pl.Float64).fill_null(0)
    sheet.refuse(numbers < 0, column, "Write a percentage of 0 or more.")
    return numbers


def _impurity_mz(path: Path, reagent: str, column: str) -> float:
    if (step := column_key(column)) in map(column_key, STEPS):
        return REPORTERS[reagent] + int(step) * ISOTOPE_STEP
    if name := channel_named(column, [*REPORTERS]):
        return REPORTERS[name]
    raise InputError(f"{path}: the column '{column}' is neither one of {', '.join(STEPS)} nor a reporter.")
