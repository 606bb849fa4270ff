"""comparison.html: the overlap, a map of each protein pair and the distances, as SVG with no script."""

from base64 import b64encode
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from annika.comparison.differences import differing
from annika.comparison.result import Comparison
from annika.proteins.fasta import Protein
from annika.results.schema import SIDES
from annika.version import __version__

# Okabe and Ito's colours, which can be told apart with the common colour blindnesses, and three more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#999933", "#332288")
IN_ALL, IN_SOME = "#c3c9cf", "#454f59"
# What keeps the page small. It says when it leaves something out.
MAX_COMBINATIONS, MAX_MAPS, MAX_ARCS, MAX_NAMED = 25, 20, 1500, 50
BIN_WIDTH, BINS = 3, 30  # Å; the last bin takes all that are longer


class Arc(NamedTuple):
    a: float  # along its protein, from 0 to 1
    b: float
    colour: str
    title: str


class Axis(NamedTuple):
    accession: str
    ticks: list[tuple[float, int]]  # each with its place from 0 to 1, and its residue number


def render(comparison: Comparison, proteins: Mapping[str, Protein]) -> str:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["thousands"] = "{:,}".format
    templates.filters["base64"] = lambda text: b64encode(text.encode(errors="replace")).decode()
    colours = [COLOURS[number % len(COLOURS)] for number in range(len(comparison.sources))]
    combinations = comparison.table.group_by("sources", maintain_order=True).len()
    pairs = comparison.table.group_by("group_a", "group_b", maintain_order=True).len()
    combinations, pairs = (
        each.sort("len", descending=True, maintain_order=True) for each in (combinations, pairs)
    )
    return templates.get_template("page.html").render(
        comparison=comparison,
        counts=comparison.counts(),
        names=[source.name for source in comparison.sources],
        colours=colours,
        key=_key(comparison, colours),
        combinations=combinations.head(MAX_COMBINATIONS).rows(),
        pairs_in_other_combinations=combinations["len"][MAX_COMBINATIONS:].sum(),
        maps=[_map(comparison, proteins, a, b, colours) for a, b, _ in pairs.head(MAX_MAPS).rows()],
        maps_left_out=max(len(pairs) - MAX_MAPS, 0),
        structures={name: _histograms(comparison, each) for name, each in comparison.distances.items()},
        settings=differing([source.settings for source in comparison.sources]),
        not_in_all=_not_in_all(comparison),
        bin_width=BIN_WIDTH,
        bins=BINS,
        version=__version__,
    )


def _not_in_all(comparison: Comparison) -> list[dict[str, Any]]:
    """The first residue pairs that some input lacks, those of the rarest combinations first."""
    rows = comparison.table.filter(pl.col("source_count") < len(comparison.sources))
    return rows.sort(pl.len().over("found_in"), "found_in", maintain_order=True).head(MAX_NAMED).to_dicts()


def _key(comparison: Comparison, colours: list[str]) -> list[tuple[str, str]]:
    """The colours of the maps, each with its meaning."""
    sources = comparison.sources
    shared = [(IN_ALL, "in all"), (IN_SOME, "in several")][: len(sources) - 1]
    return shared + [(colour, f"only in {each.name}") for colour, each in zip(colours, sources, strict=True)]


def _map(
    comparison: Comparison, proteins: Mapping[str, Protein], first: str, second: str, colours: list[str]
) -> dict[str, Any]:
    links = comparison.table.filter(group_a=first, group_b=second)
    # The differences are drawn last, and so on top.
    drawn = links.gather_every(-(-len(links) // MAX_ARCS)).sort(
        "source_count", descending=True, maintain_order=True
    )
    positions = (pl.col(f"protein_link_{side}").str.extract(r"^(-?\d+)").cast(pl.Int64) for side in SIDES)
    arcs = []
    for a, b, sources, found_in in drawn.select(*positions, "sources", "found_in").iter_rows():
        shared = IN_ALL if len(sources) == len(colours) else IN_SOME
        arcs.append(
            Arc(
                _along(proteins[first], a),
                _along(proteins[second], b),
                colours[sources[0]] if len(sources) == 1 else shared,
                f"{first} {a} to {second} {b}: {found_in.replace(';', ', ')}",
            )
        )
    axes = [_axis(proteins[name]) for name in dict.fromkeys((first, second))]
    return {"axes": axes, "arcs": arcs, "count": len(links)}


def _along(protein: Protein, position: int) -> float:
    return (position - protein.numbering - 1) / max(len(protein.sequence) - 1, 1)


def _axis(protein: Protein) -> Axis:
    first, length = protein.numbering + 1, len(protein.sequence)
    step = next(
        size * 10**power for power in range(9) for size in (1, 2, 5) if length < 12 * size * 10**power
    )
    numbers = range(-(-first // step) * step, first + length, step)
    return Axis(protein.accession, [(_along(protein, number), number) for number in numbers])


def _histograms(comparison: Comparison, measured: pl.DataFrame) -> list[dict[str, Any]]:
    """For each source, the distances of its residue pairs on one structure."""
    rows = []
    for number in range(len(comparison.sources)):
        found = measured.filter(source=number)
        distances, is_own = found["distance"].to_numpy(), (found["source_count"] == 1).to_numpy()
        within = distances <= comparison.distance_limit
        bins = np.minimum(distances // BIN_WIDTH, BINS - 1).astype(int)
        rows.append(
            {
                "bins": np.bincount(bins, minlength=BINS).tolist(),
                "measured": len(found),
                "within": int(within.sum()),
                "own": int(is_own.sum()),
                "own_within": int((within & is_own).sum()),
            }
        )
    return rows
