"""A stand-in for Thermo's library, with its faults. Its files are those of tests/spectra/thermo_files.py."""

import json
from pathlib import Path
from types import SimpleNamespace

from .native_fisher_py_backend import misbehave

HEADER_BYTES = 40


class RawFile:
    def __init__(self, path):
        self._handle = content = json.loads(Path(path).read_bytes()[HEADER_BYTES:])
        print("A library may print what it likes.", flush=True)
        misbehave(content.get("fault"))
        self.is_error = content.get("is_error", False)
        self.in_acquisition = content.get("in_acquisition", False)
        self.first_scan = content.setdefault("first_scan", 1)
        self.last_scan = self.first_scan + len(content["scans"]) - 1

    def close(self):
        self._handle = None

    def get_instrument_data(self):
        return SimpleNamespace(model="Orbitrap Eclipse")
