"""The command lines that the workbench shows, and the processes that run those very commands."""

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from annika.errors import InputError
from annika.runtime.shell import command_line
from annika.workflow.planning.document import parse

PROGRESS_VARIABLE = "ANNIKA_PROGRESS_FILE"  # read by annika.cli.display
ERROR_MARK, WARNING_MARK = "Error: ", "Warning: "


def shown(arguments: Sequence[str]) -> str:
    """The command as it is typed into this system's terminal."""
    return command_line(["annika", *arguments])


def paths(typed: Iterable[str], option: str | None = None) -> list[str]:
    """Paths as arguments, each after `option` if there is one. None can be taken for an option itself."""
    safe = (f"./{path}" if path.startswith("-") else path for path in typed)
    return [word for path in safe for word in ([option, path] if option else [path])]


def setting_text(value: object) -> str:
    """A value as `--set` takes it, without quotes where that means the same."""
    quoted = json.dumps(value, ensure_ascii=False)
    bare = quoted.replace('"', "")
    with suppress(InputError):
        if setting_value(bare) == value:
            return bare
    return quoted


def setting_value(text: str) -> Any:
    return parse(text, "--set", Path(), numbered=False).plain()


def start(
    arguments: Sequence[str], folder: Path, output: IO[bytes] | int, progress: Path | None = None
) -> "subprocess.Popen[bytes]":
    """Starts `annika` in a process that outlives the server."""
    variables = {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8", PROGRESS_VARIABLE: str(progress or "")}
    return subprocess.Popen(
        # -P: a Python file among the user's data must never be imported.
        [sys.executable, "-P", "-m", "annika", *arguments],
        cwd=folder,
        env=os.environ | variables,
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def find(pid: int, arguments: Sequence[str]) -> psutil.Process | None:
    """The process that runs this command. The system may have given its number to another since."""
    with suppress(psutil.Error, ValueError):
        process = psutil.Process(pid)
        if process.cmdline()[-len(arguments) - 1 :] == ["annika", *arguments]:
            return process
    return None


def kill(pid: int) -> None:
    """Ends a command and its helpers. Finished batches are on disk, so nothing needs a warning."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        for member in (*process.children(recursive=True), process):
            with suppress(psutil.Error):
                member.kill()


def error_in(output: str) -> str | None:
    """The message with which a command ended, if it failed."""
    _, mark, message = f"\n{output}".rpartition(f"\n{ERROR_MARK}")
    if mark:
        return message.strip()
    if "Traceback (most recent call last)" in output:
        return "This is a fault in annika or in a node. Please report it, with the log."
    return None
