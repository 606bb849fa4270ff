"""What the user is told of each structure."""

from collections import defaultdict
from collections.abc import Iterable

from annika.notes import Notes
from annika.structures.distances import MIN_PLDDT, Measured
from annika.structures.mapping import SAME_PROTEIN, Mapped


def report_mapping(notes: Notes, structures: list[Mapped], source: str) -> None:
    """`source` names where the proteins came from."""
    for mapped in structures:
        name, chains = mapped.structure.name, mapped.structure.chains
        if not mapped.copies:
            notes.warn(
                f"No chain of {name} resembles a protein of {source}, so no link can be measured on it. "
                "Is it the right structure?"
            )
            continue
        for accession, copies in mapped.copies.items():
            alike = defaultdict(list)
            for copy in copies:
                alike[copy.alignment.identity, copy.alignment.compared].append(copy.chain.name)
            for (identity, compared), names in alike.items():
                likeness = f"{identity:.1%} identity over {compared:,} residues"
                text = f"{name}: {accession} is {_chains(names)}, at {likeness}."
                if identity >= SAME_PROTEIN:
                    notes.remark(text)
                else:
                    notes.warn(f"{text} That is a homologue, so its distances are approximate.")
        used = {copy.chain for copies in mapped.copies.values() for copy in copies}
        if others := [chain.name for chain in chains if chain not in used]:
            notes.remark(f"{name}: no protein of {source} is {_chains(others)}.")
        if mapped.structure.plddt_scale:
            notes.remark(f"{name} is taken for a predicted model, and its B-factors for pLDDT.")


def _chains(names: Iterable[str]) -> str:
    *others, last = (name or "''" for name in names)
    return f"chains {', '.join(others)} and {last}" if others else f"chain {last}"


def report_distances(notes: Notes, measured: Measured) -> None:
    name = measured.mapped.structure.name
    for each in measured.measurements:
        notes.count(f"{'loop-links' if each.link.is_loop else 'crosslinks'} {each.status}")
    if placed := measured.placed(loops=False):
        satisfied = sum(each.status == "satisfied" for each in placed)
        notes.remark(f"{name}: {satisfied:,} of {len(placed):,} measured crosslinks are satisfied.")
        if ranges := sum(each.link.is_range for each in placed):
            notes.remark(f"{name}: {ranges:,} of them are ranges, measured at their closest likely residues.")
    elif measured.mapped.copies:
        notes.warn(f"No accepted crosslink lies on {name}. The column `reason` of distances.csv says why.")
    if unsure := sum(each.unsure for each in measured.measurements):
        notes.remark(f"{name}: {unsure:,} links end on a residue with a pLDDT below {MIN_PLDDT}.")
