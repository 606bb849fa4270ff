"""A run from start to finish: what can be prepared, the passes, what follows them, and the files."""

import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

import polars as pl

from annika.runtime.memory import give_back
from annika.search.compile_ahead import compiling_ahead
from annika.workflow.planning.plan import RUN_FILE, WORKFLOW_FILE, Plan
from annika.workflow.planning.schedule import Pass, Task
from annika.workflow.ports import RESULTS, Source
from annika.workflow.result import RunResult
from annika.workflow.running import record
from annika.workflow.running.batches import Batches, Store, Workers
from annika.workflow.running.cache import Cache, Outcome, pack
from annika.workflow.running.cluster import cluster_workers
from annika.workflow.running.fingerprint import FileWatch, named_files
from annika.workflow.running.folder import OutputFolder, plain_faults
from annika.workflow.running.keys import Keys
from annika.workflow.running.pipeline import Pipeline
from annika.workflow.running.work import Account, Announcer, Progress, accounts_by_node, finished


def run(plan: Plan, out: Path, threads: int, scheduler: str | None, progress: Progress) -> RunResult:
    folder, announcer = OutputFolder(out), Announcer()
    with plain_faults(out):
        folder.refuse_overwriting(plan.files(), named_files(plan.steps.values()))
        record.refuse_foreign_workflow(out / WORKFLOW_FILE)
        helper = compiling_ahead() if threads > 1 else nullcontext()
        with folder.claimed() as staging, _thread_pool(threads) as pool, helper:
            result = _Run(Pipeline(plan, staging, threads, announcer), folder, pool, progress).do(scheduler)
    announcer.warn(*result.warnings)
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
    def __init__(
        self, pipeline: Pipeline, folder: OutputFolder, pool: ThreadPoolExecutor, progress: Progress
    ) -> None:
        self.pipeline, self.folder, self.pool, self.progress = pipeline, folder, pool, progress
        self.plan, self.schedule, self.values = pipeline.plan, pipeline.plan.schedule, pipeline.values
        self.before_batches = self.schedule.upstream([*self.schedule.readers, *self.schedule.batchwise])
        watch = FileWatch(named_files(self.plan.steps[task.node] for task in self.before_batches))
        self.store, self.keys = Store(Cache(folder.batches), watch), Keys(self.plan, self.values)
        self.passes: list[Batches] = []
        # Of the tasks that ran for the batches of a worker or of an earlier run.
        self.elsewhere: dict[str, Account] = {}
        self.results: Source | None = next(
            (
                (name, output)
                for name, node in self.plan.definition.nodes.items()
                for output, port in node.node_class.outputs.items()
                if port == RESULTS
            ),
            None,
        )

    def do(self, scheduler: str | None) -> RunResult:
        start, staging, schedule = time.perf_counter(), self.pipeline.folder, self.schedule
        self.progress("Starting", None)
        record.write_workflow(self.plan, staging / WORKFLOW_FILE)
        with self._workers(scheduler) as workers:
            # Those that only check settings and list files go before those that read spectra.
            self._run_once(task for task in schedule.early if not schedule.learns(task))
            self._run_once(schedule.early)
            for stream in schedule.passes:
                self._run_pass(stream, workers)
        self._run_once(filter(self._is_due, schedule.once))
        self.store.watch.check()
        accounts = accounts_by_node(schedule.tasks, self.pipeline.accounts)
        passes = [
            {"batches": sum(each.counts.values()), "batches_reused": each.reused} for each in self.passes
        ]
        summary = record.describe_run(self.plan, accounts, staging, self.folder.path) | {
            **{key: sum(each[key] for each in passes) for key in ("batches", "batches_reused")},
            "passes": passes,
            "threads": self.pipeline.threads,
            "seconds": round(time.perf_counter() - start, 3),
        }
        record.write_run(summary, staging / RUN_FILE)
        self.folder.publish(staging, self.plan.files())
        self.store.cache.prune(self.keys.used)
        return RunResult(self.folder.path, summary, self.values[self.results] if self.results else None)

    def _workers(self, scheduler: str | None) -> AbstractContextManager[Workers]:
        pipeline = self.pipeline
        if scheduler:
            return cluster_workers(scheduler, self.plan, pipeline.folder)
        # A batch waits ready for each thread, unless one core is all that may be used.
        capacity = 1 if pipeline.threads == 1 else 2 * pipeline.threads
        return nullcontext(Workers(lambda job: self.pool.submit(pipeline.process, job), lambda: capacity))

    def _run_pass(self, stream: Pass, workers: Workers) -> None:
        schedule = self.schedule
        batches = Batches(stream, self.keys.of_pass(stream), list(self.passes), self.pipeline, self.store)
        if not batches.look_in_cache():
            # The rest, such as the database, is built where the batches are worked on.
            learned = [
                source
                for task in stream.batchwise
                for source in task.sources
                if schedule.producer(source) in schedule.once and schedule.learns(schedule.producer(source))
            ]
            for_readers = [source for reader in stream.reads for source in reader.sources]
            self._run_once(self.pipeline.missing([*learned, *for_readers]))
            self._join(for_readers)
            workers.share(stream.number, {source: self.values[source] for source in learned})
            batches.run(workers, self.progress)
        self.passes.append(batches)
        accounts, setup = batches.close()
        self.pipeline.accounts |= accounts
        self.elsewhere |= setup
        self._say(*setup.values(), *accounts.values())

    def _is_due(self, task: Task) -> bool:
        """Whether a task is to run even if no other asks for its values."""
        if task.is_implied:
            return False
        gives_results = self.results is not None and task == self.schedule.producer(self.results)
        return task.name not in self.elsewhere or gives_results or bool(self.plan.steps[task.node].files())

    def _run_once(self, tasks: Iterable[Task]) -> None:
        """Run those of these tasks that have not run, and whatever they need."""
        pipeline = self.pipeline
        asked = [task for task in tasks if task.name not in pipeline.accounts]
        needed = pipeline.missing(source for task in asked for source in task.sources)
        recalled = [task for task in dict.fromkeys([*needed, *asked]) if self._recall(task)]
        asked = [task for task in asked if task not in recalled]
        waiting = [*dict.fromkeys([*pipeline.missing(s for task in asked for s in task.sources), *asked])]
        if len(self.passes) == len(self.schedule.passes):
            names = {*pipeline.accounts, *(task.name for task in waiting)}
            pipeline.accounts |= {name: own for name, own in self.elsewhere.items() if name not in names}
        for group in self.schedule.generations(waiting):
            self._free()
            self._join([source for task in group for source in task.sources])
            self.progress(f"Running {', '.join(dict.fromkeys(task.node for task in group))}", None)
            self._run_together(group)

    def _run_together(self, tasks: list[Task]) -> None:
        labels = {task: self._labels(task) for task in tasks}
        outcomes = {task: self._load(task, labels[task]) for task in tasks}
        # Never on the main thread, which must stay free to hear Ctrl-C.
        futures = {
            self.pool.submit(self.pipeline.run_once, task, file): (task, file)
            for task in tasks
            for file in labels[task]
            if file not in outcomes[task]
        }
        for future in finished(futures):
            task, file = futures[future]
            outcomes[task][file] = future.result()
            self._keep(task, outcomes[task][file], labels[task][file])
        for task in tasks:
            self.pipeline.take(task, [outcomes[task][file] for file in labels[task]])

    def _labels(self, task: Task) -> dict[str | None, str | None]:
        """Where each call of a task is kept, if it is: what is learned for a pass is, like the batches."""
        if task in self.before_batches and self.schedule.learns(task):
            return {file: f"{key}/once" for file, key in self.keys.of_task(task).items()}
        return {None: None}

    def _keep(self, task: Task, outcome: Outcome, label: str | None) -> None:
        wrote = any((self.pipeline.folder / name).exists() for name in self.plan.steps[task.node].files())
        frames_only = all(isinstance(value, pl.DataFrame) for value in outcome.values.values())
        if label and frames_only and not wrote:
            self.store.save(label, pack(outcome, label))

    def _load(self, task: Task, labels: dict[str | None, str | None]) -> dict[str | None, Outcome]:
        """The calls of a task that an earlier run has kept. Their notes are said as if they ran now."""
        cache, outputs = self.store.cache, [(task.node, output) for output in task.outputs]
        outcomes = {
            file: cache.load(label, outputs, rows=True)
            for file, label in labels.items()
            if label and cache.holds(label)
        }
        for outcome in outcomes.values():
            self._say(outcome.accounts[task.name])
            if task.method == "prepare":
                self.pipeline.announcer.warn(*outcome.accounts[task.name].notes.warnings, early=True)
        return outcomes

    def _recall(self, task: Task) -> bool:
        """Finish a task from the cache if all of it is there, so that what it needs is not built."""
        labels = self._labels(task)
        outcomes = self._load(task, labels)
        if len(outcomes) == len(labels):
            self.pipeline.take(task, list(outcomes.values()))
        return len(outcomes) == len(labels)

    def _say(self, *accounts: Account) -> None:
        self.pipeline.announcer.say(*(remark for account in accounts for remark in account.notes.remarks))

    def _join(self, sources: list[Source]) -> None:
        """Of these values, make those that are there only batch by batch."""
        for batches in self.passes:
            own = batches.stream.batchwise
            wanted = {
                each for each in sources if each not in self.values and self.schedule.producer(each) in own
            }
            if wanted:
                self.progress("Joining the batches", None)
                give_back()  # the database and its index make room for the joined tables
                self.values |= batches.join(wanted)

    def _free(self) -> None:
        """Let go of the values that no task has yet to read."""
        to_come = [task for task in self.schedule.tasks if task.name not in self.pipeline.accounts]
        for source in self.values.keys() - {s for task in to_come for s in task.sources} - {self.results}:
            del self.values[source]
