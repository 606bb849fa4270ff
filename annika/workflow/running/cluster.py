"""Batches on a Dask cluster whose workers see the same files as this process."""

import pickle
import tempfile
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from annika.errors import InputError
from annika.notes import log
from annika.workflow.planning.definition import read_definition
from annika.workflow.planning.plan import WORKFLOW_FILE, Plan, make_plan
from annika.workflow.ports import Source
from annika.workflow.running.batches import Workers
from annika.workflow.running.fingerprint import Fingerprints
from annika.workflow.running.pipeline import Job, Pipeline
from annika.workflow.running.work import Announcer

CONNECT_SECONDS = 15
FAREWELL_SECONDS = 2  # so that a busy or vanished worker cannot hold up Ctrl-C

# On a worker: the pipeline of each run that it works for, so that a database is built once.
_pipelines: dict[Path, tuple[Pipeline, set[int]]] = {}  # with the passes whose shared values it has
_lock = threading.Lock()


@contextmanager
def cluster_workers(address: str, plan: Plan, staging: Path) -> Iterator[Workers]:
    try:
        import distributed
        from distributed.comm.core import CommClosedError
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it with: pip install "annika-xl[cluster]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}. Check the address.") from None
    digest = _digest(plan)

    def submit(job: Job) -> Future[bytes]:
        # Dask's own adapter to these futures never finishes one whose scheduler was lost.
        local: Future[bytes] = Future()
        remote = client.submit(_process, staging, digest, job, pure=False)
        remote.add_done_callback(partial(_pass_on, local))
        return local

    def capacity() -> int:
        # Asked anew each time, as workers come and go. Each thread has one batch, and one waiting.
        return 2 * max(1, int(sum(client.nthreads().values())))

    try:
        if not client.nthreads():
            log.info("The cluster has no workers yet. Waiting for them.")
        yield Workers(submit, capacity, partial(_share, staging))
    except distributed.KilledWorker:
        raise InputError(
            "Several workers died on one batch, most likely for lack of memory. Give each worker more."
        ) from None
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
            raise
        raise InputError(f"The cluster was lost ({address}). Start it again, and run again.") from error
    finally:
        if client.status == "running":
            with suppress(OSError):
                client.run(_forget, staging, on_error="ignore", callback_timeout=FAREWELL_SECONDS)
        with suppress(OSError):
            client.close(timeout=FAREWELL_SECONDS)


def _pass_on(local: Future[bytes], remote: Any) -> None:
    try:
        local.set_result(remote.result())
    except BaseException as error:
        local.set_exception(error)


def _digest(plan: Plan) -> str:
    # Without the readers, as no worker should have to read all the spectra.
    readers = {task.node for task in plan.schedule.readers}
    names = {task.node for task in plan.schedule.upstream(plan.schedule.batchwise)} - readers
    return Fingerprints().of(plan.steps[name] for name in names)


def _shared_file(staging: Path, pass_number: int) -> Path:
    # It lives only as long as the run, in a folder that the run has made for itself.
    return staging / f".pass-{pass_number}.pickle"


def _share(staging: Path, pass_number: int, values: Mapping[Source, Any]) -> None:
    _shared_file(staging, pass_number).write_bytes(pickle.dumps(values))


def _process(staging: Path, digest: str, job: Job) -> bytes:
    with _lock:
        if staging not in _pipelines:
            for ended in [folder for folder in _pipelines if not folder.exists()]:  # runs that were killed
                _forget(ended)
            _pipelines[staging] = _pipeline(staging, digest), set()
        pipeline, passes = _pipelines[staging]
        if job.pass_number not in passes:
            pipeline.values |= pickle.loads(_shared_file(staging, job.pass_number).read_bytes())
            passes.add(job.pass_number)
    return pipeline.process(job)


def _pipeline(staging: Path, digest: str) -> Pipeline:
    from distributed import get_worker

    if not (staging / WORKFLOW_FILE).is_file():
        raise InputError(f"A worker cannot see {staging}. Put --out on a file system that all share.")
    plan = make_plan(read_definition(staging / WORKFLOW_FILE, {}), {})
    if _digest(plan) != digest:
        raise InputError(
            "A worker has other files, or another version of annika, a node, numpy or polars. "
            "Start the workers from the same environment."
        )
    scratch = Path(tempfile.mkdtemp(dir=staging))  # files that count are written by the run's own process
    return Pipeline(plan, scratch, get_worker().state.nthreads, Announcer())


def _forget(staging: Path) -> None:
    _pipelines.pop(staging, None)
