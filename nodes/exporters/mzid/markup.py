"""XML as polars expressions, so that the elements of many rows are spelled at once."""

import re
from dataclasses import dataclass
from typing import BinaryIO

import polars as pl

from ..xml_text import FORBIDDEN, REPLACEMENT

ROWS_AT_ONCE = 5000
_ENTITIES = {
    "&": "&amp;",
    "<": "&lt;",
    ">": "&gt;",
    '"': "&quot;",
    "\t": "&#9;",
    "\n": "&#10;",
    "\r": "&#13;",
}
# A string is escaped. An expression is not, so wrap one that holds a user's text in `escaped`.
Value = pl.Expr | str | float | None


@dataclass(frozen=True)
class Markup:
    """Pieces of XML in order: strings that all rows share, and expressions. A null piece is left out."""

    pieces: tuple[str | pl.Expr, ...] = ()

    def __add__(self, other: "Markup") -> "Markup":
        match self.pieces, other.pieces:
            case (*before, str(last)), (str(first), *after):
                return raw(*before, last + first, *after)
        return Markup(self.pieces + other.pieces)

    def where(self, condition: pl.Expr) -> "Markup":
        return raw(pl.when(condition).then(self.expression()))

    def expression(self) -> pl.Expr:
        pieces = [pl.lit(piece) if isinstance(piece, str) else piece for piece in self.pieces]
        return pl.concat_str(pieces, ignore_nulls=True)

    def __str__(self) -> str:
        """The text of markup that holds no expression."""
        return "".join(map(str, self.pieces))

    def write(self, file: BinaryIO, rows: pl.DataFrame) -> None:
        expression = self.expression()
        for part in rows.iter_slices(ROWS_AT_ONCE):
            part.select(expression).write_csv(
                file, include_header=False, quote_style="never", line_terminator=""
            )


def raw(*pieces: str | pl.Expr) -> Markup:
    return Markup(pieces)


def escaped(text: pl.Expr) -> pl.Expr:
    """The text, with U+FFFD for each character that XML cannot hold."""
    return text.str.replace_all(FORBIDDEN, REPLACEMENT).str.replace_many(_ENTITIES)


def opening(tag: str, end: str = ">\n", /, **attributes: Value) -> Markup:
    """A start tag. An attribute whose value is None or null is left out."""
    spelled = (_between(f' {name}="', value, '"') for name, value in attributes.items())
    return sum(spelled, raw(f"<{tag}")) + raw(end)


def closing(tag: str) -> Markup:
    return raw(f"</{tag}>\n")


def element(tag: str, /, *children: Markup, **attributes: Value) -> Markup:
    if not children:
        return opening(tag, "/>\n", **attributes)
    return sum(children, opening(tag, **attributes)) + closing(tag)


def text_element(tag: str, text: Value) -> Markup:
    """An element that holds text alone. It is left out if that is null."""
    return _between(f"<{tag}>", text, f"</{tag}>\n")


def _between(before: str, value: Value, after: str) -> Markup:
    if value is None:
        return raw()
    if isinstance(value, pl.Expr):
        return raw(pl.concat_str(pl.lit(before), value, pl.lit(after)))
    text = str(value).lower() if isinstance(value, bool) else re.sub(FORBIDDEN, REPLACEMENT, str(value))
    return raw(before + text.translate(str.maketrans(_ENTITIES)) + after)
