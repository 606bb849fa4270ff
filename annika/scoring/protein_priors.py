"""How much likelier than the database's average a peptide is, given the proteins that the sample holds."""

from typing import NamedTuple

import numpy as np

from annika.proteins.digest import OCCURRENCE
from annika.proteins.directory import first_not_below
from annika.runtime.compiled import Array, Record, int64, kernel


class ProteinPriors(NamedTuple):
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


EQUAL_PRIORS = ProteinPriors(
    1.0, np.empty(0), np.empty(0), np.empty(0, OCCURRENCE), np.empty(0, np.int64), np.empty(0)
)


@kernel
def _rate(priors: ProteinPriors, query: int, protein: int) -> float:
    if priors.rates[protein] == 0:
        return 0.0
    key = query * len(priors.rates) + protein
    place = first_not_below(priors.own_keys, key)
    is_own = place < len(priors.own_keys) and priors.own_keys[place] == key
    return float(priors.own_rates[place] if is_own else priors.rates[protein])


@kernel
def weight(priors: ProteinPriors, query: int, peptide: Record) -> float:
    total, place = priors.unseen, int64(peptide.sequence) if len(priors.rates) else -1
    while place >= 0:
        found = priors.occurrences[place]
        total += _rate(priors, query, found.protein % len(priors.rates))
        place = int64(found.next)
    return total


@kernel
def shared_weight(priors: ProteinPriors, query: int, one: Record, other: Record) -> float:
    """The weight of two peptides as a pair from one protein. The larger that is, the more pairs it has."""
    proteins, alike = len(priors.rates), one.family == other.family
    if not proteins:
        return 1.0 if alike else 0.0
    total, place = alike * priors.unseen / priors.sizes[one.family], int64(one.sequence)
    while place >= 0:
        protein = priors.occurrences[place].protein % proteins
        second = int64(other.sequence) if priors.rates[protein] else -1
        while second >= 0 and priors.occurrences[second].protein % proteins != protein:
            second = int64(priors.occurrences[second].next)
        if second >= 0:
            total += _rate(priors, query, protein) / priors.sizes[protein]
        place = int64(priors.occurrences[place].next)
    return float(total)


@kernel
def sum_rates(occurrences: Array, rates: Array, out: Array) -> None:
    """At each sequence's first occurrence, the sum over its proteins."""
    for first in range(len(occurrences)):
        place = first if occurrences[first].is_first else -1
        while place >= 0:
            out[first] += rates[occurrences[place].protein % len(rates)]
            place = int64(occurrences[place].next)
