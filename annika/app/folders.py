"""The folders that the workbench may read and write. Every path from a page or a file is checked here."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from annika.errors import InputError
from annika.runtime.files import is_run_folder, replace
from annika.workflow.running.folder import make_folder, plain_faults

MAX_DEPTH = 4  # levels of subfolders in which runs and workflows are looked for


class OutsideError(InputError):
    """A path that leaves the workbench's folders."""


class Folders:
    """`root` is read and written. Each of `data` is only read. A relative path starts from `root`."""

    def __init__(self, root: Path, data: Iterable[Path] = ()) -> None:
        self.root = root.expanduser().resolve()
        self.data = [folder.expanduser().resolve() for folder in data]

    def may_read(self, path: str | Path) -> bool:
        real = self._real(path)
        return any(map(real.is_relative_to, (self.root, *self.data)))

    def may_write(self, path: str | Path) -> bool:
        real = self._real(path)
        is_data = any(real.is_relative_to(data) for data in self.data if not self.root.is_relative_to(data))
        return real.is_relative_to(self.root) and not is_data

    def readable(self, path: str | Path) -> Path:
        """The absolute path, if it is inside the folders once all symbolic links are followed."""
        if not self.may_read(path):
            raise OutsideError(
                f"{path} is outside the folders that the workbench may read, or is a link that leads out of "
                "them. To add a folder, start the workbench again with --data and that folder."
            )
        return self.root / Path(path).expanduser()

    def writable(self, path: str | Path) -> Path:
        if not self.may_write(path):
            raise OutsideError(
                f"The workbench may not write to {path}. It writes only inside {self.root}, "
                "and never to a folder given with --data."
            )
        return self.root / Path(path).expanduser()

    def readable_tree(self, folder: str | Path) -> Path:
        """As `readable`, for a folder in which a program opens whichever files it needs."""
        for link in _links_in(self.readable(folder)):
            self.readable(link)
        return self.readable(folder)

    def writable_tree(self, folder: str | Path) -> Path:
        """As `writable`, for a folder in which a program writes whichever files it needs."""
        real = self.writable(folder).resolve()
        for link in _links_in(real):
            if not self._real(link).is_relative_to(real):
                raise OutsideError(f"{link} is a link that leads out of {folder}. Choose another folder.")
        return self.writable(folder)

    @contextmanager
    def replacing(self, path: str | Path) -> Iterator[Path]:
        """Gives a file to write, which then takes the place of `path`. A kill leaves the old or the new."""
        target = self.writable(path).resolve()
        draft = target.with_name(f".draft-{uuid.uuid4().hex[:8]}")
        with plain_faults(target):
            make_folder(target.parent)
            try:
                yield draft
                replace(draft, target)
            finally:
                draft.unlink(missing_ok=True)

    def name(self, path: Path) -> str:
        """The path as pages and commands show it: from `root` if it is inside, or else in full."""
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    def walk(self) -> Iterator[tuple[Path, list[str]]]:
        """`root` and its visible subfolders, each with the names of all that it holds."""
        for name, subfolders, files in os.walk(self.root):
            folder = Path(name)
            yield folder, [child for child in (*subfolders, *files) if is_nameable(child)]
            goes_deeper = len(folder.relative_to(self.root).parts) < MAX_DEPTH
            subfolders[:] = [
                sub
                for sub in sorted(filter(is_nameable, subfolders))
                if goes_deeper and not sub.startswith(".") and not is_run_folder(folder / sub)
            ]

    def _real(self, path: str | Path) -> Path:
        try:
            return (self.root / Path(path).expanduser()).resolve()
        except (OSError, ValueError, RuntimeError):  # a null byte, a circle of links, an unknown user
            raise InputError(f"{str(path)!r} is no usable path.") from None


def is_nameable(name: str) -> bool:
    """False for a name with bytes that are not in the system's encoding. No page or run can use it."""
    return name.encode(errors="replace").decode() == name


def _links_in(folder: Path) -> Iterator[Path]:
    """Everything below a folder that really lies elsewhere: symbolic links, and Windows' junctions."""
    for name, subfolders, files in os.walk(folder.resolve()):
        yield from (path for child in (*subfolders, *files) if _is_link(path := Path(name, child)))


def _is_link(path: Path) -> bool:
    return Path(os.path.realpath(path)) != path
