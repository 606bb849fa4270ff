"""The process in which Thermo's library runs: `python worker.py RAW_FILE PATIENCE_SECONDS`.

It answers with pickles of plain values: first a `Header`, then a list of `Reply` for each request. That
says whether to open the file anew, and lists scan numbers. The process ends when its input does.
It imports nothing of annika's, so as to start quickly.
"""

import faulthandler
import os
import pickle
import sys
from array import array
from collections.abc import Callable
from importlib import import_module
from typing import Any, BinaryIO, NamedTuple

FIRST_PEAK_LIMIT = 4096  # a call costs in proportion to its limit, and most scans have fewer peaks
ETD = 4


class Header(NamedTuple):
    readable: bool
    in_acquisition: bool = False
    first_scan: int = 1
    levels: bytes = b""  # of every scan
    model: str = ""


class Reply(NamedTuple):
    number: int
    level: int
    minutes: float
    analyser: int
    polarity: int
    reactions: list[tuple[float, int]]  # the isolated m/z and the activation
    trailer: dict[str, str]
    filter: str  # empty unless it tells more than the rest
    profile: bool
    mz: bytes  # float64
    intensity: bytes  # float32
    charge: bytes  # int32; may be empty


class Library:
    """An open file. The backend is called directly, since the wrapper makes room for a million peaks."""

    def __init__(self, path: str) -> None:
        self.path, self._faims = path, False
        self.backend = import_module("native_fisher_py.native_fisher_py_backend")
        self._open()

    def _open(self) -> None:
        self.raw = import_module("native_fisher_py").RawFile(self.path)
        self.handle = self.raw._handle

    def reopen(self) -> None:
        """The library maps the file into memory, where all that was read stays until it is closed."""
        self.raw.close()
        self._open()

    def header(self) -> Header:
        raw = self.raw
        if raw.is_error:
            return Header(readable=False)
        if raw.in_acquisition or raw.last_scan < max(raw.first_scan, 1):
            return Header(True, raw.in_acquisition)
        numbers = range(raw.first_scan, raw.last_scan + 1)
        # Neutral loss scans and their like have negative levels.
        levels = bytes(
            max(self.backend.get_scan_event_ms_order(self.handle, number), 0) for number in numbers
        )
        self._faims = " cv=" in self.backend.get_scan_stats_scan_type(self.handle, raw.first_scan)
        return Header(True, False, raw.first_scan, levels, raw.get_instrument_data().model)

    def reply(self, number: int) -> Reply:
        """A number outside the header's range can abort the process."""
        backend, scan = self.backend, (self.handle, number)
        level = backend.get_scan_event_ms_order(*scan)
        reactions = [
            (
                backend.get_scan_event_precursor_mass(*scan, at),
                backend.get_scan_event_activation_type(*scan, at),
            )
            for at in range(backend.get_scan_event_mass_count(*scan) if level > 1 else 0)
        ]
        trailer = zip(
            backend.get_trailer_extra_labels(*scan), backend.get_trailer_extra_values(*scan), strict=False
        )
        wanted = {label: value for label, value in trailer if label.startswith(("M", "Charge", "FAIMS"))}
        # The filter takes longer than all else together. Older instruments state supplemental activation
        # nowhere else.
        lone_etd = bool(reactions) and reactions[-1][1] == ETD
        needs_filter = lone_etd or (self._faims and not {"FAIMS CV:", "FAIMS Voltage On:"} <= wanted.keys())
        return Reply(
            number,
            level,
            backend.get_scan_rt(*scan),
            backend.get_scan_filter_mass_analyzer(*scan),
            backend.get_scan_filter_polarity(*scan),
            reactions,
            wanted,
            backend.get_scan_stats_scan_type(*scan) if needs_filter else "",
            *self._peaks(number),
        )

    def _peaks(self, number: int) -> tuple[bool, bytes, bytes, bytes]:
        mz, intensity, _, _, charge, *_ = self._whole(self.backend.get_centroid_stream, number)
        profile = False
        if not mz:  # ion traps have no centroid stream
            mz, intensity, *_ = self._whole(self.backend.get_spectrum, number)
            profile = not self.backend.is_centroid(self.handle, number)
        return (
            profile,
            array("d", mz).tobytes(),
            array("f", intensity).tobytes(),
            array("i", charge).tobytes(),
        )

    def _whole(self, get: Callable[[int, int, int], Any], number: int) -> Any:
        """The library cuts a list off at the limit without a word."""
        limit = FIRST_PEAK_LIMIT
        while len((lists := get(self.handle, number, limit))[0]) >= limit:
            limit *= 8
        return lists


def serve(path: str, patience: float, requests: BinaryIO, answers: BinaryIO) -> None:
    def send(answer: object) -> None:
        faulthandler.cancel_dump_traceback_later()  # annika may take its time
        pickle.dump(answer, answers)
        answers.flush()

    # This watchdog needs no GIL, and still works if annika itself has been killed.
    faulthandler.dump_traceback_later(patience, exit=True)
    library = Library(path)
    send(tuple(library.header()))
    while True:
        reopen, numbers = pickle.load(requests)
        faulthandler.dump_traceback_later(patience, exit=True)
        if reopen:
            library.reopen()
        send([tuple(library.reply(number)) for number in numbers])


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # an abort would leave a dump among the user's files
    private_output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what the library prints must not get among the answers
    serve(sys.argv[1], float(sys.argv[2]), sys.stdin.buffer, private_output)
