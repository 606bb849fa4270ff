"""Reading mzXML."""

import re
from collections.abc import Container, Iterator

import numpy as np

from annika.notes import Notes
from annika.runtime.files import decode
from annika.spectra.formats import activations, fields, markup
from annika.spectra.formats.centroids import Peaks, centroids
from annika.spectra.formats.markup import Element, ListedScan, Precursor
from annika.spectra.formats.records import Fault, Source
from annika.spectra.scan import Analyser, Scan

_DURATION = re.compile(r"PT?(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.eE+-]+)S)?")
_MINUTES_IN = (60, 1, 1 / 60)
_NUMBER_TYPES = {"32": ">f4", "64": ">f8"}
_PROFILE = {"0": True, "false": True, "1": False, "true": False}  # by the value of `centroided`
_LEVEL = re.compile(rb"\smsLevel=[\"'](\d)[\"']")


def recognises(start: bytes) -> bool:
    return markup.has_tag(start, b"mzXML")


def read(source: Source, notes: Notes, only: Container[int] | None) -> Iterator[Scan]:
    parse = markup.element_parser()
    enclosing: list[str] = []  # the ids of the open scans: older files nest a scan in its parent
    analyser = None
    for record in markup.records(source, b"scan", (b"mzXML",)):
        if record.position < 0:
            source.instrument = next(iter(_stated(record.text, b"msModel")), None)
            # Of several, only a scan's filter can say which one took it.
            named = {fields.analyser(name) for name in _stated(record.text, b"msMassAnalyzer")}
            analyser = named.pop() if len(named) == 1 else None
            continue
        own, *closings = markup.without_prefixes(record.text).split(b"</scan>")
        if only is None or record.position in only:
            try:
                element = parse(own + b"</scan>")
                yield _scan(record.position, element, enclosing, analyser, source.path.name, notes)
            except Fault as fault:
                raise source.error(record, fault) from None
        elif level := _LEVEL.search(own):
            source.passed_over[int(level[1])] += 1
        if closings:
            del enclosing[max(len(enclosing) + 1 - len(closings), 0) :]
        else:
            number = re.search(rb"\snum\s*=\s*[\"'](\d{1,15})", own)
            enclosing.append(f"scan={int(number[1])}" if number else "")


def _stated(header: bytes, tag: bytes) -> list[str]:
    return [decode(value) for value in re.findall(rb"%s\s[^<>]{0,200}?value=[\"']([^\"'<>]+)" % tag, header)]


def _scan(
    position: int, element: Element, enclosing: list[str], analyser: Analyser | None, file: str, notes: Notes
) -> Scan:
    number = fields.optional_number(element.get("num"), "scan number")
    level = int(fields.number(element.get("msLevel", ""), "MS level"))
    profile = _PROFILE.get(element.get("centroided", ""))
    scan = ListedScan(
        position,
        "" if number is None else f"scan={int(number)}",
        level,
        *centroids(_points(element), level, profile, file, notes),
        number=None if number is None else int(number),
        rt_minutes=_minutes(element.get("retentionTime")),
        compensation_voltage=fields.optional_number(element.get("compensationVoltage"), "voltage"),
        analyser=fields.scan_analyser(element.get("filterLine", ""), analyser),
    )
    listed = list(element.iter("precursorMz"))
    activations.warn_of_unknown([child.get("activationMethod", "") for child in listed], file, notes)
    precursors = [_precursor(child, enclosing) for child in listed]
    scan.take_precursors(
        precursors, element.get("filterLine", ""), element.get("polarity") == "-", file, notes
    )
    return scan


def _precursor(element: Element, enclosing: list[str]) -> Precursor:
    parent = fields.optional_number(element.get("precursorScanNum"), "scan number")
    return Precursor(
        mz=fields.optional_number((element.text or "").strip(), "precursor m/z"),
        charges=fields.charges(element.get("precursorCharge", ""))
        or fields.charges(element.get("possibleCharges", "")),
        parent_id=f"scan={int(parent)}" if parent else enclosing[-1] if enclosing else None,
        activation=activations.named([element.get("activationMethod", "")]),
    )


def _minutes(duration: str | None) -> float | None:
    if not duration:
        return None
    match = _DURATION.fullmatch(duration.strip())
    if not match:
        raise Fault(f"{fields.shown(duration)} is no retention time like PT353.4S")
    parts = zip(match.groups(), _MINUTES_IN, strict=True)
    return sum(fields.number(part, "retention time") * minutes for part, minutes in parts if part)


def _points(scan: Element) -> Peaks:
    count = markup.point_count(scan.get("peaksCount"))
    pairs = np.empty(0)
    # For an empty scan, some writers store one pair of zeros.
    for element in scan.findall("peaks")[:1] if count != 0 else ():
        content = element.get("contentType") or element.get("pairOrder") or "m/z-int"
        dtype = _NUMBER_TYPES.get(element.get("precision", "32"))
        if content != "m/z-int" or dtype is None:
            raise Fault("its peaks are not pairs of 32-bit or 64-bit numbers", "Convert the file to mzML.")
        deflated = element.get("compressionType") == "zlib"
        data = markup.unpacked(element.text, deflated, 16 * (count or markup.MAX_POINTS))
        pairs = markup.numbers(data, dtype)
    with np.errstate(all="ignore"):
        return markup.points(pairs[0::2], pairs[1::2], None, count)
