"""Whether a user's spectrum file can serve as the peak list of an upload.

PRIDE and xiView read far less than annika does, and in an MGF file can take a wrong spectrum without a word.
So only what they are known to read passes: a needless peak list of ours does no harm.
"""

import re
from collections.abc import Container, Iterator
from pathlib import Path

from annika.runtime.files import is_gzipped, is_plain_text
from annika.spectra.formats import mgf, mzml, reader_for
from annika.spectra.formats.records import Source

_NOT_UTF8 = "is not in UTF-8 with ordinary line ends"

_TITLE = re.compile(rb"TITLE=([^\n]*\S)")
_SETTINGS = re.compile(
    rb"""BEGIN\ IONS[ \t]*\n
    (?: (?i:CHARGE)=\d+\+?(?:(?:\ and\ |,\ ?)\d+\+?)*[ \t]*\n
      | (?i:RTINSECONDS)=[\d.]+[ \t]*\n
      | (?i:PEPMASS)=[\d.]+(?:[ \t]+[\d.eE+-]+(?:[ \t]+\d+\+?)?)?[ \t]*\n
      | (?!(?i:CHARGE|RTINSECONDS|PEPMASS)\s*=)[A-Za-z_#;!/][^\n]*\n(?<!END\ IONS\n)
    )*+""",
    re.VERBOSE,
)
_PEAKS = re.compile(rb"(?:[ \t]*+(?:[\d.eE+-]++[ \t]++[\d.eE+-]++(?:[ \t]++\d++\+?+)?+[ \t]*+)?+\n)*+")
_IN_NUMBERS = b"0123456789.eE+-"

_ID = re.compile(rb'<spectrum\s[^<>]*?(?<=\s)id="([^"]*)"')
_LISTS = {b"scanList": "scan", b"precursorList": "precursor", b"selectedIonList": "selected ion"}
_NAMES = (b'name="selected ion m/z"', b'name="m/z array"', b'name="intensity array"')
_PLAIN_ARRAY = re.compile(rb'name="(?:zlib|no) compression"')
_FLOAT_ARRAY = re.compile(rb'name="(?:32|64)-bit (?:float|integer)"')


def obstacle(path: Path, wanted: Container[int]) -> str | None:
    """What keeps them from reading the spectra at these positions, as the end of a sentence on the file."""
    read = reader_for(path)
    if read not in (mgf.read, mzml.read):
        return "is neither MGF nor mzML"
    if is_gzipped(path) != (path.suffix.lower() == ".gz"):
        return "has a name that does not tell whether it is gzipped"
    if not is_plain_text(path):
        return _NOT_UTF8
    find = _in_mgf if read is mgf.read else _in_mzml
    try:
        return next(find(Source(path), wanted), None)
    except UnicodeDecodeError:
        return _NOT_UTF8


def _in_mgf(source: Source, wanted: Container[int]) -> Iterator[str]:
    """They cut the file at every BEGIN IONS, and count the distinct titles."""
    titles = set()
    for position, _, text, _ in mgf.records(source):
        text.decode()
        title = _TITLE.search(text)
        if position < 0:
            if title or b"BEGIN IONS" in text:
                yield "has a title before its first spectrum"
            continue
        name = title and title[1].decode().strip()
        if not name or name in titles:
            yield "has missing or repeated titles"
        titles.add(name)
        if text.rfind(b"BEGIN IONS") != 0 or (position in wanted and not _is_usual(text)):
            yield f"has lines in an unusual form in spectrum {position + 1:,}"


def _is_usual(spectrum: bytes) -> bool:
    settings, end = _SETTINGS.match(spectrum), spectrum.rfind(b"\nEND IONS") + 1
    if not settings or not end or settings[0].upper().count(b"\nPEPMASS=") != 1:
        return False
    peaks = spectrum[settings.end() : end]
    between = peaks.translate(None, _IN_NUMBERS)
    # Two columns, as nearly all files have, show far faster than by the pattern.
    lines = len(between) // 2
    return between in (b" \n" * lines, b"\t\n" * lines) or _PEAKS.fullmatch(peaks) is not None


def _in_mzml(source: Source, wanted: Container[int]) -> Iterator[str]:
    """They find a spectrum by its id, and its terms by their names."""
    ids = set()
    for position, _, text, _ in mzml.records(source):
        text.decode()
        if position < 0:
            continue
        found = _ID.match(text)
        if not found:
            yield "has XML in an unusual form"
        elif found[1] in ids:
            yield "has repeated spectrum ids"
        else:
            ids.add(found[1])
        if position in wanted:
            yield from _in_spectrum(text[: text.find(b"</spectrum>")])


def _in_spectrum(text: bytes) -> Iterator[str]:
    for tag, what in _LISTS.items():
        if b'<%s count="1"' % tag not in text:
            yield f"has spectra that do not state exactly one {what}"
    if not all(name in text for name in _NAMES):
        yield "has spectra that lack the usual terms"
    arrays = text.count(b"</binaryDataArray>")
    if (
        not arrays == len(_PLAIN_ARRAY.findall(text)) == len(_FLOAT_ARRAY.findall(text))
        or b"Numpress" in text
    ):
        yield "has arrays in a compression other than zlib"
