"""How the nodes are connected: as the workflow states, and by the inputs that connect themselves."""

from collections.abc import Mapping

import networkx as nx

from annika.errors import suggestion
from annika.workflow.planning.definition import NodeDefinition
from annika.workflow.planning.document import Entry, spelled
from annika.workflow.planning.implied import implied_outputs
from annika.workflow.ports import Port, Source

Connections = dict[str, tuple[Source, ...]]


class Graph:
    """Raises InputError unless the nodes fit together."""

    def __init__(self, nodes: Mapping[str, NodeDefinition]) -> None:
        self.nodes = nodes
        self.outputs = {
            name: node.node_class.outputs | implied_outputs(node.node_class) for name, node in nodes.items()
        }
        self.stated = {name: self._stated(node) for name, node in nodes.items()}
        self._graph: nx.DiGraph[str] = nx.DiGraph()
        self._graph.add_nodes_from(nodes)
        self._graph.add_edges_from((source, name) for name in nodes for source in self.feeding(name))
        refuse_cycles(self._graph, nodes)
        self.order = list(nx.lexicographical_topological_sort(self._graph, key=list(nodes).index))
        self.inputs = {name: self._connected(node) for name, node in nodes.items()}

    def port(self, source: Source) -> Port:
        return self.outputs[source[0]][source[1]]

    def feeding(self, name: str) -> list[str]:
        """The nodes straight upstream. What connects itself, such as settings, does not set the order."""
        stated = (source for sources in self.stated[name].values() for source in sources)
        return list(dict.fromkeys(source[0] for source in stated if not self.port(source).automatic))

    def ancestors(self, name: str) -> list[str]:
        """The nearest first."""
        return [ancestor for _, ancestor in nx.bfs_edges(self._graph, name, reverse=True)]

    def inputs_along_flow(self, name: str) -> Connections:
        """A node's connections, except to nodes downstream, from which it can only take settings."""
        downstream = nx.descendants(self._graph, name)
        return {
            port: sources
            for port, sources in self.inputs[name].items()
            if downstream.isdisjoint(node for node, _ in sources)
        }

    def _stated(self, node: NodeDefinition) -> Connections:
        connections = {}
        for name, entry in node.inputs.items():
            sources = tuple(self._source(item, node, name) for item in entry.as_list())
            what = f"input '{name}' of node '{node.id}'"
            if len(sources) > 1 and node.node_class.inputs[name].concat is None:
                raise entry.fault(f"{what} takes one source, not a list. Keep one.")
            if len(set(sources)) < len(sources):
                raise entry.fault(f"{what} lists one source twice. Remove one.")
            if sources:
                connections[name] = sources
        return {name: connections[name] for name in node.node_class.inputs if name in connections}

    def _connected(self, node: NodeDefinition) -> Connections:
        connections = {}
        for name, port in node.node_class.inputs.items():
            sources = self.stated[node.id].get(name) or (self._found(node.id, port) if port.automatic else ())
            if sources:
                connections[name] = sources
            elif port.required:
                raise node.inputs.get(name, node.entry).fault(
                    f"input '{name}' of node '{node.id}' is not connected. Add `inputs: {{{name}: NODE}}`."
                )
        return connections

    def _found(self, name: str, port: Port) -> tuple[Source, ...]:
        """The nearest output upstream, or all of them if they can be joined. Else one from downstream."""

        def offered(names: list[str], prepared_only: bool) -> tuple[Source, ...]:
            return tuple(
                (other, output)
                for other in names
                for output, kind in self.outputs[other].items()
                if kind == port
                and (not prepared_only or output in self.nodes[other].node_class.prepared_outputs)
            )

        if upstream := offered(self.ancestors(name), prepared_only=False):
            return upstream if port.concat else upstream[:1]
        # The farthest has the last word: the search, and not the Detector before it.
        layers = list(nx.bfs_layers(self._graph, name))[:0:-1]
        return offered([other for layer in layers for other in layer], prepared_only=True)[:1]

    def _source(self, entry: Entry, node: NodeDefinition, port: str) -> Source:
        what, wanted = f"input '{port}' of node '{node.id}'", node.node_class.inputs[port]
        typed_node, dot, typed_output = str(entry.plain()).partition(".")
        name = spelled(typed_node, self.nodes)
        if name is None:
            raise entry.fault(f"{what}: '{typed_node}' is no node. {suggestion(typed_node, self.nodes)}")
        outputs = self.outputs[name]
        if not outputs:
            raise entry.fault(f"{what}: node '{name}' has no output. Name another node.")
        output = spelled(typed_output, outputs) if dot else next(iter(outputs))
        if output is None:
            hint = suggestion(typed_output, outputs)
            raise entry.fault(f"{what}: node '{name}' has no output '{typed_output}'. {hint}")
        if outputs[output] != wanted:
            fitting = [
                f"{other}.{label}"
                for other, ports in self.outputs.items()
                for label, offered in ports.items()
                if offered == wanted and other != node.id
            ]
            fix = f"Use {' or '.join(fitting)}." if fitting else "Add a node that does."
            raise entry.fault(
                f"{what} takes {wanted.kind}, but {name}.{output} gives {outputs[output].kind}. {fix}"
            )
        return name, output


def refuse_cycles(graph: "nx.DiGraph[str]", owners: Mapping[str, NodeDefinition]) -> None:
    """`owners` has the node behind each vertex."""
    if not nx.is_directed_acyclic_graph(graph):
        cycle = [owners[edge[0]] for edge in nx.find_cycle(graph)]
        path = " -> ".join(node.id for node in (*cycle, cycle[0]))
        raise cycle[0].entry.fault(f"the nodes form a cycle: {path}. Remove one input.")
