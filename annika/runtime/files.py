"""Users' files: compression, text encodings, the folders that stand for one file, and Windows' ways."""

import codecs
import gzip
import sys
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

import ftfy

from annika.errors import InputError

CHUNK_BYTES = 1 << 22
TIMSTOF_FILES = ("analysis.tdf", "analysis.tdf_bin")
WINDOWS_PATH_LIMIT = 248  # for a folder; a file's path may have 260 characters
REPLACE_WAITS = (0.05, 0.2, 0.75, 2.0)  # seconds
_GZIP_MARK = b"\x1f\x8b"


def is_run_folder(path: Path) -> bool:
    """Whether this is an instrument's record of one run, and not a folder of files."""
    if not path.is_dir():
        return False
    # People too give folders names that end in .raw; those of Waters have their own files.
    is_waters = path.suffix.lower() == ".raw" and any(path.glob("_[Ff][Uu][Nn][Cc]*"))
    return path.suffix.lower() == ".d" or is_waters or (path / TIMSTOF_FILES[0]).is_file()


def stored_files(path: Path) -> list[Path]:
    """The files that are read of an input. Other programs add to a run's folder, which changes nothing."""
    return [path / name for name in TIMSTOF_FILES if (path / name).is_file()] if path.is_dir() else [path]


def stored_size(path: Path) -> int:
    return sum(file.stat().st_size for file in stored_files(path))


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_GZIP_MARK)) == _GZIP_MARK


def is_plain_text(path: Path) -> bool:
    """Whether a file, gzipped or not, begins as text in which ASCII is ASCII and lines end in (CR)LF."""
    with gzip.open(path) if is_gzipped(path) else path.open("rb") as file:
        start = file.read(1 << 16).rstrip(b"\r")
    return b"\0" not in start and start.count(b"\r") == start.count(b"\r\n")


def is_too_long(path: object) -> bool:
    """Whether Windows may refuse this path for its length. It then says that there is no such file."""
    return sys.platform == "win32" and len(str(path)) >= WINDOWS_PATH_LIMIT


def replace(source: Path, target: Path) -> None:
    """Rename, patiently: Windows refuses while a virus scanner or a backup has a new file open."""
    for seconds in REPLACE_WAITS if sys.platform == "win32" else ():
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(seconds)
    source.replace(target)


class Chunks:
    """A file, gzipped or not, as pieces of bytes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.bytes_read = 0  # of the file as it is stored, for progress

    def __iter__(self) -> Iterator[bytes]:
        """With lines that end in LF."""
        held = b""
        for chunk in self.unchanged():
            chunk, held = held + chunk, b""
            if chunk.endswith(b"\r"):  # perhaps half of a CRLF
                chunk, held = chunk[:-1], b"\r"
            yield chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in chunk else chunk
        if held:
            yield b"\n"

    def unchanged(self) -> Iterator[bytes]:
        """Only unpacked, and without UTF-8's byte order mark."""
        try:
            with self.path.open("rb") as stored:
                stream = gzip.GzipFile(fileobj=stored) if stored.peek(2).startswith(_GZIP_MARK) else stored
                chunk = stream.read(CHUNK_BYTES).removeprefix(codecs.BOM_UTF8)
                while chunk:
                    self.bytes_read = stored.tell()
                    yield chunk
                    chunk = stream.read(CHUNK_BYTES)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{self.path} is cut short or damaged ({error}). Copy it again.") from None
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}. Check the path.") from None


def decode(text: bytes) -> str:
    """Text as editors and spreadsheets save it: UTF-8, UTF-16 with its byte order mark, or Windows-1252."""
    return ftfy.guess_bytes(text)[0]


def read_text(path: Path, max_bytes: int) -> str:
    """A whole text file, with lines that end in LF. One that unpacks to more than `max_bytes` is refused."""
    chunks, size = [], 0
    for chunk in Chunks(path).unchanged():
        size += len(chunk)
        if size > max_bytes:
            raise InputError(f"{path} is over the limit of {max_bytes:,} bytes. Is it the right file?")
        chunks.append(chunk)
    try:
        text = decode(b"".join(chunks))
    except UnicodeError as error:
        raise InputError(f"{path} is cut short or damaged ({error}). Copy it again.") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or its encoding is unusual. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
