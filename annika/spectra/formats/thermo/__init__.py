"""Reading Thermo RAW files, through Thermo's own library in a process of its own."""

import shutil
from collections.abc import Container, Iterator
from importlib.util import find_spec
from pathlib import Path

from annika.errors import InputError
from annika.notes import Notes, log
from annika.spectra.formats.records import Fault, Source
from annika.spectra.formats.thermo.process import Connection, Stopped, connected
from annika.spectra.formats.thermo.scans import scan_of
from annika.spectra.formats.thermo.worker import Header
from annika.spectra.scan import Scan

MARK = b"\x01\xa1F\x00i\x00n\x00n\x00"
VERSION_AT = 36
OLDEST_SURE_VERSION = 66  # older ones are tried, and the message names the version if they fail
CONVERT = 'ThermoRawFileParser -i="{path}" -f=2'
_ICU_COMMANDS = {
    "apt-get": "sudo apt-get install libicu-dev",  # the one name that holds in every release
    "dnf": "sudo dnf install libicu",
    "zypper": "sudo zypper install libicu",
    "pacman": "sudo pacman -S icu",
}


def read(source: Source, notes: Notes, only: Container[int] | None) -> Iterator[Scan]:
    path = source.path
    if find_spec("native_fisher_py") is None:
        raise _too_old(path) or InputError(
            f"{path} is a Thermo RAW file. Reading it takes Thermo's library, which has a licence of its "
            'own. Install it with:\n  pip install "annika-xl[thermo]"'
        )
    with connected(path) as connection:
        header = _opened(path, connection)
        source.instrument = header.model or None
        number, size = header.first_scan, path.stat().st_size
        try:
            for reply in connection.replies(_wanted(source, header, only)):
                number = reply.number
                source.bytes_read = size * (number - header.first_scan + 1) / len(header.levels)
                yield scan_of(reply, header, path.name, notes)
        except Fault as fault:
            raise InputError(f"{path}, scan {number}: {fault}") from None
        except Stopped as stopped:
            raise _failure(path, f"at or after scan {number}", stopped) from None
        source.bytes_read = size


def _wanted(source: Source, header: Header, only: Container[int] | None) -> Iterator[int]:
    for position, level in enumerate(header.levels):
        if (only is None or position in only) and source.level in (None, level):
            yield header.first_scan + position
        else:
            source.passed_over[level] += 1


def _opened(path: Path, connection: Connection) -> Header:
    try:
        header = connection.header()
    except Stopped as stopped:
        raise (
            _too_old(path) or _not_installed(path, str(stopped)) or _failure(path, "on opening it", stopped)
        ) from None
    if not header.readable:
        raise _too_old(path) or InputError(
            f"{path} is cut short, damaged or still being acquired: Thermo's library cannot open it. "
            "Copy it again once the run has ended."
        )
    if header.in_acquisition:
        raise InputError(
            f"{path} is still being acquired, or was when it was copied. Copy it once the run has ended."
        )
    if not header.levels:
        raise InputError(f"{path} holds no mass spectra. Check that the acquisition ran, and copy it again.")
    return header


def _too_old(path: Path) -> InputError | None:
    with path.open("rb") as file:
        version = int.from_bytes(file.read(VERSION_AT + 4)[VERSION_AT:], "little")
    if not 0 < version < OLDEST_SURE_VERSION:
        return None
    return InputError(
        f"{path} is in an old RAW format (version {version}; annika reads {OLDEST_SURE_VERSION}). "
        f"Convert it to mzML first:\n  {CONVERT.format(path=path)}"
    )


def _not_installed(path: Path, printed: str) -> InputError | None:
    """Only the library knows all the places where it looks for ICU, so it is left to try."""
    if "ICU package" in printed or "libicu" in printed:
        command = next((line for tool, line in _ICU_COMMANDS.items() if shutil.which(tool)), None)
        return InputError(
            f"{path} cannot be read: Thermo's library needs the system's ICU library (libicuuc). "
            f"Install it with:\n  {command or _ICU_COMMANDS['apt-get']}"
        )
    last_line = printed.strip().rpartition("\n")[2]
    if last_line.startswith(("ImportError", "ModuleNotFoundError")):
        return InputError(
            f"{path} cannot be read: Thermo's library does not load ({last_line}). Install it again with:\n"
            '  pip install --force-reinstall "native-fisher-py==0.5.0"'
        )
    return None


def _failure(path: Path, when: str, stopped: Stopped) -> InputError:
    log.debug("Thermo's library printed: %s", stopped)
    what = "gave no answer" if "Timeout (" in str(stopped) else "stopped"
    return InputError(
        f"{path} is probably cut short or damaged: Thermo's library {what} {when}. Copy it again. "
        f"If that does not help, convert it to mzML:\n  {CONVERT.format(path=path)}"
    )
