"""A table's cells as values, however the program that last saved them has spelled them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from annika.errors import InputError
from annika.results.spreadsheet import restored

_MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none"]
# Excel writes these two words in the user's language.
_TRUE = ["true", "t", "yes", "1", "1.0", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro"]
_FALSE = ["false", "f", "no", "0", "0.0", "falsch", "faux", "falso", "onwaar"]
# 85.0 is 85, but 2.000 may be two thousand.
_ZERO_DECIMALS = r"[.,](?:0{1,2}|0{4,})(;|$)"


def column_key(name: str) -> str:
    """What is left of a column's name without letter case, spaces and punctuation. -1 keeps its sign."""
    return re.sub(r"(?!^-\d)[\W_]", "", name.lower().strip().replace("\u2212", "-"))


@dataclass
class Sheet:
    """Each method gives a column, with nulls for empty cells or if the table lacks it."""

    path: Path
    cells: pl.DataFrame
    numbers: pl.Series  # each row's place in the file
    unit: str  # what those count: "line" or "row"
    typed: bool = False  # whether the file keeps types, so that its text was neither guarded nor retyped
    title: str | None = None  # of the sheet, in a workbook
    _names: dict[str, str] = field(init=False)
    _decimal_marks: set[str] = field(init=False, default_factory=set)

    def __post_init__(self) -> None:
        self._names = {column_key(name): name for name in self.cells.columns}

    def __contains__(self, name: str) -> bool:
        return column_key(name) in self._names

    def require(self, names: Iterable[str]) -> None:
        if missing := [f"'{name}'" for name in names if name not in self]:
            raise InputError(
                f"{self.path}: the header lacks {', '.join(missing)}. Save the table with all its columns."
            )

    def refuse(self, faulty: pl.Series, name: str, complaint: str) -> None:
        """Raise InputError for the first of these rows, quoting its cell in this column."""
        if faulty.any():
            row = faulty.arg_true()[0]
            value = self.text(name)[row]
            shown = "empty" if value is None else repr(value[:100])
            raise InputError(f"{self.path}, {self.unit} {self.numbers[row]}: {name} is {shown}. {complaint}")

    def values(self, name: str, dtype: pl.DataType | type[pl.DataType], needed: bool = False) -> pl.Series:
        """With `needed`, an empty cell is a fault."""
        stored = self._stored(name)
        if dtype == pl.String:
            column = self.text(name)
        elif stored.dtype == dtype:
            column = stored
        elif dtype == pl.Boolean:
            column = self._flags(name)
        else:
            column = self._numbers(name, dtype)
        if needed:
            self.refuse(column.is_null(), name, "Fill it in, or remove the row.")
        if dtype.is_float() and (needed or not self.typed):
            self.refuse(~column.is_finite(), name, "Write a finite number.")
        return column

    def text(self, name: str) -> pl.Series:
        column = self._stored(name).cast(pl.String)
        if self.typed:
            return column
        return pl.select(restored(pl.lit(column).str.strip_chars()).replace("", None)).to_series()

    def items(self, name: str) -> pl.Series:
        """Lists with `;` between their items, and no spaces around it."""
        return self.text(name).str.replace_all(r"\s*;\s*", ";")

    def positions(self, name: str) -> pl.Series:
        """Lists of whole numbers with `;` between them."""
        lists = self._filled(self.items(name)).str.replace_all("\u2212", "-")
        lists = lists.str.replace_all(_ZERO_DECIMALS, "$1")
        faulty = ~lists.str.contains(r"^-?[0-9]{1,9}(;-?[0-9]{1,9})*$") & (lists != "")
        self.refuse(faulty, name, "Write whole numbers, with ; between them.")
        return lists

    def _stored(self, name: str) -> pl.Series:
        if name not in self:
            return pl.repeat(None, len(self.cells), eager=True).alias(name)
        return self.cells[self._names[column_key(name)]].alias(name)

    def _filled(self, text: pl.Series) -> pl.Series:
        return (
            text if self.typed else text.set(text.str.to_lowercase().is_in(_MISSING).fill_null(False), None)
        )

    def _flags(self, name: str) -> pl.Series:
        words = self._filled(self.text(name)).str.to_lowercase()
        self.refuse(~words.is_in(_TRUE + _FALSE), name, "Write true or false.")
        return words.is_in(_TRUE)

    def _numbers(self, name: str, dtype: pl.DataType | type[pl.DataType]) -> pl.Series:
        text = self._filled(self.text(name)).str.replace("\u2212", "-")
        if dtype.is_integer():
            numbers = text.str.replace(_ZERO_DECIMALS, "$1").cast(dtype, strict=False)
        else:
            self._check_decimal_mark(name, text)
            numbers = text.str.replace(",", ".").cast(dtype, strict=False)
        self.refuse(
            numbers.is_null() & text.is_not_null(),
            name,
            f"Write a {'whole ' * dtype.is_integer()}number, with no unit and no thousands separator.",
        )
        return numbers

    def _check_decimal_mark(self, name: str, text: pl.Series) -> None:
        """Beside 1.5, the comma of 1,234 is no decimal mark."""
        for mark in ".,":
            marked = text.str.contains(mark, literal=True)
            if self._decimal_marks - {mark}:
                self.refuse(
                    marked,
                    name,
                    "The table has both points and commas in its numbers. Save it with one decimal mark "
                    "and no thousands separator.",
                )
            if marked.any():
                self._decimal_marks.add(mark)
