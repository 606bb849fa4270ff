"""From the paths that users type to the files that they mean."""

import glob
import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

from annika.runtime.files import is_run_folder, is_too_long, stored_files
from annika.workflow.planning.document import Entry

VENDOR_SUFFIXES = (".raw", ".d")
_UNDECODED = re.compile("[\udc80-\udcff]")  # bytes of a name that no table or record could hold


def expand(entries: Iterable[Entry], suffixes: tuple[str, ...], warnings: list[str]) -> list[Path]:
    """Absolute paths in the order given, with folders and wildcards expanded and each file once."""
    found: list[Path] = []
    namesakes: dict[str, list[Path]] = {}
    for entry in entries:
        try:
            paths = [path for match in _matches(entry) for path in _files(match, suffixes, entry, warnings)]
        except (OSError, ValueError, RuntimeError) as error:
            reason = getattr(error, "strerror", error)
            raise entry.fault(f"{entry.value} cannot be read: {reason}. Check the path.") from None
        for path in paths:
            if _UNDECODED.search(str(path)):
                raise entry.fault(f"the name {path} is not in the system's encoding. Rename it.")
            # macOS takes names for one that differ only in letter case, or in how an accent is stored.
            alike = namesakes.setdefault(unicodedata.normalize("NFC", str(path.resolve())).casefold(), [])
            if any(map(path.samefile, alike)):
                warnings.append(f"{path} is given more than once, and is read once.")
            else:
                alike.append(path)
                found.append(path)
    return found


def _matches(entry: Entry) -> list[Path]:
    if not isinstance(entry.value, str | os.PathLike) or not str(entry.value).strip():
        raise entry.fault(f"{entry.plain()!r} is no path. Write a file's name, in quotes if need be.")
    typed = Path(entry.value)
    if "\\" in str(typed) and not os.path.lexists(entry.folder / typed):  # written on Windows
        typed = Path(str(typed).replace("\\", "/"))
    typed = typed.expanduser()
    path = entry.folder / typed
    if not re.search(r"[*?[]", str(typed)) or os.path.lexists(path):
        if not path.exists():
            raise entry.fault(f"{path} does not exist. {_advice(entry, path)}")
        return [path]
    # Brackets are more often part of a folder's name than a wildcard.
    for pattern in (str(typed).replace("[", "[[]"), str(typed)):
        any_case = re.sub(r"(\.[A-Za-z]+)+$", _in_any_case, pattern)
        # Path.glob takes no absolute pattern, and matches hidden files.
        if names := glob.glob(any_case, root_dir=entry.folder, recursive=True):  # noqa: PTH207
            return sorted(entry.folder / name for name in names)
    raise entry.fault(f"no file matches {path}. {_advice(entry, path)}")


def _advice(entry: Entry, path: Path) -> str:
    text = str(entry.value)
    if re.search(r"[\x00-\x1f\x85\u2028\u2029]", text):
        return "In double quotes a backslash and the next letter become one character. Use single quotes."
    if PureWindowsPath(text).drive and not Path(text).is_absolute():
        return f"{text} names a drive or share of Windows. Give the path that the file has on this machine."
    if is_too_long(path):
        return "Check the path. If it is right, it is too long for Windows: move the file further up."
    return "Check the path."


def _in_any_case(suffix: re.Match[str]) -> str:
    return "".join(f"[{letter.lower()}{letter.upper()}]" for letter in suffix[0])


def _files(path: Path, suffixes: tuple[str, ...], entry: Entry, warnings: list[str]) -> list[Path]:
    paths = [path]
    if path.is_dir() and not is_run_folder(path):
        paths = _each_run_once(
            sorted(child for child in path.iterdir() if _is_taken(child, suffixes)), warnings
        )
        if not paths:
            raise entry.fault(
                f"the folder {path} holds no file that ends in {', '.join(suffixes)}. "
                "Name the files themselves if they are of another kind."
            )
    for given in paths:
        for file in stored_files(given) if is_run_folder(given) else [given]:
            if not file.is_file():
                raise entry.fault(f"{file} is no ordinary file. Save the data to a file, and name that.")
            file.open("rb").close()
    # A link keeps its own name, which is the one that the user knows.
    return [file.resolve() if file.name == ".." else file.parent.resolve() / file.name for file in paths]


def _is_taken(child: Path, suffixes: tuple[str, ...]) -> bool:
    # Hidden files include the ._name.mgf that macOS leaves beside name.mgf.
    if child.name.startswith(".") or not _plain_name(child).endswith(suffixes):
        return False
    return not _is_vendors(child) or not child.is_dir() or is_run_folder(child)


def _each_run_once(paths: list[Path], warnings: list[str]) -> list[Path]:
    """Converters write beside the instrument's file. To search both would count every spectrum twice."""
    converted = {Path(_plain_name(path)).stem: path for path in paths if not _is_vendors(path)}
    kept = []
    for path in paths:
        name = _plain_name(path)
        if _is_vendors(path) and (twin := converted.get(Path(name).stem) or converted.get(name)):
            warnings.append(f"{path} is left out, since {twin.name} beside it is taken for the same run.")
        else:
            kept.append(path)
    return kept


def _is_vendors(path: Path) -> bool:
    return _plain_name(path).endswith(VENDOR_SUFFIXES)


def _plain_name(path: Path) -> str:
    return path.name.lower().removesuffix(".gz")
