"""How much likelier than the database's average a peptide is, given the proteins that the sample holds."""

from typing import NamedTuple

import numpy as np

from annika.proteins.digest import OCCURRENCE
from annika.proteins.directory import first_not_below
from annika.runtime.compiled import Array, Record, int64, kernel


class Presence(NamedTuple):
    """A peptide's weight is `unseen` plus the rates of all its proteins. The mean weight is 1.

    A decoy has its target's number, so nothing here can tell the two apart.
    """

    unseen: float
    rates: Array  # by protein; empty if nothing is known
    sizes: Array  # by protein, as a multiple of the mean
    occurrences: Array  # the database's
    # Rates that hold for one query alone, since it may not vouch for itself.
    own_keys: Array  # query * proteins + protein, ascending
    own_rates: Array


NOTHING_KNOWN = Presence(
    1.0, np.empty(0), np.empty(0), np.empty(0, OCCURRENCE), np.empty(0, np.int64), np.empty(0)
)


@kernel
def _rate(presence: Presence, query: int, protein: int) -> float:
    if presence.rates[protein] == 0:
        return 0.0
    key = query * len(presence.rates) + protein
    place = first_not_below(presence.own_keys, key)
    is_own = place < len(presence.own_keys) and presence.own_keys[place] == key
    return float(presence.own_rates[place] if is_own else presence.rates[protein])


@kernel
def weight(presence: Presence, query: int, peptide: Record) -> float:
    total, place = presence.unseen, int64(peptide.sequence) if len(presence.rates) else -1
    while place >= 0:
        found = presence.occurrences[place]
        total += _rate(presence, query, found.protein % len(presence.rates))
        place = int64(found.next)
    return total


@kernel
def shared_weight(presence: Presence, query: int, one: Record, other: Record) -> float:
    """The weight of two peptides as a pair from one protein. The larger that is, the more pairs it has."""
    proteins, alike = len(presence.rates), one.family == other.family
    if not proteins:
        return 1.0 if alike else 0.0
    total, place = alike * presence.unseen / presence.sizes[one.family], int64(one.sequence)
    while place >= 0:
        protein = presence.occurrences[place].protein % proteins
        second = int64(other.sequence) if presence.rates[protein] else -1
        while second >= 0 and presence.occurrences[second].protein % proteins != protein:
            second = int64(presence.occurrences[second].next)
        if second >= 0:
            total += _rate(presence, query, protein) / presence.sizes[protein]
        place = int64(presence.occurrences[place].next)
    return float(total)


@kernel
def sum_rates(occurrences: Array, rates: Array, out: Array) -> None:
    """At each sequence's first occurrence, the sum over its proteins."""
    for first in range(len(occurrences)):
        place = first if occurrences[first].is_first else -1
        while place >= 0:
            out[first] += rates[occurrences[place].protein % len(rates)]
            place = int64(occurrences[place].next)
