"""Spectrum files of any format: telling which it is, reading it, and naming it in results."""

from collections.abc import Callable, Collection, Container, Iterable, Iterator
from itertools import islice
from pathlib import Path

from annika.errors import InputError
from annika.files import Chunks
from annika.notes import Notes
from annika.spectra.formats import mgf, mzml, mzxml
from annika.spectra.formats.records import Source
from annika.spectra.scan import Scan

Reader = Callable[[Source, Notes, Container[int] | None], Iterator[Scan]]

_MSCONVERT = 'msconvert "{path}" --mzML --zlib --filter "peakPicking vendor msLevel=1-"'
_THERMO = ("a Thermo RAW file", f'ThermoRawFileParser -i="{{path}}" -f=2\nor:\n  {_MSCONVERT}')
_THERMO_MARK = b"\x01\xa1F\x00i\x00n\x00n\x00"
_VENDOR_FORMATS = {
    ".raw": _THERMO,
    ".d": (
        "a Bruker or Agilent run",
        f"{_MSCONVERT}\nFor timsTOF data, add:\n  --combineIonMobilitySpectra "
        '--filter "scanSumming precursorTol=0.05 scanTimeTol=5 ionMobilityTol=0.1"',
    ),
    ".wiff": ("a SCIEX file", _MSCONVERT),
    ".wiff2": ("a SCIEX file", _MSCONVERT),
}
_SNIFFED_BYTES = 1 << 20


def read_scans(path: Path, notes: Notes | None = None, only: Collection[int] | None = None) -> Iterator[Scan]:
    """Every scan of an MGF, mzML or mzXML file, or only those at these 0-based positions."""
    scans = reader_for(path)(Source(path), notes or Notes(), only)
    return scans if only is None else islice(scans, len(only))


def reader_for(path: Path) -> Reader:
    """The reader for a file, chosen by how the file begins. Anything that we cannot read is refused here."""
    vendor = _VENDOR_FORMATS.get(path.suffix.lower())
    if path.is_dir():
        if vendor is None:
            raise InputError(f"{path} is a folder. Name the MGF, mzML or mzXML files in it.")
        raise _conversion_needed(path, *(("a Waters run", _MSCONVERT) if vendor is _THERMO else vendor))
    start = next(iter(Chunks(path)), b"")[:_SNIFFED_BYTES]
    if start.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a zip archive. Unpack it and name the spectrum files in it.")
    if mzml.recognises(start):
        return mzml.read
    if mzxml.recognises(start):
        return mzxml.read
    if mgf.recognises(start):
        return mgf.read
    if vendor or start.startswith(_THERMO_MARK):
        raise _conversion_needed(path, *(vendor or _THERMO))
    if not start.strip():
        raise InputError(f"{path} is empty. Convert or copy it again.")
    if start.lstrip().startswith(b">"):
        raise InputError(f"{path} is a FASTA file, not a spectrum file. Give it with --fasta.")
    raise InputError(
        f"{path} is no MGF, mzML or mzXML file: it has no BEGIN IONS, <mzML> or <mzXML> near its start. "
        f"If it holds spectra, convert it:\n  {_MSCONVERT.format(path=path)}"
    )


def _conversion_needed(path: Path, kind: str, command: str) -> InputError:
    return InputError(f"{path} is {kind}. Convert it to mzML first:\n  {command.format(path=path)}")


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
