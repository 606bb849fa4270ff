"""Other groups' tools, which judge our exports.

Each lives in an environment of its own, built from requirements-TOOL.txt beside this file: their
dependencies clash with ours, and xifdr's licence is the AGPL. PyMOL is Debian's python3-pymol.
"""

import json
import os
import subprocess
from pathlib import Path

import pytest

TOOLS = ("xiview", "pyxlms", "mokapot", "pymol")
TIMEOUT_SECONDS = 600


def run_outside(tool, script, *args):
    """Run a script with the tool's Python, and return the JSON that it prints as its last line.

    `script` is a Path, or the source text itself. The test is skipped if the environment is not named.
    """
    assert tool in TOOLS
    variable = f"ANNIKA_{tool.upper()}_PYTHON"
    python = os.environ.get(variable)
    if not python:
        needed = "PyMOL" if tool == "pymol" else f"tests/outside/requirements-{tool}.txt"
        pytest.skip(f"set {variable} to a Python that has {needed} installed")
    source = [script] if isinstance(script, Path) else ["-c", script]
    # -I keeps our folders off its path: mzidentml-reader's packages are called parser, config and schema.
    command = [python, "-I", *map(str, [*source, *args])]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=TIMEOUT_SECONDS)
    assert done.returncode == 0, f"{tool} failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return json.loads(done.stdout.splitlines()[-1])
