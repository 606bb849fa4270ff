"""Choosing files where they lie, and downloading results."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from fastapi import APIRouter
from fastapi.responses import FileResponse

from annika.app.folders import Folders, is_nameable
from annika.app.workbench import Bench
from annika.errors import InputError
from annika.runtime.files import is_run_folder

router = APIRouter()

# A page from the user's folder gets an origin of its own, so its scripts cannot use the workbench.
_SANDBOX = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data: blob:; form-action 'none'; frame-ancestors 'self'"
)


@router.get("/folder")
def list_folder(bench: Bench, path: str = ".") -> dict[str, Any]:
    folders = bench.folders
    folder = folders.readable(path).resolve()
    entries = []
    for child in folder.iterdir():
        if is_nameable(child.name) and not child.name.startswith("."):
            with suppress(OSError, InputError):  # a broken link, or a file that has just gone
                entries.append(describe_file(folders, child))
    has_parent = folder.parent != folder and folders.may_read(folder.parent)
    return {
        "path": folders.name(folder),
        "parent": folders.name(folder.parent) if has_parent else None,
        "entries": sorted(entries, key=lambda entry: (entry["kind"] != "folder", entry["name"].casefold())),
    }


def describe_file(folders: Folders, path: Path) -> dict[str, Any]:
    """An instrument's folder, such as a timsTOF's `.d`, counts as a file."""
    described = {"name": path.name, "path": folders.name(path)}
    if not folders.may_read(path):
        return described | {"kind": "outside"}
    if path.is_dir():
        return described | {"kind": "file" if is_run_folder(path) else "folder"}
    return described | {"kind": "file", "bytes": path.stat().st_size}


@router.get("/download")
def download(bench: Bench, path: str) -> FileResponse:
    file = _existing(bench.folders, path)
    return FileResponse(file, media_type="application/octet-stream", filename=file.name)


@router.get("/page")
def show_page(bench: Bench, path: str) -> FileResponse:
    """A page that holds all it needs, such as comparison.html."""
    headers = {"Content-Security-Policy": _SANDBOX}
    return FileResponse(_existing(bench.folders, path), media_type="text/html", headers=headers)


def _existing(folders: Folders, path: str) -> Path:
    file = folders.readable(path)
    if not file.is_file():
        raise InputError(f"{path} is no file.")
    return file
