"""Symbolic links, which Windows lets only some users make, and Wine nobody."""

from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory


def link(path, target):
    """Makes the link where that is possible, and returns whether it was."""
    with suppress(OSError):
        path.symlink_to(target)
    return path.is_symlink()


with TemporaryDirectory() as _folder:
    CAN_LINK = link(Path(_folder, "link"), _folder)
