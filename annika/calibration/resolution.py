"""Which scans have an ion trap's low resolution."""

import numpy as np
import polars as pl

from annika.chemistry.masses import residue_mass
from annika.spectra.batch import SpectrumBatch

STATES_LOW_RESOLUTION = pl.col("analyser").is_in(["ion trap", "quadrupole"]).fill_null(False)
_RESIDUES = np.array(sorted(map(residue_mass, "GASPVTLNDQKEMHFRYW")))
INTENSE_PEAKS, JUDGED_SCANS = 40, 100
# A distance between two peaks misses a residue's mass by under NEAR_MISS, or by FAR_MISSES, in Da. For equal
# widths, near misses were 2.3 to 15 times as common in 13 Orbitrap and TOF sets, and 0.8 to 1.3 in ion traps.
NEAR_MISS, FAR_MISSES, HIGH_RESOLUTION_RATIO, MIN_FAR_MISSES = 0.02, (0.06, 0.12), 1.6, 60


def low_resolution(batch: SpectrumBatch, level: int) -> pl.Series:
    """For each scan, whether it is of this MS level and of low resolution.

    A stated analyser is believed. Only where a file states none are its fragments' peaks judged, since noise
    and other molecules than peptides look like low resolution too.
    """
    scans = batch.scans
    own = scans["level"] == level
    if level == 1 or not own.any() or scans["analyser"].filter(own).is_not_null().any():
        return own & scans.select(STATES_LOW_RESOLUTION).to_series()
    distances = []
    for row in own.arg_true().gather_every(-(-int(own.sum()) // JUDGED_SCANS)):
        peaks = slice(batch.offsets[row], batch.offsets[row + 1])
        mz = batch.mz[peaks][np.argsort(-batch.intensity[peaks], kind="stable")[:INTENSE_PEAKS]]
        between = (mz[:, None] - mz).ravel()
        distances.append(between[(between > _RESIDUES[0] - 1) & (between < _RESIDUES[-1] + 1)])
    misses = np.abs(np.concatenate(distances)[:, None] - _RESIDUES).min(axis=1)
    near, _, far = np.histogram(misses, [0, NEAR_MISS, *FAR_MISSES])[0]
    near_by_chance = far * NEAR_MISS / (FAR_MISSES[1] - FAR_MISSES[0])
    return own & bool(far >= MIN_FAR_MISSES and near < HIGH_RESOLUTION_RATIO * near_by_chance)
