"""Commands as they are typed into this system's terminal."""

import re
import shlex
import subprocess
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(_for_windows, words)) if sys.platform == "win32" else shlex.join(words)


def _for_windows(word: str) -> str:
    """The library quotes only for spaces, but the terminal also acts on signs such as & in a file's name."""
    text = subprocess.list2cmdline([word])
    if text.startswith('"') or re.fullmatch(r"[\w+=:./\\-]+", text):
        return text
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", text) + '"'
