"""The two files of a timsTOF run: the tables of analysis.tdf, and the frames of analysis.tdf_bin."""

import os
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

from annika.errors import InputError
from annika.runtime.files import TIMSTOF_FILES
from annika.spectra.formats.bruker import frames
from annika.spectra.formats.bruker.calibration import CONVERT, Row
from annika.spectra.formats.bruker.frames import DAMAGED, Frame
from annika.spectra.formats.records import Fault

MS1, DIA_PASEF = 0, 9  # of MsMsType
HELD_FRAMES = 32  # the precursors of one cycle share about ten
HELD_ROWS = 256
_BLOCK_HEAD = struct.Struct("<II")  # the block's length, with these bytes, and its number of scans


class Run:
    def __init__(self, tables: sqlite3.Connection, binary: BinaryIO) -> None:
        self._tables, self._binary = tables, binary
        self._binary_size = os.fstat(binary.fileno()).st_size
        self.metadata = dict(self.select("SELECT Key, Value FROM GlobalMetadata").fetchall())
        self.row = lru_cache(HELD_ROWS)(self._row)
        self.frame = lru_cache(HELD_FRAMES)(self.unpacked)

    def select(self, query: str, *values: object) -> sqlite3.Cursor:
        return self._tables.execute(query, values)

    def value(self, query: str, *values: object) -> Any:
        return next(self.select(query, *values), [None])[0]

    def _row(self, table: str, number: int) -> Row:
        found = self.select(f"SELECT * FROM {table} WHERE Id = ?", number).fetchone()
        if found is None:
            raise Fault(f"the table {table} of analysis.tdf lacks row {number}", DAMAGED)
        return dict(found)

    def unpacked(self, number: int) -> Frame:
        """`frame` is the same, with a cache."""
        row = self.row("Frames", number)
        if not row["NumPeaks"]:
            return frames.EMPTY
        length, scans = self._block_at(row["TimsId"])
        packed = self._binary.read(length - _BLOCK_HEAD.size)
        return frames.unpack(packed, scans, row["NumPeaks"], row["AccumulationTime"])

    def _block_at(self, offset: int) -> tuple[int, int]:
        self._binary.seek(offset)
        head = self._binary.read(_BLOCK_HEAD.size)
        length, scans = _BLOCK_HEAD.unpack(head) if len(head) == _BLOCK_HEAD.size else (0, 0)
        if not _BLOCK_HEAD.size < length <= self._binary_size - offset:
            raise Fault("analysis.tdf_bin is cut short or damaged", DAMAGED)
        return length, scans

    def check(self, tables_size: int) -> None:
        """Whether this is a whole ddaPASEF run."""
        if self.value("PRAGMA page_count") * self.value("PRAGMA page_size") > tables_size:
            raise Fault("analysis.tdf is cut short", DAMAGED)
        if str(self.metadata.get("ClosedProperly", 1)) != "1":
            raise Fault(
                "it is still being acquired, or its acquisition broke off",
                "Copy it again once the run has ended. If it has, recover it with Bruker's software.",
            )
        has_table = self.value("SELECT 1 FROM sqlite_master WHERE name = 'Precursors'")
        if not (has_table and self.value("SELECT 1 FROM Precursors")):
            dia = self.value("SELECT 1 FROM Frames WHERE MsMsType = ?", DIA_PASEF)
            raise Fault(
                "it is a diaPASEF run" if dia else "it has no PASEF precursors",
                "annika searches data-dependent runs only: acquire the sample with a ddaPASEF method.",
            )
        if (kind := str(self.metadata.get("TimsCompressionType"))) != "2":
            raise Fault(f"its frames have compression type {kind}, and annika reads type 2", CONVERT)
        if (last := self.value("SELECT max(TimsId) FROM Frames WHERE NumPeaks > 0")) is not None:
            self._block_at(last)


def read_only_uri(uri: str) -> str:
    if not uri.startswith("file:///"):  # a share of Windows: SQLite takes its server only as part of the path
        uri = uri.replace("file://", "file:////", 1)
    # Even when read-only, SQLite may put files beside one that is not called immutable.
    return f"{uri}?mode=ro&immutable=1"


@contextmanager
def opened(folder: Path) -> Iterator[Run]:
    """The checked run. Whatever is wrong with it, now or while it is read, becomes an InputError."""
    tables_path, binary_path = (folder / name for name in TIMSTOF_FILES)
    uri = read_only_uri(tables_path.absolute().as_uri())
    try:
        with (
            binary_path.open("rb") as binary,
            closing(sqlite3.connect(uri, uri=True, check_same_thread=False)) as tables,
        ):
            tables.row_factory = sqlite3.Row
            run = Run(tables, binary)
            try:
                run.check(tables_path.stat().st_size)
                yield run
            finally:
                run.frame.cache_clear()
    except Fault as fault:
        raise InputError(f"{folder}: {fault}") from None
    except OSError as error:
        raise InputError(f"{error.filename or folder} cannot be read: {error.strerror}. {DAMAGED}") from None
    # SQLite lets any cell be empty or hold text, which shows only once it is calculated with.
    except (sqlite3.Error, TypeError, ValueError, LookupError, ArithmeticError) as error:
        raise InputError(
            f"{folder}: analysis.tdf is cut short, damaged or still being acquired ({error}). {DAMAGED}"
        ) from None
