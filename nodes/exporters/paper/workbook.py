"""Tables as the sheets of an Excel workbook. Each cell is written with its type, so Excel guesses nothing."""

import re
from collections.abc import Mapping
from datetime import datetime
from math import isfinite
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from annika.notes import Notes

MAX_ROWS, MAX_CHARACTERS = 1_048_575, 32_767  # Excel's, below the header and in a cell
MAX_WIDTH, MEASURED_ROWS = 40, 200  # a column is as wide as its first cells, in characters
# These columns are text since they may hold lists. A cell with one number is written as that number.
_NUMBERS_AS_TEXT = re.compile(r"(protein_link|possible_links)_[ab]|value")
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")


def write_workbook(sheets: Mapping[str, pl.DataFrame], path: Path, notes: Notes) -> None:
    """A table with more rows than a sheet holds goes on in further sheets."""
    options = {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # so that equal results give equal files
        for name, table in sheets.items():
            starts = range(0, max(len(table), 1), MAX_ROWS)
            titles = [name, *(f"{name} {number}" for number in range(2, len(starts) + 1))]
            if len(starts) > 1:
                notes.warn(
                    f"{path.name}: the {len(table):,} rows of {name} are more than a sheet holds. "
                    f"They go on in {', '.join(titles[1:])}."
                )
            table = _cut_to_fit(table, f"{path.name}, sheet {name}", notes)
            for title, start in zip(titles, starts, strict=True):
                _write_sheet(book, title, table.slice(start, MAX_ROWS))


def _cut_to_fit(table: pl.DataFrame, place: str, notes: Notes) -> pl.DataFrame:
    for column in table.select(pl.col(pl.String)):
        if cut := (is_long := column.str.len_chars() > MAX_CHARACTERS).sum():
            notes.warn(
                f"{place}: {cut:,} cells of {column.name} are too long for Excel. The CSV has them whole."
            )
            shortened = column.str.head(MAX_CHARACTERS - 1) + "…"
            table = table.with_columns(shortened.zip_with(is_long.fill_null(False), column))
    return table


def _write_sheet(book: Any, title: str, table: pl.DataFrame) -> None:
    # By way of text, 0.1 in single precision stays 0.1, as in the CSV files.
    table = table.with_columns(pl.col(pl.Float32).cast(pl.String).cast(pl.Float64))
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.width - 1)
    bold = book.add_format({"bold": True})
    for number, column in enumerate(table):
        longest = max(map(len, column.head(MEASURED_ROWS).cast(pl.String).drop_nulls()), default=0)
        sheet.set_column(number, number, max(min(longest, MAX_WIDTH), len(column.name)) + 3)
        sheet.write_string(0, number, column.name, bold)
    may_be_number = [bool(_NUMBERS_AS_TEXT.fullmatch(name)) for name in table.columns]
    for row, cells in enumerate(table.iter_rows(), 1):
        for number, cell in enumerate(cells):
            if cell is None or cell == "":
                continue
            if isinstance(cell, bool):
                sheet.write_boolean(row, number, cell)
            elif isinstance(cell, int | float) and isfinite(cell):
                sheet.write_number(row, number, cell)
            elif may_be_number[number] and _NUMBER.fullmatch(cell):
                sheet.write_number(row, number, float(cell))
            elif (text := str(cell)).startswith("<r>") and text.endswith("</r>"):
                # XlsxWriter would take this for XML of its own, and write it unescaped.
                sheet.write_rich_string(row, number, text[0], text[1], text[2:])
            else:
                sheet.write_string(row, number, text)
