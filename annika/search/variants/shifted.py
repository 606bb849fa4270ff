"""Peptides with a mass shift, searched spectrum by spectrum.

Listing them all would multiply the database. So a spectrum is given only those that it asks for: a peptide
that stands out in it, alone or with a partner that shows ions too, must leave just a shift's mass over. The
shift is then tried on each residue that can take it, and scored as any other modification is.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations_with_replacement, permutations, product
from typing import NamedTuple, Self

import numpy as np

from annika.chemistry.sites import N_TERM, PROTEIN_N_TERM
from annika.proteins.alphabet import CODES
from annika.proteins.database import Database, Entry
from annika.runtime.compiled import Array
from annika.scoring.linkable import BOTH_ENDS, CUT_AFTER, CUT_BEFORE, FIRST_END, VARIABLE, LinkRules
from annika.scoring.matches import NO_PEPTIDE, kept
from annika.scoring.pairs import complete_pairs
from annika.scoring.singles import best_singles, single_shifts
from annika.search.engine import Engine
from annika.search.space import LinkSpace
from annika.search.variant_table import Variants, copied, linker_ends_by_residue
from annika.search.variants.partners import DEEP, SHALLOW, PartnerSearch, Reach, leading_peptides
from annika.search.variants.shifts import Shift, mono_links

MAX_FIXED = 6  # residues of one molecule that may have another fixed modification than the settings say
FIRST_VARIANTS = 8  # of a query's variants, so many are paired with their partners

_Load = tuple[int, ...]  # the shifts that one molecule carries, by their numbers
_Variant = tuple[int, tuple[tuple[int, int], ...]]  # a peptide, and each shift's ProForma position and number


class _Candidate(NamedTuple):
    query: int
    peptides: tuple[int, ...]  # one or two
    load: _Load


class _Loads(NamedTuple):
    listed: list[_Load]
    masses: Array

    @classmethod
    def of(cls, shifts: Sequence[Shift], listed: list[_Load]) -> Self:
        return cls(listed, np.array([sum(shifts[number].mass for number in load) for load in listed], float))

    def candidates(self, queries: Array, peptides: Array, numbers: Array) -> Iterator[_Candidate]:
        loads = (self.listed[number] for number in numbers.tolist())
        return map(_Candidate, queries.tolist(), map(tuple, peptides.tolist()), loads)


def with_shifts(engine: Engine, shifts: Sequence[Shift], max_mono_links: int) -> list[Engine]:
    """Engines that hold the explanations with these shifts, one to a peptide, or with mono-links."""
    if not shifts and not max_mono_links:
        return []
    leaders = leading_peptides(engine, may_be_shifted=bool(shifts))
    reach, shifts = DEEP if shifts else SHALLOW, [*mono_links(engine.space.rules), *shifts]
    monos = [number for number, each in enumerate(shifts) if each.is_mono_link]
    mono_loads = [load for n in range(max_mono_links) for load in combinations_with_replacement(monos, n + 1)]
    loads = [
        (number,) * (n + 1)
        for number, shift in enumerate(shifts)
        for n in range(0 if shift.is_mono_link else MAX_FIXED if shift.is_fixed else 1)
    ]
    # One on each peptide of a pair. These have a shortlist of their own, as they are many and seldom right.
    on_both = combinations_with_replacement([n for n, each in enumerate(shifts) if each.is_variable], 2)
    candidates = [
        *_pairs(engine, leaders, _Loads.of(shifts, mono_loads + loads), reach),
        *_pairs(engine, leaders, _Loads.of(shifts, list(on_both)), DEEP._replace(least_total=0.0)),
        *_singles(engine, leaders, _Loads.of(shifts, loads)),
    ]
    # The fragments of a labile shift belong to a lighter precursor, so each has an engine of its own.
    by_lost_mass = defaultdict(list)
    for candidate in candidates:
        shift = shifts[candidate.load[0]]
        by_lost_mass[shift.mass * shift.labile].append(candidate)
    return [each for lost, own in by_lost_mass.items() for each in _searched(engine, shifts, own, lost)]


def _pairs(engine: Engine, leaders: Array, loads: _Loads, reach: Reach) -> Iterator[_Candidate]:
    """Each leader with the partners that one of these loads makes fit the precursor."""
    ranks = np.arange(len(leaders)) - np.searchsorted(leaders["query"], leaders["query"])
    for rank in np.unique(ranks) if loads.listed else ():
        firsts = leaders[ranks == rank]
        search = PartnerSearch(engine, firsts, reach)
        partners = search.with_shifts(loads.masses)
        row = np.searchsorted(firsts["query"], partners["query"])
        rest = search.rest[row] - engine.peptides.mass[partners["a"], None]
        which, load = _fitting(engine, partners["query"], rest, loads.masses)
        yield from loads.candidates(
            partners["query"][which], np.c_[firsts["a"][row], partners["a"]][which], load
        )


def _singles(engine: Engine, leaders: Array, loads: _Loads) -> Iterator[_Candidate]:
    """The same for one peptide, which may be plain, mono-linked or loop-linked besides."""
    held = kept(engine.singles)
    firsts = np.concatenate([leaders, held[held["total"] > 0]])
    rest = engine.precursor_masses()[firsts["query"]] - engine.peptides.mass[firsts["a"], None]
    rest = np.hstack([rest - mass for mass in single_shifts(engine.space.rules)[0]])
    which, load = _fitting(engine, firsts["query"], rest, loads.masses)
    return loads.candidates(firsts["query"][which], firsts["a"][which, None], load)


def _fitting(engine: Engine, queries: Array, rest: Array, masses: Array) -> tuple[Array, ...]:
    """The rows and masses where any of the row's `rest` is that mass, within its query's tolerance."""
    fits = np.abs(rest[:, :, None] - masses) <= engine.queries["tolerance"][queries, None, None]
    return np.nonzero(fits.any(axis=1))


def _searched(
    engine: Engine, shifts: Sequence[Shift], candidates: Sequence[_Candidate], lost_mass: float
) -> list[Engine]:
    """An engine that has scored every placement of these candidates' shifts. More, if codes run out."""
    slots = _open_slots(engine, shifts, sorted({each for one in candidates for each in one.peptides}))
    numbers: dict[_Variant, int] = {}
    # By query: the variants that may explain it alone, and each variant's partners.
    alone: dict[int, dict[int, None]] = defaultdict(dict)
    partners: dict[int, dict[int, dict[int, None]]] = defaultdict(lambda: defaultdict(dict))
    for candidate in dict.fromkeys(candidates):
        for placed in _placements(candidate, slots, shifts[candidate.load[0]]):
            first, *other = (numbers.setdefault(variant, len(numbers)) for variant in placed)
            if other:
                partners[candidate.query][first][other[0]] = partners[candidate.query][other[0]][first] = None
            else:
                alone[candidate.query][first] = None
    if not numbers:
        return []
    built = _build(engine, shifts, list(numbers), lost_mass)
    if built is None:
        halves = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
        return [each for half in halves for each in _searched(engine, shifts, half, lost_mass)]

    own, queries = engine.with_variants(*built), range(len(engine.queries))
    singles = _padded([list(alone.get(query, ())) for query in queries])
    best_singles(own.scorer, own.pairing, single_shifts(own.space.rules), singles, own.singles)
    paired = _padded([list(partners.get(query, ())) for query in queries])
    firsts = kept(own.first_peptides(paired, FIRST_VARIANTS))
    seconds = _padded([list(partners[query][first]) for query, first in firsts[["query", "a"]].tolist()])
    complete_pairs(own.scorer, own.pairing, firsts, seconds, own.pairs)
    return [own]


def _padded(rows: Sequence[Sequence[int]]) -> Array:
    lengths = np.array([len(row) for row in rows], np.int64)
    table = np.full((len(rows), lengths.max(initial=1)), NO_PEPTIDE)
    table[np.arange(table.shape[1]) < lengths[:, None]] = [item for row in rows for item in row]
    return table


def _open_slots(
    engine: Engine, shifts: Sequence[Shift], peptides: list[int]
) -> dict[tuple[int, int], list[int]]:
    """By peptide and shift, the ProForma positions that can take it."""
    own = copied(engine.peptides, np.array(peptides, np.int64))
    table, lengths = own.table, own.table["length"].astype(np.int64)
    is_site = linker_ends_by_residue(engine.space.rules, own) > 0
    owners = np.arange(len(table))
    rows = np.r_[owners, owners.repeat(lengths), owners]
    positions = np.r_[0 * owners, np.arange(len(own.codes)) - table["start"].repeat(lengths) + 1, lengths + 1]
    codes = np.r_[table["n_term"], own.codes, table["c_term"]]
    is_site = np.r_[is_site[table["start"]], is_site, is_site[table["start"] + lengths - 1]]
    slots = defaultdict(list)
    for number, shift in enumerate(shifts):
        is_open = _takes(engine.space, shift)[codes] & (is_site | (not shift.is_mono_link))
        for row, position in zip(rows[is_open].tolist(), positions[is_open].tolist(), strict=True):
            slots[peptides[row], number].append(position)
    return slots


def _takes(space: LinkSpace, shift: Shift) -> Array:
    """By code: whether a residue or a terminus can take this shift."""
    residues, alphabet = space.rules.residues, space.database.alphabet
    if shift.is_mono_link:
        # An end that binds any residue is a carbene, which is spent on water before it finds one.
        unselective = np.bitwise_and.reduce(residues[[ord(each) - ord("A") for each in "GAV"]]) & BOTH_ENDS
        binds: Array = residues & (FIRST_END if unselective == BOTH_ENDS else BOTH_ENDS ^ unselective) > 0
        return binds
    sites, takes = {*shift.sites, *[PROTEIN_N_TERM] * (N_TERM in shift.sites)}, np.zeros(CODES, bool)
    for code, labels in alphabet.proforma.items():
        site, _, is_variable = alphabet.meaning(code)
        takes[code] = site in sites and not is_variable and shift.replaces in (None, *labels)
    return takes


def _placements(
    candidate: _Candidate, slots: dict[tuple[int, int], list[int]], first: Shift
) -> Iterator[tuple[_Variant, ...]]:
    """The candidate's peptides, for each way to place its load."""
    _, peptides, load = candidate
    places = [
        [(side, at) for side, each in enumerate(peptides) for at in slots[each, number]] for number in load
    ]
    ways: Iterable[tuple[tuple[int, int], ...]]
    if first.is_fixed:
        ways = [tuple(places[0])] if len(places[0]) == len(load) else []
    elif first.is_mono_link:
        ways = permutations(places[0], len(load))
    else:
        ways = (chosen for chosen in product(*places) if len({side for side, _ in chosen}) == len(load))
    for chosen in ways:
        placed = sorted(zip(chosen, load, strict=True))
        yield tuple(
            (peptide, tuple([(at, number) for (on, at), number in placed if on == side]))
            for side, peptide in enumerate(peptides)
        )


def _build(
    engine: Engine, shifts: Sequence[Shift], variants: list[_Variant], lost_mass: float
) -> tuple[Variants, LinkRules] | None:
    """The table of these variants, and rules for its new codes. None if a byte cannot number those."""
    parents = np.array([parent for parent, _ in variants])
    peptides, rules = copied(engine.peptides, parents), engine.space.rules
    table = peptides.table
    carried = [(row, *each) for row, (_, own) in enumerate(variants) for each in own]
    rows, positions, numbers = np.array(carried).T
    at_start, at_end = positions == 0, positions > table["length"][rows]
    inside = ~at_start & ~at_end
    places = (table["start"][rows] + positions - 1) * inside
    old = np.select(
        [at_start, at_end], [table["n_term"][rows], table["c_term"][rows]], peptides.codes[places]
    )

    # Each kind of residue with each shift gets a code that these peptides do not use.
    used = np.unique(np.r_[peptides.codes, table["n_term"], table["c_term"]])
    spare = np.setdiff1d(np.arange(CODES), np.r_[used, rules.freed[used]])
    kinds, kind = np.unique(numbers * CODES + old, return_inverse=True)
    if len(kinds) > len(spare):
        return None
    new, (shift_of, base) = spare[: len(kinds)], np.divmod(kinds, CODES)
    peptides.codes[places[inside]] = new[kind[inside]]
    table["n_term"][rows[at_start]], table["c_term"][rows[at_end]] = new[kind[at_start]], new[kind[at_end]]
    masses = np.array([shift.mass * (not shift.labile) for shift in shifts])
    code_mass = peptides.code_mass.copy()
    code_mass[new] = code_mass[base] + masses[shift_of]
    np.add.at(peptides.mass, rows, masses[numbers])

    costs = np.bincount(rows, np.array([shift.cost for shift in shifts])[numbers], len(variants))
    entry = partial(_entry, engine.space.database, shifts, variants)
    built = Variants(peptides._replace(code_mass=code_mass), parents, costs, entry, lost_mass)
    return built, _rules_for(rules, new, base, np.array([shift.is_fixed for shift in shifts])[shift_of])


def _rules_for(rules: LinkRules, new: Array, base: Array, is_fixed: Array) -> LinkRules:
    """The rules with new codes for shifted residues, which neither the linker nor the enzyme can act on."""
    residues, cuts, freed = rules.residues.copy(), rules.cuts.copy(), rules.freed.copy()
    flags = residues[base]
    residues[new], freed[new] = VARIABLE * ~is_fixed, np.where(flags & BOTH_ENDS, base, -1)
    cuts[new] = cuts[base] & (flags & CUT_AFTER == 0)[:, None]
    cuts[:, new] = cuts[:, base] & (flags & CUT_BEFORE == 0)
    return rules._replace(residues=residues, cuts=cuts, freed=freed)


def _entry(database: Database, shifts: Sequence[Shift], variants: Sequence[_Variant], index: int) -> Entry:
    parent, carried = variants[index]
    entry = database.entry(parent)
    replaced = {(position, shifts[number].replaces) for position, number in carried}
    labels = [each for each in entry.peptide.modifications if each not in replaced]
    labels += [(position, label) for position, number in carried if (label := shifts[number].label)]
    labels.sort(key=lambda each: each[0])
    return entry._replace(peptide=replace(entry.peptide, modifications=tuple(labels)))
