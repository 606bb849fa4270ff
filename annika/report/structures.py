"""The structures, their links and their distance charts. assets/views/structure.js draws them."""

from typing import Any

import numpy as np

from annika.report.charts import plot_of, series_of
from annika.structures.distances import MIN_PLDDT, Atom, Measured, Measurement
from annika.structures.reading import BACKBONE, Chain

MAX_RESIDUES = 30_000  # of each structure: 1.6 MB, and a cartoon that a laptop still turns
BIN_WIDTH = 2  # Å
MAX_BINS = 100


def structures_document(structures: list[Measured]) -> list[dict[str, Any]]:
    return [_structure(each) for each in structures if each.mapped.copies]


def _structure(measured: Measured) -> dict[str, Any]:
    structure, placed = measured.mapped.structure, [each for each in measured.measurements if each.span]
    linked = {atom.copy.chain for each in placed if each.span for atom in each.span.atoms}
    chains = sorted(structure.chains, key=lambda chain: chain not in linked)
    sizes = np.cumsum([len(chain.sequence) for chain in chains])
    drawn = [chain for chain, size in zip(chains, sizes, strict=True) if size <= MAX_RESIDUES]
    return {
        "name": structure.name,
        "chains": [_chain(chain) for chain in drawn],
        "chains_left_out": len(chains) - len(drawn),
        "copies": [
            (accession, copy.chain.name, round(100 * copy.alignment.identity, 1))
            for accession, copies in measured.mapped.copies.items()
            for copy in copies
        ],
        "spans": [_span(each) for each in placed],
        "unmapped": sum(not each.span and not each.link.is_loop for each in measured.measurements),
        "min_plddt": MIN_PLDDT,
        **_chart(measured),
    }


def _chain(chain: Chain) -> dict[str, Any]:
    """The backbone in tenths of an Å, or just the alpha carbons if there is little else."""
    is_whole = np.asarray(np.isfinite(chain.backbone).all(axis=(1, 2)))
    is_trace = is_whole.mean() < 0.5
    atoms = chain.alpha_carbons if is_trace else chain.backbone[is_whole]
    numbers = np.arange(len(is_whole)) + np.cumsum(chain.breaks) - chain.breaks  # one is skipped at a break
    return {
        "atoms": ["CA"] if is_trace else BACKBONE,
        "numbers": (numbers if is_trace else numbers[is_whole]).tolist(),
        "tenths": (10 * atoms).round().astype(int).ravel().tolist(),
    }


def _span(measurement: Measurement) -> dict[str, Any]:
    def name(atom: Atom) -> str:
        return f"chain {atom.copy.chain.name} {atom.copy.chain.sequence[atom.residue]}{atom.number}"

    assert measurement.span
    link, (distance, atoms) = measurement.link, measurement.span
    return {
        "link": None if link.is_loop else link.row["crosslink_id"],
        "ends": [atom.copy.chain.alpha_carbons[atom.residue].round(1).tolist() for atom in atoms],
        "residues": [name(atom) for atom in atoms],
        "distance": distance,
        "status": measurement.status,
        "unsure": measurement.unsure,
    }


def _chart(measured: Measured) -> dict[str, Any]:
    """The crosslinks' distances, and those of as many pairs picked at random."""
    placed, linkable = measured.placed(loops=False), measured.linkable
    if not placed:
        return {"plot": None, "chance": None}
    distances = np.array([each.span.distance for each in placed if each.span])
    statuses, limits = np.array([each.status for each in placed]), [each.link.limit for each in placed]
    reach = max(distances.max(), linkable.max(initial=0))
    width = BIN_WIDTH * (reach // (BIN_WIDTH * MAX_BINS) + 1)
    edges = width * np.arange(reach // width + 2)
    by_chance = np.histogram(linkable, edges)[0] * len(placed) / max(len(linkable), 1)
    series = [series_of("linkable pairs", "unmatched", by_chance.round(3))]
    series += [
        series_of(status, status, np.histogram(distances[statuses == status], edges)[0])
        for status in ("satisfied", "violated")
    ]
    marks = [(f"{limit:g} Å", limit) for limit in sorted(set(limits))]
    centres = (edges[1:] - width / 2).tolist()
    plot = plot_of("histogram", "Distance (Å)", "Crosslinks", centres, series, marks)
    within = np.searchsorted(np.sort(linkable), limits, "right").mean()
    return {"plot": plot, "chance": within / len(linkable) if len(linkable) else None}
