"""Finished batches on disk. Each is a zip of Arrow tables and JSON, whose checksums betray damage."""

import io
import json
import shutil
import zipfile
import zlib
from collections import Counter
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from annika.notes import Notes
from annika.workflow.ports import concat_tables
from annika.workflow.work import Account

_INDEX = "index.json"
ROWS = "rows/"  # before the name of a CSV file, as the name of the table of its rows
# What reading a file of any content can raise, from the zip's headers to the shape of the JSON.
_DAMAGE = (
    OSError,
    EOFError,
    zipfile.BadZipFile,
    zlib.error,
    RuntimeError,
    ValueError,
    LookupError,
    TypeError,
)


@dataclass
class Outcome:
    """What one batch gave, or what a reader had to say once it had given its last."""

    accounts: dict[str, Account] = field(default_factory=dict)
    setup: dict[str, Account] = field(default_factory=dict)  # the same in every batch, so not to be summed
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    batches: int = 0  # how many a reader gave

    def add_rows(self, appended: Mapping[str, list[pl.DataFrame]]) -> None:
        for name, parts in appended.items():
            self.tables[ROWS + name] = concat_tables(parts)


def pack(outcome: Outcome, label: str) -> bytes:
    index = {
        "label": label,
        "batches": outcome.batches,
        "accounts": _as_json(outcome.accounts),
        "setup": _as_json(outcome.setup),
        "tables": list(outcome.tables),
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(_INDEX, json.dumps(index))
        for number, table in enumerate(outcome.tables.values()):
            buffer = io.BytesIO()
            table.write_ipc(buffer, compression="lz4")
            archive.writestr(f"{number}.arrow", buffer.getvalue())
    return packed.getvalue()


class BatchCache:
    def __init__(self, root: Path, key: str) -> None:
        self._root, self._key = root, key

    def label(self, reader: int, batch: int | None) -> str:
        """The name of a reader's batch, or with None of its closing entry."""
        return f"{self._key}/{reader}-{'end' if batch is None else batch}.zip"

    def save(self, label: str, packed: bytes) -> None:
        path = self._root / label
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".part")
        try:
            partial.write_bytes(packed)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def load(self, label: str, tables: Container[str] = ()) -> Outcome | None:
        """The entry with these of its tables, or None if it is absent, damaged or not the one asked for."""
        try:
            with zipfile.ZipFile(self._root / label) as archive:
                index = json.loads(archive.read(_INDEX))
                if index["label"] != label:
                    return None
                outcome = Outcome(_from_json(index["accounts"]), _from_json(index["setup"]))
                outcome.batches = index["batches"]
                for number, name in enumerate(index["tables"]):
                    stored = archive.read(f"{number}.arrow")  # which verifies it, wanted or not
                    if name in tables:
                        outcome.tables[name] = pl.read_ipc(io.BytesIO(stored))
                return outcome
        except _DAMAGE:
            return None

    def prune(self) -> None:
        """Remove what was kept under other keys."""
        for folder in self._root.glob("*"):
            if folder.name != self._key:
                shutil.rmtree(folder, ignore_errors=True)


def _as_json(accounts: Mapping[str, Account]) -> dict[str, Any]:
    return {
        name: [account.notes.counts, account.notes.warnings, account.notes.remarks, account.seconds]
        for name, account in accounts.items()
    }


def _from_json(stored: dict[str, Any]) -> dict[str, Account]:
    return {
        name: Account(Notes(Counter(counts), warnings, remarks), seconds)
        for name, (counts, warnings, remarks, seconds) in dict(stored).items()
    }
