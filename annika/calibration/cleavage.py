"""Where a sample's proteins were really cut, from a search that assumes no enzyme.

The best-shown proteins are cut at every bond, and the survey's spectra are searched for single peptides of
them. Their ends are the bonds that were cut, and their inner bonds those that were not.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from annika.calibration.matching import MIN_CHANCE_LEVEL, Explained, best_of_each
from annika.chemistry.enzymes import RULES, Enzyme
from annika.chemistry.linkers import Linker
from annika.errors import InputError
from annika.notes import Notes
from annika.proteins.building import Digestion
from annika.proteins.database import Database
from annika.proteins.digest import Limits
from annika.proteins.fasta import Protein
from annika.runtime.compiled import Array
from annika.scoring.queries import Queries
from annika.search.engine import Engine
from annika.search.space import LinkSpace, link_space

LIMITS = Limits(missed_cleavages=1, min_length=7, max_length=25)
# Residues to cut, each of which gives 19 peptides. More are needed where few spectra match anything.
RESIDUES, RESIDUES_IN_DOUBT = 8_000, 40_000
# Where the searched enzyme finds nothing in a larger database, these may show which proteins to cut.
OTHER_ENZYMES = [Enzyme(name) for name in ("trypsin", "glu-c/de", "asp-n", "lys-n", "chymotrypsin")]
MIN_SPECTRA = 100  # of a sample, for that to be worth its seconds
LEAST_TOTAL = MIN_CHANCE_LEVEL  # of a match; more would lose the short peptides of unspecific cuts
RIVAL_MARGIN = 2.0  # log odds by which the priors of two searches may differ for the same match
MIN_PEPTIDES = 10  # distinct ones, for another enzyme to be advised
CONTEXT = 4  # residues on either side of a bond that an enzyme's rule may look at
# Another enzyme is advised if it makes the cuts and the uncut bonds e^MIN_GAIN times as likely, and accounts
# for MIN_EXPLAINED of the cuts. A second enzyme in a list must be worth as much again.
MIN_GAIN, MIN_EXPLAINED = 10.0, 0.85
# The searched enzyme is good enough if it accounts for this share of the cuts, unless it also cuts where the
# sample is not cut: at IDLE_SHARE of its sites.
ENOUGH_EXPLAINED, IDLE_SHARE = 0.8, 0.25


class Cleavage(NamedTuple):
    peptides: int  # distinct ones
    unspecific_share: float  # of them, those with an end that the searched enzyme does not make
    better_enzymes: Sequence[Enzyme] = ()  # if the cuts are clearly another enzyme's
    explained: tuple[float, float] = (0.0, 0.0)  # the shares of the cuts that fit the searched and the better


class _Bond(NamedTuple):
    before: str  # up to CONTEXT residues
    after: str
    is_cut: bool
    peptide: int  # its number among the distinct ones


def observe_cleavage(found: Explained, queries: Queries, linker: Linker, in_doubt: bool) -> Cleavage | None:
    """None if too few single peptides can show. `queries` are the spectra of `found`, corrected."""
    database = found.engine.space.database
    if not database.digestion.enzymes or len(found.strong) <= MIN_PEPTIDES:
        return None
    shown = found.proteins_by_evidence()
    is_lost = found.strong.sum() < MIN_PEPTIDES and len(found.strong) >= MIN_SPECTRA
    if is_lost and len(shown) < len(database.proteins):
        shown = list(dict.fromkeys([*_shown_by_other_enzymes(found, queries, linker), *shown]))
    proteins = _first_residues(shown, RESIDUES_IN_DOUBT if in_doubt else RESIDUES)
    if not proteins or not (unspecific := _digested(proteins, database.digestion, ())):
        return None
    matches = _single_peptides(found, queries, link_space(unspecific, linker))
    sequences = unspecific.peptides.table["sequence"][matches["a"]]
    firsts = np.unique(sequences, return_index=True)[1]
    if not len(firsts):
        return None
    by_accession = {protein.accession: protein for protein in proteins}
    bonds = [
        bond
        for number, match in enumerate(matches[firsts])
        for bond in _bonds(number, match, unspecific, by_accession)
    ]
    is_cut, peptide = np.array([bond.is_cut for bond in bonds]), np.array([bond.peptide for bond in bonds])
    searched = np.any([_sites(enzyme, bonds) for enzyme in database.digestion.enzymes], axis=0)
    share = len(np.unique(peptide[is_cut & ~searched])) / len(firsts)
    better = _better_enzymes(bonds, is_cut, searched) if len(firsts) >= MIN_PEPTIDES else ()
    return Cleavage(len(firsts), share, *better)


def _digested(proteins: Sequence[Protein], searched: Digestion, enzymes: Sequence[Enzyme]) -> Database | None:
    """The targets' peptides with no variable modification; None if there are none."""
    digestion = replace(
        searched, enzymes=enzymes, limits=LIMITS, variable_modifications=(), decoys=False, semi=False
    )
    try:
        return Database(proteins, digestion, Notes())
    except InputError:
        return None


def _shown_by_other_enzymes(found: Explained, queries: Queries, linker: Linker) -> list[Protein]:
    """The proteins that the first enzyme with enough single peptides shows, the best shown first."""
    database = found.engine.space.database
    for enzyme in (each for each in OTHER_ENZYMES if each not in database.digestion.enzymes):
        if other := _digested(database.proteins, database.digestion, [enzyme]):
            matches = _single_peptides(found, queries, link_space(other, linker))
            peptides = other.peptides.table[np.unique(matches["a"][matches["total"] >= found.level])]
            if len(peptides) >= MIN_PEPTIDES:
                return [database.proteins[number] for number, _ in Counter(peptides["family"]).most_common()]
    return []


def _first_residues(proteins: Sequence[Protein], residues: int) -> list[Protein]:
    """As many of the first proteins as hold about so many residues."""
    lengths = np.cumsum([len(protein.sequence) for protein in proteins])
    return list(proteins[: int(np.searchsorted(lengths, residues)) + 1])


def _single_peptides(found: Explained, queries: Queries, space: LinkSpace) -> Array:
    """The clear matches that explain their spectrum as well as anything that the survey found."""
    engine = Engine(queries.spectra, space)
    engine.find_singles()
    best = best_of_each(engine.singles[:, 0], queries.table["group"].to_numpy())
    # A linked or modified peptide shares half of its ions with itself plus the protein's next residues.
    rival = np.maximum(found.best["total"], found.open_matches["total"])
    strong: Array = best[(best["total"] >= LEAST_TOTAL) & (best["total"] >= rival - RIVAL_MARGIN)]
    return strong


def _bonds(
    number: int, match: Array, unspecific: Database, proteins: Mapping[str, Protein]
) -> Iterator[_Bond]:
    """A peptide's ends and inner bonds, less a protein's ends and the bonds beside a linked residue."""
    entry = unspecific.entry(int(match["a"]))
    protein = proteins[entry.places[0].accession]
    text, start = protein.sequence, entry.places[0].start - protein.numbering - 1
    stop = start + len(entry.peptide.sequence)
    linked = {
        start + int(match[name]) + side
        for name in ("site_a", "site_b")
        if match[name] >= 0
        for side in (0, 1)
    }
    for at in range(start, stop + 1):
        is_cut = at in (start, stop)
        if 1 < at < len(text) and (is_cut or at not in linked):
            yield _Bond(text[max(at - CONTEXT, 0) : at], text[at : at + CONTEXT], is_cut, number)


def _sites(enzyme: Enzyme, bonds: Sequence[_Bond]) -> Array:
    """Whether the enzyme would cut each bond."""
    return np.array([len(bond.before) in enzyme.cuts(bond.before + bond.after) for bond in bonds])


def _better_enzymes(
    bonds: Sequence[_Bond], is_cut: Array, searched: Array
) -> tuple[Sequence[Enzyme], tuple[float, float]]:
    """The known enzyme or pair of enzymes that fits best, if it should be searched instead."""
    sites = {Enzyme(name): _sites(Enzyme(name), bonds) for name in RULES}
    options = {
        each: np.any([sites[one] for one in each], axis=0) for n in (1, 2) for each in combinations(sites, n)
    }
    best = max(options, key=lambda each: _log_likelihood(options[each], is_cut) - MIN_GAIN * len(each))
    explained = float(searched[is_cut].mean()), float(options[best][is_cut].mean())
    gain = _log_likelihood(options[best], is_cut) - _log_likelihood(searched, is_cut)
    idle = searched & ~options[best]
    cuts_too_often = idle.sum() >= IDLE_SHARE * searched.sum() and not is_cut[idle].any()
    is_poor = explained[0] < ENOUGH_EXPLAINED or cuts_too_often
    return best if is_poor and gain >= MIN_GAIN and explained[1] >= MIN_EXPLAINED else (), explained


def _log_likelihood(is_site: Array, is_cut: Array) -> float:
    """Of the bonds, if an enzyme's sites are cut at one rate and all other bonds at another."""
    counts = np.bincount(2 * is_site + is_cut, minlength=4).reshape(2, 2)
    rates = (counts + 0.5) / (counts.sum(axis=1, keepdims=True) + 1)
    return float((counts * np.log(rates)).sum())
