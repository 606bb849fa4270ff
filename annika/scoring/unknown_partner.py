"""The evidence for a peptide that the database lacks: the mean likelihood of all sequences of one mass.

A wrong partner is most often a near miss, which shares some ions with a peptide that is not in the database.
That peptide's other ions remain, and they lie a few residues apart. So each free peak is read as a cut of
the backbone, and every chain of such cuts is weighed by the chance that a random sequence has it.
The sum is dynamic programming over a spectrum graph, as in MS-GF's generating function.
"""

from typing import NamedTuple

import numpy as np

from annika.chemistry.masses import WATER
from annika.runtime.compiled import Array, Record, int64, kernel, uint64
from annika.scoring.features import placement_of
from annika.scoring.ions import (
    FAIR,
    FIRST_STUB,
    FULL_RATE_LENGTH,
    PLAIN,
    RATES,
    SERIES_OFFSETS,
    WHOLE,
    WHOLE_SHARE,
    Placement,
    Scorer,
    free_peaks,
    load_of,
    place,
    take_peaks,
    weigh,
)
from annika.scoring.peaks import LIGHTEST_RESIDUE

MAX_CUTS = 400
# A cut is left out if, by itself, it would add less than this share to the mean.
MIN_CUT_SHARE = 0.02
MEAN_RESIDUE = 112.0  # daltons
BINS_PER_TOLERANCE = 3
MIN_CHANCE, MAX_CHAINS = 1e-9, 1e250

# `gain` is what a matched ion multiplies the likelihood by, beside a missing one, less 1. `chains` sums
# the chance times the gains of all chains that end here.
CUT = np.dtype(
    [("prefix", "f8"), ("gain", "f8"), ("chains", "f8"), ("past_site", "f8"), ("series", "i8")], align=True
)


class Gaps(NamedTuple):
    """The chance that a random run of residues weighs a mass, give or take the tolerance, by bin."""

    inner: Array
    last: Array  # for the run that ends a peptide
    bins_per_dalton: float


def make_gaps(masses: Array, shares: Array, last_shares: Array, tolerance: float, heaviest: float) -> Gaps:
    """For residues of these masses, which are so common anywhere and as the last one of a peptide."""
    bins_per_dalton = BINS_PER_TOLERANCE / tolerance
    steps = np.maximum(np.rint(masses * bins_per_dalton).astype(np.int64), 1)
    size, stride = int(heaviest * bins_per_dalton) + 2 * BINS_PER_TOLERANCE + 1, int(steps.min())
    inner, last = np.zeros((2, size + stride + steps.max()), np.float32)
    inner[0] = 1
    for start in range(0, size, stride):  # within a stride, no run extends another
        run = inner[start : start + stride]
        for step, share, last_share in zip(steps, shares.tolist(), last_shares.tolist(), strict=True):
            inner[start + step : start + step + stride] += share * run
            last[start + step : start + step + stride] += last_share * run
    window = np.r_[0.5, np.ones(2 * BINS_PER_TOLERANCE - 1), 0.5].astype(np.float32)
    inner, last = (np.convolve(each[:size], window, "same") for each in (inner, last))
    return Gaps(inner, last, bins_per_dalton)


@kernel
def weigh_unknowns(
    scorer: Scorer, gaps: Gaps, bridge: float, wanted: tuple[Array, Array], cuts: Array, out: Array
) -> None:
    """For cross-links and a side of each, from the peaks that the other side leaves."""
    (links, sides), gain = wanted, 1.0
    known, known_query = place(0, 0, 0, 0.0), int64(-1)
    for index in range(len(links)):
        link, side = links[index], int64(sides[index])
        query, other = scorer.spectra.queries[link.query], placement_of(scorer, bridge, link, 1 - side)
        at = placement_of(scorer, bridge, link, side)
        # A runner-up mostly shares the winner's surer peptide, and so leaves the same peaks and mass.
        is_same = link.query == known_query and other.peptide == known.peptide and other.first == known.first
        if not is_same or abs(other.shift - known.shift) > query.tolerance or link.a == link.b:
            take_peaks(scorer, weigh(scorer, link.query, other)[1])
            if link.a == link.b:  # a copy that is linked elsewhere has ions of its own, of the same sequence
                take_peaks(scorer, weigh(scorer, link.query, at)[1])
            count = _list_cuts(scorer, gaps, link.query, at, cuts)
            gain = sum_chains(gaps, scorer.peptides.mass[at.peptide] - WATER, cuts[:count])
            free_peaks(scorer, query)
            known, known_query = other, link.query if link.a != link.b else -1
        missed = _all_missed(query, scorer.peptides.table[at.peptide], load_of(scorer.stubs, at))
        out[index] = np.log(gain * missed)


@kernel
def sum_chains(gaps: Gaps, total: float, cuts: Array) -> float:
    """The mean product of 1 + gain over the cuts that a sequence has, whose residues weigh `total`.

    The link site may lie anywhere, so the gap that holds it counts by its share of the mass.
    """
    summed, share, near = 0.0, 1 / total, uint64(0)
    for index in range(uint64(len(cuts))):
        cut = cuts[index]
        chains = _chance(gaps, gaps.inner, cut.prefix) * (cut.prefix / total if cut.past_site else 1.0)
        while cut.prefix - cuts[near].prefix >= LIGHTEST_RESIDUE:
            near += uint64(1)
        for before in range(near):  # most of the time goes here, so it has no branch
            chains += _step(gaps, cuts[before], cut, share)
        for before in range(near, index):
            if cuts[before].series != cut.series:  # the same ion again is no further proof
                chains += _step(gaps, cuts[before], cut, share)
        cut.chains = min(chains * cut.gain, MAX_CHAINS)
        rest = total - cut.prefix
        summed += cut.chains * _chance(gaps, gaps.last, rest) * (1.0 if cut.past_site else rest / total)
    return 1 + summed / max(_chance(gaps, gaps.last, total), MIN_CHANCE)


@kernel
def _step(gaps: Gaps, earlier: Record, cut: Record, share: float) -> float:
    """The chains that reach a cut straight from an earlier one."""
    gap = cut.prefix - earlier.prefix
    # Past the site there is no way back.
    crossing = cut.past_site * (earlier.past_site + (1 - earlier.past_site) * gap * share)
    side = crossing + (1 - cut.past_site) * (1 - earlier.past_site)
    return float(_chance(gaps, gaps.inner, gap) * side * earlier.chains)


@kernel
def _chance(gaps: Gaps, table: Array, mass: float) -> float:
    return float(table[uint64(int(mass * gaps.bins_per_dalton + 0.5))])


@kernel
def _all_missed(query: Record, peptide: Record, load: int) -> float:
    """The likelihood ratio of a sequence of this length that matches nothing."""
    ratio = 1.0
    for length in range(1, int64(peptide.length)):
        for series in range(len(SERIES_OFFSETS)):
            rate = (RATES[0, series] + RATES[load, series]) / 2 * min(1, FULL_RATE_LENGTH / length)
            ratio *= 1 - FAIR * rate * (query.series >> (series >> 1) & 1)
    return ratio


@kernel
def _list_cuts(scorer: Scorer, gaps: Gaps, query: int, at: Placement, cuts: Array) -> int:
    """Read each free peak as every kind of ion, and keep the cuts in order of their prefix's mass."""
    bounds, stubs, count = scorer.spectra.queries[query], scorer.stubs, 0
    total = scorer.peptides.mass[at.peptide] - WATER
    load = load_of(stubs, at)
    least = MIN_CUT_SHARE * _chance(gaps, gaps.last, total)
    stub_share = (1 - WHOLE_SHARE) / np.sqrt(max(len(stubs), 1))
    for entry in scorer.spectra.entries[bounds.start : bounds.stop]:
        for series in range(0 if scorer.taken[entry.peak] or entry.odds < 1 else len(SERIES_OFFSETS)):
            for form in range((FIRST_STUB + len(stubs)) * (entry.series >> (series >> 1) & 1)):
                carried = 0.0 if form == PLAIN else at.shift if form == WHOLE else stubs[form - FIRST_STUB]
                ion = entry.mass - carried - SERIES_OFFSETS[series]
                prefix = total + WATER - ion if series & 1 else ion
                if count == len(cuts) or not LIGHTEST_RESIDUE < prefix < total - LIGHTEST_RESIDUE:
                    continue
                rate = (
                    FAIR
                    * RATES[load * (form != PLAIN), series]
                    * min(1, FULL_RATE_LENGTH * MEAN_RESIDUE / ion)
                )
                share = stub_share if form > WHOLE else WHOLE_SHARE if form == WHOLE and len(stubs) else 1.0
                gain = rate * entry.odds * share / (1 - rate)
                if (
                    gain * _chance(gaps, gaps.inner, prefix) * _chance(gaps, gaps.last, total - prefix)
                    > least
                ):
                    slot, count = count, count + 1
                    while slot and cuts[slot - 1].prefix > prefix:
                        cuts[slot] = cuts[slot - 1]
                        slot -= 1
                    cut = cuts[slot]
                    cut.prefix, cut.gain, cut.series = prefix, gain, series
                    cut.past_site = (form != PLAIN) != (series & 1)
    return count
