"""The proteins that the accepted protein pairs join. assets/network.js draws them."""

import re
from collections.abc import Mapping
from math import pi, sqrt
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from annika.proteins.fasta import Protein
from annika.proteins.headers import gene_of
from annika.results.schema import IS_DECOY, Results, at_least

from ..xml_text import FORBIDDEN, REPLACEMENT
from .links import caption_of

# Lengths are in units of the distance between neighbouring proteins.
MARGIN = 0.55  # from a complex's outermost protein to its rim
GAP = 0.25  # between complexes
ASPECT = 1.7  # of the whole drawing
MAX_RING = 7  # more proteins than this fill a disc
MAX_SPRUNG = 300  # springs take quadratic time, and larger complexes are laid out from their hub
GOLDEN_ANGLE = pi * (3 - sqrt(5))
SUNFLOWER_SCALE = 0.62  # puts the seeds of a sunflower about one unit apart

Network: TypeAlias = "nx.Graph[str]"


def protein_network(results: Results, known: Mapping[str, Protein]) -> Network:
    """A node for each list of proteins in a target pair of high confidence, and an edge for each inter pair.

    Nodes that have an edge get the number of their `complex`, from 1 for the largest, and a place.
    """
    graph: Network = nx.Graph()
    for pair in results.protein_pairs.filter(~IS_DECOY, at_least("high")).iter_rows(named=True):
        a, b = pair["proteins_a"], pair["proteins_b"]
        for name in filter(None, {a: None, b: None}):  # other engines' tables may name no protein
            if name not in graph:
                headers = [known[each].header for each in name.split(";") if each in known]
                genes = ";".join(dict.fromkeys(filter(None, map(gene_of, headers))))
                description = caption_of(headers[0]) if headers else ""
                graph.add_node(name, label=genes or name, genes=genes, description=description, intra_links=0)
        if a and a == b:
            graph.nodes[a]["intra_links"] += pair["crosslink_count"]
        elif a and b:
            evidence = ("crosslink_count", "score", "q_value", "pep")
            graph.add_edge(a, b, **{key: pair[key] for key in evidence if pair[key] is not None})
    _arrange(graph, _complexes(graph))
    return graph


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
    """In rows, like words on a page."""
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
    """Places around the origin. They are fixed seats, so no protein can hide another."""
    own: Network = nx.Graph()
    own.add_nodes_from(sorted(members, key=lambda name: -len(graph[name])))
    own.add_edges_from(edge for edge in graph.edges(members) if edge[1] in own)
    names, steps = list(nx.dfs_preorder_nodes(own)), np.arange(len(own))
    if len(own) <= MAX_RING:
        radius, angles = 0.5 / np.sin(pi / max(len(own), 2)), 2 * pi * steps / len(own) - pi / 2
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


def network_data(graph: Network) -> dict[str, Any]:
    """For the page. A protein with no partner has no place, and can still be found."""
    numbers = {name: number for number, name in enumerate(graph)}
    keys = ("label", "description", "intra_links", "complex", "x", "y")
    return {
        "nodes": {
            "name": list(graph),
            **{key: [own.get(key) for own in graph.nodes.values()] for key in keys},
        },
        "edges": [
            (numbers[a], numbers[b], own["crosslink_count"], round(own["q_value"], 5))
            for a, b, own in graph.edges(data=True)
        ],
        "rims": graph.graph["rims"],
    }


def write_graphml(graph: Network, path: Path) -> None:
    def storable(values: Mapping[str, Any]) -> dict[str, Any]:
        return {
            key: re.sub(FORBIDDEN, REPLACEMENT, each) if isinstance(each, str) else each
            for key, each in values.items()
        }

    # Numbered, since XML cannot hold every name. Cytoscape shows `name`.
    ids = {name: f"n{number}" for number, name in enumerate(graph)}
    plain: Network = nx.Graph()
    for name, own in graph.nodes.items():
        shown = {key: value for key, value in own.items() if key not in ("x", "y")}
        plain.add_node(ids[name], **storable({"name": name, **shown}))
    plain.add_edges_from((ids[a], ids[b], own) for a, b, own in graph.edges(data=True))
    nx.write_graphml(plain, path, named_key_ids=True)
