"""Under which key each piece of a run's work is kept: the work on one spectrum file, or on them all."""

from collections.abc import Mapping
from typing import Any

from annika.runtime.files import stored_size
from annika.spectra.source import SpectrumFile
from annika.workflow.planning.plan import Plan
from annika.workflow.planning.schedule import Pass, Task
from annika.workflow.ports import Source
from annika.workflow.running.batches import Part
from annika.workflow.running.fingerprint import Fingerprints


class Keys:
    def __init__(self, plan: Plan, values: Mapping[Source, Any]) -> None:
        """`values` are the run's, and hold a reader's files by the time that its keys are first asked for."""
        self._plan, self._schedule, self._values = plan, plan.schedule, values
        self._fingerprints = Fingerprints()
        self._files: dict[Task, dict[str, SpectrumFile]] = {}
        self.used: set[str] = set()  # what lies under any other key belongs to other settings or files

    def of_pass(self, stream: Pass) -> dict[Part, str]:
        schedule, keys = self._schedule, {}
        common = self._common(stream.streaming, schedule.carried_from(stream))
        for reader in stream.tasks:
            sizes = {name: stored_size(file.path) + 1 for name, file in self._own_files(reader).items()}
            total = sum(sizes.values())
            for name, key in self._by_file(reader, common).items():
                keys[Part(reader, name, 1.0 if name is None else sizes[name] / total)] = key
        return keys

    def of_task(self, task: Task) -> dict[str | None, str]:
        """For a task outside the passes: the key of each file's call, or under None that of its only call."""
        return self._by_file(task, self._common([task]))

    def _common(self, tasks: list[Task], *more: object) -> str:
        """Covers all that these tasks depend on, but for the spectrum files if each has its own key."""
        schedule = self._schedule
        upstream = schedule.upstream(tasks)
        steps = {task.node: self._plan.steps[task.node] for task in upstream}
        are_split = all(self._own_files(task) for task in tasks if task not in schedule.batchwise)
        return self._fingerprints.of(
            steps.values(),
            [(task.name, task.arguments) for task in upstream],
            *more,
            with_spectra=not (are_split and schedule.is_by_file(tasks)),
        )

    def _by_file(self, task: Task, common: str) -> dict[str | None, str]:
        keys: dict[str | None, str] = {
            name: self._fingerprints.for_file(common, name, file)
            for name, file in self._own_files(task).items()
        }
        keys = keys or {None: common}
        self.used.update(keys.values())
        return keys

    def _own_files(self, task: Task) -> dict[str, SpectrumFile]:
        """The files for each of which the task is called; none if it is called once."""
        if task not in self._files:
            sources = self._schedule.file_sources(task) if self._schedule.runs_for_each_file(task) else []
            self._files[task] = {
                name: file for source in sources for name, file in self._values[source].files.items()
            }
        return self._files[task]
