"""Reading Mascot generic format."""

import re
from collections.abc import Container, Iterator

import numpy as np

from annika.notes import Notes
from annika.runtime.files import decode
from annika.spectra.formats import activations, fields
from annika.spectra.formats.centroids import Peaks, centroids
from annika.spectra.formats.peak_lines import split_peaks
from annika.spectra.formats.records import MARKER_REACH, PIECE_BYTES, Fault, Record, Source
from annika.spectra.scan import Activation, Scan

COMMENT_MARKS = "#;!/"
# Files that were joined together keep their byte-order marks; DOS ends a file with Ctrl-Z.
_BLANKS = " \t\xa0\ufeff\x1a"
_METHOD_KEYS = ("ACTIVATION", "ACTIVATIONMETHOD", "FRAGMENTATION")
_ACTIVATION_KEYS = frozenset({*_METHOD_KEYS, "INSTRUMENT"})  # which may name a method, or anything else
_FILE_WIDE_KEYS = _ACTIVATION_KEYS | {"CHARGE"}
_BEGIN = re.compile(rb"(?i)BEGIN[ \t]+IONS")
_END = re.compile(rb"(?im)^[ \t]*END[ \t]+IONS")
_NO_MARKER = re.compile(rb"[=%s]" % COMMENT_MARKS.encode())
_RANGE = re.compile(r"(?<=\d)[-,](?=\d)")
_LEADING_NUMBER = re.compile(r"\d{1,15}\b")
_TITLE_MOBILITY = re.compile(r"1/K0=(\d{1,3}\.\d+)")
_NEWLINE = ord("\n")
_LOWER_CASE_BIT = 0x20

Settings = dict[str, str]


def recognises(start: bytes) -> bool:
    return bool(_starts(start))


def read(source: Source, notes: Notes, only: Container[int] | None) -> Iterator[Scan]:
    file = source.path.name
    for block in _blocks(source, only):
        parsed = split_peaks([body for _, body, _ in block])
        for (record, _, file_wide), (points, lines) in zip(block, parsed, strict=True):
            try:
                scan = _scan(record.position, lines, file_wide, points, file, notes)
            except Fault as fault:
                raise source.error(record, fault) from None
            yield scan


def records(source: Source) -> Iterator[Record]:
    return source.records(_starts, b"\n")


def _starts(text: bytes) -> list[int]:
    """Where BEGIN IONS stands, other than in a comment or a value."""
    # numpy finds the few places worth a look several times faster than the pattern alone would.
    letters = np.frombuffer(text, np.uint8) | _LOWER_CASE_BIT
    places = np.flatnonzero(letters[:-2] == ord("b"))
    return [
        start
        for start in places[letters[places + 2] == ord("g")].tolist()
        if _BEGIN.match(text, start) and (text[start - 1] == _NEWLINE or not _is_quoted(text, start))
    ]


def _is_quoted(text: bytes, start: int) -> bool:
    before = text[max(start - MARKER_REACH, 0) : start].rpartition(b"\n")[2]
    return _NO_MARKER.search(before) is not None


def _blocks(source: Source, only: Container[int] | None) -> Iterator[list[tuple[Record, bytes, Settings]]]:
    """The wanted records, each with its lines between BEGIN and END IONS and the settings above it."""
    block: list[tuple[Record, bytes, Settings]] = []
    file_wide: Settings = {}
    size = 0
    for record in records(source):
        try:
            end, after = _end(record.text) if record.position >= 0 else (0, 0)
            if record.position >= 0 and (only is None or record.position in only):
                block.append((record, record.text[record.text.find(b"\n") + 1 : end], file_wide))
                size += end
            if between := record.text[after:].strip():
                stated = _settings(between, "stands outside BEGIN IONS and END IONS")[0]
                file_wide = file_wide | {key: stated[key] for key in stated.keys() & _FILE_WIDE_KEYS}
        except Fault as fault:
            raise source.error(record, fault) from None
        if block and (size >= PIECE_BYTES or record.last):
            yield block
            block, size = [], 0


def _end(text: bytes) -> tuple[int, int]:
    """Where END IONS starts and ends."""
    if (start := text.rfind(b"\nEND IONS")) >= 0:
        return start, start + len(b"\nEND IONS")
    if match := _END.search(text):
        return match.span()
    raise Fault("this BEGIN IONS has no END IONS, so the file is cut short or damaged")


def _settings(lines: bytes, complaint: str) -> tuple[Settings, bool]:
    """The first value of each key, and whether PEPMASS comes more than once."""
    settings: Settings = {}
    chimeric = False
    for line in decode(lines).split("\n"):
        key, equals, value = line.partition("=")
        key = key.strip(_BLANKS).upper()
        if not key or key[0] in COMMENT_MARKS:
            continue
        if not equals or key[0].isdigit():
            fix = (
                "Write a peak like 175.119 2300.5 and a setting like CHARGE=3+, start a comment with #, "
                "or convert the file again."
            )
            raise Fault(f"{fields.shown(line)} {complaint}", fix, line.encode())
        if key not in settings:
            settings[key] = value.strip()
        elif key == "PEPMASS":
            chimeric = True
    return settings, chimeric


def _scan(position: int, lines: bytes, file_wide: Settings, points: Peaks, file: str, notes: Notes) -> Scan:
    settings, chimeric = _settings(lines, "is neither a peak nor a setting")
    if chimeric:
        notes.warn(f"{file} has spectra with several PEPMASS lines. Only the first of each is searched.")
    stated = settings.get
    title = stated("TITLE", "")
    stated_level = stated("MSLEVEL") or stated("MSORDER")
    level = int(fields.number(stated_level, "MS level")) if stated_level else 2
    mz, intensity, charge = centroids(points, level, None, file, notes)
    scan = Scan(position, title, level, mz, intensity, charge, _scan_number(settings), _minutes(settings))
    pepmass = stated("PEPMASS", "").split(maxsplit=2)  # m/z, then perhaps intensity and charge
    if pepmass:
        scan.precursor_mz = fields.number(pepmass[0], "precursor m/z")
    if len(pepmass) == 3:
        scan.charges = fields.charges(pepmass[2])
    scan.charges = scan.charges or fields.charges(stated("CHARGE") or file_wide.get("CHARGE", ""))
    scan.activation = _activation(settings, file, notes) or _activation(file_wide, file, notes)
    if "MS " in title:  # some converters put the Thermo filter there
        scan.analyser = fields.scan_analyser(title, None)
    if voltage := stated("FAIMS_CV"):
        scan.compensation_voltage = fields.number(voltage, "compensation voltage")
    if mobility := stated("ION_MOBILITY"):  # Bruker puts the precursor's m/z and intensity first
        scan.ion_mobility = fields.number(mobility.split()[-1], "ion mobility")
    elif match := _TITLE_MOBILITY.search(title):
        scan.ion_mobility = float(match[1])
    return scan


def _scan_number(settings: Settings) -> int | None:
    match = _LEADING_NUMBER.match(settings["SCANS"]) if "SCANS" in settings else None
    return int(match[0]) if match else fields.scan_number(settings.get("TITLE", ""))


def _activation(settings: Settings, file: str, notes: Notes) -> Activation | None:
    stages = fields.filter_stages(settings.get("TITLE", ""))
    if not stages and _ACTIVATION_KEYS.isdisjoint(settings):
        return None
    stated = [settings.get(key, "") for key in _METHOD_KEYS] + [methods for _, methods in stages[-1:]]
    activations.warn_of_unknown(stated, file, notes)
    return activations.named([*stated, settings.get("INSTRUMENT", "")])


def _minutes(settings: Settings) -> float | None:
    for key, per_minute in (("RTINSECONDS", 60), ("RTINMINUTES", 1)):
        if text := settings.get(key):
            # A sum of scans states a range or a list of times.
            first = _RANGE.split(text)[0] if "-" in text or ("," in text and "." in text) else text
            return fields.number(first, "retention time") / per_minute
    return None
