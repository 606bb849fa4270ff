"""`annika inspect` for the new-search page."""

import json
import re
import subprocess
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from annika.app import commands
from annika.app.confinement import confined_files
from annika.app.folders import Folders
from annika.errors import InputError
from annika.workflow.node import FASTA_SUFFIXES, SPECTRUM_SUFFIXES


class Inspector:
    """Runs one inspection at a time. A new choice of files ends the inspection of the last."""

    def __init__(self, folders: Folders) -> None:
        self._folders = folders
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def inspect(self, inputs: Sequence[str], fasta: Sequence[str]) -> dict[str, Any]:
        confined_files(self._folders, "inputs", inputs, SPECTRUM_SUFFIXES)
        confined_files(self._folders, "fasta", fasta, FASTA_SUFFIXES)
        arguments = ["inspect", *commands.paths(inputs), *commands.paths(fasta, "--fasta")]
        with self._lock:
            self.stop()
            process = commands.start([*arguments, "--json"], self._folders.root, subprocess.PIPE)
            self._process = process
        output, errors = process.communicate()
        if process.returncode:
            message = commands.error_in(errors.decode(errors="replace"))
            raise InputError(message or "The inspection was stopped before it had finished.")
        found = json.loads(output)
        return {
            "command": commands.shown(arguments),
            "workflow": found["workflow"],
            "settings": {key: commands.setting_value(text) for key, text in found["set"].items()},
            "warnings": [re.sub(r" `annika linkers`[^.]*\.", "", text) for text in found["warnings"]],
            "has_ms3": any(file["ms3_scans"] for file in found["files"]),
            "files": [
                {"name": Path(file["path"]).name, "facts": file["described"]} for file in found["files"]
            ],
        }

    def stop(self) -> None:
        if self._process and self._process.poll() is None:
            commands.kill(self._process.pid)
