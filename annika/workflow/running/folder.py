"""The output folder: one run at a time, and files that appear together or not at all."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from annika.errors import InputError

HIDDEN = ".annika"
_FIXES = {
    errno.ENOSPC: "Free some space",
    errno.EDQUOT: "Free some space",
    errno.EFBIG: "Raise the limit on file sizes",
    errno.EACCES: "Check the permissions, close any program that has the file open,",
    errno.EPERM: "Check the permissions",
    errno.EROFS: "Choose a folder that can be written",
    errno.ENAMETOOLONG: "Choose a shorter name",
    errno.ENOTDIR: "Name a folder rather than a file",
}


@contextmanager
def plain_faults(folder: Path) -> Iterator[None]:
    """Turns a lack of space, rights or memory into an InputError."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            "There is not enough memory. Use fewer threads, a smaller database, or fewer variable "
            "modifications and missed cleavages."
        ) from None
    except Exception as error:
        for code, fix in _FIXES.items():
            # polars passes on the system's words, but not its code.
            if getattr(error, "errno", None) == code or os.strerror(code) in str(error):
                place = getattr(error, "filename", None) or folder
                raise InputError(f"{place}: {os.strerror(code)}. {fix} and run again.") from None
        raise


def make_folder(path: Path) -> None:
    if os.path.lexists(path) and not path.is_dir():
        raise InputError(f"{path} is a file, where a folder is needed. Choose another name.")
    path.mkdir(parents=True, exist_ok=True)


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.batches = path / HIDDEN / "batches"

    def refuse_overwriting(self, names: Iterable[str], inputs: list[Path]) -> None:
        for target in (self.path / name for name in names):
            if target.is_dir():
                raise InputError(f"{target} is a folder, where the run would write a file. Move it.")
            if target.exists() and any(map(target.samefile, inputs)):
                raise InputError(f"The run would overwrite {target}, which it reads. Choose another --out.")

    @contextmanager
    def claimed(self) -> Iterator[Path]:
        """Locks the folder, and gives a place for files to wait in."""
        hidden = self.path / HIDDEN
        make_folder(self.path)
        make_folder(hidden)
        # The system drops this kind of lock when its process dies, so a kill leaves none behind.
        lock = FileLock(hidden / "lock", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"Another run is writing to {self.path}. Wait for it, or choose another --out."
            ) from None
        try:
            self._clear_staging()
            # A new name each time: the threads of an interrupted run may still be writing to the old one.
            yield Path(tempfile.mkdtemp(prefix="staging-", dir=hidden))
        finally:
            self._clear_staging()
            lock.release()

    def _clear_staging(self) -> None:
        for folder in (self.path / HIDDEN).glob("staging-*"):
            shutil.rmtree(folder, ignore_errors=True)

    def publish(self, staging: Path, names: list[str]) -> None:
        """Put the staged files in place of the earlier ones, which come back if that fails part-way."""
        earlier = Path(tempfile.mkdtemp(dir=staging))
        # The last file marks a finished run, so it is the first to go and the last to come.
        moves = [(self.path / name, earlier / name) for name in reversed(names)]
        moves += [(staging / name, self.path / name) for name in names]
        made = []
        try:
            for source, target in moves:
                if os.path.lexists(source):
                    made.append((source, target))
                    source.replace(target)
        except BaseException:
            for source, target in reversed(made):
                if os.path.lexists(target):
                    target.replace(source)
            raise
