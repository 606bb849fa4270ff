"""One run at a time in a folder, also where the file system has no locks."""

import os
import socket
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from annika.errors import InputError

BEAT_SECONDS = 10.0
STALE_SECONDS = 120  # NFS may show another machine's change a minute late


def locked(folder: Path, refusal: str) -> AbstractContextManager[None]:
    """Holds the folder, or raises InputError with `refusal` if another run does."""
    return (_by_system if _has_locks(folder) else _by_heartbeat)(folder, refusal)


def _has_locks(folder: Path) -> bool:
    # Asked here, since filelock takes some of these errors for a lock that is held.
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as probe:
            try:
                fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True


@contextmanager
def _by_system(folder: Path, refusal: str) -> Iterator[None]:
    """The system drops this kind of lock when its process dies, so a kill leaves none behind."""
    lock = FileLock(folder / "lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(refusal) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _by_heartbeat(folder: Path, refusal: str) -> Iterator[None]:
    """Each run keeps touching a file of its own. It makes that before it looks, so no two miss each other."""
    own, ended = folder / f"running-{uuid.uuid4().hex[:8]}", threading.Event()

    def beat() -> None:
        while not ended.wait(BEAT_SECONDS):
            with suppress(OSError):
                os.utime(own)

    try:
        own.write_text(f"{socket.gethostname()} {os.getpid()}", encoding="utf-8")
        now = own.stat().st_mtime  # by the file server's clock, since those of the machines may differ
        for other in set(folder.glob("running-*")) - {own}:
            with suppress(FileNotFoundError):
                if now - other.stat().st_mtime < STALE_SECONDS and not _has_died(other):
                    raise InputError(f"{refusal} If it was killed, the folder is free in {STALE_SECONDS} s.")
                other.unlink()
        threading.Thread(target=beat, daemon=True).start()
        yield
    finally:
        ended.set()
        own.unlink(missing_ok=True)


def _has_died(mark: Path) -> bool:
    """That can be told only of a process of this machine."""
    host, _, process = mark.read_text(encoding="utf-8", errors="replace").rpartition(" ")
    return host == socket.gethostname() and process.isdecimal() and not psutil.pid_exists(int(process))
