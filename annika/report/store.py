"""report.sqlite: the documents that the views show, as gzipped JSON by name."""

import gzip
import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

from annika.errors import InputError

STORE_FILE = "report.sqlite"
FORMAT = 1  # raise it when the views can no longer read the documents of an earlier release
GZIP_LEVEL = 3  # higher levels take several times as long, and save a tenth

Document = tuple[str, str]  # a name, and JSON text


def as_json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def packed(text: str) -> bytes:
    return gzip.compress(text.encode(), GZIP_LEVEL, mtime=0)


def unpacked(body: bytes) -> Any:
    return json.loads(gzip.decompress(body))


def write_store(path: Path, documents: Iterable[Document]) -> None:
    """Write a new store. The documents are taken one at a time, so there may be more than fit in memory."""
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(
            f"PRAGMA user_version = {FORMAT}; PRAGMA journal_mode = OFF; PRAGMA page_size = 32768;"
            "CREATE TABLE documents (name TEXT PRIMARY KEY, body BLOB NOT NULL);"
        )
        rows = ((name, packed(text)) for name, text in documents)
        database.executemany("INSERT INTO documents VALUES (?, ?)", rows)


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def read(self, name: str) -> bytes | None:
        """The gzipped JSON of a document, or None if there is none of that name."""
        row = self._database.execute("SELECT body FROM documents WHERE name = ?", [name]).fetchone()
        return row[0] if row else None


@contextmanager
def open_store(path: Path) -> Iterator[Store]:
    again = "Run the workflow again to write it anew."
    # A store is replaced whole and never changed, so it needs no locks, which network drives often lack.
    address = f"file:{quote(str(path.absolute()), safe='')}?immutable=1&mode=ro"
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            if database.execute("PRAGMA user_version").fetchone() != (FORMAT,):
                raise InputError(f"{path} was written by another version of annika. {again}")
            yield Store(database)
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} cannot be read: {error}. {again}") from None


def read_document(path: Path, name: str) -> bytes | None:
    """The gzipped JSON of one document of a store, or None if it has none of that name."""
    with open_store(path) as store:
        return store.read(name)
