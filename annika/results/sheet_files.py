"""Finding the table in a Parquet, Excel or text file."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import polars as pl
import polars.selectors as cs

from annika.errors import InputError
from annika.results.sheet import Sheet, column_key
from annika.runtime.files import read_text

MAX_FILE_BYTES = 4_000_000_000
HEADER_LINES = 30  # the header may stand below a title, but no further down than this
SEPARATORS = "\t,;|"
ROWS_AT_ONCE = 10_000  # held as Python strings, which take far more memory than a column does
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"

_Row = tuple[int, list[str]]  # its number in the file, and its cells


class _Worksheet(NamedTuple):
    rows: list[list[str]]
    merged: list[tuple[tuple[int, int], tuple[int, int]]]  # the first and last (row, column) of each range


def read_sheet(
    path: Path, known: Collection[str], may_repeat: str | None = None, enough: int | None = None
) -> Sheet | None:
    """Read a file's table. Its header is the row with most of the `known` names; None if no row has any.

    Of columns with one name that matches the pattern `may_repeat`, the first is read. Of a workbook, the
    first visible sheet with `enough` known names is read, or else the visible one with the most.
    """
    keys = set(map(column_key, known))
    with path.open("rb") as file:
        mark = file.read(4)
    if mark == b"PAR1":
        return _parquet(path)
    if mark in (b"PK\x03\x04", _OLD_EXCEL_MARK):
        return _workbook(path, keys, may_repeat, enough)
    return _text(path, keys, may_repeat)


def _parquet(path: Path) -> Sheet:
    try:
        with path.open("rb") as file:
            table = pl.read_parquet(file)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise _damaged(path, error) from None
    _refuse_twins(str(path), table.columns)
    plain = table.select(cs.numeric() | cs.boolean() | cs.string(include_categorical=True))
    return Sheet(path, plain, pl.int_range(1, len(plain) + 1, eager=True), "row", typed=True)


def _workbook(path: Path, keys: set[str], may_repeat: str | None, enough: int | None) -> Sheet | None:
    sheets = _visible_sheets(path)
    headers = {name: _header(enumerate(sheet.rows[:HEADER_LINES]), keys) for name, sheet in sheets.items()}
    most = max((count for count, _ in headers.values()), default=0)
    if not most:
        return None
    name, *rivals = (name for name, (count, _) in headers.items() if count >= min(most, enough or most))
    if rivals and not enough:
        raise InputError(
            f"{path}: the sheets '{name}' and '{rivals[0]}' are alike. Save each in a file of its own."
        )
    (rows, merged), start = sheets[name], headers[name][1]
    # A merged cell stores its value in its first row only.
    for (top, left), (bottom, _) in merged:
        if top > start and left < len(rows[start]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return replace(_sheet(path, islice(enumerate(rows, 1), start, None), "row", may_repeat), title=name)


def _visible_sheets(path: Path) -> dict[str, _Worksheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = (
            book.get_sheet_by_name(each.name, load_merged_cells=path.suffix.lower() != ".ods")
            for each in book.sheets_metadata
            if each.visible == SheetVisibleEnum.Visible and each.typ == SheetTypeEnum.WorkSheet
        )
        return {
            sheet.name: _Worksheet(
                [[*map(_cell_text, row)] for row in sheet.to_python(skip_empty_area=False)],
                sheet.merged_cell_ranges or [],
            )
            for sheet in sheets
        }
    except (CalamineError, OSError) as error:
        raise _damaged(path, error) from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Rust's, whose class cannot be imported
            raise
        raise _damaged(path, error) from None


def _cell_text(value: object) -> str:
    """Excel stores every number as a float, and shows the sample 1.0 as 1."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _text(path: Path, keys: set[str], may_repeat: str | None) -> Sheet | None:
    # Files that were joined together keep their byte-order marks; DOS ends a file with Ctrl-Z.
    lines = read_text(path, MAX_FILE_BYTES).replace("\ufeff", "").removesuffix("\x1a").split("\n")
    top = list(enumerate(lines[:HEADER_LINES]))
    (count, start), separator = max(
        (_header(((number, line.split(separator)) for number, line in top), keys), separator)
        for separator in SEPARATORS
    )
    if not count:
        return None
    return _sheet(path, _records(path, lines, start, separator), "line", may_repeat)


def _records(path: Path, lines: list[str], start: int, separator: str) -> Iterator[_Row]:
    ended = (f"{line}\n" for line in islice(lines, start, None))
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    number = start + 1
    try:
        for cells in reader:
            yield number, cells
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {number}: the row cannot be split into cells ({error}). "
            "Check its quotes, or save the table again."
        ) from None


def _header(rows: Iterable[tuple[int, Iterable[str]]], keys: set[str]) -> tuple[int, int]:
    """The most known names in any row, and the number of the first row that has so many."""
    counts = ((len(keys & set(map(column_key, cells))), number) for number, cells in rows)
    return max(counts, key=lambda count: count[0], default=(0, 0))


def _sheet(path: Path, rows: Iterator[_Row], unit: str, may_repeat: str | None) -> Sheet:
    header_number, header = next(rows)
    named = {str(position): name.strip() for position, name in enumerate(header) if column_key(name)}
    width = max(map(int, named), default=-1) + 1
    if may_repeat:
        firsts = {column_key(name): position for position, name in reversed(named.items())}
        named = {
            position: name
            for position, name in named.items()
            if firsts[column_key(name)] == position or not re.match(may_repeat, name)
        }
    _refuse_twins(f"{path}, {unit} {header_number}", named.values())

    def checked() -> Iterator[list[str]]:
        for number, cells in rows:
            if not any(map(str.strip, cells)):
                continue
            if len(cells) < width or any(map(str.strip, cells[len(header) :])):
                raise InputError(
                    f"{path}, {unit} {number}: the row has {len(cells)} cells, but the header has {width}. "
                    "If the file was cut short, copy it again; put quotes round a cell with a separator."
                )
            numbers.append(number)
            yield cells[:width]

    numbers: list[int] = []
    schema = dict.fromkeys(map(str, range(width)), pl.String)
    parts, remaining = [pl.DataFrame(schema=schema)], checked()
    while part := list(islice(remaining, ROWS_AT_ONCE)):
        parts.append(pl.DataFrame(part, schema=schema, orient="row"))
    return Sheet(
        path, pl.concat(parts).select(*named).rename(named), pl.Series(numbers, dtype=pl.Int64), unit
    )


def _refuse_twins(place: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if column_key(name) in seen:
            raise InputError(f"{place}: there are two columns '{name}'. Remove one.")
        seen.add(column_key(name))


def _damaged(path: Path, error: BaseException) -> InputError:
    reason = re.split("[\n:]", str(error))[0]
    return InputError(f"{path} is cut short, damaged or no table ({reason}). Copy or save it again.")
