"""A run from start to finish: the batches, then the nodes that see the whole run, then the files."""

import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from annika.workflow import record
from annika.workflow.batches import Batches, Workers
from annika.workflow.cache import BatchCache
from annika.workflow.cluster import cluster_workers
from annika.workflow.fingerprint import FileWatch, fingerprint, named_files
from annika.workflow.folder import OutputFolder, plain_faults
from annika.workflow.graph import Source
from annika.workflow.pipeline import Pipeline, write_appended
from annika.workflow.plan import RUN_FILE, WORKFLOW_FILE, Plan
from annika.workflow.ports import RESULTS
from annika.workflow.result import RunResult
from annika.workflow.work import Account, Announcer, Progress, finished, log, run_node

THREAD_NAME = "annika"


def run(plan: Plan, out: Path, threads: int, scheduler: str | None, progress: Progress) -> RunResult:
    folder = OutputFolder(out)
    pool = ThreadPoolExecutor(threads, THREAD_NAME)
    with plain_faults(out):
        folder.refuse_overwriting(plan.files(), named_files(plan.steps.values()))
        record.refuse_foreign_workflow(out / WORKFLOW_FILE)
        with folder.claimed() as staging:
            try:
                result = _Run(Pipeline(plan, staging, threads, Announcer()), pool, progress).perform(
                    folder, scheduler
                )
            finally:
                # A kernel cannot be interrupted, and nothing that it gives is still wanted.
                pool.shutdown(wait=False, cancel_futures=True)
    for warning in result.warnings:
        log.warning(warning)
    return result


class _Run:
    def __init__(self, pipeline: Pipeline, pool: ThreadPoolExecutor, progress: Progress) -> None:
        self.pipeline, self.pool, self.progress = pipeline, pool, progress
        self.plan, self.graph = pipeline.plan, pipeline.plan.graph
        self.accounts: dict[str, Account] = defaultdict(Account)
        early = {*self.graph.streaming, *self.graph.setup}
        self.late = [name for name in self.graph.order if name not in early]
        self.values = pipeline.values
        self.results: Source | None = next(
            (
                (name, output)
                for name in self.plan.definition.nodes
                for output, port in self.plan.steps[name].node.outputs.items()
                if port == RESULTS
            ),
            None,
        )

    def perform(self, folder: OutputFolder, scheduler: str | None) -> RunResult:
        start, staging = time.perf_counter(), self.pipeline.folder
        self.progress("Starting", None)
        keyed = [self.plan.steps[name] for name in (*self.graph.setup, *self.graph.streaming)]
        watch = FileWatch(named_files(keyed))
        cache = BatchCache(folder.batches, fingerprint(keyed))
        batches = Batches(self.pipeline, cache, watch, self.progress)
        self._run_batches(batches, scheduler)
        self._run_whole()
        watch.check()
        summary = record.describe_run(self.plan, self.accounts) | {
            "files": [name for name in self.plan.files() if name == RUN_FILE or (staging / name).exists()],
            "batches": batches.count,
            "batches_reused": batches.reused,
            "threads": self.pipeline.threads,
            "seconds": round(time.perf_counter() - start, 3),
        }
        record.write_run(summary, staging / RUN_FILE)
        folder.publish(staging, self.plan.files())
        cache.prune()
        return RunResult(folder.path, summary, self.values[self.results] if self.results else None)

    def _run_batches(self, batches: Batches, scheduler: str | None) -> None:
        pipeline = self.pipeline
        record.write_workflow(self.plan, pipeline.folder / WORKFLOW_FILE)
        if scheduler:
            with cluster_workers(scheduler, self.plan, pipeline.folder) as workers:
                batches.run(workers)
        else:
            # A batch waits ready for each thread, unless one core is all that may be used.
            capacity = 1 if pipeline.threads == 1 else 2 * pipeline.threads
            batches.run(Workers(lambda *batch: self.pool.submit(pipeline.process, *batch), lambda: capacity))
        self.progress("Joining the batches", None)
        wanted = self._needed_by(self.late)
        self._free_all_but(wanted | self._needed_by(self._pending_setup(self.graph.setup)))
        self.values |= batches.join({source for source in wanted if source[0] in self.graph.batchwise})
        self.accounts |= batches.accounts
        # Setup nodes have not run here if the batches were reused, or ran on a cluster.
        self._in_parallel(
            partial(pipeline.prepare, [name])
            for name in self.graph.setup
            if name not in self.accounts or self.plan.steps[name].files() or name in dict(wanted)
        )
        self.accounts |= pipeline.accounts
        for name in self.graph.order:
            pipeline.announcer.say(*self.accounts[name].notes.remarks)

    def _pending_setup(self, names: list[str]) -> list[str]:
        return [name for name in names if name not in self.pipeline.accounts]

    def _run_whole(self) -> None:
        waiting = list(self.late)
        for names in self.graph.generations(self.late):
            self._free_all_but(self._needed_by(waiting))
            self.progress(f"Running {', '.join(names)}", None)
            earlier = {name: self.accounts[name].notes for name in self.graph.order if name not in waiting}
            for outputs in self._in_parallel(partial(self._run_one, name, earlier) for name in names):
                self.values |= outputs
            waiting = [name for name in waiting if name not in names]

    def _run_one(self, name: str, earlier: dict[str, Any]) -> dict[Source, Any]:
        account = self.accounts[name] = self.pipeline.announcer.account()
        context = self.pipeline.context(name, account, self.pipeline.threads)
        context.earlier_notes = earlier
        outputs = run_node(context, self.values, account)
        write_appended(context)
        return outputs

    def _in_parallel(self, jobs: Any) -> list[Any]:
        return [future.result() for future in finished([self.pool.submit(job) for job in jobs])]

    def _needed_by(self, names: list[str]) -> set[Source]:
        return {source for name in names for source in self.graph.sources(name)}

    def _free_all_but(self, needed: set[Source]) -> None:
        for source in self.values.keys() - needed - {self.results}:
            del self.values[source]
