"""Finished work on disk. Each piece is a zip of Arrow tables and JSON, whose checksums betray damage."""

import io
import json
import shutil
import zipfile
import zlib
from collections import Counter
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import polars as pl

from annika.errors import InputError
from annika.notes import Notes
from annika.runtime.files import replace
from annika.spectra.batch import SpectrumBatch
from annika.workflow.ports import Source, concat_tables
from annika.workflow.running.work import Account

_INDEX = "index.json"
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
    """What one batch gave, what a task gave that ran once, or what a reader said after its last batch."""

    accounts: dict[str, Account] = field(default_factory=dict)
    setup: dict[str, Account] = field(default_factory=dict)  # the same in every batch, so not to be summed
    values: dict[Source, Any] = field(default_factory=dict)  # frames and batches of spectra can be packed
    rows: dict[str, pl.DataFrame] = field(default_factory=dict)  # by the name of their CSV file
    batches: int = 0  # how many a reader gave

    def add_rows(self, appended: Mapping[str, list[pl.DataFrame]]) -> None:
        self.rows |= {name: concat_tables(parts) for name, parts in appended.items()}


def pack(outcome: Outcome, label: str) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:

        def store(*tables: pl.DataFrame, compression: Literal["lz4", "uncompressed"] = "lz4") -> list[str]:
            for table in tables:
                buffer = io.BytesIO()
                table.write_ipc(buffer, compression=compression)
                archive.writestr(f"{len(archive.namelist())}.arrow", buffer.getvalue())
            return archive.namelist()[-len(tables) :]

        def store_value(value: pl.DataFrame | SpectrumBatch) -> list[str]:
            if isinstance(value, SpectrumBatch):  # peaks hardly shrink
                return store(*value.to_frames(), compression="uncompressed")
            return store(value)

        index = {
            "label": label,
            "batches": outcome.batches,
            "accounts": _as_json(outcome.accounts),
            "setup": _as_json(outcome.setup),
            "rows": {name: store(rows) for name, rows in outcome.rows.items()},
            "values": [[*source, store_value(value)] for source, value in outcome.values.items()],
        }
        archive.writestr(_INDEX, json.dumps(index))
    return packed.getvalue()


class Cache:
    """A label is a key, which stands for all that the work depends on, a slash and a name."""

    def __init__(self, root: Path) -> None:
        self._root = root

    def save(self, label: str, packed: bytes) -> None:
        path = self._root / f"{label}.zip"
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".part")
        try:
            partial.write_bytes(packed)
            replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)

    def holds(self, label: str) -> bool:
        """False if the entry is absent, damaged in any part, or not the one asked for."""
        try:
            with zipfile.ZipFile(self._root / f"{label}.zip") as archive:
                return _read(archive, label, (), rows=False) is not None and archive.testzip() is None
        except _DAMAGE:
            return False

    def load(self, label: str, values: Container[Source] = (), rows: bool = False) -> Outcome:
        """An entry that is known to be there, with these of its values."""
        try:
            with zipfile.ZipFile(self._root / f"{label}.zip") as archive:
                return _read(archive, label, values, rows)
        except _DAMAGE:
            raise InputError("A finished batch was removed or damaged during the run. Run again.") from None

    def prune(self, keys: Container[str]) -> None:
        """Remove what was kept under other keys."""
        for folder in self._root.glob("*"):
            if folder.name not in keys:
                shutil.rmtree(folder, ignore_errors=True)


def _read(archive: zipfile.ZipFile, label: str, values: Container[Source], rows: bool) -> Outcome:
    def restored(members: list[str]) -> Any:
        tables = [pl.read_ipc(io.BytesIO(archive.read(member))) for member in members]
        return tables[0] if len(tables) == 1 else SpectrumBatch.from_frames(*tables)

    index = json.loads(archive.read(_INDEX))
    if index["label"] != label:
        raise LookupError(label)
    return Outcome(
        _from_json(index["accounts"]),
        _from_json(index["setup"]),
        {
            (node, name): restored(members)
            for node, name, members in index["values"]
            if (node, name) in values
        },
        {name: restored(members) for name, members in index["rows"].items() if rows},
        index["batches"],
    )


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
