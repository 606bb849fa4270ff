"""RAW files for the stand-in library: a real file's first bytes, and then the replies as JSON."""

import json
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.spectra.writers import INTENSITY, MZ, write

STAND_IN = Path(__file__).with_name("stand_in")
CID, ETD, HCD = 0, 4, 5
ION_TRAP, ORBITRAP = 0, 4
LABELS = {
    "master": "Master Scan Number:",
    "mono": "Monoisotopic M/Z:",
    "charge": "Charge State:",
    "faims": "FAIMS Voltage On:",
    "cv": "FAIMS CV:",
}
needs_library = pytest.mark.skipif(
    find_spec("native_fisher_py") is None, reason='needs Thermo\'s library: pip install ".[thermo]"'
)


def header(version=66):
    return (b"\x01\xa1" + "Finnigan".encode("utf-16-le")).ljust(36, b"\0") + version.to_bytes(4, "little")


def reply(level=2, reactions=None, **more):
    """Of `more`, the keys of LABELS go into the trailer."""
    trailer = {label: str(more.pop(key)) for key, label in LABELS.items() if key in more}
    usual = {"minutes": 1.0, "analyser": ORBITRAP, "polarity": 1, "centroid": True, "filter": "FTMS + c NSI"}
    stated = {"level": level, "reactions": reactions or [(500.25, HCD)], "trailer": trailer}
    return usual | {"mz": MZ, "intensity": INTENSITY} | stated | more


def raw_file(folder, scans, name="run.raw", version=66, **more):
    return write(folder, header(version) + json.dumps({"scans": scans, **more}).encode(), name)


def replies_of(scans):
    """What an instrument would have recorded of the scans of an mzML file."""
    by_id, methods, replies = {}, {"CID": CID, "ETD": ETD, "HCD": HCD}, []
    for scan in scans:
        more = {"minutes": scan.rt_minutes, "mz": scan.mz.tolist(), "intensity": scan.intensity.tolist()}
        reactions = []
        if scan.level > 1:
            master, earlier = by_id[scan.parent_id]
            reactions = [*earlier, (scan.isolation_mz or scan.precursor_mz, methods[scan.activation])]
            more |= {"master": master, "mono": scan.precursor_mz, "charge": (*scan.charges, 0)[0]}
        by_id[scan.native_id] = scan.index + 1, reactions
        replies.append(
            reply(scan.level, reactions, analyser=ION_TRAP if scan.level == 3 else ORBITRAP, **more)
        )
    return replies
