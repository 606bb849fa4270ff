"""Spectrum files of any format: telling which it is, reading it, and naming it in results."""

import codecs
from collections.abc import Callable, Collection, Container, Iterable, Iterator
from itertools import islice
from pathlib import Path

from annika.errors import InputError
from annika.notes import Notes
from annika.runtime.files import TIMSTOF_FILES, Chunks, is_gzipped, is_run_folder, stored_files
from annika.spectra.formats import bruker, mgf, mzml, mzxml, thermo
from annika.spectra.formats.records import Source
from annika.spectra.scan import Scan

Reader = Callable[[Source, Notes, Container[int] | None], Iterator[Scan]]

_MSCONVERT = 'msconvert "{path}" --mzML --zlib --filter "peakPicking vendor msLevel=1-"'
_OTHER_VENDORS = {".wiff": "a SCIEX file", ".wiff2": "a SCIEX file", ".lcd": "a Shimadzu file"}
_OTHER_FOLDERS = {  # by what they hold
    "AcqData": "an Agilent run",
    "analysis.baf": "a Bruker run without ion mobility (BAF)",
    "analysis.tsf": "a Bruker run without ion mobility (TSF)",
    "analysis.yep": "a Bruker ion trap run",
}
_SNIFFED_BYTES = 1 << 20


def read_scans(path: Path, notes: Notes | None = None, only: Collection[int] | None = None) -> Iterator[Scan]:
    """Every scan of a spectrum file, or only those at these 0-based positions."""
    scans = reader_for(path)(Source(path), notes or Notes(), only)
    return scans if only is None else islice(scans, len(only))


def check_readable(path: Path) -> None:
    """Refuse what can be refused without reading a whole file. A vendor's shows on opening if it is whole."""
    read = reader_for(path)
    if read in (thermo.read, bruker.read):
        next(read(Source(path), Notes(), None), None)  # the first scan


def reader_for(path: Path) -> Reader:
    """The reader for a file, chosen by how the file begins. A format that we cannot read is refused here."""
    if path.is_dir():
        return _folder_reader(path)
    start = next(iter(Chunks(path)), b"")[:_SNIFFED_BYTES]
    if start.startswith(thermo.MARK):
        if is_gzipped(path):
            raise InputError(f"{path} is a gzipped Thermo RAW file. Unpack it first.")
        return thermo.read
    if start.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a zip archive. Unpack it and name the spectrum files in it.")
    if mzml.recognises(start):
        return mzml.read
    if mzxml.recognises(start):
        return mzxml.read
    if mgf.recognises(start):
        return mgf.read
    raise _refusal(path, start)


def _folder_reader(path: Path) -> Reader:
    if not is_run_folder(path):
        raise InputError(f"{path} is a folder. Name the spectrum files in it.")
    if stored_files(path):
        return bruker.read
    if path.suffix.lower() == ".raw":
        raise _conversion_needed(path, "a Waters run")
    for name, kind in _OTHER_FOLDERS.items():
        if (path / name).exists():
            raise _conversion_needed(path, kind)
    raise InputError(
        f"{path} has no {TIMSTOF_FILES[0]}. If it is a timsTOF run, copy the whole folder again. "
        f"If it is another instrument's, convert it to mzML:\n  {_MSCONVERT.format(path=path)}"
    )


def _refusal(path: Path, start: bytes) -> InputError:
    if path.name in TIMSTOF_FILES:
        return InputError(f"{path} is a part of a timsTOF run. Name its folder, {path.parent}.")
    if kind := _OTHER_VENDORS.get(path.suffix.lower()):
        return _conversion_needed(path, kind)
    if not start.strip():
        return InputError(f"{path} is empty. Convert or copy it again.")
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return InputError(
            f"{path} has the encoding UTF-16, which `>` in Windows PowerShell writes. Save it as UTF-8."
        )
    if start.lstrip().startswith(b">"):
        return InputError(f"{path} is a FASTA file, not a spectrum file. Give it with --fasta.")
    problem = "is no MGF, mzML or mzXML file: it has no BEGIN IONS, <mzML> or <mzXML> near its start"
    if path.suffix.lower() == ".raw":
        problem = "does not begin as a Thermo RAW file does, so it is cut short, damaged or another vendor's"
    return InputError(f"{path} {problem}. If it holds spectra, convert it:\n  {_MSCONVERT.format(path=path)}")


def _conversion_needed(path: Path, kind: str) -> InputError:
    return InputError(f"{path} is {kind}. Convert it to mzML first:\n  {_MSCONVERT.format(path=path)}")


def file_names(paths: Iterable[Path]) -> dict[str, Path]:
    """Each file under its name, with just enough of its folders to tell it from the others."""
    distinct = list(dict.fromkeys(paths))
    names = {}
    for path in distinct:
        depth = 1
        namesakes = [other for other in distinct if other.name == path.name and other != path]
        while any(other.parts[-depth:] == path.parts[-depth:] for other in namesakes):
            depth += 1
        names[Path(*path.parts[-depth:]).as_posix()] = path
    return names
