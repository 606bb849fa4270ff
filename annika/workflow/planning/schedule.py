"""When each node runs: once, or batch by batch in one of the passes over the spectra."""

import inspect
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import networkx as nx

from annika.workflow.context import Step
from annika.workflow.planning.graph import Connections, Graph, refuse_cycles
from annika.workflow.ports import SOURCE, SPECTRA, Port, Source, concat_tables

STAGE_OUTPUT = Port("a stage's frame", concat_tables)


@dataclass(frozen=True)
class Task:
    """A call of a node's `run`, `prepare` or a stage, or the making of one of its implied outputs."""

    node: str
    method: str  # or the implied output's name
    arguments: Connections = field(compare=False)
    outputs: tuple[str, ...] = field(compare=False)
    is_implied: bool = field(default=False, compare=False)

    @property
    def name(self) -> str:
        return self.node if self.method == "run" else f"{self.node}:{self.method}"

    @property
    def sources(self) -> list[Source]:
        return [source for sources in self.arguments.values() for source in sources]


@dataclass(frozen=True)
class Pass:
    """One stream of batches."""

    number: int  # from 0
    tasks: dict[Task, list[Task]]  # by reader, the batch-wise tasks that its batches go through, in order
    reads: Collection[Task]  # the readers that start here; the others' batches come from the cache

    @property
    def batchwise(self) -> list[Task]:
        return list(dict.fromkeys(task for tasks in self.tasks.values() for task in tasks))

    @property
    def streaming(self) -> list[Task]:
        return [*self.reads, *self.batchwise]


class Schedule:
    """Raises InputError unless the batches can flow as the graph says."""

    def __init__(self, graph: Graph, steps: Mapping[str, Step]) -> None:
        self._graph = graph
        tasks = {task.name: task for step in steps.values() for task in _tasks(step, graph)}
        self._by_name = tasks
        self._producers = {(task.node, output): task for task in tasks.values() for output in task.outputs}
        self._needs: nx.DiGraph[str] = nx.DiGraph()
        self._needs.add_nodes_from(tasks)
        self._needs.add_edges_from(
            (self.producer(source).name, task.name) for task in tasks.values() for source in task.sources
        )
        refuse_cycles(self._needs, {name: graph.nodes[task.node] for name, task in tasks.items()})
        order = nx.lexicographical_topological_sort(self._needs, key=list(tasks).index)
        self.tasks = [tasks[name] for name in order]

        self.batchwise = [task for task in self.tasks if any(map(self.carries_spectra, task.sources))]
        self.readers = [
            task
            for task in self.tasks
            if task not in self.batchwise
            and any(self.carries_spectra((task.node, output)) for output in task.outputs)
        ]
        self.once = [task for task in self.tasks if task not in (*self.readers, *self.batchwise)]
        self._check_batches()
        self._passes_before = self._count_passes_before()
        last = max((self._passes_before[task] for task in (*self.readers, *self.batchwise)), default=-1)
        self.passes = [self._pass(number) for number in range(last + 1)]
        # These run before any batch in every run, so that their faults are heard before the long search.
        self.early = [task for task in self.once if task.method == "prepare" and not self.needs_batches(task)]

    def producer(self, source: Source) -> Task:
        return self._producers[source]

    def port(self, source: Source) -> Port:
        return self._graph.outputs[source[0]].get(source[1], STAGE_OUTPUT)

    def carries_spectra(self, source: Source) -> bool:
        return self.port(source) == SPECTRA

    def file_sources(self, task: Task) -> list[Source]:
        """The inputs through which a task gets the spectrum files themselves."""
        return [source for source in task.sources if self.port(source) == SOURCE]

    def is_by_file(self, tasks: Iterable[Task]) -> bool:
        """Whether all that these tasks give for one spectrum file is independent of the other files."""
        upstream = self.upstream(tasks)
        if any(map(self.needs_batches, upstream)):
            return False
        origins = [task for task in upstream if task in self.readers or self._gives_files(task)]
        reached = {name for task in origins for name in (task.name, *nx.descendants(self._needs, task.name))}
        return all(
            self._graph.nodes[task.node].node_class.by_file for task in upstream if task.name in reached
        )

    def runs_for_each_file(self, task: Task) -> bool:
        """Whether a reader or a `prepare` is called once for each spectrum file."""
        is_eligible = task in self.readers or task in self.early
        return is_eligible and bool(self.file_sources(task)) and self.is_by_file([task])

    def _gives_files(self, task: Task) -> bool:
        return any(self.port((task.node, output)) == SOURCE for output in task.outputs)

    def upstream(self, tasks: Iterable[Task]) -> list[Task]:
        """These tasks and all that they depend on, in running order."""
        names = {name for task in tasks for name in (task.name, *nx.ancestors(self._needs, task.name))}
        return [task for task in self.tasks if task.name in names]

    def generations(self, tasks: list[Task]) -> list[list[Task]]:
        """These tasks in groups, each of which needs only the groups before it."""
        groups = nx.topological_generations(nx.DiGraph(self._needs.subgraph(task.name for task in tasks)))
        return [sorted((self._by_name[name] for name in group), key=self.tasks.index) for group in groups]

    def needs_batches(self, task: Task) -> bool:
        """Whether a task that runs once has to wait for a pass."""
        return self._passes_before[task] > 0

    def learns(self, task: Task) -> bool:
        """Whether a task that runs once depends on the spectra. Any other can be repeated on each worker."""
        return self.needs_batches(task) or any(map(self.file_sources, self.upstream([task])))

    def carried_into(self, stream: Pass) -> list[Source]:
        """What a pass's batches take from the same batches in the passes before."""
        sources = dict.fromkeys(source for task in stream.batchwise for source in task.sources)
        earlier = [task for before in self.passes[: stream.number] for task in before.streaming]
        return [source for source in sources if self.producer(source) in earlier]

    def carried_from(self, stream: Pass) -> list[Source]:
        sources = dict.fromkeys(source for later in self.passes for source in self.carried_into(later))
        return [source for source in sources if self.producer(source) in stream.streaming]

    def _count_passes_before(self) -> dict[Task, int]:
        before: dict[Task, int] = {}
        for task in self.tasks:
            producers = [self.producer(source) for source in task.sources]
            before[task] = max(
                (
                    before[each] + (each in self.batchwise and task not in self.batchwise)
                    for each in producers
                ),
                default=0,
            )
        return before

    def _pass(self, number: int) -> Pass:
        reads = [reader for reader in self.readers if self._passes_before[reader] == number]
        tasks = {
            reader: [task for task in self._fed_by(reader) if self._passes_before[task] == number]
            for reader in self.readers
        }
        return Pass(number, {reader: fed for reader, fed in tasks.items() if fed or reader in reads}, reads)

    def _fed_by(self, reader: Task) -> list[Task]:
        """The batch-wise tasks that this reader's batches reach, in running order."""
        reached = [reader]
        for task in self.batchwise:
            if any(self.producer(each) in reached and self.carries_spectra(each) for each in task.sources):
                reached.append(task)
        return reached[1:]

    def _check_batches(self) -> None:
        for task in (*self.once, *self.readers):
            for source in task.sources:
                producer = self.producer(source)
                if producer in self.readers or (producer in self.batchwise and not self.port(source).concat):
                    raise self._graph.nodes[task.node].entry.fault(
                        f"the batches of {'.'.join(source)} cannot be joined for node '{task.node}'."
                    )
        for reader in self.readers:
            self._check_fed_by(reader)

    def _check_fed_by(self, reader: Task) -> None:
        present = {reader, *self._fed_by(reader), *self.once}
        for task in self._fed_by(reader):
            node = self._graph.nodes[task.node]
            for name, sources in self._graph.inputs[task.node].items():
                is_due = name in task.arguments and node.node_class.inputs[name].required
                if is_due and present.isdisjoint(map(self.producer, sources)):
                    raise node.inputs[name].fault(
                        f"input '{name}' of node '{node.id}' gets nothing from the batches of "
                        f"'{reader.node}'. Feed all its inputs from the same readers."
                    )


def _tasks(step: Step, graph: Graph) -> Iterator[Task]:
    node = step.node
    inputs = {name: graph.inputs[step.id].get(name, ()) for name in node.inputs}
    for output in graph.outputs[step.id]:
        if output not in node.outputs:
            yield Task(step.id, output, {}, (output,), is_implied=True)
    if node.prepared_outputs:
        whole = {name: sources for name, sources in inputs.items() if node.inputs[name] != SPECTRA}
        yield Task(step.id, "prepare", _named_by(node.prepare, whole), node.prepared_outputs)
    own: Connections = {output: ((step.id, output),) for output in node.prepared_outputs}
    stages = node.stages()
    earlier = {*own, *(output for outputs in stages.values() for output in outputs)}
    final = tuple(output for output in node.outputs if output not in earlier)
    for method, outputs in (stages | {"run": final}).items():
        yield Task(step.id, method, _named_by(getattr(node, method), own | inputs), outputs)
        own |= {output: ((step.id, output),) for output in outputs}


def _named_by(method: Callable[..., Any], offered: Connections) -> Connections:
    parameters = inspect.signature(method).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return {name: sources for name, sources in offered.items() if takes_all or name in parameters}
