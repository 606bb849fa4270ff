"""A run from start to finish: the batches, then the nodes that see the whole run, then the files."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path

from annika.memory import give_back
from annika.notes import Notes
from annika.workflow import record
from annika.workflow.batches import Batches, Workers
from annika.workflow.cache import BatchCache
from annika.workflow.cluster import cluster_workers
from annika.workflow.fingerprint import FileWatch, fingerprint, named_files
from annika.workflow.folder import OutputFolder, plain_faults
from annika.workflow.pipeline import Pipeline, write_rows
from annika.workflow.plan import RUN_FILE, WORKFLOW_FILE, Plan
from annika.workflow.ports import RESULTS, Source
from annika.workflow.result import RunResult
from annika.workflow.work import Account, Announcer, Progress, finished, log, run_node


def run(plan: Plan, out: Path, threads: int, scheduler: str | None, progress: Progress) -> RunResult:
    folder = OutputFolder(out)
    with plain_faults(out):
        folder.refuse_overwriting(plan.files(), named_files(plan.steps.values()))
        record.refuse_foreign_workflow(out / WORKFLOW_FILE)
        with folder.claimed() as staging, _thread_pool(threads) as pool:
            result = _Run(Pipeline(plan, staging, threads, Announcer()), pool, progress).do(folder, scheduler)
    for warning in result.warnings:
        log.warning(warning)
    return result


@contextmanager
def _thread_pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    pool = ThreadPoolExecutor(threads, "annika")
    try:
        yield pool
    finally:
        # After a fault or Ctrl-C a thread may be deep in a kernel, and nothing that it gives is wanted.
        pool.shutdown(wait=False, cancel_futures=True)


class _Run:
    def __init__(self, pipeline: Pipeline, pool: ThreadPoolExecutor, progress: Progress) -> None:
        self.pipeline, self.pool, self.progress = pipeline, pool, progress
        self.plan, self.graph = pipeline.plan, pipeline.plan.graph
        self.accounts: dict[str, Account] = defaultdict(Account)
        self.values = pipeline.values  # the outputs that some node has yet to read
        self.results: Source | None = next(
            (
                (name, output)
                for name, node in self.plan.definition.nodes.items()
                for output, port in node.node_class.outputs.items()
                if port == RESULTS
            ),
            None,
        )

    def do(self, folder: OutputFolder, scheduler: str | None) -> RunResult:
        start, staging = time.perf_counter(), self.pipeline.folder
        self.progress("Starting", None)
        record.write_workflow(self.plan, staging / WORKFLOW_FILE)
        keyed = [self.plan.steps[name] for name in (*self.graph.setup, *self.graph.streaming)]
        watch = FileWatch(named_files(keyed))
        cache = BatchCache(folder.batches, fingerprint(keyed))
        batches = Batches(self.pipeline, cache, watch, self.progress)
        with self._workers(scheduler) as workers:
            batches.run(workers)
        self._join(batches)
        self._run_whole()
        watch.check()
        summary = record.describe_run(self.plan, self.accounts, staging, folder.path) | {
            "batches": batches.count,
            "batches_reused": batches.reused,
            "threads": self.pipeline.threads,
            "seconds": round(time.perf_counter() - start, 3),
        }
        record.write_run(summary, staging / RUN_FILE)
        folder.publish(staging, self.plan.files())
        cache.prune()
        return RunResult(folder.path, summary, self.values[self.results] if self.results else None)

    def _workers(self, scheduler: str | None) -> AbstractContextManager[Workers]:
        pipeline = self.pipeline
        if scheduler:
            return cluster_workers(scheduler, self.plan, pipeline.folder)
        # A batch waits ready for each thread, unless one core is all that may be used.
        capacity = 1 if pipeline.threads == 1 else 2 * pipeline.threads
        return nullcontext(
            Workers(lambda *batch: self.pool.submit(pipeline.process, *batch), lambda: capacity)
        )

    def _join(self, batches: Batches) -> None:
        self.progress("Joining the batches", None)
        # Setup nodes have not run in this process if the batches were reused, or went to a cluster.
        not_run = [name for name in self.graph.setup if name not in self.pipeline.accounts]
        self._free_unless_read_by([*self.graph.whole, *not_run])
        give_back()  # the database and its index make room for the joined tables
        wanted = self._read_by(self.graph.whole)
        self.values |= batches.join({source for source in wanted if source[0] in self.graph.batchwise})
        self.accounts |= batches.accounts
        due = [
            name
            for name in not_run
            if name in dict(wanted) or self.plan.steps[name].files() or name not in self.accounts
        ]
        self._side_by_side([partial(self.pipeline.prepare, due)])
        self.accounts |= self.pipeline.accounts
        for name in self.graph.order:
            self.pipeline.announcer.say(*self.accounts[name].notes.remarks)

    def _run_whole(self) -> None:
        waiting = self.graph.whole
        for names in self.graph.generations(waiting):
            self._free_unless_read_by(waiting)
            self.progress(f"Running {', '.join(names)}", None)
            earlier = {name: self.accounts[name].notes for name in self.graph.order if name not in waiting}
            self._side_by_side([partial(self._run_one, name, earlier) for name in names])
            waiting = [name for name in waiting if name not in names]

    def _run_one(self, name: str, earlier: dict[str, Notes]) -> None:
        account = self.accounts[name] = self.pipeline.announcer.account()
        context = self.plan.context(name, self.pipeline.folder, self.pipeline.threads, account.notes)
        context.earlier_notes = earlier
        self.values |= run_node(context, self.values, account)
        write_rows(context.appended, context.folder)

    def _side_by_side(self, jobs: list[Callable[[], None]]) -> None:
        """Never on the main thread, which must stay free to hear Ctrl-C."""
        for future in finished([self.pool.submit(job) for job in jobs]):
            future.result()

    def _read_by(self, names: list[str]) -> set[Source]:
        return {source for name in names for source in self.graph.sources(name)}

    def _free_unless_read_by(self, names: list[str]) -> None:
        for source in self.values.keys() - self._read_by(names) - {self.results}:
            del self.values[source]
