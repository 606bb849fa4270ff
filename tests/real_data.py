"""Where the real data sets are. They belong to other groups and are read in place."""

import os
from pathlib import Path

DATA = Path(os.environ.get("ANNIKA_TEST_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
