"""The structures, their links and their distance charts. assets/views/structure.js draws them."""

import re
from typing import Any

import numpy as np

from annika.report.charts import plot_of, series_of
from annika.structures.distances import MIN_PLDDT, Atom, Measured, Measurement, within_copy
from annika.structures.files import SUFFIXES
from annika.structures.reading import BACKBONE, Chain

MAX_RESIDUES = 30_000  # of each structure: 1.6 MB, and a cartoon that a laptop still turns
MAX_COPIES = 8  # of a protein, on which a link within one chain is drawn again
BIN_WIDTH = 2  # Å
MAX_BINS = 100


def structures_document(structures: list[Measured]) -> list[dict[str, Any]]:
    return [_structure(each) for each in structures if each.mapped.copies]


def _structure(measured: Measured) -> dict[str, Any]:
    structure = measured.mapped.structure
    placed = [each for each in (*measured.measurements, *measured.rejected) if each.span]
    linked = {atom.copy.chain for each in placed if each.span for atom in each.span.atoms}
    chains = sorted(structure.chains, key=lambda chain: chain not in linked)
    sizes = np.cumsum([len(chain.sequence) for chain in chains])
    drawn = [chain for chain, size in zip(chains, sizes, strict=True) if size <= MAX_RESIDUES]
    return {
        "name": structure.name,
        "title": re.sub(rf"(?i)({'|'.join(map(re.escape, SUFFIXES))})(\.gz)?$", "", structure.name),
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
        "name": chain.name,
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
        "rods": [_rod(own) for own in (atoms, *_in_other_copies(measurement))],
        "residues": [name(atom) for atom in atoms],
        "distance": distance,
        "status": measurement.status,
        "unsure": measurement.unsure,
    }


def _rod(atoms: tuple[Atom, Atom]) -> dict[str, Any]:
    return {
        "chains": [atom.copy.chain.name for atom in atoms],
        "ends": [atom.copy.chain.alpha_carbons[atom.residue].round(1).tolist() for atom in atoms],
    }


def _in_other_copies(measurement: Measurement) -> list[tuple[Atom, Atom]]:
    """A link within one chain is shortest in one copy by chance. It is drawn on all that give its status."""
    assert measurement.span
    (a, b), link, mapped = measurement.span.atoms, measurement.link, measurement.mapped
    copies = mapped.copies[a.place.accession][:MAX_COPIES] if a.copy is b.copy else []
    others = (within_copy(link, mapped, a.place.accession, copy) for copy in copies if copy is not a.copy)
    return [each.span.atoms for each in others if each.span and each.status == measurement.status]


def _chart(measured: Measured) -> dict[str, Any]:
    """Each bin's share of the linkable pairs. The page adds the links that are not rejected."""
    placed = measured.placed(loops=False) + [each for each in measured.rejected if each.span]
    linkable = measured.linkable
    if not placed:
        return {"plot": None, "chance": None}
    distances = np.array([each.span.distance for each in placed if each.span])
    limits = [each.link.limit for each in placed]
    reach = max(distances.max(), linkable.max(initial=0))
    width = BIN_WIDTH * (reach // (BIN_WIDTH * MAX_BINS) + 1)
    edges = width * np.arange(reach // width + 2)
    by_chance = np.histogram(linkable, edges)[0] / max(len(linkable), 1)
    series = [series_of("linkable pairs", "unmatched", by_chance.round(6))]
    marks = [(f"{limit:g} Å", limit) for limit in sorted(set(limits))]
    centres = (edges[1:] - width / 2).tolist()
    plot = plot_of("histogram", "Distance (Å)", "Crosslinks", centres, series, marks)
    within = np.searchsorted(np.sort(linkable), limits, "right").mean()
    return {"plot": plot, "chance": within / len(linkable) if len(linkable) else None}
