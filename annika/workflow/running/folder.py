"""The output folder: one run at a time, and files that appear together or not at all."""

import errno
import os
import re
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from annika.errors import InputError
from annika.runtime.files import is_too_long, replace
from annika.workflow.running.lock import locked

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
    errno.EILSEQ: 'Choose a name without accents or < > : " | ? *',
}
# Windows' own codes, where Python or polars give no errno or a misleading one.
_WINDOWS_CODES = {
    **dict.fromkeys((5, 32, 33), errno.EACCES),
    **dict.fromkeys((39, 112), errno.ENOSPC),
    19: errno.EROFS,
    123: errno.EILSEQ,
    206: errno.ENAMETOOLONG,
    1295: errno.ENOSPC,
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
        place = getattr(error, "filename", None) or folder
        code = _code(error, place)
        if code not in _FIXES:
            raise
        raise InputError(f"{place}: {os.strerror(code)}. {_FIXES[code]} and run again.") from None


def _code(error: Exception, place: object) -> int:
    if isinstance(error, FileNotFoundError) and is_too_long(place):
        return errno.ENAMETOOLONG
    # polars passes on the system's error only in words.
    if sys.platform == "win32":
        stated = re.search(r"(?:os error|WinError) (\d+)", str(error))
        if stated and int(stated[1]) in _WINDOWS_CODES:
            return _WINDOWS_CODES[int(stated[1])]
    in_words = (code for code in _FIXES if os.strerror(code) in str(error))
    return getattr(error, "errno", None) or next(in_words, 0)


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
        with locked(hidden, f"Another run is writing to {self.path}. Wait for it, or choose another --out."):
            try:
                self._clear_staging()
                # A new name each time: the threads of an interrupted run may still be writing to the old one.
                # Not by mkdtemp: on Windows its files would stay closed to others after being moved out.
                staging = hidden / f"staging-{uuid.uuid4().hex[:8]}"
                staging.mkdir()
                yield staging
            finally:
                self._clear_staging()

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
                    replace(source, target)
        except BaseException:
            for source, target in reversed(made):
                if os.path.lexists(target):
                    replace(target, source)
            raise
