"""Cutting a spectrum file into one piece of bytes for each scan, without parsing any."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from annika.errors import InputError
from annika.runtime.files import Chunks

MAX_RECORD_BYTES = 128_000_000  # the largest real scans, whole ion mobility frames, take tens of MB
MAX_UNPACKING_RATIO = 200  # gzip shrinks real spectrum files by less than a tenth of this
PIECE_BYTES = 1 << 18  # searched at a time; small enough to stay in the CPU's cache
MARKER_REACH = 4096  # no line or tag that starts a record is longer
MEND = "Convert or copy the file again."


class Fault(Exception):
    """Something wrong inside a record. Whoever knows the file and the place makes an InputError of it."""

    def __init__(self, problem: str, fix: str = MEND, quote: bytes = b"") -> None:
        super().__init__(f"{problem}. {fix}")
        self.quote = quote  # the text at fault, by which its line is found


class Record(NamedTuple):
    position: int  # of the scan in the file; -1 for the text before the first scan
    offset: int  # in the unpacked file
    text: bytes  # up to the start of the next record
    last: bool = False


class Source:
    """A spectrum file that is being read."""

    def __init__(self, path: Path, level: int | None = None) -> None:
        self.path = path
        # With one MS level wanted, a reader may pass over the others, and keeps ion mobilities apart in MS1.
        self.level = level
        self.bytes_read = 0.0  # of the file as it is stored
        self.instrument: str | None = None  # its model, once the reader has come across it
        self.passed_over: Counter[int] = Counter()  # by MS level, the unwanted scans that show it at a glance

    def records(self, find_starts: Callable[[bytes], list[int]], separator: bytes) -> Iterator[Record]:
        """The file, cut where `find_starts` says. No marker that it looks for spans a `separator`."""
        parts: list[bytes] = []
        carry, position, offset, unpacked = b"", -1, 0, 0
        for chunk in chain(self._pieces(), [b""]):
            text = carry + chunk
            cut = text.rfind(separator, -MARKER_REACH) if chunk else -1
            text, carry = (text, b"") if cut < 0 else (text[:cut], text[cut:])
            done = 0
            for start in find_starts(text):
                piece = b"".join([*parts, text[done:start]]) if parts else text[done:start]
                record = Record(position, offset, piece)
                parts, done, position, offset = [], start, position + 1, unpacked + start
                yield record
            parts.append(text[done:])
            unpacked += len(text)
            if unpacked - offset > MAX_RECORD_BYTES:
                fault = Fault(f"it is over the limit of {MAX_RECORD_BYTES:,} bytes")
                raise self.error(Record(position, offset, b""), fault)
        yield Record(position, offset, b"".join(parts), last=True)

    def _pieces(self) -> Iterator[bytes]:
        chunks, unpacked = Chunks(self.path), 0
        for chunk in chunks:
            unpacked += len(chunk)
            if unpacked > MAX_RECORD_BYTES + MAX_UNPACKING_RATIO * chunks.bytes_read:
                raise InputError(
                    f"{self.path} unpacks to over {MAX_UNPACKING_RATIO} times its size, which real spectra "
                    "never do. If it is the right file, unpack it first."
                )
            for start in range(0, len(chunk), PIECE_BYTES):
                unread = max(len(chunk) - start - PIECE_BYTES, 0)
                self.bytes_read = chunks.bytes_read * (1 - unread / unpacked)
                yield chunk[start : start + PIECE_BYTES]

    def error(self, record: Record, fault: Fault) -> InputError:
        """The message for a fault. Lines are counted only now, by reading the file again."""
        line, left = 1, record.offset + _place_of(fault.quote, record.text)
        for chunk in Chunks(self.path):
            line += chunk.count(b"\n", 0, left)
            left -= len(chunk)
            if left <= 0:
                break
        where = f"spectrum {record.position + 1}" if record.position >= 0 else "before the first spectrum"
        return InputError(f"{self.path}, line {line} ({where}): {fault}")


def _place_of(quote: bytes, text: bytes) -> int:
    whole_line = (text + b"\n").find(b"\n" + quote + b"\n") if quote else -1
    return whole_line + 1 if whole_line >= 0 else max(text.find(quote), 0)
