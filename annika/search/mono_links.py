"""Cross-linked pairs that carry mono-links besides.

Listing such forms would multiply the database. They are made for each spectrum, from a peptide that stands
out in it and a partner that shows ions too and leaves a mono-link's mass over.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement, permutations

import numpy as np

from annika.chemistry.linkers import SAME_MASS
from annika.chemistry.masses import WATER
from annika.errors import InputError
from annika.proteins.alphabet import CODES
from annika.proteins.peptides import Peptides
from annika.runtime.compiled import Array
from annika.scoring.linkable import (
    BOTH_ENDS,
    CUT_AFTER,
    CUT_BEFORE,
    FIRST_END,
    VARIABLE,
    LinkRules,
    mark_sites,
)
from annika.scoring.matches import CROSSLINK, MONO, NO_PEPTIDE, kept
from annika.scoring.pairs import complete_pairs
from annika.search.engine import Engine
from annika.search.forms import Forms, copied
from annika.search.space import LinkSpace

# Log odds against each mono-link, beyond the cost of any variable modification. With three kinds, an uncut
# site is then a third as likely to hold one as to have been merely missed.
MONO_LINK_COST = 2.5
# Against a link between neighbouring peptides that no ion tells from one mono-linked peptide. It outweighs
# the missed cleavages of that simpler answer.
HALVES_COST = 6.0
PARTNERS = 3  # for each leading peptide
FIRST_FORMS = 4  # of a query's forms, so many are completed

_Carried = tuple[tuple[int, int], ...]  # slot and number of each mono-link; slot 0 is the N-terminus
_Form = tuple[int, _Carried]


def with_mono_links(engine: Engine, most: int) -> Engine | None:
    """An engine that holds such pairs, in a peptide table of its own; None if no spectrum asks for any."""
    space, masses = engine.space, engine.space.rules.mono_links
    loads = [load for n in range(most) for load in combinations_with_replacement(range(len(masses)), n + 1)]
    pairs = _likely_pairs(engine, np.array([masses[list(load)].sum() for load in loads])) if loads else []
    if not pairs:
        return None
    rules, code_mass, codes = space.database.derived(
        ("mono-links", id(space.rules)), lambda: _alphabet(space)
    )
    involved = sorted({peptide for _, a, b, _ in pairs for peptide in (a, b)})
    slots = dict(
        zip(involved, _slots(space.rules, copied(engine.peptides, np.array(involved)), codes), strict=True)
    )
    numbers: dict[_Form, int] = {}
    wanted: dict[int, dict[int, None]] = {}
    for query, a, b, load in pairs:
        for form in _placements((a, b), (slots[a], slots[b]), loads[load]):
            wanted.setdefault(query, {})[numbers.setdefault(form, len(numbers))] = None
    if not numbers:
        return None

    forms = _forms(engine.peptides._replace(code_mass=code_mass), list(numbers), codes, masses)
    own = Engine(
        engine.scorer.spectra,
        replace(space, rules=rules),
        pairs_kept=engine.pairs.shape[1] - 2,
        presence=engine.pairing.presence,
        forms=forms,
    )
    candidates = np.full((len(engine.queries), max(map(len, wanted.values()))), NO_PEPTIDE)
    for query, its_forms in wanted.items():
        candidates[query, : len(its_forms)] = list(its_forms)
    firsts = kept(own.first_peptides(candidates, FIRST_FORMS))
    complete_pairs(own.scorer, own.pairing, firsts, candidates[firsts["query"]], own.pairs)
    own.pairs["a"][count_mono_links(forms, own.pairs) == 0] = NO_PEPTIDE  # the first engine's business
    return own


def count_mono_links(forms: Forms, pairs: Array) -> Array:
    counts = np.array([len(each) for each in forms.mono_links])
    both: Array = counts[pairs["a"]] + counts[pairs["b"]]
    return both


def _likely_pairs(engine: Engine, loads: Array) -> list[tuple[int, int, int, int]]:
    """The query, two peptides, and which of these further masses completes the precursor."""
    leaders, mass, pairs = engine.leaders(), engine.peptides.mass, []
    rest = engine.precursor_masses() - engine.space.rules.bridge
    ranks = np.arange(len(leaders)) - np.searchsorted(leaders["query"], leaders["query"])
    for rank in np.unique(ranks):
        firsts = leaders[ranks == rank]
        at, tolerance = firsts["query"], engine.queries["tolerance"][firsts["query"], None]
        wanted = rest[at, :, None] - mass[firsts["a"], None, None] - loads  # [first, offset, load]
        partners = engine.open_partners(at, wanted.reshape(len(at), -1), tolerance, PARTNERS)
        row = np.searchsorted(at, partners["query"])
        fits = np.abs(wanted[row] - mass[partners["a"], None, None]) <= tolerance[row, None]
        which, load = np.nonzero(fits.any(axis=1))
        found = partners["query"][which], firsts["a"][row[which]], partners["a"][which], load
        pairs += list(zip(*(column.tolist() for column in found), strict=True))
    return pairs


def _alphabet(space: LinkSpace) -> tuple[LinkRules, Array, dict[int, list[int]]]:
    """Rules and masses that use spare codes, and for each code that can take a mono-link, its new ones."""
    old, alphabet = space.rules, space.database.alphabet
    rules = old._replace(residues=old.residues.copy(), cuts=old.cuts.copy(), freed=old.freed.copy())
    code_mass, spare = (
        alphabet.codes.mass.copy(),
        [code for code in range(CODES) if code not in alphabet.proforma],
    )
    # An end that binds any residue is a carbene, which is spent on water before it finds one.
    unselective = (
        np.bitwise_and.reduce(old.residues[[ord(letter) - ord("A") for letter in "GAV"]]) & BOTH_ENDS
    )
    sites = np.flatnonzero(
        old.residues & (FIRST_END if unselective == BOTH_ENDS else BOTH_ENDS ^ unselective)
    )
    if len(sites) * len(old.mono_links) > len(spare):
        raise InputError(
            "The linker has too many sites and mono-links to search those on linked peptides. "
            "Name fewer, or set the search's max_mono_links to 0."
        )
    codes = {site: [spare.pop() for _ in old.mono_links] for site in sites.tolist()}
    for site, new in codes.items():
        code_mass[new], rules.residues[new], rules.freed[new] = (
            code_mass[site] + old.mono_links,
            VARIABLE,
            site,
        )
        rules.cuts[new] = rules.cuts[site] & (not old.residues[site] & CUT_AFTER)
        rules.cuts[:, new] = rules.cuts[:, [site]] & (not old.residues[site] & CUT_BEFORE)
    return rules, code_mass, codes


def _slots(
    rules: LinkRules, peptides: Peptides, codes: dict[int, list[int]]
) -> Iterator[tuple[int, list[int]]]:
    """For each peptide: how many sites it has, and the slots that can take a mono-link."""
    ends = np.empty(len(peptides.codes), np.uint8)
    mark_sites(rules, peptides, ends)
    for start, _, _, length, _, n_term, c_term in peptides.table.tolist():
        own, sites = (
            peptides.codes[start : start + length].tolist(),
            np.flatnonzero(ends[start : start + length]),
        )
        slots = []
        for site in sites.tolist():
            if own[site] in codes:
                slots.append(site + 1)
            elif site == 0 and n_term in codes:
                slots.append(0)
            elif site == length - 1 and c_term in codes:
                slots.append(length + 1)
        yield len(sites), slots


def _placements(
    pair: tuple[int, int], slots: tuple[tuple[int, list[int]], ...], load: tuple[int, ...]
) -> Iterator[_Form]:
    """The forms of both peptides, for each way to place these mono-links and leave each a site to link."""
    places = [(side, slot) for side in range(2) for slot in slots[side][1] if slots[side][0] > 1]
    for chosen in permutations(places, len(load)):
        carried = [
            tuple(
                sorted((slot, number) for (on, slot), number in zip(chosen, load, strict=True) if on == side)
            )
            for side in range(2)
        ]
        if all(len(carried[side]) < slots[side][0] for side in range(2)):
            yield from zip(pair, carried, strict=True)


def _forms(source: Peptides, forms: list[_Form], codes: dict[int, list[int]], masses: Array) -> Forms:
    parents = np.array([parent for parent, _ in forms])
    peptides = copied(source, parents)
    for row, (_, carried) in enumerate(forms):
        peptide = peptides.table[row]
        for slot, number in carried:
            peptides.mass[row] += masses[number]
            if 0 < slot <= peptide["length"]:
                place = peptide["start"] + slot - 1
                peptides.codes[place] = codes[peptides.codes[place]][number]
            else:
                end = "c_term" if slot else "n_term"
                peptide[end] = codes[peptide[end]][number]
    mono_links = [tuple((slot, float(masses[number])) for slot, number in carried) for _, carried in forms]
    return Forms(peptides, parents, mono_links)


def are_mere_halves(engine: Engine, matches: Array) -> Array:
    """Whether a link's peptides, end to end, are its query's mono-linked one, and explain no more peaks."""
    single, length = engine.singles[matches["query"], 0], engine.peptides.table["length"]
    found: Array = (matches["kind"] == CROSSLINK) & (single["kind"] == MONO) & (single["a"] != NO_PEPTIDE)
    found &= length[single["a"]] - length[matches["a"]] == length[matches["b"]]
    for row in np.flatnonzero(found):
        whole, a, b = (
            engine.space.database.entry(peptide).peptide.sequence.replace("I", "L")
            for peptide in (single["a"][row], matches["a"][row], matches["b"][row])
        )
        found[row] = whole in (a + b, b + a)
    as_pair, as_one = (
        engine.measure(each[found], sites=False)["peaks"].sum(axis=1) for each in (matches, single)
    )
    found[found] = as_pair <= as_one
    return found


def may_be_crosslink(engine: Engine, matches: Array) -> Array:
    """Whether a match is a mono-link that weighs just what a link between its own two halves would."""
    rules, flagged = engine.space.rules, np.zeros(len(matches), bool)
    rows = np.flatnonzero(
        (matches["kind"] == MONO) & (np.abs(matches["shift"] - rules.bridge - WATER) < SAME_MASS)
    )
    peptides = copied(engine.peptides, matches["a"][rows])
    ends = np.empty(len(peptides.codes), np.uint8)
    mark_sites(rules, peptides, ends)
    for row, (start, _, _, length, *_) in zip(rows, peptides.table.tolist(), strict=True):
        codes, sites = peptides.codes[start : start + length], np.flatnonzero(ends[start : start + length])
        # A linked residue is not cut, so the cut lies between two others.
        cuts = np.flatnonzero(rules.cuts[codes[:-1], codes[1:]])
        flagged[row] = len(sites) > 1 and ((cuts > sites[0]) & (cuts < sites[-1])).any()
    return flagged
