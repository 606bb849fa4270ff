"""Which fragment ions a peptide gives, which peaks they match, and the likelihood ratio of that match."""

from typing import NamedTuple

import numpy as np

from annika.chemistry.masses import AMMONIA, mass_of, residue_mass
from annika.model import MODEL
from annika.proteins.peptides import Peptides
from annika.runtime.compiled import Array, Record, float64, int64, kernel, large_kernel, uint64
from annika.scoring.odds import FRAGMENT_ERROR, closeness
from annika.scoring.peaks import Spectra, may_match, nearby

# Series 0 and 1 come from BY_IONS scans, 2 and 3 from CZ_IONS scans. Even ones are N-terminal.
SERIES_LETTERS = "bycz"
SERIES_OFFSETS = np.array([0.0, 0.0, AMMONIA, -mass_of("NH2")])
INTACT = 4  # the "series" of a whole peptide with a stub
PLAIN, WHOLE, FIRST_STUB = 0, 1, 2  # what an ion carries: nothing, all that hangs on the site, or a stub
NO_SITE = -1

# How often an ion is seen, relative to a y ion without the link site: [what it carries, series]. It carries
# nothing, something light such as a stub, or more than HEAVY_LOAD daltons. The rates of c and z are assumed.
_FITTED, HEAVY_LOAD = MODEL["scoring"], 400.0
RATES = np.array(
    [
        [_FITTED["b"], 1.0, 0.7, 0.8],
        [_FITTED["b with a stub"], _FITTED["y with a stub"], 0.7, 0.8],
        [_FITTED["b with the partner"], _FITTED["y with the partner"], 0.7, 0.8],
    ]
)
# Factors for b and y ions, by the whole daltons of the residue before the bond and of that after it.
AFTER_RESIDUE, BEFORE_RESIDUE = np.ones((2, 256))
_PROLINE, _GLYCINE = (int(residue_mass(residue)) for residue in "PG")
AFTER_RESIDUE[[_PROLINE, _GLYCINE]], BEFORE_RESIDUE[_PROLINE] = (
    (_FITTED["after P"], _FITTED["after G"]),
    _FITTED["before P"],
)
MAX_RATE = 1.15  # so that even a good spectrum may lack the likeliest ion
FULL_RATE_LENGTH = 10  # longer ions are seen less, in inverse proportion
LENGTH_RATES = np.minimum(1, FULL_RATE_LENGTH / np.arange(128).clip(1))
# The share of those y ions seen in a poor, a fair and a good spectrum. Evidence averages over the three.
POOR, FAIR, GOOD = 0.15, 0.45, 0.8
WHOLE_SHARE = 0.2  # of site-holding ions of a cleavable linker, those that keep the whole partner
# An ion's peaks with other stubs are no independent proof, so their odds count to this power.
FURTHER_PEAK_POWER = 0.3
NO_STUB_PEAKS = 0.25  # the share of spectra that show no such peak at all
MAX_RATIO = 1e250  # against overflow

HIT = np.dtype([("mass", "f8"), ("entry", "i8"), ("cut", "i4"), ("series", "i1"), ("form", "i1")], align=True)


class Placement(NamedTuple):
    """A peptide with `shift` daltons hung on the 0-based site `first`, or looped from `first` to `last`."""

    peptide: int
    first: int
    last: int
    shift: float


class Scorer(NamedTuple):
    """What is matched with what, and one thread's scratch space."""

    spectra: Spectra
    peptides: Peptides
    stubs: Array
    hits: Array  # HIT: the matches of the latest call
    taken: Array  # by peak: whether the other peptide explains it


@kernel
def place(peptide: int, first: int, last: int, shift: float) -> Placement:
    """One type for every caller, so that the large kernels are compiled once."""
    return Placement(int64(peptide), int64(first), int64(last), float64(shift))


@kernel
def load_of(stubs: Array, at: Placement) -> int:
    """The row of RATES for the ions that hold the link site."""
    return 2 if len(stubs) == 0 and at.shift > HEAVY_LOAD else 1


@large_kernel
def match_ions(scorer: Scorer, query: int, at: Placement) -> tuple[float, int, float]:
    """Match a peptide's backbone ions. Returns evidence, number of hits, and daltons covered by the ions.

    The evidence is the natural log of a likelihood ratio, this peptide against a random one. An ion seen
    at rate q multiplies it by 1 - q + q * odds, the odds being those of the peak that it matches, or 0.
    """
    peptides, stubs, spectra = scorer.peptides, scorer.stubs, scorer.spectra
    peptide, mass = peptides.table[at.peptide], peptides.mass[at.peptide]
    poor = fair = good = 1.0
    count, tried, summed = int64(0), 0, 0.0
    stub_share = (1 - WHOLE_SHARE) / np.sqrt(max(len(stubs), 1))
    load = load_of(stubs, at)
    for pair in range(2):
        if not spectra.queries[query].series >> pair & 1:
            continue
        prefix = peptides.code_mass[peptide.n_term]
        for cut in range(1, int64(peptide.length)):
            residue = peptides.code_mass[peptides.codes[uint64(peptide.start + cut - 1)]]
            following = peptides.code_mass[peptides.codes[uint64(peptide.start + cut)]]
            prefix += residue
            bond = 1.0 if pair else AFTER_RESIDUE[int(residue) & 255] * BEFORE_RESIDUE[int(following) & 255]
            for series in range(2 * pair, 2 * pair + 2):
                length = peptide.length - cut if series & 1 else cut
                ion = (mass - prefix if series & 1 else prefix) + SERIES_OFFSETS[series]
                linked = at.first != NO_SITE and (cut <= at.last if series & 1 else cut > at.first)
                first, last = _forms(at, cut, linked, len(stubs))
                if first > last or (series == 0 and cut == 1 and not linked):  # b1 does not form
                    continue
                best, further = 0.0, 1.0
                for form in range(first, last + 1):
                    target = ion + (0.0 if form == PLAIN else at.shift if form == WHOLE else stubs[form - 2])
                    tried, summed = tried + 1, summed + target
                    if may_match(spectra, query, target):
                        hit = scorer.hits[count]
                        hit.mass, hit.cut, hit.series, hit.form = target, cut, series, form
                        odds, count = _collect(scorer, query, count)
                        odds *= stub_share if form > WHOLE else WHOLE_SHARE if last > WHOLE else 1.0
                        if min(best, odds) > 1:
                            further *= min(best, odds) ** FURTHER_PEAK_POWER
                        best = max(best, odds)
                rate = RATES[uint64(load * linked), uint64(series)] * bond * LENGTH_RATES[uint64(length)]
                change = min(rate, MAX_RATE) * (best * further - 1)
                poor *= 1 + POOR * change
                fair *= 1 + FAIR * change
                good *= 1 + GOOD * change
                if best > 1:
                    poor, fair, good = min(poor, MAX_RATIO), min(fair, MAX_RATIO), min(good, MAX_RATIO)
    covered = 2 * (tried * spectra.daltons + summed * spectra.ppm * 1e-6)
    return np.log((poor + fair + good) / 3), count, covered


@kernel
def _forms(at: Placement, cut: int, linked: bool, stubs: int) -> tuple[int, int]:
    """The first and last form in which an ion is tried."""
    if not linked:
        return PLAIN, PLAIN
    if at.first == at.last:
        return WHOLE, WHOLE + stubs
    # Inside a loop the backbone parts only if the linker cleaves too. Outside, the ion holds all of it.
    return (FIRST_STUB, WHOLE + stubs) if at.first < cut <= at.last else (WHOLE, WHOLE)


@kernel
def _collect(scorer: Scorer, query: int, count: int) -> tuple[float, int]:
    """Record each free peak that the ion in `hits[count]` matches. Returns the best odds and the count."""
    entries, hits = scorer.spectra.entries, scorer.hits
    ion, best = hits[count], 0.0
    start, stop = nearby(scorer.spectra, query, ion.mass)
    for index in range(start, stop):
        entry = entries[uint64(index)]
        odds = entry.odds * closeness((entry.mass - ion.mass) / entry.tolerance, FRAGMENT_ERROR)
        if odds == 0 or not (ion.series == INTACT or entry.series >> (ion.series >> 1) & 1):
            continue
        explained = scorer.taken[entry.peak]
        for earlier in range(count):
            explained |= entries[uint64(hits[earlier].entry)].peak == entry.peak
        if explained:  # each peak counts once; the ion may well be there too, so it is no miss
            best = max(best, 1.0)
        elif count < len(hits) - 1:
            hits[count] = ion
            hits[count].entry = index
            best, count = max(best, odds), count + 1
    return best, count


@kernel
def match_stub_peaks(scorer: Scorer, query: int, at: Placement, count: int) -> tuple[float, int]:
    """Match the whole peptide with each stub, after `count` hits. Returns the evidence and the new count."""
    ratio = 1.0
    for stub in range(len(scorer.stubs) if at.first == at.last != NO_SITE else 0):
        hit, odds = scorer.hits[count], 0.0
        hit.mass = scorer.peptides.mass[at.peptide] + scorer.stubs[stub]
        if may_match(scorer.spectra, query, hit.mass):
            hit.cut, hit.series, hit.form = 0, INTACT, FIRST_STUB + stub
            odds, count = _collect(scorer, query, count)
        ratio *= 1 + FAIR * (odds - 1)  # such a peak is seen as often as a y ion is
    return np.log(NO_STUB_PEAKS + (1 - NO_STUB_PEAKS) * ratio), count


@large_kernel
def weigh(scorer: Scorer, query: int, at: Placement) -> tuple[float, int]:
    """The evidence from backbone ions and stub peaks together, and the number of hits."""
    backbone, count, _ = match_ions(scorer, query, at)
    intact, count = match_stub_peaks(scorer, query, at, count)
    return backbone + intact, count


@kernel
def take_peaks(scorer: Scorer, count: int) -> None:
    """Keep the peaks of the latest hits from the next peptide."""
    for hit in scorer.hits[:count]:
        scorer.taken[scorer.spectra.entries[hit.entry].peak] = True


@kernel
def free_peaks(scorer: Scorer, query: Record) -> None:
    for entry in scorer.spectra.entries[query.start : query.stop]:
        scorer.taken[entry.peak] = False
