"""The constants that were fitted to real spectra. docs/methods.md has the command that writes them."""

import json
from pathlib import Path
from typing import Any

MODEL_FILE = Path(__file__).with_name("model.json")
MODEL: dict[str, Any] = json.loads(MODEL_FILE.read_bytes())
