"""Scans and their ions, packed small enough for a page. assets/scans.js is the other half."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from annika.search.annotation import PARTNER
from annika.spectra.scan import Scan

# With plotly.js (4.8 MB), the table, and a third more for base64, this keeps the page below 20 MB.
MAX_BYTES = 7_500_000
MIN_UNMATCHED_PEAKS = 20  # with fewer, a poor match would look clean
MAX_TITLE = 120  # characters
TOP_HEIGHT = 255  # a height is the root of the peak's share of the highest, which keeps low peaks apart
PEAK_TYPES = {"mz": "float32", "height": "uint8"}
ION_TYPES = {"peak": "uint32", "kind": "uint16", "number": "uint8", "error": "int16"}
_KIND = ["side", "series", "carries", "charge", "isotope"]


def pack_scans(
    owners: pl.DataFrame, scans: Sequence[Scan], ions: pl.DataFrame, stubs: dict[str, float]
) -> tuple[dict[str, Any], list[str]]:
    """`owners` has each scan's link and side. The sentences say which peaks had to go."""
    lengths = np.array([len(scan.mz) for scan in scans])
    starts = np.cumsum(lengths) - lengths
    intensity = np.concatenate([scan.intensity for scan in scans])
    share = intensity / np.repeat(np.maximum.reduceat(intensity, starts), lengths)
    matched = starts[ions["scan"].to_numpy()] + ions["peak"].to_numpy()
    kept, left_out = _peaks_that_fit(share, lengths, matched)

    kinds = ions.select(_KIND).unique(maintain_order=True).with_row_index("kind")
    peaks = {
        "mz": np.concatenate([scan.mz for scan in scans])[kept],
        "height": np.sqrt(share[kept]) * TOP_HEIGHT,
    }
    columns = {
        "peak": np.searchsorted(kept, matched),
        "kind": ions.join(kinds, on=_KIND, how="left", maintain_order="left")["kind"].to_numpy(),
        "number": ions["number"].to_numpy(),
        "error": (ions["error_ppm"] * 10).round().clip(-32767, 32767).to_numpy(),
    }
    described = {
        **owners.to_dict(as_series=False),
        "number": [scan.number for scan in scans],
        "title": [scan.native_id[:MAX_TITLE] for scan in scans],
        "activation": [scan.activation for scan in scans],
        "precursor": [round(scan.precursor_mz or 0, 4) for scan in scans],
        "peakCount": lengths.tolist(),
        "peaksEnd": np.searchsorted(kept, starts + lengths).tolist(),
        "ionsEnd": np.searchsorted(ions["scan"], np.arange(len(scans)), "right").tolist(),
    }
    packed = {
        "scans": described,
        "peaks": _encoded(peaks, PEAK_TYPES),
        "ions": _encoded(columns, ION_TYPES),
        "kinds": kinds.drop("kind").to_dicts(),
        "topHeight": TOP_HEIGHT,
        "partner": PARTNER,
        "stubs": list(stubs.items()),
    }
    return packed, left_out


def _peaks_that_fit(share: Any, lengths: Any, matched: Any) -> tuple[Any, list[str]]:
    """The places of all matched peaks, and of as many of each scan's highest others as there is room for."""
    room = (MAX_BYTES - len(matched) * _row_bytes(ION_TYPES)) // _row_bytes(PEAK_TYPES)
    if len(share) <= room:
        return np.arange(len(share)), []
    others = max((room - len(matched)) // len(lengths), MIN_UNMATCHED_PEAKS)
    height = share.copy()
    height[matched] = 0
    kept = [matched]
    for start, length in zip(np.cumsum(lengths) - lengths, lengths, strict=True):
        kept.append(start + np.argsort(height[start : start + length])[-others:])
    sentence = f"To keep this file small, a scan shows its matched peaks and the {others:,} highest others."
    return np.flatnonzero(np.bincount(np.concatenate(kept))), [sentence]


def _row_bytes(types: dict[str, str]) -> int:
    return sum(np.dtype(name).itemsize for name in types.values())


def _encoded(columns: dict[str, Any], types: dict[str, str]) -> dict[str, tuple[str, str]]:
    """Each column as its type and its little-endian bytes in base64."""
    return {
        name: (kind, b64encode(columns[name].astype(np.dtype(kind).newbyteorder("<")).tobytes()).decode())
        for name, kind in types.items()
    }
