"""Links as restraints between the chains of a complex. A link whose residues are in doubt gives none."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from string import ascii_uppercase
from typing import NamedTuple

from annika.chemistry.sites import ANY_RESIDUE
from annika.structures.limits import known_linker
from annika.structures.links import End, Link, Place

CHAIN_NAMES = ascii_uppercase  # predictors letter the chains in the order of their input


class Residue(NamedTuple):
    chain: str
    position: int  # in the chain's sequence, from 1


class Restraint(NamedTuple):
    pairs: list[tuple[Residue, Residue]]  # several if either protein has several copies
    link: Link


def has_sure_sites(link: Link) -> bool:
    if link.is_range or link.row["site_probability"] is not None:
        return not link.is_range
    linker = known_linker(link.row["linker"], link.row["linker_mass"])
    return all(_is_only_site(end, linker.ends if linker else ()) for end in link.ends)


def _is_only_site(end: End, linker_ends: Sequence[Sequence[str]]) -> bool:
    """Whether no other residue of the peptide could react so. Other engines' tables give no probabilities."""
    letter = end.peptide[end.site - 1]
    fitting = [sites for sites in linker_ends if letter in sites or ANY_RESIDUE in sites] or linker_ends
    alike = {letter, *(site for sites in fitting for site in sites)}
    # The enzyme would not have cut after a linked K.
    others = end.peptide[: end.site - 1] + end.peptide[end.site :].removesuffix("K")
    return ANY_RESIDUE not in alike and alike.isdisjoint(others)


def without_twins(links: list[Link], sequences: Mapping[str, str], named: Iterable[str]) -> list[Link]:
    """Proteins of one sequence, such as a light and a heavy one, become the first of them that is `named`.

    If none is, they become the first in the FASTA.
    """
    first: dict[str, str] = {}
    for accession in (*named, *sequences):
        first.setdefault(sequences[accession], accession)

    def merged(end: End) -> End:
        places = (Place(first[sequences[accession]], position) for accession, position in end.places)
        return replace(end, places=list(dict.fromkeys(places)))

    return [replace(link, ends=tuple(map(merged, link.ends))) for link in links]


def linked_proteins(links: Iterable[Link], order: Iterable[str]) -> list[str]:
    """The leading proteins of the links that have sure sites."""
    usable = (link for link in links if has_sure_sites(link) and all(end.places for end in link.ends))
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
            if (pair := each.pairs[0]) in seen:
                found[index] = "a better link joins the same residues"
            seen.add(pair)
    return found


def _restraint(link: Link, chains: Mapping[str, str]) -> Restraint | str:
    places = [[place for place in end.places if place.accession in chains.values()] for end in link.ends]
    if not has_sure_sites(link):
        return "a site is unclear"
    if not all(places):
        return "a protein is not among the chains"
    if any(len(own) > 1 for own in places):
        return "a peptide fits several places"
    [a], [b] = places
    firsts, seconds = ([name for name in chains if chains[name] == place.accession] for place in (a, b))
    if a.accession == b.accession:
        if link.joins_two_molecules and len(firsts) == 1:
            return "it needs two copies of the protein"
        if len(firsts) > 1 + link.joins_two_molecules:
            return "it could join any of several copies"  # or lie within one, and no format can say "either"
        firsts, seconds = firsts[:1], seconds[-1:]
        a, b = sorted((a, b))
    pairs = product(
        (Residue(name, a.position) for name in firsts), [Residue(name, b.position) for name in seconds]
    )
    return Restraint(sorted((min(pair), max(pair)) for pair in pairs), link)
