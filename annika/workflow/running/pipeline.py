"""The work on one batch, the same on a thread here as on a cluster's worker."""

import threading
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from annika.results.spreadsheet import write_table
from annika.spectra.batch import SpectrumBatch
from annika.workflow.context import Context
from annika.workflow.planning.plan import Plan
from annika.workflow.planning.schedule import Task
from annika.workflow.ports import Source, concat_tables
from annika.workflow.running.cache import Outcome, pack
from annika.workflow.running.work import Account, Announcer, accounts_by_node, run_task


class Job(NamedTuple):
    """One batch in one pass."""

    pass_number: int
    reader: Task
    values: Mapping[Source, Any]  # what the reader or the passes before gave for this batch
    label: str  # in the cache


class Pipeline:
    """Takes batches through the batch-wise nodes. What these need is built once, on first use."""

    def __init__(self, plan: Plan, folder: Path, threads: int, announcer: Announcer) -> None:
        self.plan, self.folder, self.threads, self.announcer = plan, folder, threads, announcer
        self.values: dict[Source, Any] = {}  # those that stand for the whole run
        self.accounts: dict[str, Account] = {}  # of the tasks that are finished, by name
        self._lock = threading.Lock()
        self._failure: BaseException | None = None

    def context(self, task: Task, account: Account, threads: int) -> Context:
        context = self.plan.context(task.node, self.folder, threads, account.notes)
        earlier = accounts_by_node(self.plan.schedule.tasks, dict(self.accounts))
        context.earlier_notes = {name: earlier[name].notes for name in self.plan.steps if name in earlier}
        return context

    def values_for(self, task: Task, file: str | None) -> Mapping[Source, Any]:
        """The whole run's values. With `file`, they show the task no other spectrum file."""
        if file is None:
            return self.values
        sources = self.plan.schedule.file_sources(task)
        return self.values | {source: self.values[source].only(file) for source in sources}

    def run_once(self, task: Task, file: str | None = None) -> Outcome:
        account = self.announcer.account(warns_at_once=task.method == "prepare")
        context = self.context(task, account, self.threads)
        values = run_task(task, context, self.values_for(task, file), account)
        outcome = Outcome({task.name: account}, values=values)
        outcome.add_rows(context.appended)
        return outcome

    def take(self, task: Task, outcomes: Sequence[Outcome]) -> None:
        """Count a task as finished, now or in an earlier run. It has one outcome, or one for each file."""
        account, rows = Account(), defaultdict(list)
        for outcome in outcomes:
            account.add(outcome.accounts[task.name])
            for name, table in outcome.rows.items():
                rows[name].append(table)
        write_rows(rows, self.folder)
        for source in outcomes[0].values:
            parts = [outcome.values[source] for outcome in outcomes]
            self.values[source] = parts[0] if len(parts) == 1 else self.joined(source, parts)
        self.accounts[task.name] = account

    def joined(self, source: Source, parts: Sequence[Any]) -> Any:
        concat = self.plan.schedule.port(source).concat
        if concat is None or not parts:
            raise TypeError(f"{'.'.join(source)} must give a polars frame for each batch or file")
        return concat(parts)  # which chains the buffers of frames, and copies none

    def missing(self, sources: Iterable[Source]) -> list[Task]:
        """The tasks that have yet to run once for these values, in running order."""
        schedule, found, wanted = self.plan.schedule, set[Task](), list(sources)
        while wanted:
            source = wanted.pop()
            task = schedule.producer(source)
            if source not in self.values and task in schedule.once and task not in found:
                found.add(task)
                wanted += task.sources
        return [task for task in schedule.once if task in found]

    def process(self, job: Job) -> bytes:
        """What the batch gives, packed for the cache."""
        schedule = self.plan.schedule
        stream = schedule.passes[job.pass_number]
        tasks = stream.tasks[job.reader]
        self._build(source for task in tasks for source in task.sources)
        whole = dict(self.values).items()
        values = {source: value for source, value in whole if schedule.producer(source) in schedule.once}
        values |= job.values
        done = dict(self.accounts)
        # The batch keeps the notes of what was built for it, since a rerun that reuses it builds nothing.
        # It may keep no others: its key does not cover them, so they would outlive their settings.
        built = (task for task in schedule.upstream(tasks) if task in schedule.once)
        kept = [task.name for task in built if task not in schedule.early and task.name in done]
        outcome = Outcome(setup={name: done[name] for name in kept})
        for task in tasks:
            account = outcome.accounts[task.name] = self.announcer.account()
            context = self.context(task, account, threads=1)
            outputs = run_task(task, context, values, account)
            values |= outputs
            outcome.add_rows(context.appended)
            # Unused tables too: connecting one later must not mean searching again.
            outcome.values |= {
                key: value for key, value in outputs.items() if isinstance(value, pl.DataFrame)
            }
        for source in schedule.carried_from(stream):
            if source in values:
                if not isinstance(values[source], pl.DataFrame | SpectrumBatch):
                    raise TypeError(f"{'.'.join(source)} must be a polars frame, for a later pass to read it")
                outcome.values[source] = values[source]
        return pack(outcome, job.label)

    def _build(self, sources: Iterable[Source]) -> None:
        with self._lock:
            if self._failure:  # the threads that waited must not each try again
                raise self._failure
            try:
                for task in self.missing(sources):
                    self.take(task, [self.run_once(task)])
            except BaseException as failure:
                self._failure = failure
                raise


def write_rows(appended: Mapping[str, list[pl.DataFrame]], folder: Path) -> None:
    for name, parts in appended.items():
        write_table(concat_tables(parts), folder / name)
