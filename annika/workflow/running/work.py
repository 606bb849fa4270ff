"""Running one task, and keeping account of it."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from annika.notes import Notes, log
from annika.workflow.context import Context
from annika.workflow.planning.implied import implied_value
from annika.workflow.planning.schedule import Task
from annika.workflow.ports import Source

Value = TypeVar("Value")
# Gets what is being done, and the share of it that is finished if that is known.
Progress = Callable[[str, float | None], None]
# A wait without end cannot be interrupted on Windows, nor anywhere once polars has hooked Ctrl-C.
POLL_SECONDS = 0.1


@dataclass
class Account:
    """What a node noted, and the time that it took, summed over batches and threads."""

    notes: Notes = field(default_factory=Notes)
    seconds: float = 0.0

    def add(self, other: "Account") -> None:
        self.notes.add(other.notes)
        self.seconds += other.seconds

    @contextmanager
    def timing(self) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds += time.perf_counter() - start


def accounts_by_node(tasks: Iterable[Task], accounts: Mapping[str, Account]) -> dict[str, Account]:
    """`accounts` holds those of some tasks, by name."""
    summed: dict[str, Account] = {}
    for task in tasks:
        if task.name in accounts:
            summed.setdefault(task.node, Account()).add(accounts[task.name])
    return summed


class Announcer:
    """Logs each remark and warning of a run once."""

    def __init__(self) -> None:
        self._said: set[str] = set()
        self._lock = threading.Lock()

    def say(self, *remarks: str) -> None:
        for remark in self._new(remarks):
            log.info(remark)

    def warn(self, *warnings: str, early: bool = False) -> None:
        for warning in self._new(warnings):
            log.warning(warning, extra={"early": early})

    def _new(self, texts: Iterable[str]) -> list[str]:
        with self._lock:
            new = [text for text in dict.fromkeys(texts) if text not in self._said]
            self._said.update(new)
        return new

    def account(self, warns_at_once: bool = False) -> Account:
        """Its remarks are logged as soon as they are made. Warnings wait for the run's end, or do not."""
        return Account(_AnnouncedNotes(self, warns_at_once))


class _AnnouncedNotes(Notes):
    def __init__(self, announcer: Announcer, warns_at_once: bool) -> None:
        super().__init__()
        self._announcer, self._warns_at_once = announcer, warns_at_once

    def remark(self, message: str) -> None:
        super().remark(message)
        self._announcer.say(message)

    def warn(self, message: str) -> None:
        super().warn(message)
        if self._warns_at_once:
            self._announcer.warn(message, early=True)


def run_task(
    task: Task, context: Context, values: Mapping[Source, Any], account: Account
) -> dict[Source, Any]:
    """A source that is not among the values is left out, as the batches of another reader are."""
    step, arguments = context.step, {}
    for name, sources in task.arguments.items():
        parts = [values[source] for source in sources if source in values]
        concat = step.node.inputs[name].concat if len(parts) > 1 else None
        arguments[name] = concat(parts) if concat else next(iter(parts), None)
    with account.timing():
        if task.is_implied:
            outputs = {task.method: implied_value(step, task.method)}
        else:
            outputs = getattr(step.node, task.method)(context, **arguments) or {}
    if not isinstance(outputs, dict) or outputs.keys() != set(task.outputs):
        raise TypeError(f"node '{step.id}' must return a dict with the keys {list(task.outputs)}")
    return {(step.id, name): value for name, value in outputs.items()}


def finished(futures: Iterable[Future[Value]], leave: int = 0) -> Iterator[Future[Value]]:
    """Each future that is done, waiting for more while over `leave` are not."""
    pending = list(futures)
    while True:
        done = wait(pending, POLL_SECONDS if len(pending) > leave else 0, FIRST_COMPLETED).done
        # Failures last, so that the work of the others is kept.
        yield from sorted(filter(done.__contains__, pending), key=lambda future: bool(future.exception()))
        pending = [future for future in pending if future not in done]
        if len(pending) <= leave:
            return
