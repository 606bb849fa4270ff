"""The web application, and the server that offers it on this computer alone."""

import mimetypes
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from annika.app.catalogue import catalogue
from annika.app.folders import Folders, OutsideError
from annika.app.guard import Guard
from annika.app.routes import files, jobs, runs, workflows
from annika.app.workbench import Workbench, WouldOverwriteError
from annika.errors import InputError
from annika.report import ASSETS
from annika.structures.files import SUFFIXES as STRUCTURE_SUFFIXES
from annika.version import __version__
from annika.workflow.node import FASTA_SUFFIXES, SPECTRUM_SUFFIXES
from annika.workflow.running.folder import make_folder, plain_faults

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8750
STATIC = Path(__file__).parent / "static"
_STATUS = {InputError: 400, OutsideError: 403, WouldOverwriteError: 409, OSError: 400}


def serve(folder: Path, data: Sequence[Path], port: int | None, opens_browser: bool) -> None:
    """Runs until Ctrl-C."""
    folders = Folders(folder, data)
    for path in folders.data:
        if not path.is_dir():
            raise InputError(f"--data {path} is no folder. Check the path.")
    with plain_faults(folders.root):
        make_folder(folders.root)
    os.chdir(folders.root)  # so that a relative path means to the server what it means to the commands
    listener = _listen(port)
    port = listener.getsockname()[1]
    guard, workbench = Guard(port), Workbench(folders)
    address = f"http://{LOOPBACK}:{port}/?token="
    print(f"The workbench for {folders.root} is at\n\n  {address}{guard.token}\n")
    print("Keep this window open while you work. Ctrl-C stops the workbench.", flush=True)
    if opens_browser:
        threading.Thread(target=_open_browser, args=[address + guard.single_use_token()], daemon=True).start()
    config = uvicorn.Config(
        make_app(workbench, guard),
        log_level="warning",
        proxy_headers=False,
        ws="none",
        timeout_graceful_shutdown=1,
    )
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
    workbench.inspector.stop()
    for name in workbench.queue.running():
        print(f"The run {name} goes on. To follow or cancel it, start the workbench again.")


def make_app(workbench: Workbench, guard: Guard) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.state.workbench = workbench
    app.middleware("http")(guard)
    for kind in _STATUS:
        app.add_exception_handler(kind, _explain)

    @app.get("/api/setup")
    @cache
    def setup() -> dict[str, Any]:
        """All that stays the same while the server runs."""
        return catalogue() | {
            "annika": __version__,
            "root": workbench.folders.root.as_posix(),
            "data": [workbench.folders.name(folder) for folder in workbench.folders.data],
            "suffixes": {
                "inputs": SPECTRUM_SUFFIXES,
                "fasta": FASTA_SUFFIXES,
                "structure": (*STRUCTURE_SUFFIXES, ".zip"),
                "design": (".csv", ".tsv", ".txt", ".xlsx"),
            },
        }

    for subject in (files, jobs, runs, workflows):
        app.include_router(subject.router, prefix="/api")
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may call it plain text
    app.mount("/report", StaticFiles(directory=ASSETS))
    app.mount("/", StaticFiles(directory=STATIC, html=True))
    return app


def _explain(_: Request, error: Exception) -> JSONResponse:
    status = next(_STATUS[kind] for kind in type(error).__mro__ if kind in _STATUS)
    message = f"{error.filename}: {error.strerror}." if isinstance(error, OSError) else str(error)
    return JSONResponse({"detail": message.encode(errors="backslashreplace").decode()}, status)


def _listen(port: int | None) -> socket.socket:
    """On the given port, or else on the usual one, or any that is free."""
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        raise InputError(
            f"Port {port} cannot be used: {os.strerror(error.errno or 0)}. Give another --port."
        ) from None


def _open_browser(address: str) -> None:
    # On a Linux server with no screen, a text browser would take over the terminal.
    is_headless = (
        sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys()
    )
    if not is_headless:
        webbrowser.open(address)
