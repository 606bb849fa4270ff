"""What the user sees during a run and after it. Users' text is never read as markup."""

import json
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from annika.notes import log
from annika.workflow.running import work

# Where no bar can be drawn, as in a batch job's log, a line is written this often.
SECONDS_BETWEEN_LINES = 30
# The workbench follows its runs through the file that this variable names: a line of JSON for each step.
PROGRESS_VARIABLE = "ANNIKA_PROGRESS_FILE"


class _Remarks(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self.console = console

    def emit(self, record: logging.LogRecord) -> None:
        is_warning = record.levelno >= logging.WARNING
        if not is_warning or getattr(record, "early", False):  # the others close the summary
            self.console.print(
                "Warning: " * is_warning + record.getMessage(),
                markup=False,
                emoji=False,
                highlight=False,
                soft_wrap=True,
            )


@contextmanager
def showing_progress() -> Iterator[work.Progress]:
    """Shows the log and a bar with the time left, and gives the function that moves the bar."""
    console = Console()
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(
        *columns, TimeRemainingColumn(), console=console, transient=True, disable=not console.is_terminal
    )
    last_line = bar.get_time()

    def move(stage: str, share: float | None) -> None:
        nonlocal last_line
        if not bar.tasks or bar.tasks[0].description != stage:
            for old in bar.task_ids:
                bar.remove_task(old)
            bar.add_task(stage, total=None if share is None else 1.0, completed=0)
        (task,) = bar.tasks
        bar.update(task.id, completed=share)
        if followed := os.environ.get(PROGRESS_VARIABLE):
            with Path(followed).open("a", encoding="utf-8") as file:
                print(
                    json.dumps({"stage": stage, "share": share, "seconds_left": task.time_remaining}),
                    file=file,
                )
        if bar.disable and task.time_remaining and bar.get_time() - last_line >= SECONDS_BETWEEN_LINES:
            last_line = bar.get_time()
            print(f"{stage}: {share:.0%}, about {task.time_remaining:,.0f} s left", flush=True)

    handler, level = _Remarks(console), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with bar:
            yield move
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Columns of text to the left, and columns that hold numbers to the right."""
    columns = []
    for values in zip(*rows, strict=True):
        cells = [f"{value:,}" if isinstance(value, int) else str(value) for value in values]
        pad = str.rjust if any(isinstance(value, int) for value in values) else str.ljust
        columns.append([pad(cell, max(map(len, cells))) for cell in cells])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())
