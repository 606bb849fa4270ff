"""The protein network as GraphML, for Cytoscape."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx

from annika.report.network import Network

from ..xml_text import FORBIDDEN

INTERACTION = "crosslink"


def write_graphml(graph: Network, path: Path) -> None:
    """Cytoscape names a node by its id, and an edge `SOURCE (interaction) TARGET`."""
    plain: Network = nx.Graph()
    for name, own in graph.nodes.items():
        shown = {key: value for key, value in own.items() if key not in ("x", "y")}
        plain.add_node(_escaped(name), **_storable({"name": name, **shown}))
    for a, b, own in graph.edges(data=True):
        named = {"name": f"{a} ({INTERACTION}) {b}", "interaction": INTERACTION, **own}
        plain.add_edge(_escaped(a), _escaped(b), **_storable(named))
    # Named keys would give the nodes' `name` and the edges' `name` the same id.
    nx.write_graphml(plain, path)


def _storable(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _escaped(value) if isinstance(value, str) else value
        for key, value in values.items()
        if value is not None
    }


def _escaped(text: str) -> str:
    """With the characters that XML cannot hold spelled out, so that different names stay different."""
    return re.sub(FORBIDDEN, lambda found: ascii(found[0]).strip("'"), text)
