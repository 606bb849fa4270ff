"""From the paths that users type to the files that they mean."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from annika.workflow.planning.document import Entry

VENDOR_FOLDER = ".d"  # one run, not a folder of runs; the reader says how to convert it
_UNDECODED = re.compile("[\udc80-\udcff]")  # bytes of a name that no table or record could hold


def expand(entries: Iterable[Entry], suffixes: tuple[str, ...], warnings: list[str]) -> list[Path]:
    """Absolute paths in the order given, with folders and wildcards expanded and each file once."""
    found: dict[Path, Path] = {}
    for entry in entries:
        try:
            paths = [path for match in _matches(entry) for path in _files(match, suffixes, entry)]
        except (OSError, ValueError, RuntimeError) as error:
            reason = getattr(error, "strerror", error)
            raise entry.fault(f"{entry.value} cannot be read: {reason}. Check the path.") from None
        for path in paths:
            if _UNDECODED.search(str(path)):
                raise entry.fault(f"the name {path} is not in the system's encoding. Rename it.")
            if path.resolve() in found:
                warnings.append(f"{path} is given more than once, and is read once.")
            found.setdefault(path.resolve(), path)
    return list(found.values())


def _matches(entry: Entry) -> list[Path]:
    if not isinstance(entry.value, str | os.PathLike) or not str(entry.value).strip():
        raise entry.fault(f"{entry.plain()!r} is no path. Write a file's name, in quotes if need be.")
    typed = Path(entry.value).expanduser()
    path = entry.folder / typed
    if not re.search(r"[*?[]", str(typed)) or os.path.lexists(path):
        if not path.exists():
            raise entry.fault(f"{path} does not exist. Check the path.")
        return [path]
    # Brackets are more often part of a folder's name than a wildcard.
    for pattern in (str(typed).replace("[", "[[]"), str(typed)):
        any_case = re.sub(r"(\.[A-Za-z]+)+$", _in_any_case, pattern)
        # Path.glob takes no absolute pattern, and matches hidden files.
        if names := glob.glob(any_case, root_dir=entry.folder, recursive=True):  # noqa: PTH207
            return sorted(entry.folder / name for name in names)
    raise entry.fault(f"no file matches {path}. Check the path.")


def _in_any_case(suffix: re.Match[str]) -> str:
    return "".join(f"[{letter.lower()}{letter.upper()}]" for letter in suffix[0])


def _files(path: Path, suffixes: tuple[str, ...], entry: Entry) -> list[Path]:
    if path.is_dir() and path.suffix.lower() == VENDOR_FOLDER:
        return [path.resolve()]
    if path.is_dir():
        paths = sorted(
            child
            for child in path.iterdir()
            # Hidden files include the ._name.mgf that macOS leaves beside name.mgf.
            if child.name.lower().removesuffix(".gz").endswith(suffixes) and not child.name.startswith(".")
        )
        if not paths:
            raise entry.fault(
                f"the folder {path} holds no file that ends in {', '.join(suffixes)}. "
                "Name the files themselves if they are of another kind."
            )
    else:
        paths = [path]
    for file in paths:
        if not file.is_file():
            raise entry.fault(f"{file} is no ordinary file. Save the data to a file, and name that.")
        file.open("rb").close()
    # A link keeps its own name, which is the one that the user knows.
    return [file.parent.resolve() / file.name for file in paths]
