"""The work on one batch, the same on a thread here as on a cluster's worker."""

import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from annika.results.spreadsheet import write_table
from annika.workflow.cache import Outcome, pack
from annika.workflow.context import Context
from annika.workflow.plan import Plan
from annika.workflow.ports import Source, concat_tables
from annika.workflow.work import Account, Announcer, run_node


class Pipeline:
    """Takes batches through the batch-wise nodes. What these need is built once, on first use."""

    def __init__(self, plan: Plan, folder: Path, threads: int, announcer: Announcer) -> None:
        self.plan, self.folder, self.threads, self.announcer = plan, folder, threads, announcer
        self.values: dict[Source, Any] = {}
        self.accounts: dict[str, Account] = {}  # of the setup nodes that have run
        self._lock = threading.Lock()
        self._failure: BaseException | None = None

    def context(self, name: str, account: Account, threads: int) -> Context:
        context = self.plan.context(name, self.folder, threads, account.notes)
        context.earlier_notes = {earlier: self.accounts[earlier].notes for earlier in list(self.accounts)}
        return context

    def prepare(self, names: list[str]) -> None:
        """Run the setup nodes among these nodes and upstream of them, unless that has been done."""
        graph = self.plan.graph
        needed = {*names, *(ancestor for name in names for ancestor in graph.ancestors(name))}
        with self._lock:
            if self._failure:  # the threads that waited must not each try again
                raise self._failure
            try:
                for name in graph.setup:
                    if name in needed and name not in self.accounts:
                        account = self.announcer.account()
                        context = self.context(name, account, self.threads)
                        self.values |= run_node(context, self.values, account)
                        write_rows(context.appended, self.folder)
                        self.accounts[name] = account
            except BaseException as failure:
                self._failure = failure
                raise

    def process(self, reader: str, batch: Any, label: str) -> bytes:
        """What the batch gives, packed for the cache under this label."""
        names = self.plan.graph.fed_by(reader)
        self.prepare(names)
        values = self.values | {(reader, output): batch for output in self.plan.steps[reader].node.outputs}
        outcome = Outcome(setup=dict(self.accounts))
        for name in names:
            account = outcome.accounts[name] = self.announcer.account()
            context = self.context(name, account, threads=1)
            outputs = run_node(context, values, account)
            values |= outputs
            outcome.add_rows(context.appended)
            # Unused tables too: connecting one later must not mean searching again.
            for source, value in outputs.items():
                if isinstance(value, pl.DataFrame):
                    outcome.tables[table_name(source)] = value
        return pack(outcome, label)


def table_name(source: Source) -> str:
    return ".".join(source)


def write_rows(appended: Mapping[str, list[pl.DataFrame]], folder: Path) -> None:
    for name, parts in appended.items():
        write_table(concat_tables(parts), folder / name)
