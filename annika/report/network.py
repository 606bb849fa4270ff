"""The network of the protein groups that accepted crosslinks join, with a place for each."""

from collections.abc import Mapping
from math import pi, sqrt
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from annika.proteins.fasta import Protein
from annika.proteins.headers import gene_of
from annika.report.links import caption_of
from annika.results.schema import IS_DECOY, Confidence, Results

# Lengths are in units of the distance between neighbouring proteins.
MARGIN = 0.55  # from a complex's outermost protein to its rim
GAP = 0.25  # between complexes
ASPECT = 1.7  # of the whole drawing
MAX_RING = 7  # more proteins than this fill a disc
MAX_SPRUNG = 300  # springs take quadratic time, and larger complexes are laid out from their hub
GOLDEN_ANGLE = pi * (3 - sqrt(5))
SUNFLOWER_SCALE = 0.62  # puts the seeds of a sunflower about one unit apart
_OF_PAIR = ("score", "q_value", "pep", "confidence")

Network: TypeAlias = "nx.Graph[str]"


def protein_network(results: Results, known: Mapping[str, Protein], confidence: Confidence) -> Network:
    """A node for each protein group with an accepted crosslink, and an edge for each two that are linked.

    An edge has the score, q-value and confidence of its protein pair, which is judged apart from its links.
    Nodes that have an edge get the number of their `complex`, from 1 for the largest, and a place.
    """
    members = dict(results.protein_groups.select("group", "proteins").iter_rows())
    pairs = {
        frozenset((row.pop("group_a"), row.pop("group_b"))): row
        for row in results.protein_pairs.filter(~IS_DECOY).select("group_a", "group_b", *_OF_PAIR).to_dicts()
    }
    graph: Network = nx.Graph()
    for a, b in results.accepted_links(confidence).select("group_a", "group_b").iter_rows():
        for name in filter(None, (a, b)):  # other engines' tables may name no protein
            if name not in graph:
                graph.add_node(
                    name, **_described(name, known), proteins=members.get(name, name), intra_links=0
                )
        if a and a == b:
            graph.nodes[a]["intra_links"] += 1
        elif a and b:
            if not graph.has_edge(a, b):
                graph.add_edge(a, b, crosslink_count=0, **pairs.get(frozenset((a, b)), {}))
            graph.edges[a, b]["crosslink_count"] += 1
    _arrange(graph, _complexes(graph))
    return graph


def _described(accession: str, known: Mapping[str, Protein]) -> dict[str, str]:
    header = known[accession].header if accession in known else ""
    gene = gene_of(header)
    return {"label": gene or accession, "genes": gene, "description": caption_of(header)}


def _complexes(graph: Network) -> list[list[str]]:
    """Louvain's communities within each connected part, largest first."""
    # By number, since the order of a set of names differs from run to run.
    names = list(graph)
    numbers = {name: number for number, name in enumerate(names)}
    numbered = nx.relabel_nodes(graph, numbers)
    found = []
    for part in nx.connected_components(numbered):
        if len(part) > MAX_RING:
            found += nx.community.louvain_communities(numbered.subgraph(part), "crosslink_count", seed=0)
        elif len(part) > 1:
            found.append(part)
    ordered = sorted(map(sorted, found), key=lambda members: (-len(members), members))
    return [[names[number] for number in members] for members in ordered]


def _arrange(graph: Network, complexes: list[list[str]]) -> None:
    """Place the complexes in rows, each inside a circle that the graph lists under `rims`."""
    layouts = [_layout(graph, members) for members in complexes]
    radii = [max(np.hypot(*place) for place in layout.values()) + MARGIN for layout in layouts]
    width = sqrt(ASPECT * sum((2 * radius + GAP) ** 2 for radius in radii))
    left = top = row_height = 0.0
    graph.graph["rims"] = []
    for number, (layout, radius) in enumerate(zip(layouts, radii, strict=True), 1):
        if left + radius > width:
            left, top, row_height = 0, top + row_height + GAP, 0
        row_height = max(row_height, 2 * radius)
        middle = np.array([left + radius, top + row_height / 2])
        graph.graph["rims"].append(np.round([*middle, radius], 2).tolist())
        for name, place in layout.items():
            x, y = (middle + place).round(2).tolist()
            graph.nodes[name].update(complex=number, x=x, y=y)
        left += 2 * radius + GAP


def _layout(graph: Network, members: list[str]) -> dict[str, NDArray[np.float64]]:
    """Places around the origin, taken from a ring or a sunflower pattern so that no two proteins overlap."""
    own: Network = nx.Graph()
    own.add_nodes_from(sorted(members, key=lambda name: -len(graph[name])))
    own.add_edges_from(edge for edge in graph.edges(members) if edge[1] in own)
    names, steps = list(nx.dfs_preorder_nodes(own)), np.arange(len(own))
    if len(own) <= MAX_RING:
        radius, angles = 0.5 / np.sin(pi / max(len(own), 2)), 2 * pi * (steps + 0.5) / len(own) - pi / 2
        return dict(zip(names, radius * np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    radii, turns = SUNFLOWER_SCALE * np.sqrt(steps + 0.5), GOLDEN_ANGLE * steps
    seats = np.column_stack([radii * np.cos(turns), radii * np.sin(turns)])
    if len(own) > MAX_SPRUNG:
        return dict(zip(own, seats, strict=True))
    wanted = nx.spring_layout(own, scale=radii[-1], seed=0)
    seated = {}
    for name in own:  # the best connected choose first
        nearest = np.linalg.norm(seats - wanted[name], axis=1).argmin()
        seated[name], seats = seats[nearest], np.delete(seats, nearest, axis=0)
    return seated


def network_document(graph: Network) -> dict[str, Any]:
    """The layout. The views count each edge's links themselves, since the count follows their filter."""
    keys = ("label", "complex", "x", "y")
    return {
        "nodes": [
            {"name": name, **{key: own[key] for key in keys}}
            for name, own in graph.nodes.items()
            if "x" in own
        ],
        "edges": [(a, b, own.get("q_value"), own.get("confidence")) for a, b, own in graph.edges(data=True)],
        "rims": graph.graph["rims"],
    }
