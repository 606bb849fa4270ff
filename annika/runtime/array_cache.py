"""Costly values that hold large arrays, kept on disk for later runs. Any fault only costs building anew."""

import hashlib
import os
import pickle
import shutil
import threading
import uuid
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from platformdirs import user_cache_dir

from annika.runtime.storage import Storage

FOLDER_VARIABLE = "ANNIKA_DATABASE_CACHE"
MAX_BYTES = 5e9  # of all files together; those that were used longest ago go first
CHUNK_BYTES = 1 << 20
ALIGNMENT = 64
_SUFFIX = ".annika-arrays"

Value = TypeVar("Value")


def cache_folder() -> Path:
    """Return the folder, which only its user can read: it holds protein sequences."""
    folder = Path(os.environ.get(FOLDER_VARIABLE) or Path(user_cache_dir("annika")) / "databases")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def cached(key: object, build: Callable[[], Value], storage: Storage) -> Value:
    """Return what an earlier run of the same code built under this key, whose `repr` says all of it."""
    name = hashlib.sha256(repr([_code_digest(), np.__version__, key]).encode()).hexdigest()[:32] + _SUFFIX
    with suppress(Exception):  # absent, or damaged in a way that the zip's checksums betray
        value: Value = _load(cache_folder() / name, storage)
        return value
    value = build()
    threading.Thread(target=_save, args=(name, value), name="annika-cache").start()
    return value


@cache
def _code_digest() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _load(path: Path, storage: Storage) -> Any:
    with zipfile.ZipFile(path) as archive:
        outline, *members = archive.infolist()
        starts = np.cumsum([0, *(-(-each.file_size // ALIGNMENT) * ALIGNMENT for each in members)])
        room, buffers = storage.empty(int(starts[-1]), np.uint8), []
        for member, start in zip(members, starts, strict=False):
            buffers.append(room[start : start + member.file_size].data)
            with archive.open(member) as file:
                for place in range(0, member.file_size, CHUNK_BYTES):
                    buffers[-1][place : place + CHUNK_BYTES] = file.read(CHUNK_BYTES)
        value = pickle.loads(archive.read(outline), buffers=buffers)
    with suppress(OSError):
        path.touch()
    return value


def _save(name: str, value: object) -> None:
    buffers: list[pickle.PickleBuffer] = []
    outline = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    members = [memoryview(outline), *(each.raw() for each in buffers)]
    with suppress(OSError):
        folder = cache_folder()
        if not _make_room(folder, sum(map(len, members))):
            return
        partial = folder / f"{uuid.uuid4().hex}{_SUFFIX}"  # other runs may be writing the same value
        try:
            with open(partial, "wb", opener=_private) as file, zipfile.ZipFile(file, "w") as archive:
                for number, member in enumerate(members):
                    with archive.open(str(number), "w", force_zip64=True) as written:
                        for place in range(0, len(member), CHUNK_BYTES):
                            written.write(member[place : place + CHUNK_BYTES])
            partial.replace(folder / name)
        finally:
            partial.unlink(missing_ok=True)


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _make_room(folder: Path, size: int) -> bool:
    """Remove old files until one of this size fits. The cache never takes the last of a disk's space."""
    if size > MAX_BYTES or shutil.disk_usage(folder).free < size + MAX_BYTES:
        return False
    for path in sorted(folder.glob(f"*{_SUFFIX}"), key=os.path.getmtime, reverse=True):
        size += path.stat().st_size
        if size > MAX_BYTES:
            path.unlink(missing_ok=True)
    return True
