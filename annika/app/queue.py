"""The queue. Jobs run one at a time, since each uses every core, and each in a process of its own."""

import subprocess
import threading
import time
from collections.abc import Sequence

from annika.app import commands
from annika.app.folders import Folders
from annika.app.jobs import Job
from annika.app.runs import LOG_FILE, PROGRESS_FILE, Record, Run, State, find_runs
from annika.errors import InputError

SECONDS_BETWEEN_LOOKS = 0.2


class Queue:
    """Only the order of waiting jobs is held in memory. After a restart they are offered for resuming."""

    def __init__(self, folders: Folders) -> None:
        self._folders = folders
        self._lock = threading.RLock()
        self._waiting: dict[str, Record] = {}  # by the run's name, the next one first
        self._own: dict[str, subprocess.Popen[bytes]] = {}
        # Runs that an earlier server started go on without it, and are waited for.
        self._inherited = [run for run in find_runs(folders) if run.state(run.record()) == "running"]
        threading.Thread(target=self._work, name="queue", daemon=True).start()

    def state(self, run: Run) -> State:
        with self._lock:
            if run.name in self._waiting:
                return "queued"
            return "running" if run.name in self._own else run.state(run.record())

    def running(self) -> list[str]:
        with self._lock:
            self._own = {name: process for name, process in self._own.items() if process.poll() is None}
            self._inherited = [run for run in self._inherited if run.state(run.record()) == "running"]
            return [*self._own, *(run.name for run in self._inherited)]

    def add(self, job: Job, earlier_commands: Sequence[str] = ()) -> Run:
        job.confine(self._folders)
        run = Run(self._folders, job.out)
        record = Record(
            job=job.model_copy(update={"out": run.name}),
            earlier_commands=list(earlier_commands),
            earlier_stamp=run.stamp(job.last_file),
        )
        with self._lock:
            if self.state(run) in ("queued", "running"):
                raise InputError(f"{run.name} is in the queue already. Wait for it, or cancel it.")
            run.write_log("")
            run.keep(record)
            self._waiting[run.name] = record
        return run

    def cancel(self, run: Run) -> None:
        with self._lock:
            record = run.record()
            if record is None or self.state(run) not in ("queued", "running"):
                return
            self._waiting.pop(run.name, None)
            if own := self._own.pop(run.name, None):
                commands.kill(own.pid)
                own.wait()
            elif pid := run.process(record):
                commands.kill(pid)
            run.keep(record.model_copy(update={"cancelled": True}))

    def _work(self) -> None:
        while True:
            time.sleep(SECONDS_BETWEEN_LOOKS)
            with self._lock:
                if not self.running() and self._waiting:
                    name = next(iter(self._waiting))
                    self._try_to_start(name, self._waiting.pop(name))

    def _try_to_start(self, name: str, record: Record) -> None:
        """A job that cannot start fails with its reason, and never stops the queue."""
        try:
            self._start(Run(self._folders, name), record)
        except Exception as error:
            try:
                Run(self._folders, name).write_log(f"{commands.ERROR_MARK}{error}\n")
            except (InputError, OSError):
                print(f"{name} could not be started: {error}", flush=True)

    def _start(self, run: Run, record: Record) -> None:
        record.job.confine(self._folders)  # again: files and links may have changed while it waited
        with run.file(LOG_FILE).open("ab") as log:
            process = commands.start(record.job.arguments(), self._folders.root, log, run.file(PROGRESS_FILE))
        self._own[run.name] = process
        run.keep(record.model_copy(update={"pid": process.pid}))
