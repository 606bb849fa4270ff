"""Links as restraints: one residue of one chain at each end, or none at all."""

from collections.abc import Iterable, Mapping
from string import ascii_uppercase
from typing import NamedTuple

from annika.structures.links import End, Link

CHAIN_NAMES = ascii_uppercase  # predictors letter the chains in the order of their input


class Residue(NamedTuple):
    chain: str
    position: int  # in the chain's sequence, from 1


class Restraint(NamedTuple):
    a: Residue
    b: Residue
    link: Link


def is_sure(end: End) -> bool:
    """Where a table gives no chances, a site is sure if the peptide has no other residue of its kind."""
    if end.shifts:
        return end.shifts == [0]
    # The enzyme would not have cut after a linked residue.
    others = end.peptide[: end.site - 1] + end.peptide[end.site : -1]
    return end.peptide[end.site - 1] not in others


def linked_proteins(links: Iterable[Link], order: Iterable[str]) -> list[str]:
    """Those that have a link with one sure place at each end."""
    usable = (link for link in links if all(is_sure(end) and len(end.places) == 1 for end in link.ends))
    linked = {end.places[0].accession for link in usable for end in link.ends}
    return [accession for accession in order if accession in linked]


def chains_of(copies: Mapping[str, int]) -> dict[str, str]:
    """Each chain's accession, by its name."""
    accessions = (accession for accession, number in copies.items() for _ in range(number))
    return dict(zip(CHAIN_NAMES, accessions, strict=False))


def restraints_of(links: Iterable[Link], chains: Mapping[str, str]) -> list[Restraint | str]:
    """For each link, its restraint or why it has none."""
    found, seen = [_restraint(link, chains) for link in links], set()
    for index, each in enumerate(found):
        if isinstance(each, Restraint):
            if (pair := frozenset((each.a, each.b))) in seen:
                found[index] = "a better link joins the same residues"
            seen.add(pair)
    return found


def _restraint(link: Link, chains: Mapping[str, str]) -> Restraint | str:
    places = [[place for place in end.places if place.accession in chains.values()] for end in link.ends]
    if not all(map(is_sure, link.ends)):
        return "a site is unclear"
    if not all(places):
        return "a protein is not among the chains"
    if any(len(own) > 1 for own in places):
        return "a peptide fits several places"
    [a], [b] = places
    firsts, seconds = ([name for name in chains if chains[name] == place.accession] for place in (a, b))
    if link.joins_two_molecules and a.accession == b.accession:
        if len(firsts) == 1:
            return "it needs two copies of the protein"
        if len(firsts) == 2:
            firsts, seconds = firsts[:1], seconds[1:]
    if len(firsts) > 1 or len(seconds) > 1:
        return "it could join any of several copies"  # and no format can say "either"
    first, second = sorted([Residue(firsts[0], a.position), Residue(seconds[0], b.position)])
    return Restraint(first, second, link)
