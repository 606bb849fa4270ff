"""Tables for spreadsheets, in which a user's text must not become a formula."""

from pathlib import Path
from typing import Any

import polars as pl

ROWS_AT_ONCE = 20_000
# A text that already has apostrophes before such a character gets one more, so that `restored` is exact.
_FORMULA = r"'*[\s]*[=+\-@\t\r]"
# A renumbered construct has positions below 0. A list of them computes nothing.
_POSITIONS = r"-[0-9]+(;-?[0-9]+)*$"


def guarded(text: pl.Expr) -> pl.Expr:
    """The text, with an apostrophe in front where a spreadsheet would take it for a formula."""
    return text.str.replace(f"^({_FORMULA})", "'$1").str.replace(f"^'({_POSITIONS})", "$1")


def restored(text: pl.Expr) -> pl.Expr:
    """The reverse of `guarded`."""
    return text.str.replace(f"^'({_FORMULA})", "$1")


def write_table(table: pl.DataFrame, path: Path, rows: pl.Expr | bool = True, **csv_options: Any) -> None:
    """Write these rows of the table, a slice at a time so that their text is never all in memory."""
    with path.open("wb") as file:
        for start in range(0, max(len(table), 1), ROWS_AT_ONCE):
            part = table.lazy().slice(start, ROWS_AT_ONCE).filter(rows)
            part = part.with_columns(guarded(pl.col(pl.String)))
            part.sink_csv(file, include_header=start == 0, **csv_options)
