"""Copies of an MGF file whose masses are off."""

import re

import numpy as np


def shifted(path, out, precursors=0.0, fragments=0.0, keep=slice(None)):
    """Each shift is in ppm: a number, or a function of the m/z and of the time, which runs from 0 to 1."""
    records = re.findall(r"(?s)BEGIN IONS\n(.*?)END IONS", path.read_text())[keep]
    stated = [re.search(r"RTINSECONDS=([\d.]+)", record) for record in records]
    times = np.array([float(time[1]) for time in stated] if all(stated) else range(len(records)), float)
    times = (times - times.min()) / max(np.ptp(times), 1e-9)

    def moved(record, time):
        def change(match):
            shift, mz = precursors if match[1] else fragments, float(match[2])
            return f"{match[1]}{mz * (1 + 1e-6 * (shift(mz, time) if callable(shift) else shift)):.6f}"

        return re.sub(r"(?m)^(PEPMASS=|)(\d+\.\d+)", change, record)

    out.write_text(
        "".join(f"BEGIN IONS\n{moved(*each)}END IONS\n" for each in zip(records, times, strict=True))
    )
    return out
