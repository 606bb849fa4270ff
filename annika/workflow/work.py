"""Running one node, and keeping account of it."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from annika.notes import Notes
from annika.workflow.context import Context, Step
from annika.workflow.ports import Source

log = logging.getLogger("annika")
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


class Announcer:
    """Logs each remark of a run once, as soon as a node makes it."""

    def __init__(self) -> None:
        self._said: set[str] = set()
        self._lock = threading.Lock()

    def say(self, *remarks: str) -> None:
        with self._lock:
            for remark in remarks:
                if remark not in self._said:
                    self._said.add(remark)
                    log.info(remark)

    def account(self) -> Account:
        return Account(_AnnouncedNotes(self))


class _AnnouncedNotes(Notes):
    def __init__(self, announcer: Announcer) -> None:
        super().__init__()
        self._announcer = announcer

    def remark(self, message: str) -> None:
        super().remark(message)
        self._announcer.say(message)


def gather(step: Step, values: Mapping[Source, Any]) -> dict[str, Any]:
    """The node's inputs. A source that is not among the values is left out."""
    inputs = {}
    for name, port in step.node.inputs.items():
        parts = [values[source] for source in step.inputs.get(name, ()) if source in values]
        inputs[name] = port.concat(parts) if port.concat and len(parts) > 1 else next(iter(parts), None)
    return inputs


def run_node(context: Context, values: Mapping[Source, Any], account: Account) -> dict[Source, Any]:
    step = context.step
    with account.timing():
        outputs = step.node.run(context, **gather(step, values)) or {}
    if not isinstance(outputs, dict) or outputs.keys() != step.node.outputs.keys():
        raise TypeError(f"node '{step.id}' must return a dict with the keys {list(step.node.outputs)}")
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
