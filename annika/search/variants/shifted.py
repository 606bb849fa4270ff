"""Peptides with a mass shift, searched spectrum by spectrum.

Listing them all would multiply the database. So a spectrum is given only those that it asks for: a peptide
that stands out in it, alone or with a partner that shows ions too, must leave just a shift's mass over. The
shift is then tried on each residue that can take it, and scored as any other modification is.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations_with_replacement, product
from typing import NamedTuple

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
from annika.search.variants.partners import CLEAR, FAINT, PartnerSearch, Reach, leading_peptides
from annika.search.variants.shifts import Shift, mono_links

MAX_FIXED = 6  # residues of one molecule that may have another fixed modification than the settings say
FIRST_VARIANTS = 4  # of a query's variants, so many are paired with their partners

_Load = tuple[int, ...]  # the shifts that one molecule carries, by their numbers
_Variant = tuple[int, tuple[tuple[int, int], ...]]  # a peptide, and each shift's ProForma position and number


class _Candidate(NamedTuple):
    query: int
    peptides: tuple[int, ...]  # one or two
    load: _Load


def with_shifts(engine: Engine, shifts: Sequence[Shift], max_mono_links: int) -> list[Engine]:
    """Engines that hold the explanations with one of these shifts, or with up to so many mono-links."""
    shifts = [*mono_links(engine.space.rules), *shifts]
    monos = range(len(engine.space.rules.mono_links))
    loads = [load for n in range(max_mono_links) for load in combinations_with_replacement(monos, n + 1)]
    for number, shift in list(enumerate(shifts))[len(monos) :]:
        loads += [(number,) * (n + 1) for n in range(MAX_FIXED if shift.is_fixed else 1)]
    if not loads:
        return []
    masses = np.array([sum(shifts[number].mass for number in load) for load in loads])
    has_shifts = len(shifts) > len(monos)
    leaders = leading_peptides(engine, has_shifts)
    pairs = _pairs(engine, leaders, masses, FAINT if has_shifts else CLEAR)
    # The fragments of a labile shift belong to a lighter precursor, so each has an engine of its own.
    by_lost_mass = defaultdict(list)
    for query, peptides, number in (*pairs, *_singles(engine, leaders, masses)):
        shift = shifts[loads[number][0]]
        if len(peptides) == 2 or not shift.is_mono_link:  # the search itself has mono-linked singles
            by_lost_mass[shift.mass * shift.labile].append(_Candidate(query, peptides, loads[number]))
    return [each for lost, own in by_lost_mass.items() for each in _searched(engine, shifts, own, lost)]


def _pairs(
    engine: Engine, leaders: Array, loads: Array, reach: Reach
) -> Iterator[tuple[int, tuple[int, ...], int]]:
    """The query, two peptides, and which of these masses completes the precursor."""
    mass = engine.peptides.mass
    ranks = np.arange(len(leaders)) - np.searchsorted(leaders["query"], leaders["query"])
    for rank in np.unique(ranks):
        firsts = leaders[ranks == rank]
        at, tolerance = firsts["query"], engine.queries["tolerance"][firsts["query"], None]
        search = PartnerSearch(engine, firsts, reach)
        partners, wanted = search.with_shifts(loads), search.rest[:, :, None] - loads  # [first, offset, load]
        row = np.searchsorted(at, partners["query"])
        fits = np.abs(wanted[row] - mass[partners["a"], None, None]) <= tolerance[row, None]
        which, load = np.nonzero(fits.any(axis=1))
        peptides = zip(firsts["a"][row[which]].tolist(), partners["a"][which].tolist(), strict=True)
        yield from zip(partners["query"][which].tolist(), peptides, load.tolist(), strict=True)


def _singles(engine: Engine, leaders: Array, loads: Array) -> Iterator[tuple[int, tuple[int, ...], int]]:
    """The same for one peptide, which may be plain, mono-linked or loop-linked besides."""
    held = kept(engine.singles)
    firsts = np.concatenate([leaders, held[held["total"] > 0]])
    rest = engine.precursor_masses()[firsts["query"]] - engine.peptides.mass[firsts["a"], None]
    errors = rest[:, :, None, None] - single_shifts(engine.space.rules)[0][:, None] - loads
    fits = np.abs(errors) <= engine.queries["tolerance"][firsts["query"], None, None, None]
    which, load = np.nonzero(fits.any(axis=(1, 2)))
    peptides = zip(firsts["a"][which].tolist())
    yield from zip(firsts["query"][which].tolist(), peptides, load.tolist(), strict=True)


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
        for placed in _placements(candidate, slots, shifts[candidate.load[0]].is_fixed):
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
    candidate: _Candidate, slots: dict[tuple[int, int], list[int]], is_fixed: bool
) -> Iterator[tuple[_Variant, ...]]:
    """The candidate's peptides, for each way to place its load."""
    _, peptides, load = candidate
    places = [
        [(side, at) for side, each in enumerate(peptides) for at in slots[each, number]] for number in load
    ]
    ways = (chosen for chosen in product(*places) if len(set(chosen)) == len(load))
    if is_fixed:
        ways = iter([tuple(places[0])] * (len(places[0]) == len(load)))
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
