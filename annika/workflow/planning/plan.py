"""A checked workflow: every node with its resolved parameters and files."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from annika.errors import InputError
from annika.notes import Notes
from annika.workflow.context import Context, Step
from annika.workflow.node import Files, Inherited, NodeConfig
from annika.workflow.planning.definition import Definition, NodeDefinition
from annika.workflow.planning.document import Entry
from annika.workflow.planning.graph import Graph
from annika.workflow.planning.paths import expand
from annika.workflow.planning.schedule import Schedule
from annika.workflow.planning.validation import validated

WORKFLOW_FILE = "workflow.yaml"
RUN_FILE = "run.json"
ARGUMENT_NAMES = {
    "inputs": "INPUT",
    "fasta": "--fasta",
    "structure": "--structure",
    "design": "--design",
    "decisions": "--decisions",
}
_MISSING = {
    "inputs": "No input file was given. Put it after the workflow, as INPUT",
    "fasta": "No FASTA file was given. Add --fasta FILE",
    "structure": "No structure was given. Add --structure FILE",
    "design": "No design was given. Add --design FILE",
    "decisions": "No decisions file was given. Add --decisions FILE",
}


@dataclass(frozen=True)
class Plan:
    definition: Definition
    graph: Graph
    schedule: Schedule
    steps: dict[str, Step]  # in running order
    warnings: list[str]

    def context(self, name: str, folder: Path, threads: int, notes: Notes) -> Context:
        ancestors = [self.steps[ancestor] for ancestor in self.graph.ancestors(name)]
        steps = list(self.steps.values())
        return Context(
            self.steps[name],
            ancestors,
            steps,
            folder,
            threads,
            notes,
            workflow_warnings=self.warnings,
            workflow_file=self.definition.path,
        )

    def files(self) -> list[str]:
        """The names of all that a run writes, in the order in which they are put in place."""
        return [*(name for step in self.steps.values() for name in step.files()), WORKFLOW_FILE, RUN_FILE]

    def require_files(self) -> None:
        for step in self.steps.values():
            for name, mark in step.node.Config.marked(Files).items():
                if mark.required and not getattr(step.node.config, name):
                    place = f"the parameter `{name}` of node '{step.id}'"
                    if mark.argument is None:
                        raise InputError(f"A file is missing. Name it in {place}.")
                    raise InputError(f"{_MISSING[mark.argument]}, or name it in {place}.")


def make_plan(definition: Definition, arguments: Mapping[str, list[Entry]] | None) -> Plan:
    """`arguments` holds the files given for any of ARGUMENT_NAMES. With None, no file is looked for."""
    graph, warnings = Graph(definition.nodes), list(definition.warnings)
    steps: dict[str, Step] = {}
    for name in graph.order:
        node = definition.nodes[name]
        ancestors = [steps[ancestor] for ancestor in graph.ancestors(name)]
        entries = {key: entry for key, entry in definition.common.items() if key in node.parameter_names}
        entries |= _inherited(node, ancestors) | node.params
        for key, mark in node.node_class.Config.marked(Files).items():
            stated = entries[key].as_list() if key in entries else []
            chosen = [] if arguments is None else arguments.get(mark.argument or "") or stated
            entries[key] = node.entry.holding(expand(chosen, mark.suffixes, warnings))
        config = validated(node.node_class.Config, replace(node.entry, value=entries), f"node '{name}'")
        _check_agreement(node, config, ancestors)
        steps[name] = Step(name, node.type, node.node_class(config), graph.inputs_along_flow(name))
    plan = Plan(definition, graph, Schedule(graph, steps), steps, warnings)
    _check_arguments(plan, arguments or {})
    _check_file_names(plan)
    return plan


def _upstream(ancestors: list[Step], parameter: str) -> dict[str, Any]:
    having = [step for step in ancestors if parameter in step.node.Config.model_fields]
    return {step.id: getattr(step.node.config, parameter) for step in having}


def _inherited(node: NodeDefinition, ancestors: list[Step]) -> dict[str, Entry]:
    return {
        name: node.entry.holding(next(iter(values.values())))
        for name in node.node_class.Config.marked(Inherited)
        if (values := _upstream(ancestors, name))
    }


def _check_agreement(node: NodeDefinition, config: NodeConfig, ancestors: list[Step]) -> None:
    for name, mark in config.marked(Inherited).items():
        for other, value in _upstream(ancestors, name).items():
            if mark.must_agree and value != getattr(config, name):
                raise node.params.get(name, node.entry).fault(
                    f"node '{node.id}' has another {name} than node '{other}', which feeds it. "
                    "Set it once, under `common`."
                )


def _check_arguments(plan: Plan, arguments: Mapping[str, list[Entry]]) -> None:
    for argument, entries in arguments.items():
        if entries and not any(step.paths(argument) for step in plan.steps.values()):
            raise InputError(
                f"No node of {plan.definition.path} takes {ARGUMENT_NAMES[argument]}. "
                f"Leave out {entries[0].value}, or use another workflow."
            )
    read_by: dict[Path, str] = {}
    for reader in (task.node for task in plan.schedule.readers):
        for path in plan.steps[reader].paths("inputs"):
            if read_by.setdefault(path, reader) != reader:
                plan.warnings.append(f"{path} is read by both '{read_by[path]}' and '{reader}'.")


def _check_file_names(plan: Plan) -> None:
    writers = dict.fromkeys((WORKFLOW_FILE, RUN_FILE), "the run itself")
    for step in plan.steps.values():
        for name in step.files():
            # Windows and macOS do not tell letter cases apart.
            if name.lower() in writers:
                raise plan.definition.nodes[step.id].entry.fault(
                    f"node '{step.id}' and {writers[name.lower()]} would both write {name}. "
                    "Give one of them a `prefix`."
                )
            writers[name.lower()] = f"node '{step.id}'"
