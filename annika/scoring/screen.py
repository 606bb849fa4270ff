"""A second preliminary score, between the quick score and the full match.

Like the full match it knows every peak, the link site and the stubs. Like the quick score it only adds up
weights from a table of mass bins, and so tries all sites in a tenth of the time.
"""

from typing import NamedTuple

import numpy as np

from annika.runtime.compiled import Array, int64, kernel, prefetch, uint64
from annika.scoring.ions import FAIR, GOOD, RATES, SERIES_OFFSETS, WHOLE_SHARE, Scorer
from annika.scoring.linkable import ends_at
from annika.scoring.matches import NO_PEPTIDE
from annika.scoring.odds import REACH
from annika.scoring.pairs import Pairing
from annika.scoring.shortlist import Shortlists, listed_peptides, new_shortlists, offer

BINS = 1 << 17  # heavier masses wrap around
UNITS = 8  # to a natural log of odds
MS3_LEAD = 200 * UNITS
# By a peak's odds, in quarters: what a y ion gains by falling on it.
GAINS = np.rint(UNITS * np.log1p((FAIR + GOOD) / 2 * np.arange(1024) / 4)).astype(np.uint8)
# What other ions gain less: a b ion, one with a stub, and one with the partner if that can leave or not.
B_COST, STUB_COST, CLEAVABLE_COST, WHOLE_COST = (
    round(-UNITS * np.log(rate))
    for rate in (RATES[0, 0], RATES[1, :2].mean() / 2, RATES[1, :2].mean() * WHOLE_SHARE, RATES[2, :2].mean())
)


class Screening(NamedTuple):
    candidates: Array  # [row, any], filled up with NO_PEPTIDE
    queries: Array  # by row
    loads: Array  # by row: what hangs on a candidate, or NaN for the rest of the precursor
    base_scores: Array
    bins_per_dalton: float
    room: int  # a row of no more is not worth ranking


def screen(scorer: Scorer, pairing: Pairing, screening: Screening, size: int) -> Array:
    """The best `size` candidates of each row, best first. Those that an MS3 scan speaks for lead."""
    lists = new_shortlists(len(screening.candidates), size)
    _screen(scorer, pairing, screening, lists, np.zeros(BINS, np.uint8))
    return listed_peptides(lists)


@kernel
def _screen(scorer: Scorer, pairing: Pairing, screening: Screening, lists: Shortlists, gains: Array) -> None:
    peptides, spread = scorer.peptides, int64(-1)  # the query whose peaks are in `gains`
    for row in range(len(screening.candidates)):
        query, count = screening.queries[row], 0
        for index in screening.candidates[row]:
            if index != NO_PEPTIDE:
                prefetch(peptides.codes, peptides.table[index].start)
                prefetch(peptides.mass, index)
                prefetch(screening.base_scores, index)
                count += 1
        is_needed = count > screening.room
        if is_needed and spread != query:
            for turn in range(spread < 0, 2):
                _spread(scorer, query if turn else spread, screening.bins_per_dalton, turn, gains)
            spread = query
        for index in screening.candidates[row]:
            if index != NO_PEPTIDE:
                score = _score(scorer, pairing, screening, (row, index), gains) if is_needed else 0
                offer(lists, row, 1 + score, index)  # a shortlist takes no score of 0


@kernel
def _spread(scorer: Scorer, query: int, bins_per_dalton: float, factor: int, gains: Array) -> None:
    """Enter a query's peaks as b and y ions, or with a factor of 0 take them out."""
    bounds = scorer.spectra.queries[query]
    for entry in scorer.spectra.entries[bounds.start : bounds.stop]:
        gain, reach = (
            GAINS[min(uint64(4 * entry.odds), uint64(len(GAINS) - 1))],
            REACH * entry.tolerance,
        )
        for series in range(1, len(SERIES_OFFSETS) if bounds.series > 1 else 2):
            mass = (entry.mass - SERIES_OFFSETS[series]) * (entry.series >> (series >> 1) & 1)
            for place in range(
                int((mass - reach) * bins_per_dalton), int((mass + reach) * bins_per_dalton) + 1
            ):
                gains[place & (BINS - 1)] = max(gains[place & (BINS - 1)], gain) * factor


@kernel
def _score(
    scorer: Scorer, pairing: Pairing, screening: Screening, which: tuple[int, int], gains: Array
) -> int:
    (row, index), peptides, scale = which, scorer.peptides, screening.bins_per_dalton
    query, peptide, mass = screening.queries[row], peptides.table[index], peptides.mass[index]
    load = (
        scorer.spectra.queries[query].mass - mass if np.isnan(screening.loads[row]) else screening.loads[row]
    )
    load *= pairing.rules.covalent
    whole_cost = CLEAVABLE_COST if len(scorer.stubs) else WHOLE_COST * pairing.rules.covalent
    # `total` is for a link on the first residue, and `moved` what it gains by being on this one.
    total, moved, best = int64(screening.base_scores[index]) * UNITS // 2, 0, -MS3_LEAD
    prefix = peptides.code_mass[peptide.n_term]
    for site in range(int64(peptide.length)):
        if ends_at(pairing.rules, peptides, peptide, site):
            best = max(best, moved)
        if site < peptide.length - 1:
            prefix += peptides.code_mass[peptides.codes[uint64(peptide.start + site)]]
            b, y = _gain(gains, prefix * scale), _gain(gains, (mass - prefix) * scale)
            linked_b = _gain(gains, (prefix + load) * scale) - whole_cost
            linked_y = _gain(gains, (mass - prefix + load) * scale) - whole_cost
            for stub in scorer.stubs:
                linked_b = max(linked_b, _gain(gains, (prefix + stub) * scale) - STUB_COST)
                linked_y = max(linked_y, _gain(gains, (mass - prefix + stub) * scale) - STUB_COST)
            before = max(linked_b, 0) + y
            total, moved = total + before, moved + max(b - B_COST, 0) + max(linked_y, 0) - before
    for stub in scorer.stubs:
        total += _gain(gains, (mass + stub) * scale)
    for entry in pairing.support[query]:
        total += (entry.peptide == index) * MS3_LEAD
    return max(total + best, 0)


@kernel
def _gain(gains: Array, place: float) -> int:
    return int64(gains[int(place) & (BINS - 1)])
