"""From a timsTOF's flight times to m/z, and from its scan numbers to ion mobility."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from annika.spectra.formats.records import Fault

Row = Mapping[str, Any]
NEWTON_STEPS = 3  # the linear start is within 0.1%, and each step squares the error
CONVERT = (
    'Convert it to mzML first:\n  msconvert RUN.d --mzML --zlib --filter "peakPicking vendor msLevel=1-" '
    '--combineIonMobilitySpectra --filter "scanSumming precursorTol=0.05 scanTimeTol=5 ionMobilityTol=0.1"'
)


def mz_of(index: NDArray[Any], model: Row, frame: Row) -> NDArray[np.float64]:
    """The m/z at these TOF indices, by a row of MzCalibration and the frame's temperatures.

    The flight time is C0 + x 10^6 / sqrt(C1 b) + x^2 C2 / b + x^3 C3, with b for the tube's expansion.
    Model 1 has m/z = x^2 - C4. Model 2 has no cubic term, and takes a polynomial off x^2, which fades
    outside the range C5 to C6.
    """
    kind = model["ModelType"]
    if kind not in (1, 2):
        raise Fault(f"its m/z calibration is of type {kind}, which annika does not know", CONVERT)
    time = index * model["DigitizerTimebase"] + (model["DigitizerDelay"] - model["C0"])
    drift = model["dC1"] * (model["T1"] - frame["T1"]) + model["dC2"] * (model["T2"] - frame["T2"])
    expansion = 1 + drift / 1e6
    linear, square = 1e6 / np.sqrt(model["C1"] * expansion), model["C2"] / expansion
    cubic = model["C3"] if kind == 1 else 0.0
    x = time / linear
    for _ in range(NEWTON_STEPS):
        x -= (x * (linear + x * (square + x * cubic)) - time) / (linear + x * (2 * square + x * (3 * cubic)))
    mz: NDArray[np.float64] = x * x
    if kind == 1:
        mz -= model["C4"]
    elif terms := [model[f"C{8 + power}"] for power in reversed(range(int(model["C7"])))]:
        inside = mz.clip(model["C5"], model["C6"])
        mz -= np.polyval(terms, inside) * np.exp(-((mz - inside) ** 2))
    return mz


def mobility_of(scan_number: float, model: Row) -> float:
    """1/K0 in Vs/cm^2, by a row of TimsCalibration, without compensation for pressure."""
    if model["ModelType"] != 2:
        raise Fault(
            f"its mobility calibration is of type {model['ModelType']}, which annika does not know", CONVERT
        )
    voltage = (
        model["C2"] + (model["C3"] - model["C2"]) * (scan_number - model["C4"] - model["C0"]) / model["C1"]
    )
    return float(1 / (model["C6"] + model["C7"] / abs(voltage)))
