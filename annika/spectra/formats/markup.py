"""What mzML and mzXML share: XML parsed a record at a time, binary arrays, and lists of precursors."""

import binascii
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from lxml import etree
from numpy.typing import NDArray

from annika.notes import Notes
from annika.runtime.files import decode
from annika.spectra.formats import activations, fields
from annika.spectra.formats.centroids import Peaks
from annika.spectra.formats.peak_lines import MAX_PEAK_CHARGE
from annika.spectra.formats.records import Fault, Record, Source
from annika.spectra.scan import Activation, Scan

Element = etree._Element
MAX_POINTS = 5_000_000  # in one scan; a profile scan or a whole ion mobility frame has up to a million
SAME_MZ = 0.011  # filter strings may round m/z to two decimals
_PREFIX = re.compile(rb"<(/?)[\w.-]{1,40}:")
_PREFIXED = rb"(?:[\w.-]{1,40}:)?"


class Precursor(NamedTuple):
    mz: float | None = None
    isolation_mz: float | None = None
    charges: tuple[int, ...] = ()
    parent_id: str | None = None
    activation: Activation | None = None
    ion_mobility: float | None = None

    def is_at(self, *values: float | None) -> bool:
        """Whether the selected ion or the isolation target is one of these m/z."""
        return any(
            ours and theirs and abs(ours - theirs) <= SAME_MZ
            for ours in (self.mz, self.isolation_mz)
            for theirs in values
        )


@dataclass(slots=True)
class ListedScan(Scan):
    """A scan with every precursor that its record lists: for MS3, often that of its MS2 scan too."""

    precursors: tuple[Precursor, ...] = ()  # the likeliest to be the scan's own comes first

    def select(self, precursor: Precursor) -> None:
        """Take this one as the ion that was fragmented last."""
        self.precursor_mz = precursor.mz or precursor.isolation_mz
        self.isolation_mz = precursor.isolation_mz
        self.charges = precursor.charges
        self.parent_id = precursor.parent_id
        self.activation = precursor.activation
        self.ion_mobility = self.ion_mobility or precursor.ion_mobility

    def take_precursors(
        self, listed: list[Precursor], filter_string: str, negative: bool, file: str, notes: Notes
    ) -> None:
        """Writers list the stages in either order, so they are told apart by what else is known."""
        stages = fields.filter_stages(filter_string)
        if len(listed) > 1 and self.level > 2:
            # An MS2 scan comes after its MS1 scan, so the later reference is the nearer stage.
            listed.sort(key=lambda precursor: -(fields.scan_number(precursor.parent_id or "") or 0))
            if stages:
                listed.sort(key=lambda precursor: not precursor.is_at(stages[-1][0]))
        if stages:
            activations.warn_of_unknown([stages[-1][1]], file, notes)
            own = listed[0] if listed else Precursor()
            listed[:1] = [
                own._replace(
                    isolation_mz=own.isolation_mz or stages[-1][0],
                    activation=activations.named([own.activation or "", stages[-1][1]]),
                )
            ]
            listed += [Precursor(isolation_mz=mz) for mz, _ in stages[:-1]]
        self.precursors = tuple(listed)
        if listed:
            self.select(listed[0])
        if negative:
            self.charges = tuple(-abs(charge) for charge in self.charges) or (-1,)


def has_tag(text: bytes, name: bytes) -> bool:
    return re.search(rb"<%s%s[\s>]" % (_PREFIXED, name), text) is not None


def section(text: bytes, name: bytes) -> bytes:
    """From the first tag of this name to the last, without prefixes; empty if there is none."""
    tags = list(re.finditer(rb"</?%s%s[^<>]*>" % (_PREFIXED, name), text))
    return without_prefixes(text[tags[0].start() : tags[-1].end()]) if tags else b""


def records(source: Source, tag: bytes, roots: tuple[bytes, ...]) -> Iterator[Record]:
    """The file, cut at each opening `tag`. It must close the first of the `roots` that it opens."""
    plain, prefixed = (re.compile(rb"<%s%s[\s>]" % (prefix, tag)) for prefix in (b"", _PREFIXED))

    def starts(text: bytes) -> list[int]:
        # Prefixes are rare, and slow to look for.
        found = [match.start() for match in plain.finditer(text)]
        return found or [match.start() for match in prefixed.finditer(text)]

    root = roots[-1]
    for record in source.records(starts, b"<"):
        if record.position < 0:
            root = next((name for name in roots if has_tag(record.text, name)), root)
        if record.last and not re.search(rb"</%s%s\s*>" % (_PREFIXED, root), record.text):
            fault = Fault(f"the file ends without </{root.decode()}>, so it is cut short")
            raise source.error(record, fault)
        yield record


def without_prefixes(text: bytes) -> bytes:
    """A record without its namespace prefixes, which are declared outside it."""
    return _PREFIX.sub(rb"<\1", text) if _PREFIX.match(text) else text


def element_parser() -> Callable[[bytes], Element]:
    """A parser for one thread. It never sees a DTD, so no entity can be defined, expanded or fetched."""
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, huge_tree=True, collect_ids=False, remove_blank_text=True
    )

    def parse(text: bytes) -> Element:
        try:
            return etree.fromstring(text if text.isascii() else decode(text).encode(), parser)
        except etree.XMLSyntaxError as error:
            problem = re.sub(r",? line \d+(, column \d+)?", "", error.msg or "").strip()
            raise Fault(f"the XML is damaged ({problem[:200]})") from None

    return parse


def point_count(text: str | None) -> int | None:
    count = fields.optional_number(text, "number of points")
    if count is not None and not 0 <= count <= MAX_POINTS:
        raise Fault(f"it has {count:,.0f} points, outside the limit of 0 to {MAX_POINTS:,}")
    return None if count is None else int(count)


def unpacked(text: str | None, deflated: bool, max_bytes: int) -> bytes:
    """The bytes of a base64 array."""
    try:
        data = binascii.a2b_base64(text or "")
        if deflated and data:
            inflater = zlib.decompressobj()
            data = inflater.decompress(data, max_bytes + 1)
            if not inflater.eof and len(data) <= max_bytes:
                raise Fault("a compressed array is cut short")
    except (ValueError, zlib.error) as error:
        raise Fault(f"a binary array is damaged ({error})") from None
    if len(data) > max_bytes:
        raise Fault("a binary array is longer than the scan states")
    return data


def numbers(data: bytes, dtype: str) -> NDArray[Any]:
    try:
        return np.frombuffer(data, dtype)
    except ValueError:
        raise Fault("a binary array ends in the middle of a number") from None


def points(
    mz: NDArray[Any], intensity: NDArray[Any], charge: NDArray[Any] | None, count: int | None
) -> Peaks:
    """The arrays in a scan's types, once their lengths agree with one another and with the stated count."""
    if len(mz) != len(intensity) or count not in (None, len(mz)):
        stated = "" if count is None else f", where it states {count:,}"
        raise Fault(f"it has {len(mz):,} m/z values and {len(intensity):,} intensities{stated}")
    known = np.zeros(len(mz), np.int8)
    if charge is not None and len(charge):
        if len(charge) != len(mz):
            raise Fault(f"it has {len(mz):,} m/z values and {len(charge):,} peak charges")
        known = np.where((charge > 0) & (charge <= MAX_PEAK_CHARGE), charge, 0).astype(np.int8)
    return Peaks(mz.astype(np.float64), intensity.astype(np.float32), known)
