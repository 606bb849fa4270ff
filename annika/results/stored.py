"""What csms.parquet holds beside its table."""

import json
from pathlib import Path

import polars as pl


def stored_numbering(path: Path) -> dict[str, int]:
    """The search's `database.numbering`, by accession. Empty if the file is absent or no Parquet file."""
    try:
        with path.open("rb") as file:
            numbering: dict[str, int] = json.loads(pl.read_parquet_metadata(file).get("numbering", "{}"))
    except (OSError, pl.exceptions.PolarsError):
        return {}
    return numbering
