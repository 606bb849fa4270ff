"""How the nodes are connected, and what follows from it: their order, and which run batch by batch."""

from collections.abc import Mapping

import networkx as nx

from annika.errors import suggestion
from annika.workflow.definition import NodeDefinition
from annika.workflow.document import Entry, spelled
from annika.workflow.ports import SPECTRA, Source


class Graph:
    """Raises InputError unless the nodes fit together."""

    def __init__(self, nodes: Mapping[str, NodeDefinition]) -> None:
        self._nodes = nodes
        self.inputs = {name: self._connections(node) for name, node in nodes.items()}
        self._graph: nx.DiGraph[str] = nx.DiGraph()
        self._graph.add_nodes_from(nodes)
        self._graph.add_edges_from((source, name) for name in nodes for source, _ in self.sources(name))
        self._refuse_cycles()
        self.order = list(nx.lexicographical_topological_sort(self._graph, key=list(nodes).index))

        self.batchwise = [name for name in self.order if any(map(self.carries_spectra, self.sources(name)))]
        self.readers = [
            name
            for name in self.order
            if name not in self.batchwise and SPECTRA in nodes[name].node_class.outputs.values()
        ]
        self.streaming = [name for name in self.order if name in self.readers or name in self.batchwise]
        upstream = {ancestor for name in self.streaming for ancestor in self.ancestors(name)}
        # What the batches need, such as the database.
        self.setup = [name for name in self.order if name in upstream and name not in self.streaming]
        self.whole = [name for name in self.order if name not in upstream and name not in self.streaming]
        self._check_batches()

    def sources(self, name: str) -> list[Source]:
        return [source for sources in self.inputs[name].values() for source in sources]

    def carries_spectra(self, source: Source) -> bool:
        return self._nodes[source[0]].node_class.outputs[source[1]] == SPECTRA

    def ancestors(self, name: str) -> list[str]:
        """The nearest first."""
        return [ancestor for _, ancestor in nx.bfs_edges(self._graph, name, reverse=True)]

    def fed_by(self, reader: str) -> list[str]:
        """The batch-wise nodes that this reader's batches reach, in running order."""
        reached = [reader]
        for name in self.batchwise:
            if any(source[0] in reached and self.carries_spectra(source) for source in self.sources(name)):
                reached.append(name)
        return reached[1:]

    def generations(self, names: list[str]) -> list[list[str]]:
        """These nodes in groups, each of which needs only the groups before it."""
        groups = nx.topological_generations(nx.DiGraph(self._graph.subgraph(names)))
        return [sorted(group, key=self.order.index) for group in groups]

    def _connections(self, node: NodeDefinition) -> dict[str, tuple[Source, ...]]:
        connections = {}
        for name, port in node.node_class.inputs.items():
            entry = node.inputs.get(name, node.entry.holding(None))
            sources = tuple(self._source(item, node, name) for item in entry.as_list())
            what = f"input '{name}' of node '{node.id}'"
            if not sources and port.required:
                raise entry.fault(f"{what} is not connected. Add `inputs: {{{name}: NODE}}`.")
            if len(sources) > 1 and port.concat is None:
                raise entry.fault(f"{what} takes one source, not a list. Keep one.")
            if len(set(sources)) < len(sources):
                raise entry.fault(f"{what} lists one source twice. Remove one.")
            if sources:
                connections[name] = sources
        return connections

    def _source(self, entry: Entry, node: NodeDefinition, port: str) -> Source:
        what, wanted = f"input '{port}' of node '{node.id}'", node.node_class.inputs[port]
        typed_node, dot, typed_output = str(entry.plain()).partition(".")
        name = spelled(typed_node, self._nodes)
        if name is None:
            raise entry.fault(f"{what}: '{typed_node}' is no node. {suggestion(typed_node, self._nodes)}")
        outputs = self._nodes[name].node_class.outputs
        if not outputs:
            raise entry.fault(f"{what}: node '{name}' has no output. Name another node.")
        output = spelled(typed_output, outputs) if dot else next(iter(outputs))
        if output is None:
            hint = suggestion(typed_output, outputs)
            raise entry.fault(f"{what}: node '{name}' has no output '{typed_output}'. {hint}")
        if outputs[output] != wanted:
            fitting = [
                f"{other.id}.{label}"
                for other in self._nodes.values()
                for label, offered in other.node_class.outputs.items()
                if offered == wanted and other is not node
            ]
            fix = f"Use {' or '.join(fitting)}." if fitting else "Add a node that does."
            raise entry.fault(
                f"{what} takes {wanted.kind}, but {name}.{output} gives {outputs[output].kind}. {fix}"
            )
        return name, output

    def _refuse_cycles(self) -> None:
        if not nx.is_directed_acyclic_graph(self._graph):
            cycle = [edge[0] for edge in nx.find_cycle(self._graph)]
            path = " -> ".join([*cycle, cycle[0]])
            raise self._nodes[cycle[0]].entry.fault(f"the nodes form a cycle: {path}. Remove one input.")

    def _check_batches(self) -> None:
        for name in self.order:
            entry = self._nodes[name].entry
            for source, output in self.sources(name):
                if source not in self.streaming or name in self.batchwise:
                    continue
                if name in self.setup or name in self.readers:
                    raise entry.fault(
                        f"node '{name}' needs every batch of '{source}', so no node that works batch by "
                        "batch can follow it. Split the workflow in two."
                    )
                if source in self.readers or not self._nodes[source].node_class.outputs[output].concat:
                    raise entry.fault(f"the batches of {source}.{output} cannot be joined for node '{name}'.")
        for reader in self.readers:
            self._check_fed_by(reader)

    def _check_fed_by(self, reader: str) -> None:
        present = {reader, *self.fed_by(reader), *self.setup}
        for node in (self._nodes[name] for name in self.fed_by(reader)):
            for port, sources in self.inputs[node.id].items():
                if node.node_class.inputs[port].required and present.isdisjoint(dict(sources)):
                    raise node.inputs[port].fault(
                        f"input '{port}' of node '{node.id}' gets nothing from the batches of '{reader}'. "
                        "Feed all its inputs from the same readers."
                    )
