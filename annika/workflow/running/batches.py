"""One pass over the spectra: read, hand out, keep what comes back, and join it in order."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from annika.errors import InputError
from annika.results.schema import compact
from annika.workflow.planning.schedule import Pass, Task
from annika.workflow.ports import Source
from annika.workflow.running.cache import Cache, Outcome, pack
from annika.workflow.running.fingerprint import FileWatch
from annika.workflow.running.pipeline import Job, Pipeline, write_rows
from annika.workflow.running.work import Account, Progress, finished, run_task


@dataclass(frozen=True)
class Workers:
    """Where batches are worked on."""

    submit: Callable[[Job], Future[bytes]]
    capacity: Callable[[], int]  # how many batches may be under way, which bounds the memory for peaks
    # Makes what was learned from the whole run known to those who work on a pass, given by its number.
    share: Callable[[int, Mapping[Source, Any]], None] = lambda *_: None


@dataclass(frozen=True)
class Store:
    """The cache, which takes nothing once an input file has changed."""

    cache: Cache
    watch: FileWatch

    def save(self, label: str, packed: bytes) -> None:
        self.watch.check()
        self.cache.save(label, packed)


class Part(NamedTuple):
    """The batches of one spectrum file, or all those of a reader that cannot be asked for one file."""

    reader: Task
    file: str | None
    share: float  # of the reader's work


class Batches:
    def __init__(
        self,
        stream: Pass,
        keys: Mapping[Part, str],
        earlier: Sequence["Batches"],
        pipeline: Pipeline,
        store: Store,
    ) -> None:
        self.stream, self._keys, self._earlier = stream, keys, earlier
        self._pipeline, self._store, self._cache = pipeline, store, store.cache
        self._schedule = pipeline.plan.schedule
        self.counts: dict[Part, int] = {}  # of batches, once that is known
        self.reused = 0
        self._under_way: dict[Future[bytes], tuple[str, float]] = {}  # with the label and the share of work
        self._share_done = 0.0
        self._progress: Progress = lambda *_: None
        self._left: list[Part] = []

    def label(self, part: Part, batch: int | None) -> str:
        """The name of a part's batch, or with None of its closing entry."""
        reader = self._schedule.readers.index(part.reader)
        return f"{self._keys[part]}/{reader}-{'end' if batch is None else batch}"

    def look_in_cache(self) -> bool:
        """Whether an earlier run has finished this pass."""
        for part in self._keys:
            if part.reader not in self.stream.reads:
                self.counts[part] = next(each.counts[part] for each in self._earlier if part in each.counts)
            elif self._cache.holds(self.label(part, None)):
                self.counts[part] = self._cache.load(self.label(part, None)).batches
            if part in self.counts and all(map(self._cache.holds, self._labels(part))):
                self.reused += self.counts[part]
                self._share_done += part.share / len(self.stream.tasks)
            else:
                self._left.append(part)
        return not self._left

    def run(self, workers: Workers, progress: Progress) -> None:
        """Work on what `look_in_cache` has not found. Afterwards every batch is in the cache."""
        self._progress = progress
        for part in self._left:
            batches = self._read(part) if part.reader in self.stream.reads else self._recall(part)
            for number, (share, values) in enumerate(batches):
                label = self.label(part, number)
                if self._cache.holds(label):
                    self.reused += 1
                    self._advance(share * part.share)
                else:
                    job = Job(self.stream.number, part.reader, values(), label)
                    self._under_way[workers.submit(job)] = label, share * part.share
                    self._collect(leave=workers.capacity() - 1)
        self._collect(leave=0)

    def _labels(self, part: Part) -> list[str]:
        return [self.label(part, batch) for batch in range(self.counts[part])]

    def _read(self, part: Part) -> Iterator[tuple[float, Callable[[], Mapping[Source, Any]]]]:
        """For each batch, its share of the part's work and what gives its values."""
        pipeline, reader, count, share_read = self._pipeline, part.reader, 0, 0.0
        account = pipeline.announcer.account()
        context = pipeline.context(reader, account, pipeline.threads)
        ((source, batches),) = run_task(
            reader, context, pipeline.values_for(reader, part.file), account
        ).items()
        for batch in _timed(iter(batches), account):
            yield batch.progress - share_read, {source: batch}.copy
            count, share_read = count + 1, batch.progress
        self.counts[part], label = count, self.label(part, None)
        closing = Outcome({reader.name: account}, batches=count)
        closing.add_rows(context.appended)
        self._store.save(label, pack(closing, label))

    def _recall(self, part: Part) -> Iterator[tuple[float, Callable[[], Mapping[Source, Any]]]]:
        """The same for a later pass, whose batches the earlier ones have kept."""
        wanted = self._schedule.carried_into(self.stream)
        earlier = [each for each in self._earlier if part in each.counts]
        for batch in range(self.counts[part]):

            def values(batch: int = batch) -> Mapping[Source, Any]:
                outcomes = (self._cache.load(each.label(part, batch), wanted) for each in earlier)
                return {source: value for outcome in outcomes for source, value in outcome.values.items()}

            yield 1 / self.counts[part], values

    def _collect(self, leave: int) -> None:
        """Keep the batches that are finished, and wait until no more than `leave` are under way."""
        for future in finished(self._under_way, leave):
            label, share = self._under_way.pop(future)
            self._store.save(label, future.result())
            outcome = self._cache.load(label)
            for account in (outcome.setup | outcome.accounts).values():  # a cluster's are not yet said
                self._pipeline.announcer.say(*account.notes.remarks)
            self._advance(share)

    def _advance(self, share: float) -> None:
        self._share_done += share / len(self.stream.tasks)
        nodes = ", ".join(task.node for task in self.stream.batchwise)
        stage = f"Pass {self.stream.number + 1} ({nodes})" if self.stream.number else "Searching"
        self._progress(stage, min(self._share_done, 1.0))

    def _outcomes(self, values: Collection[Source] = (), rows: bool = False) -> Iterator[Outcome]:
        for part in self._keys:
            closing = [self.label(part, None)] if part.reader in self.stream.reads else []
            for label in (*self._labels(part), *closing):
                yield self._cache.load(label, values, rows)

    def close(self) -> tuple[dict[str, Account], dict[str, Account]]:
        """Write the appended files. Returns the summed accounts, and those of the tasks that ran before."""
        accounts: dict[str, Account] = defaultdict(Account)
        setup: dict[str, Account] = {}
        parts: dict[str, list[pl.DataFrame]] = defaultdict(list)
        for outcome in self._outcomes(rows=True):
            setup |= outcome.setup
            for name, account in outcome.accounts.items():
                accounts[name].add(account)
            for name, rows in outcome.rows.items():
                parts[name].append(rows)
        write_rows(parts, self._pipeline.folder)
        return {task.name: accounts[task.name] for task in self.stream.streaming}, setup

    def join(self, wanted: Collection[Source]) -> dict[Source, Any]:
        """These outputs over the whole run."""
        if not sum(self.counts.values()):
            raise InputError("The input holds no spectra to work on. Check the files.")
        parts: dict[Source, list[pl.DataFrame]] = {source: [] for source in wanted}
        for outcome in self._outcomes(wanted):
            for source, table in outcome.values.items():
                parts[source].append(table)
        return {source: compact(self._pipeline.joined(source, parts.pop(source))) for source in wanted}


def _timed(batches: Iterator[Any], account: Account) -> Iterator[Any]:
    while True:
        with account.timing():
            batch = next(batches, None)
        if batch is None:
            return
        yield batch
