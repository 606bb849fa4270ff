"""TMT reporter ions in known amounts, with those of whatever was isolated beside the precursor."""

import numpy as np
from numpy.random import Generator

from annika.chemistry.masses import ISOTOPE_STEP
from annika.simulation.analyser import ORBITRAP, Peaks
from annika.simulation.instrument import SAME_PEAK, Scan
from annika.simulation.ladders import Array

# Of TMT_CHANNELS.
REPORTER_MZ = np.array(
    [
        126.127726,
        127.124761,
        127.131081,
        128.128116,
        128.134436,
        129.131471,
        129.137790,
        130.134825,
        130.141145,
        131.138180,
    ]
)
HALF_WINDOW = 0.35  # m/z: tagged peptides are isolated narrowly
KEPT_IN_MS3 = 0.1  # of the other ions' share
HEIGHT, HEIGHT_SPREAD = 50.0, 0.5  # a reporter's mean over the detection limit, and the spread of its log
SCATTER, SHOT_SCATTER, ERROR_PPM = 0.05, 0.3, 3.0


def add_reporters(rng: Generator, ms2: Scan, amounts: Array, loading: Array, in_ms3: bool) -> None:
    """Put a molecule's `amounts` by channel in place of a scan's reporters. MS3 gets them too."""
    foreign, limit = _foreign_share(ms2), ms2.peaks.intensity.min()

    def reporters(share: float) -> Peaks:
        mixed = (1 - share) * amounts / amounts.mean() + share * loading / loading.mean()
        heights = mixed * HEIGHT * rng.lognormal(0, HEIGHT_SPREAD)
        heights *= rng.lognormal(0, np.hypot(SCATTER, SHOT_SCATTER / np.sqrt(heights.clip(1))))
        mz = REPORTER_MZ[: len(amounts)] * (1 + 1e-6 * rng.normal(0, ERROR_PPM, len(amounts)))
        return Peaks(mz[heights >= 1], heights[heights >= 1] * limit)

    for scan in (ms2, *ms2.children):
        others = np.abs(scan.peaks.mz[:, None] - REPORTER_MZ).min(axis=1) > SAME_PEAK
        own = reporters(foreign if scan is ms2 else foreign * KEPT_IN_MS3)
        mz, intensity = (
            np.r_[scan.peaks.mz[others], own.mz],
            np.r_[scan.peaks.intensity[others], own.intensity],
        )
        scan.peaks = Peaks(np.sort(mz), intensity[np.argsort(mz)])
    if in_ms3 and not ms2.children:
        picked = float(ms2.peaks.mz[(ms2.peaks.intensity * (ms2.peaks.mz > 300)).argmax()])
        ms2.children.append(Scan(3, reporters(foreign * KEPT_IN_MS3), ORBITRAP, picked, 0, "HCD", ms2))


def _foreign_share(ms2: Scan) -> float:
    """Of what its MS1 scan has in the isolation window, the share off the precursor's isotopes."""
    assert ms2.parent
    mz, intensity = ms2.parent.peaks
    inside = np.abs(mz - ms2.precursor_mz) <= HALF_WINDOW
    spacing = ISOTOPE_STEP / ms2.charge
    is_foreign = np.abs((mz[inside] - ms2.precursor_mz + spacing / 2) % spacing - spacing / 2) > SAME_PEAK
    return float(intensity[inside][is_foreign].sum() / intensity[inside].sum()) if inside.any() else 0.0
