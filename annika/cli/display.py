"""What the user sees during a run and after it. Users' text is never read as markup."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import polars as pl
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from annika.results.schema import CONFIDENCES, IS_DECOY
from annika.workflow import RunResult, work

# Where no bar can be drawn, as in a batch job's log, a line is written this often.
SECONDS_BETWEEN_LINES = 30


class _Remarks(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self.console = console

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:  # warnings close the summary
            self.console.print(
                record.getMessage(), markup=False, emoji=False, highlight=False, soft_wrap=True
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
        if bar.disable and task.time_remaining and bar.get_time() - last_line >= SECONDS_BETWEEN_LINES:
            last_line = bar.get_time()
            print(f"{stage}: {share:.0%}, about {task.time_remaining:,.0f} s left", flush=True)

    handler, level = _Remarks(console), work.log.level
    work.log.addHandler(handler)
    work.log.setLevel(logging.INFO)
    try:
        with bar:
            yield move
    finally:
        work.log.removeHandler(handler)
        work.log.setLevel(level)


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Columns of text to the left, and columns that hold numbers to the right."""
    columns = []
    for values in zip(*rows, strict=True):
        cells = [f"{value:,}" if isinstance(value, int) else str(value) for value in values]
        pad = str.rjust if any(isinstance(value, int) for value in values) else str.ljust
        columns.append([pad(cell, max(map(len, cells))) for cell in cells])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


def print_summary(result: RunResult) -> None:
    record = result.record
    print()
    rows = []
    for name, node in record["nodes"].items():
        counts = [(number, what) for what, number in node["counts"].items() if number]
        rows += [("" if position else name, *count) for position, count in enumerate(counts)]
    print_table(rows)
    if result.validated:
        tables = {"CSMs": result.csms, "Crosslinks": result.crosslinks, "Protein pairs": result.protein_pairs}
        print()
        print_table(
            [("Confidence", *CONFIDENCES), *((name, *_tally(table)) for name, table in tables.items())]
        )
    print()
    for warning in result.warnings:
        print(f"Warning: {warning}")
    if record["batches_reused"]:
        print(f"Reused {record['batches_reused']:,} of {record['batches']:,} batches from an earlier run.")
    print(f"Finished in {record['seconds']:.1f} s. The files are in {result.out}:")
    print(f"  {', '.join(record['files'])}")


def _tally(table: pl.DataFrame) -> list[int]:
    confidences = table.select(pl.col("confidence").filter(~IS_DECOY)).to_series()
    return [int((confidences == confidence).sum()) for confidence in CONFIDENCES]
