"""Reading a workflow's small inputs as a run would, without searching anything."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from annika.workflow.context import Step
from annika.workflow.node import Files
from annika.workflow.planning.plan import Plan
from annika.workflow.ports import Source
from annika.workflow.running.work import Announcer, run_task


def check_inputs(plan: Plan) -> None:
    """Raise InputError for a FASTA, design or structure that a run would refuse.

    Every `prepare` is called that needs no node's `run` before it, and whose files were all given.
    """
    announcer = Announcer()
    values: dict[Source, Any] = {}
    with TemporaryDirectory() as folder:
        for task in plan.schedule.once:
            is_ready = all(source in values for source in task.sources)
            if task.method != "run" and is_ready and _has_its_files(plan.steps[task.node]):
                account = announcer.account(warns_at_once=True)
                context = plan.context(task.node, Path(folder), 1, account.notes)
                values |= run_task(task, context, values, account)


def _has_its_files(step: Step) -> bool:
    marked = step.node.Config.marked(Files).items()
    return all(getattr(step.node.config, name) for name, mark in marked if mark.required)
