"""The reporter ions of TMT and TMTpro: reading them from MS2 or MS3 scans, and unmixing their impurities."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from annika.calibration.correction import Correction
from annika.chemistry.masses import HEAVY_NITROGEN, ISOTOPE_STEP
from annika.errors import InputError
from annika.runtime.compiled import Array
from annika.spectra.batch import PrecursorGroup
from annika.spectra.scan import Scan

_LIGHTEST = 126.127726
# By name, the m/z. An N reporter has one 15N where the C reporter of its number has a 13C.
REPORTERS = {"126": _LIGHTEST} | {
    f"{126 + step}{letter}": _LIGHTEST + (step - 1) * ISOTOPE_STEP + last
    for step in range(1, 10)
    for letter, last in (("N", HEAVY_NITROGEN), ("C", ISOTOPE_STEP))
}
REACH = 0.002  # m/z: a third of the way from an N reporter to its C twin
COARSE_REACH = {"ion trap": 0.3, "tof": 0.01}  # of analysers that do not resolve the twins
ISOLATION_REACH = 0.7  # m/z: half of the usual window for tagged peptides
ON_ISOTOPE = 0.02  # m/z
# By reagent and m/z, the height of an impurity as a share of the reagent's own peak.
Impurities = dict[str, dict[float, float]]


def read_reporters(
    name: str, groups: Iterable[PrecursorGroup], channels: Sequence[str], correction: Correction
) -> pl.DataFrame:
    """A row for each MS2 and MS3 scan, with the highest peak at each channel's m/z, or null."""
    wanted = np.array([REPORTERS[channel] for channel in channels])
    has_twins = bool((np.diff(np.sort(wanted)) < 0.5).any())
    rows: list[tuple[Any, ...]] = []
    for group in groups:
        precursor, purity = group.ms2[0].index, _purity(group)
        for parent, scan in [*((scan.index, scan) for scan in group.ms2), *group.ms3]:
            reach = REACH if has_twins else COARSE_REACH.get(scan.analyser or "", REACH)
            # Such a scan shows twins as one peak, which would count for whichever is nearer.
            is_blind = has_twins and scan.analyser == "ion trap"
            heights = [None] * len(wanted) if is_blind else _highest(correction.scan(scan), wanted, reach)
            place = name, scan.index, scan.native_id, scan.level, parent, precursor
            rows.append((*place, purity, reach, *heights))
    schema: dict[str, Any] = {
        "spectrum_file": pl.String,
        "spectrum_index": pl.Int64,
        "spectrum_id": pl.String,
        "level": pl.Int32,
        "ms2_index": pl.Int64,
        "precursor": pl.Int64,  # the first MS2 scan of the same precursor
        "purity": pl.Float64,
        "reach": pl.Float64,  # the m/z on either side of a reporter in which its peak was sought
    }
    return pl.DataFrame(rows, schema | dict.fromkeys(channels, pl.Float64), orient="row").sort(
        "spectrum_index"
    )


def _highest(scan: Scan, wanted: Array, reach: float) -> list[float | None]:
    starts, stops = scan.mz.searchsorted(wanted - reach), scan.mz.searchsorted(wanted + reach, "right")
    low = scan.intensity[: stops.max()].tolist()
    return [max(low[start:stop], default=None) for start, stop in zip(starts, stops, strict=True)]


def _purity(group: PrecursorGroup) -> float | None:
    """Of the MS1 intensity that was isolated, the share on the precursor's isotopes."""
    ms1, ms2 = group.ms1, group.ms2[0]
    if ms1 is None or ms2.precursor_mz is None or len(ms2.charges) != 1:
        return None
    isolated = np.abs(ms1.mz - (ms2.isolation_mz or ms2.precursor_mz)) <= ISOLATION_REACH
    spacing, heights = ISOTOPE_STEP / ms2.charges[0], ms1.intensity[isolated]
    steps = (ms1.mz[isolated] - ms2.precursor_mz) / spacing
    own = np.abs(steps - np.rint(steps)) * spacing <= ON_ISOTOPE
    return round(float(heights[own].sum() / heights.sum()), 3) if len(heights) else None


def reporter_level(scans: pl.DataFrame, channels: Sequence[str]) -> int:
    """MS3, which is free of most co-isolation, unless it shows reporters for far fewer precursors."""
    shown = scans.filter(pl.any_horizontal(pl.col(channels).is_not_null()))
    ms2, ms3 = (shown.filter(level=level)["precursor"].n_unique() for level in (2, 3))
    if not ms2 + ms3:
        raise InputError(
            f"No scan of {scans['spectrum_file'][0]} shows the reporters {', '.join(channels)}. Check the "
            "design's channels, and that the scans begin below m/z 126. An ion trap cannot tell N from C."
        )
    return 3 if 2 * ms3 >= ms2 else 2


def unmixed(heights: Array, channels: Sequence[str], impurities: Impurities, reach: float) -> Array:
    """[ion, channel] without what the other channels spilled into each. NaN where nothing is left.

    An impurity adds to the channel whose window holds it. Where the analyser does not resolve N from C,
    `reach` is wide, and that may be the twin of the reporter that it falls on.
    """
    wanted, shown = np.array([REPORTERS[channel] for channel in channels]), np.eye(len(channels))
    for row, channel in zip(shown, channels, strict=True):
        for mz, share in impurities.get(channel, {}).items():
            row += share * (np.abs(wanted - mz) <= reach)
    totals = np.array([1 + sum(impurities.get(channel, {}).values()) for channel in channels])
    amounts = np.linalg.solve(shown.T, np.nan_to_num(heights).T).T * totals
    return np.where((amounts > 0) & ~np.isnan(heights), amounts, np.nan)
