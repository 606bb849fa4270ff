"""Reading mzML. The index is never used, so it may be wrong or absent."""

import re
from collections.abc import Container, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from annika.notes import Notes
from annika.runtime.files import decode
from annika.spectra.formats import activations, fields, markup, numpress, zstd
from annika.spectra.formats.centroids import Peaks, centroids
from annika.spectra.formats.markup import Element, ListedScan, Precursor
from annika.spectra.formats.records import Fault, Record, Source
from annika.spectra.scan import Analyser, Scan

# Terms of the PSI-MS vocabulary.
MS_LEVEL, MS1_SPECTRUM = "MS:1000511", "MS:1000579"
CENTROID, PROFILE, NEGATIVE_SCAN = "MS:1000127", "MS:1000128", "MS:1000129"
START_TIME, FILTER_STRING, TITLE = "MS:1000016", "MS:1000512", "MS:1000796"
FAIMS_VOLTAGE, INVERSE_MOBILITY, DRIFT_TIME = "MS:1001581", "MS:1002815", "MS:1002476"
SELECTED_MZ, OLD_SELECTED_MZ, ISOLATION_TARGET = "MS:1000744", "MS:1000040", "MS:1000827"
CHARGE, POSSIBLE_CHARGE = "MS:1000041", "MS:1000633"
MZ_ARRAY, INTENSITY_ARRAY, CHARGE_ARRAY = "MS:1000514", "MS:1000515", "MS:1000516"
NO_COMPRESSION, ZLIB = "MS:1000576", "MS:1000574"
TRUNCATED_ZLIB = "MS:1003088"  # the numbers' last bits are zero, which takes no undoing
NUMBER_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
NUMPRESS = {  # the decoder, and whether zlib follows
    "MS:1002312": (numpress.linear, False),
    "MS:1002313": (numpress.positive_integer, False),
    "MS:1002314": (numpress.short_logged, False),
    "MS:1002746": (numpress.linear, True),
    "MS:1002747": (numpress.positive_integer, True),
    "MS:1002748": (numpress.short_logged, True),
}
COMPRESSIONS = frozenset({NO_COMPRESSION, ZLIB, TRUNCATED_ZLIB, *NUMPRESS, *zstd.TERMS})
# Two predictions and a grid, which belong to other containers. Later ones are told by their names.
OTHER_COMPRESSIONS = frozenset({"MS:1003089", "MS:1003090", "MS:1003826"})
# In an <activation>, a term without a value is a method, except these: general terms, gases and energies.
NO_METHODS = frozenset({"MS:1000044", "MS:1000510", "MS:1000412", "MS:1000419", "MS:1000045", "MS:1000509"})
PER_MINUTE = {
    **dict.fromkeys(("UO:0000031", "MS:1000038", "minute"), 1),
    **dict.fromkeys(("UO:0000010", "MS:1000039", "second"), 60),
    **dict.fromkeys(("UO:0000028", "millisecond"), 60_000),
}
SERIAL_NUMBER, CUSTOMISATION = "MS:1000529", "MS:1000032"
_LEVEL = re.compile(rb"%s[^<>]{0,200}?\svalue=[\"'](\d)[\"']" % MS_LEVEL.encode())
_SPECTRUM_COUNT = re.compile(rb"spectrumList\s[^<>]{0,200}?count=[\"'](\d{1,12})")
_DEFAULT_CONFIGURATION = re.compile(rb"defaultInstrumentConfigurationRef=[\"']([^\"'<>]{1,200})")
_NOTHING = np.empty(0)

Terms = dict[str | None, Element]  # cvParam elements by accession


def recognises(start: bytes) -> bool:
    return markup.has_tag(start, b"(?:indexed)?mzML")


def records(source: Source) -> Iterator[Record]:
    return markup.records(source, b"spectrum", (b"indexedmzML", b"mzML"))


def read(source: Source, notes: Notes, only: Container[int] | None) -> Iterator[Scan]:
    reader = _Reader(source.path.name, notes)
    announced = None
    for record in records(source):
        try:
            if record.position < 0:
                reader.read_groups(record.text)
                source.instrument = reader.read_instrument(record.text)
                announced = _SPECTRUM_COUNT.search(record.text)
            elif (only is None or record.position in only) and _may_be_of(source.level, record.text):
                yield reader.scan(record.position, record.text)
            elif level := _LEVEL.search(record.text):
                source.passed_over[int(level[1])] += 1
        except Fault as fault:
            raise source.error(record, fault) from None
        if record.last and announced and int(announced[1]) > record.position + 1:
            notes.warn(
                f"{source.path.name} announces {int(announced[1]):,} spectra but holds "
                f"{record.position + 1:,}. Unless it was filtered on purpose, convert it again."
            )


def _may_be_of(level: int | None, text: bytes) -> bool:
    return level is None or not (stated := _LEVEL.search(text)) or int(stated[1]) == level


class _Reader:
    def __init__(self, file: str, notes: Notes) -> None:
        self.file = file
        self.notes = notes
        self.parse = markup.element_parser()
        self.groups: dict[str | None, Terms] = {}
        self.analysers: dict[str | None, Analyser | None] = {}  # by configuration; None is the default

    def read_groups(self, header: bytes) -> None:
        """Note the groups of terms that spectra may refer to."""
        if text := markup.section(header, b"referenceableParamGroupList"):
            listed = self.parse(text).iterchildren("{*}*")
            self.groups = {group.get("id"): self._terms(group) for group in listed}

    def read_instrument(self, header: bytes) -> str | None:
        """Note each configuration's last analyser, and return the model."""
        models = []
        with suppress(Fault):  # the spectra can be searched without
            text = markup.section(header, b"instrumentConfigurationList")
            for setup in self.parse(text).iter("{*}instrumentConfiguration"):
                parts = sorted(setup.iter("{*}analyzer"), key=lambda part: part.get("order", ""))
                names = [term.get("name", "") for part in parts[-1:] for term in self._terms(part).values()]
                self.analysers[setup.get("id")] = fields.analyser(" ".join(names))
                for components in list(setup.iter("{*}componentList")):
                    components.clear()
                models += [
                    term.get("value") or term.get("name", "")
                    for accession, term in self._terms(setup).items()
                    if accession not in (None, SERIAL_NUMBER, CUSTOMISATION)
                ]
        default = _DEFAULT_CONFIGURATION.search(header)
        self.analysers[None] = self.analysers.get(decode(default[1])) if default else None
        return next((model for model in models if model != "instrument model"), None)

    def scan(self, position: int, text: bytes) -> Scan:
        text = markup.without_prefixes(text)
        end = text.partition(b"</spectrumList")[0].rfind(b"</spectrum")
        if end < 0:
            raise Fault("this <spectrum> is never closed, so the file is cut short or damaged")
        spectrum = self.parse(text[:end] + b"</spectrum>")
        precursors = [self._precursor(element) for element in _detached(spectrum, "precursor")]
        points = self._points(spectrum)
        terms = self._terms(spectrum)
        unstated_level = "2" if precursors else "1" if MS1_SPECTRUM in terms else "0"
        level = int(fields.number(_value(terms, MS_LEVEL) or unstated_level, "MS level"))
        profile = False if CENTROID in terms else True if PROFILE in terms else None
        native_id = spectrum.get("id", "")
        number = fields.scan_number(native_id)
        setup = next((part.get("instrumentConfigurationRef") for part in spectrum.iter("scan")), None)
        # OpenMS writes the filter as a parameter of its own.
        own = (
            part.get("value", "")
            for part in spectrum.iter("userParam")
            if part.get("name") == "filter string"
        )
        scan = ListedScan(
            position,
            native_id,
            level,
            *centroids(points, level, profile, self.file, self.notes),
            number=fields.scan_number(_value(terms, TITLE)) if number is None else number,
            rt_minutes=self._minutes(terms.get(START_TIME)),
            compensation_voltage=_number(terms, "compensation voltage", FAIMS_VOLTAGE),
            ion_mobility=_number(terms, "ion mobility", INVERSE_MOBILITY, DRIFT_TIME),
            analyser=fields.scan_analyser(
                _value(terms, FILTER_STRING) or next(own, ""), self.analysers.get(setup)
            ),
        )
        scan.take_precursors(
            precursors, _value(terms, FILTER_STRING), NEGATIVE_SCAN in terms, self.file, self.notes
        )
        return scan

    def _terms(self, element: Element) -> Terms:
        """The terms anywhere below an element. Of a repeated term, the first."""
        found = list(element.iter("cvParam", "referenceableParamGroupRef"))
        terms: Terms = {term.get("accession"): term for term in reversed(found)}
        if None not in terms:  # which is the accession of a reference
            return terms
        for reference in element.iter("referenceableParamGroupRef"):
            name = reference.get("ref", "")
            if name not in self.groups:
                raise Fault(f"it refers to the parameter group {fields.shown(name)}, which the file lacks")
            terms = self.groups[name] | terms
        return terms

    def _precursor(self, element: Element) -> Precursor:
        terms = self._terms(element)
        charges = fields.charges(_value(terms, CHARGE))
        if not charges and POSSIBLE_CHARGE in terms:
            possible = [term for term in element.iter("cvParam") if term.get("accession") == POSSIBLE_CHARGE]
            charges = fields.charges(" ".join(term.get("value", "") for term in possible))
        for activation in element.iter("activation"):
            self._check_methods(self._terms(activation))
        return Precursor(
            _number(terms, "precursor m/z", SELECTED_MZ, OLD_SELECTED_MZ),
            _number(terms, "isolation m/z", ISOLATION_TARGET),
            charges,
            element.get("spectrumRef") or None,
            activations.named([activations.TERMS[term] for term in terms if term in activations.TERMS]),
            _number(terms, "ion mobility", INVERSE_MOBILITY, DRIFT_TIME),
        )

    def _check_methods(self, terms: Terms) -> None:
        for accession, term in terms.items():
            is_method = accession not in NO_METHODS and not term.get("value")
            if accession and is_method and accession not in activations.TERMS:
                activations.warn_of(term.get("name") or accession, self.file, self.notes)

    def _minutes(self, term: Element | None) -> float | None:
        if term is None or not term.get("value"):
            return None
        per_minute = PER_MINUTE.get(term.get("unitAccession", "")) or PER_MINUTE.get(term.get("unitName", ""))
        if per_minute is None:
            self.notes.warn(f"{self.file} states no known unit for its times. They were read as minutes.")
        return fields.number(term.get("value", ""), "retention time") / (per_minute or 1)

    def _points(self, spectrum: Element) -> Peaks:
        default_count = markup.point_count(spectrum.get("defaultArrayLength"))
        arrays, count, others = {}, default_count, False
        # A damaged array may hold any bits. What comes of them is checked with the centroids.
        with np.errstate(all="ignore"):
            for element in _detached(spectrum, "binaryDataArray"):
                terms = self._terms(element)
                kind = next((kind for kind in (MZ_ARRAY, INTENSITY_ARRAY, CHARGE_ARRAY) if kind in terms), "")
                if not kind:
                    others = True
                    continue
                count = markup.point_count(element.get("arrayLength")) or default_count
                arrays[kind] = _array(element, terms, markup.MAX_POINTS if count is None else count)
            if others and MZ_ARRAY not in arrays and MS_LEVEL not in self._terms(spectrum):
                arrays, count = {}, 0  # no mass spectrum, but light absorption or the like
            mz, intensity = arrays.get(MZ_ARRAY, _NOTHING), arrays.get(INTENSITY_ARRAY, _NOTHING)
            return markup.points(mz, intensity, arrays.get(CHARGE_ARRAY), count)


def _detached(spectrum: Element, tag: str) -> Iterator[Element]:
    """Each such element, emptied after use, so that its terms are not taken for the spectrum's own."""
    for element in list(spectrum.iter(tag)):
        yield element
        element.clear()


def _value(terms: Terms, accession: str) -> str:
    term = terms.get(accession)
    return "" if term is None else term.get("value", "")


def _number(terms: Terms, what: str, *accessions: str) -> float | None:
    for accession in accessions:
        if accession in terms:
            return fields.optional_number(_value(terms, accession), what)
    return None


def _array(element: Element, terms: Terms, count: int) -> NDArray[Any]:
    text = next((binary.text for binary in element.iter("binary")), None)
    for accession, term in terms.items():
        name = term.get("name") or accession or ""
        is_compression = accession in OTHER_COMPRESSIONS or "compression" in name or "encoding" in name
        if is_compression and accession not in COMPRESSIONS:
            raise Fault(f"{fields.shown(name)} is not supported", "Convert it with msconvert --zlib.")
    if not zstd.TERMS.isdisjoint(terms):
        stated = next((dtype for accession, dtype in NUMBER_TYPES.items() if accession in terms), None)
        return zstd.mzml_array(text, terms, stated, count)
    max_bytes = 8 * count + 16  # numpress has a header of up to 16 bytes
    for accession in NUMPRESS.keys() & terms.keys():
        decoder, deflated = NUMPRESS[accession]
        data = markup.unpacked(text, deflated or ZLIB in terms, max_bytes)
        return decoder(data) if data else _NOTHING
    data = markup.unpacked(text, ZLIB in terms or TRUNCATED_ZLIB in terms, max_bytes)
    for accession, dtype in NUMBER_TYPES.items():
        if accession in terms:
            return markup.numbers(data, dtype)
    if data:
        raise Fault("a binary array is not marked as 32-bit or 64-bit numbers")
    return _NOTHING
