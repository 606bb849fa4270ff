"""Keeping Thermo's library at arm's length: it can abort its process, hang, and hang a forked one."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Any

from annika.spectra.formats.thermo import worker
from annika.spectra.formats.thermo.worker import Header, Reply

PATIENCE_SECONDS = 120.0  # for opening a file, or for one request; either may be on a slow network share
SCANS_AT_ONCE = 64
REQUESTS_PER_OPENING = 256  # about 200 MB of an ordinary file, which is then let go of


class Stopped(Exception):
    """The process has ended. The message is what it printed."""


@dataclass
class Connection:
    requests: IO[bytes]
    answers: IO[bytes]
    printed: IO[bytes]
    _asked: int = 0

    def header(self) -> Header:
        return Header(*self._receive())

    def replies(self, numbers: Iterator[int]) -> Iterator[Reply]:
        """The process works on the next scans while these are used."""
        asked = self._ask(numbers)
        while asked:
            answer = self._receive()
            asked = self._ask(numbers)
            yield from (Reply(*values) for values in answer)

    def _ask(self, numbers: Iterator[int]) -> bool:
        if some := list(islice(numbers, SCANS_AT_ONCE)):
            self._asked += 1
            with suppress(OSError):  # if it has ended, the missing answer tells
                pickle.dump((self._asked % REQUESTS_PER_OPENING == 0, some), self.requests)
                self.requests.flush()
        return bool(some)

    def _receive(self) -> Any:
        try:
            return pickle.load(self.answers)
        except (EOFError, pickle.UnpicklingError):
            self.printed.seek(0)
            raise Stopped(self.printed.read().decode(errors="replace")) from None


@contextmanager
def connected(path: Path) -> Iterator[Connection]:
    """A new interpreter rather than multiprocessing, which would fork, or run the user's script again."""
    command = [sys.executable, "-P", worker.__file__, str(path), str(PATIENCE_SECONDS)]
    # It finds the packages that we would. numpy, which it imports but does not use, need start no threads.
    settings = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryFile() as printed:
        process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=printed,
            env=os.environ | settings,
            start_new_session=True,  # Ctrl-C is ours to handle
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
        )
        assert process.stdin and process.stdout
        try:
            yield Connection(process.stdin, process.stdout, printed)
        finally:
            process.kill()
            process.wait()
            process.stdout.close()
            with suppress(OSError):
                process.stdin.close()
