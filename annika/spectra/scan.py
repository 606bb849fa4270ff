"""One scan, as the readers of every format give it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Activation = Literal["CID", "HCD", "ETD", "EThcD"]
Analyser = Literal["orbitrap", "ion trap", "tof", "fticr", "quadrupole"]


@dataclass(slots=True)
class Scan:
    index: int  # 0-based position in the file, counting scans of every level
    native_id: str  # the native id or the title; may be empty
    level: int
    mz: NDArray[np.float64]  # ascending
    intensity: NDArray[np.float32]  # above zero
    peak_charge: NDArray[np.int8]  # 0 where the file gives none
    number: int | None = None
    rt_minutes: float | None = None
    precursor_mz: float | None = None
    charges: tuple[int, ...] = ()  # every precursor charge that the file allows; empty if it gives none
    isolation_mz: float | None = None
    parent_id: str | None = None  # native id of the scan that the precursor was picked from
    activation: Activation | None = None
    compensation_voltage: float | None = None
    ion_mobility: float | None = None
    analyser: Analyser | None = None
    peak_mobility: NDArray[np.float32] | None = None  # where a frame is read with its mobilities apart
