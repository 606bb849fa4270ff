"""Reading and writing a decisions file. A copy of crosslinks.csv with `decision` filled in is one."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from annika.errors import InputError
from annika.results.schema import SIDES
from annika.results.sheet_files import read_sheet
from annika.results.spreadsheet import write_table

LINK_COLUMNS = ("proteins_a", "protein_link_a", "proteins_b", "protein_link_b")
DECISION_COLUMNS = (*LINK_COLUMNS, "decision", "note")
_SPELLINGS = {"reject": "reject", "rejected": "reject", "keep": "keep", "kept": "keep"}


def read_decisions(path: Path) -> pl.DataFrame:
    """The rows with a decision or a note: DECISION_COLUMNS as text, and `origin`, their file and line."""
    required = (*LINK_COLUMNS, "decision")
    sheet = read_sheet(path, required)
    if sheet is None:
        raise InputError(f"{path} is no decisions file, which has the columns {', '.join(required)}.")
    sheet.require(required)
    is_filled = sheet.text("decision").is_not_null() | sheet.text("note").is_not_null()
    sheet = replace(sheet, cells=sheet.cells.filter(is_filled), numbers=sheet.numbers.filter(is_filled))

    words = sheet.text("decision").str.to_lowercase()
    sheet.refuse(~words.is_in([*_SPELLINGS]), "decision", "Write reject or keep, or leave the cell empty.")
    columns: dict[str, pl.Series] = {}
    for side in SIDES:
        proteins, positions = f"proteins_{side}", f"protein_link_{side}"
        columns |= {proteins: sheet.items(proteins), positions: sheet.positions(positions)}
        for name in (proteins, positions):
            sheet.refuse(columns[name].fill_null("") == "", name, "Copy it from the link's row.")
        counts = [columns[name].str.count_matches(";") for name in (proteins, positions)]
        sheet.refuse(counts[0] != counts[1], positions, f"Write one position for each protein of {proteins}.")
    origin = f"{path.name}, {sheet.unit} " + sheet.numbers.cast(pl.String)
    return pl.DataFrame(
        columns | {"decision": words.replace(_SPELLINGS), "note": sheet.text("note"), "origin": origin}
    )


def write_decisions(decisions: pl.DataFrame, path: Path) -> None:
    """Write a table that has DECISION_COLUMNS as CSV. `read_decisions` gives the same values back."""
    write_table(decisions.select(pl.col(DECISION_COLUMNS).cast(pl.String)), path)
