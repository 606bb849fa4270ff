"""From the library's reply to a `Scan`."""

import re

import numpy as np

from annika.notes import Notes
from annika.spectra.formats import activations, fields, markup
from annika.spectra.formats.centroids import centroids
from annika.spectra.formats.markup import SAME_MZ, ListedScan, Precursor
from annika.spectra.formats.thermo.worker import Header, Reply
from annika.spectra.scan import Analyser

# By number, since the names that the wrapper gives them are wrong. 7 is the Astral.
ANALYSERS: dict[int, Analyser] = {
    0: "ion trap",
    1: "quadrupole",
    2: "quadrupole",
    3: "tof",
    4: "orbitrap",
    7: "tof",
}
ACTIVATIONS = {0: "CID", 2: "ECD", 4: "ETD", 5: "HCD"}
NEGATIVE = 0
# m/z from the isolation target, beyond which a monoisotopic value must be another ion's.
MONOISOTOPIC_BELOW, MONOISOTOPIC_ABOVE = 3.0, 2.5
_FILTER_VOLTAGE = re.compile(r" cv=(-?\d+(?:[.,]\d+)?)")


def native_id(number: int) -> str:
    """As converters spell it."""
    return f"controllerType=0 controllerNumber=1 scan={number}"


def scan_of(reply: Reply, header: Header, file: str, notes: Notes) -> ListedScan:
    mz, intensity = np.frombuffer(reply.mz, np.float64), np.frombuffer(reply.intensity, np.float32)
    points = markup.points(mz, intensity, np.frombuffer(reply.charge, np.intc), None)
    analyser = ANALYSERS.get(reply.analyser)
    scan = ListedScan(
        reply.number - header.first_scan,
        native_id(reply.number),
        reply.level,
        *centroids(points, reply.level, reply.profile, file, notes),
        number=reply.number,
        rt_minutes=reply.minutes,
        compensation_voltage=_voltage(reply),
        analyser="fticr" if analyser == "orbitrap" and "LTQ FT" in header.model else analyser,
    )
    if reply.reactions:
        scan.precursors = _precursors(reply, _parent(reply, header, scan.compensation_voltage))
        scan.select(scan.precursors[0])
        for method in sorted({method for _, method in reply.reactions} - ACTIVATIONS.keys()):
            activations.warn_of(f"Thermo's type {method}", file, notes)
    return scan


def _precursors(reply: Reply, parent: int) -> tuple[Precursor, ...]:
    """The scan's own, and for MS3 that of its MS2 scan."""
    reactions, start = reply.reactions, 0
    if reply.level > 2:
        # Each stage has one reaction or, for EThcD, two at one m/z.
        start = len(reactions) - 1
        while start > reply.level - 2 and abs(reactions[start - 1][0] - reactions[-1][0]) <= SAME_MZ:
            start -= 1
    isolation_mz = reactions[start][0]
    methods = [ACTIVATIONS.get(method, "") for _, method in reactions[start:]]
    mz, charge = _number(reply.trailer.get("Monoisotopic M/Z:")), _number(reply.trailer.get("Charge State:"))
    if mz and not -MONOISOTOPIC_BELOW <= mz - isolation_mz <= MONOISOTOPIC_ABOVE:
        if reply.level > 2 and mz > 0:  # the trailer repeats that of the MS2 scan, charge and all
            charge = None
        mz = None
    charges = (abs(int(charge)),) if charge else ()
    own = Precursor(
        mz or isolation_mz,
        isolation_mz,
        (tuple(-each for each in charges) or (-1,)) if reply.polarity == NEGATIVE else charges,
        native_id(parent) if parent else None,
        activations.named([*methods, "SA" if " sa " in reply.filter else ""]),
    )
    return (own, Precursor(isolation_mz=reactions[0][0])) if start else (own,)


def _parent(reply: Reply, header: Header, voltage: float | None) -> int:
    """0 leaves it to the Grouper, which goes by the FAIMS voltage, and for MS3 by the precursors."""
    master = int(_number(reply.trailer.get("Master Scan Number:")) or 0)
    if 0 < master < reply.number:
        return master
    if reply.level > 2 or voltage is not None:
        return 0
    latest_ms1 = header.levels.rfind(1, 0, reply.number - header.first_scan)
    return header.first_scan + latest_ms1 if latest_ms1 >= 0 else 0


def _voltage(reply: Reply) -> float | None:
    if reply.trailer.get("FAIMS Voltage On:", "").strip().lower() in ("yes", "true", "on"):
        stated = _number(reply.trailer.get("FAIMS CV:"))
        if stated is not None:
            return stated
    in_filter = _FILTER_VOLTAGE.search(reply.filter)
    return _number(in_filter[1]) if in_filter else None


def _number(text: str | None) -> float | None:
    """Trailers may be blank, and may have the decimal comma of the instrument's computer."""
    return fields.optional_number((text or "").strip().replace(",", "."), "number for a scan's trailer")
