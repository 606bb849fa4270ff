"""Explanations by one peptide that weigh just what a cross-link does, and so must always compete with it.

Two neighbouring peptides and a bridge weigh the same as the uncut stretch with a hydrolysed mono-link. And a
peptide whose charge is stated twice too high seems twice as heavy, like the peptide linked to its own copy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from annika.chemistry.linkers import SAME_MASS
from annika.chemistry.masses import WATER
from annika.chemistry.proforma import ModifiedPeptide
from annika.proteins.database import Entry
from annika.proteins.digest import AT_C_TERM, FREE_END, SPECIFIC
from annika.proteins.peptides import Peptides
from annika.runtime.compiled import Array
from annika.scoring.costs import NEIGHBOURS_COST
from annika.scoring.features import MAX_RESIDUES
from annika.scoring.matches import MONO, NO_PEPTIDE, kept
from annika.scoring.singles import best_singles, single_shifts
from annika.search.engine import Engine
from annika.search.variant_table import Variants, copied, linker_ends_by_residue

PAIRS_CHALLENGED = 2  # of each query's best


class Stretches(NamedTuple):
    engine: Engine | None  # holds them as single peptides; None if no pair is made of neighbours
    costs: Array  # against each of the challenged engine's pairs, in the shape of its `pairs`


def uncut_stretches(engine: Engine, rivals: Sequence[Engine]) -> Stretches:
    """Return the stretch that each leading pair of neighbouring peptides makes, whatever the digest.

    `rivals` are the engines that may hold the same stretch already.
    """
    best, costs = engine.pairs[:, :PAIRS_CHALLENGED], np.zeros(engine.pairs.shape)
    found, entries = [], []
    for place in zip(*np.nonzero((best["a"] != NO_PEPTIDE) & (best["total"] > 0)), strict=True):
        a, b = int(best["a"][place]), int(best["b"][place])
        for first, second in ((a, b), (b, a)):
            if entry := _joined(engine.entry(first), engine.entry(second)):
                found.append((*place, first, second))
                entries.append(entry)
                break
    if not entries:
        return Stretches(None, costs)

    (queries, ranks), parts = np.array(found)[:, :2].T, np.array(found)[:, 2:]
    peptides = _end_to_end(engine.peptides, parts)
    for row, (query, entry) in enumerate(zip(queries.tolist(), entries, strict=True)):
        peptides.table["sequence"][row] = _sequence_number(
            rivals, query, entry, peptides.table["sequence"][row]
        )
    parents, own_costs = engine.parents(parts[:, 0]), engine.variant_costs(parts).sum(axis=1)
    variants = Variants(peptides, parents, own_costs, entries.__getitem__, engine.lost_mass)
    own = engine.with_variants(variants, engine.space.rules)
    candidates = np.full(best.shape, NO_PEPTIDE)
    candidates[queries, ranks] = np.arange(len(entries))
    best_singles(own.scorer, own.pairing, single_shifts(own.space.rules), candidates, own.singles)

    singles = kept(own.singles)
    at = queries[singles["a"]], ranks[singles["a"]]
    as_pair = engine.measure(best[at], in_full=False)["peaks"].sum(axis=1)
    costs[at] = NEIGHBOURS_COST * (as_pair <= own.measure(singles, in_full=False)["peaks"][:, 0])
    return Stretches(own, costs)


def _joined(first: Entry, second: Entry) -> Entry | None:
    """The two peptides as one, where the second follows the first in a protein."""
    head, tail = first.peptide, second.peptide
    length = len(head.sequence)
    following = {(place.accession, place.start - length) for place in second.places}
    places = [place for place in first.places if (place.accession, place.start) in following]
    if not places or (first.decoy, first.label) != (second.decoy, second.label):
        return None
    if length + len(tail.sequence) > MAX_RESIDUES:
        return None
    # The two ends that meet are no ends of the stretch, and what they carried is gone.
    modifications = [(at, label) for at, label in head.modifications if at <= length]
    modifications += [(at + length, label) for at, label in tail.modifications if at > 0]
    peptide = ModifiedPeptide(head.sequence + tail.sequence, tuple(modifications), head.heavy)
    return Entry(peptide, first.decoy, places, first.label)


def _end_to_end(source: Peptides, halves: Array) -> Peptides:
    parts = copied(source, halves.ravel())
    table, second = parts.table[::2].copy(), parts.table[1::2]
    at_joint = source.code_mass[table["c_term"]] + source.code_mass[second["n_term"]] + WATER
    of_the_end = AT_C_TERM | FREE_END
    ends = table["ends"] & ~(of_the_end | SPECIFIC) | second["ends"] & of_the_end
    table["ends"] = ends | table["ends"] & second["ends"] & SPECIFIC
    table["length"] += second["length"]
    table["c_term"] = second["c_term"]
    return Peptides(parts.mass[::2] + parts.mass[1::2] - at_joint, table, parts.codes, source.code_mass)


def _sequence_number(engines: Sequence[Engine], query: int, stretch: Entry, otherwise: int) -> int:
    """The number by which an engine knows this sequence, so that it does not count as its own rival."""
    wanted = stretch.peptide.sequence.replace("I", "L")
    for engine in engines:
        for index in engine.singles["a"][query, :-1].tolist():
            if index != NO_PEPTIDE and engine.entry(index).peptide.sequence.replace("I", "L") == wanted:
                return int(engine.peptides.table["sequence"][index])
    return otherwise


def at_half_the_charge(engine: Engine, rivals: Sequence[Engine]) -> Engine:
    """An engine with the single peptides at half the stated charge, where a pair of `rivals` leads."""
    queries = engine.queries.copy()
    queries["mass"] /= 2
    queries["tolerance"] /= 2
    queries["charge"] //= 2
    queries["envelope"] = 0  # the MS1 scan was read at the stated charge
    own = Engine(
        engine.scorer.spectra._replace(queries=queries),
        engine.space,
        protein_priors=engine.pairing.protein_priors,
        depth=engine.depth,
    )
    best_pair = np.max([each.pairs["total"][:, 0] for each in rivals], axis=0)
    own.open = (engine.queries["charge"] % 2 == 0) & (best_pair > engine.singles["total"][:, 0].clip(0))
    own.probes = engine.probes
    own.find_singles()
    return own


def may_be_crosslink(engine: Engine, matches: Array) -> Array:
    """Whether a match is a mono-link that weighs just what a link between its own two halves would."""
    rules, flagged = engine.space.rules, np.zeros(len(matches), bool)
    is_hydrolysed = np.abs(matches["shift"] - rules.bridge - WATER) < SAME_MASS
    rows = np.flatnonzero((matches["kind"] == MONO) & is_hydrolysed)
    peptides = copied(engine.peptides, matches["a"][rows])
    ends = linker_ends_by_residue(rules, peptides)
    for row, (start, length) in zip(rows, peptides.table[["start", "length"]].tolist(), strict=True):
        codes, sites = peptides.codes[start : start + length], np.flatnonzero(ends[start : start + length])
        # A linked residue is not cut, so the cut lies between two others.
        cuts = np.flatnonzero(rules.cuts[codes[:-1], codes[1:]])
        flagged[row] = len(sites) > 1 and ((cuts > sites[0]) & (cuts < sites[-1])).any()
    return flagged
