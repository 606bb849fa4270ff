"""What the routes share."""

from typing import Annotated

from fastapi import Depends, Request

from annika.app.folders import Folders
from annika.app.inspection import Inspector
from annika.app.queue import Queue


class Workbench:
    def __init__(self, folders: Folders) -> None:
        self.folders = folders
        self.queue = Queue(folders)
        self.inspector = Inspector(folders)


class WouldOverwriteError(Exception):
    """The message is a question. The page asks it, and on a yes repeats its request with `overwrite`."""


def _workbench(request: Request) -> Workbench:
    workbench: Workbench = request.app.state.workbench
    return workbench


Bench = Annotated[Workbench, Depends(_workbench)]
