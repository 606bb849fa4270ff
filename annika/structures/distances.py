"""Distances between alpha carbons: of the links, and of all pairs that could have been linked."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import dist
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from annika.chemistry.sites import ANY_RESIDUE, PROTEIN_C_TERM, PROTEIN_N_TERM
from annika.structures.links import End, Link, Place
from annika.structures.mapping import Copy, Mapped

MIN_PLDDT = 70  # below this, AlphaFold's backbone is not to be trusted
MAX_ATOMS = 1500  # for each end of the linker; with more, the linkable pairs are a sample
# A residue's number, such as 52A or -5. As a string, that would be guarded like a formula.
_NUMBER: Any = pl.Categorical()
DISTANCE_SCHEMA = pl.Schema(
    {
        "structure": pl.String,
        "chain_a": pl.String,
        "residue_a": _NUMBER,
        "chain_b": pl.String,
        "residue_b": _NUMBER,
        "distance": pl.Float64,
        "status": pl.String,
        "max_distance": pl.Float64,
        "shortest_possible_distance": pl.Float64,
        "stated_distance": pl.Float64,
        "plddt_a": pl.Float64,
        "plddt_b": pl.Float64,
        "unsure": pl.Boolean,
        "reason": pl.String,
    }
)


class Atom(NamedTuple):
    """The alpha carbon of one end of a link, in one copy of its protein."""

    place: Place
    copy: Copy
    residue: int  # its index in the chain

    @property
    def number(self) -> str:
        return self.copy.chain.numbers[self.residue]

    @property
    def position(self) -> list[float]:
        coordinates: list[float] = self.copy.chain.alpha_carbons[self.residue].tolist()
        return coordinates


class Span(NamedTuple):
    distance: float  # Å, rounded as it is written, so that the status agrees with the number
    atoms: tuple[Atom, Atom]


@dataclass(frozen=True)
class Measurement:
    """One link on one structure."""

    link: Link
    mapped: Mapped
    span: Span | None  # the shortest between any residues that the link is likely to join
    stated: Span | None  # the shortest between its two likeliest residues

    @property
    def shortest_possible(self) -> Span | None:
        """The span of a range. An exact link has none."""
        return self.span if self.link.is_range else None

    @property
    def status(self) -> str:
        if self.span is None:
            return "unmapped"
        return "satisfied" if self.span.distance <= self.link.limit else "violated"

    @property
    def plddts(self) -> list[float | None]:
        atoms = self.span.atoms if self.span else ()
        return [self.mapped.structure.plddt(atom.copy.chain, atom.residue) for atom in atoms]

    @property
    def unsure(self) -> bool:
        return any(plddt is not None and plddt < MIN_PLDDT for plddt in self.plddts)

    @property
    def reason(self) -> str | None:
        """Why there is no distance."""
        if self.span:
            return None
        ends = self.link.ends
        if not all(any(place.accession in self.mapped.copies for place in end.places) for end in ends):
            return "protein not in the structure"
        if not all(any(_atoms(end, self.mapped, end.likely)) for end in ends):
            return "residue not in the structure"
        if not _has_all_residues(self.link, self.mapped):
            return "a possible residue is not in the structure"
        return "no chain has both residues" if self.link.is_loop else "needs two chains"

    def row(self) -> dict[str, Any]:
        """In DISTANCE_SCHEMA."""
        row = {
            "structure": self.mapped.structure.name,
            "status": self.status,
            "max_distance": self.link.limit,
            "shortest_possible_distance": self.shortest_possible and self.shortest_possible.distance,
            "stated_distance": self.stated and self.stated.distance,
            "reason": self.reason,
        }
        if self.span:
            row |= {"distance": self.span.distance, "unsure": self.unsure}
            for side, atom, plddt in zip("ab", self.span.atoms, self.plddts, strict=True):
                row[f"chain_{side}"], row[f"residue_{side}"] = atom.copy.chain.name, atom.number
                row[f"plddt_{side}"] = plddt
        return row


@dataclass(frozen=True)
class Measured:
    """All accepted links on one structure."""

    mapped: Mapped
    measurements: list[Measurement]
    linkable: NDArray[np.float64]  # the distances of the pairs that the linker could join
    rejected: Sequence[Measurement] = ()  # shown beside their verdicts, and counted nowhere

    def placed(self, loops: bool) -> list[Measurement]:
        return [each for each in self.measurements if each.span and each.link.is_loop == loops]


def measure(link: Link, mapped: Mapped) -> Measurement:
    """A range is violated only if every pair of its likely residues is known to be too far apart."""
    span = stated = _shortest(link, mapped, [[0], [0]])
    if any(end.likely != [0] for end in link.ends):
        span = _shortest(link, mapped, [end.likely for end in link.ends])
        if span and span.distance > link.limit and not _has_all_residues(link, mapped):
            span = None
    return Measurement(link, mapped, span, stated)


def within_copy(link: Link, mapped: Mapped, accession: str, copy: Copy) -> Measurement:
    """The link as if the structure held no other chain."""
    return measure(link, Mapped(mapped.structure, {accession: [copy]}))


def _has_all_residues(link: Link, mapped: Mapped) -> bool:
    return all(any(_atoms(end, mapped, [shift])) for end in link.ends for shift in end.likely)


def _atoms(end: End, mapped: Mapped, shifts: Sequence[int]) -> Iterator[Atom]:
    for place in end.places:
        for copy, shift in product(mapped.copies.get(place.accession, ()), shifts):
            if (residue := copy.residues.get(place.position + shift)) is not None:
                yield Atom(place, copy, residue)


def _shortest(link: Link, mapped: Mapped, shifts: Sequence[Sequence[int]]) -> Span | None:
    firsts, seconds = (list(_atoms(end, mapped, own)) for end, own in zip(link.ends, shifts, strict=True))
    pairs = _pairs_within_copies(firsts, seconds) if link.is_loop else _near_pairs(firsts, seconds)
    spans = (Span(round(dist(a.position, b.position), 2), (a, b)) for a, b in pairs if _can_join(link, a, b))
    return min(spans, key=lambda span: span.distance, default=None)


def _pairs_within_copies(firsts: list[Atom], seconds: list[Atom]) -> Iterator[tuple[Atom, Atom]]:
    by_copy = defaultdict(list)
    for atom in seconds:
        by_copy[atom.copy].append(atom)
    return ((a, b) for a in firsts for b in by_copy[a.copy])


def _near_pairs(firsts: list[Atom], seconds: list[Atom]) -> Iterator[tuple[Atom, Atom]]:
    """Pairs among which is the closest that a cross-link can join, in time linear in the number of copies.

    Only pairs within one chain can be ruled out. So each atom is paired with its nearest partners, one more
    than any chain holds.
    """
    from scipy.spatial import KDTree

    enough = max(Counter(atom.copy.chain for atom in seconds).values(), default=0) + 1
    if not firsts or enough >= len(seconds):
        return product(firsts, seconds)
    _, nearest = KDTree([atom.position for atom in seconds]).query([atom.position for atom in firsts], enough)
    return ((a, seconds[at]) for a, row in zip(firsts, np.sort(nearest).tolist(), strict=True) for at in row)


def _can_join(link: Link, a: Atom, b: Atom) -> bool:
    first, second = (end.span(atom.place) for end, atom in zip(link.ends, (a, b), strict=True))
    if link.is_loop:
        return a.copy is b.copy and first == second and a.residue != b.residue
    if a.copy.chain is not b.copy.chain:
        return True
    if link.joins_two_molecules:
        return False
    if a.copy is b.copy:
        return bool(first.stop <= second.start or second.stop <= first.start)
    return not a.copy.rivals(b.copy)


def linkable_distances(
    mapped: Mapped, sequences: Mapping[str, str], ends: Sequence[Sequence[str]]
) -> NDArray[np.float64]:
    """The distance of each residue pair that a linker with these sites could join, shortest among copies."""
    first, second = (_sampled(_sites(mapped, sequences, end)) for end in ends)
    if not first or not second:
        return np.empty(0)
    here, there = (np.array([atom for site in sites for atom in site]) for sites in (first, second))
    squares = sum((here[:, None, axis] - there[:, axis]) ** 2 for axis in range(3))
    for axis, sites in enumerate((first, second)):
        squares = np.minimum.reduceat(squares, np.cumsum([0, *map(len, sites[:-1])]), axis)
    # A pair counts once, even if either end of the linker can take either residue.
    numbers = {site: number for number, site in enumerate(dict.fromkeys(first + second))}
    a, b = np.meshgrid(*([numbers[site] for site in sites] for sites in (first, second)), indexing="ij")
    is_repeat = (a >= b) & np.isin(a, b[0]) & np.isin(b, a[:, 0])
    return np.asarray(np.sqrt(squares))[~is_repeat]


_Site = tuple[tuple[float, ...], ...]  # the position of one residue in each copy


def _sites(mapped: Mapped, sequences: Mapping[str, str], sites: Sequence[str]) -> list[_Site]:
    """Proteins that share their chains, as a light and a heavy one do, give each site once."""
    found: dict[_Site, None] = {}
    for accession, copies in mapped.copies.items():
        sequence = sequences[accession]
        termini = {1: PROTEIN_N_TERM, len(sequence): PROTEIN_C_TERM}
        for position, letter in enumerate(sequence, 1):
            held = [(copy.chain, copy.residues[position]) for copy in copies if position in copy.residues]
            if held and letter == "X":  # known only from the structure
                letter = held[0][0].sequence[held[0][1]]
            if held and not {letter, ANY_RESIDUE, termini.get(position)}.isdisjoint(sites):
                found[tuple(tuple(chain.alpha_carbons[residue]) for chain, residue in held)] = None
    return list(found)


def _sampled(sites: list[_Site]) -> list[_Site]:
    return sites[:: sum(map(len, sites)) // MAX_ATOMS + 1]
