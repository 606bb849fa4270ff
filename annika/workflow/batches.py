"""The batch-wise part of a run: read, hand out, keep what comes back, and join it in order."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import polars as pl

from annika.errors import InputError
from annika.workflow.cache import ROWS, BatchCache, Outcome, pack
from annika.workflow.fingerprint import FileWatch
from annika.workflow.pipeline import Pipeline, table_name, write_rows
from annika.workflow.ports import Source
from annika.workflow.work import Account, Progress, finished, run_node


@dataclass(frozen=True)
class Workers:
    """Where batches are worked on."""

    submit: Callable[[str, Any, str], Future[bytes]]  # takes the arguments of Pipeline.process
    capacity: Callable[[], int]  # how many batches may be under way, which bounds the memory for peaks


class Batches:
    def __init__(self, pipeline: Pipeline, cache: BatchCache, watch: FileWatch, progress: Progress) -> None:
        self._pipeline, self._cache, self._watch, self._progress = pipeline, cache, watch, progress
        self._plan = pipeline.plan
        self._labels: list[str] = []
        self._under_way: dict[Future[bytes], tuple[str, float]] = {}  # with the label and the share of work
        self._share_done = 0.0
        self.accounts: dict[str, Account] = defaultdict(Account)
        self.count = 0
        self.reused = 0

    def run(self, workers: Workers) -> None:
        """Afterwards every batch is in the cache."""
        for number, reader in enumerate(self._plan.graph.readers):
            closing = self._cache.load(self._cache.label(number, None))
            labels = [self._cache.label(number, batch) for batch in range(closing.batches if closing else 0)]
            if closing and all(map(self._cache.load, labels)):
                self.reused += len(labels)
                self._advance(1.0)
            else:
                labels = self._read(number, reader, workers)
            self.count += len(labels)
            self._labels += [*labels, self._cache.label(number, None)]
        self._collect(leave=0)

    def _read(self, number: int, reader: str, workers: Workers) -> list[str]:
        pipeline, labels, share_read = self._pipeline, list[str](), 0.0
        if self._plan.graph.ancestors(reader):
            pipeline.prepare([reader])
        account = pipeline.announcer.account()
        context = pipeline.context(reader, account, pipeline.threads)
        (batches,) = run_node(context, pipeline.values, account).values()
        for batch in _timed(iter(batches), account):
            label = self._cache.label(number, len(labels))
            labels.append(label)
            share, share_read = batch.progress - share_read, batch.progress
            if self._cache.load(label):
                self.reused += 1
                self._advance(share)
            else:
                self._under_way[workers.submit(reader, batch, label)] = label, share
                self._collect(leave=workers.capacity() - 1)
        closing = Outcome({reader: account}, batches=len(labels))
        closing.add_rows(context.appended)
        self._save(self._cache.label(number, None), pack(closing, self._cache.label(number, None)))
        return labels

    def _collect(self, leave: int) -> None:
        """Keep the batches that are finished, and wait until no more than `leave` are under way."""
        for future in finished(self._under_way, leave):
            label, share = self._under_way.pop(future)
            self._save(label, future.result())
            outcome = self._load(label)
            for account in (outcome.setup | outcome.accounts).values():  # a cluster's are not yet said
                self._pipeline.announcer.say(*account.notes.remarks)
            self._advance(share)

    def _save(self, label: str, packed: bytes) -> None:
        self._watch.check()
        self._cache.save(label, packed)

    def _load(self, label: str, tables: tuple[str, ...] = ()) -> Outcome:
        outcome = self._cache.load(label, tables)
        if outcome is None:
            raise InputError("A finished batch was removed or damaged during the run. Run again.")
        return outcome

    def _advance(self, share: float) -> None:
        self._share_done += share / len(self._plan.graph.readers)
        self._progress("Searching", min(self._share_done, 1.0))

    def join(self, wanted: set[Source]) -> dict[Source, Any]:
        """These outputs over the whole run. Also writes the appended files, and sums the accounts."""
        steps = self._plan.steps
        files = [name for node in self._plan.graph.streaming for name in steps[node].files()]
        names = (*map(table_name, wanted), *(ROWS + name for name in files))
        parts: dict[str, list[pl.DataFrame]] = defaultdict(list)
        for label in self._labels:
            outcome = self._load(label, names)
            self.accounts |= outcome.setup
            for node, account in outcome.accounts.items():
                self.accounts[node].add(account)
            for name, table in outcome.tables.items():
                parts[name].append(table)
        write_rows(
            {name: parts.pop(ROWS + name) for name in files if ROWS + name in parts}, self._pipeline.folder
        )
        joined = {}
        for node, output in wanted:
            concat, tables = steps[node].node.outputs[output].concat, parts[table_name((node, output))]
            if not self.count:
                raise InputError("The input holds no spectra to work on. Check the files.")
            if concat is None or not tables:
                raise TypeError(f"{node}.{output} must give a polars frame for each batch")
            joined[node, output] = concat(tables)  # which chains the batches' buffers and copies none
        return joined


def _timed(batches: Iterator[Any], account: Account) -> Iterator[Any]:
    while True:
        with account.timing():
            batch = next(batches, None)
        if batch is None:
            return
        yield batch
