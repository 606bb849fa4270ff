"""A peptide's score, in the manner of MS Amanda."""

import math

from annika.runtime.compiled import int64, kernel
from annika.scoring.ions import Scorer

DEPTHS = 10
MIN_SPAN = 500.0  # daltons; a spectrum of a few close peaks was still recorded over a wide range
MAX_CHANCE = 0.99


@kernel
def log10_binomial_tail(matched: int, trials: int, chance: float) -> float:
    """log10 P(X >= matched), for X binomial."""
    log_first = math.lgamma(trials + 1.0) - math.lgamma(matched + 1.0) - math.lgamma(trials - matched + 1.0)
    log_first += matched * math.log(chance) + (trials - matched) * math.log1p(-chance)
    total = term = 1.0  # in units of the first term
    for count in range(matched, trials):
        term *= (trials - count) / (count + 1) * chance / (1 - chance)
        total += term
        if term < 1e-12 * total or total > 1e200:
            break
    return 0.0 if total > 1e200 else min((log_first + math.log(total)) / math.log(10), 0.0)


@kernel
def binomial_score(scorer: Scorer, query: int, count: int, covered: float) -> float:
    """The score of the latest `count` hits, whose ions' tolerance windows cover `covered` daltons.

    For each depth up to 10, N entries are that deep or less and n of them match. P is the binomial chance
    of n or more, and f the matched share of their intensity. The score is the largest -10 log10(P / f).
    """
    bounds, entries = scorer.spectra.queries[query], scorer.spectra.entries
    if count == 0:
        return 0.0
    span = max(entries[bounds.stop - 1].mass - entries[bounds.start].mass, MIN_SPAN)
    chance, best, previous = min(covered / span, MAX_CHANCE), 0.0, 0
    for depth in range(1, DEPTHS + 1):
        matched, explained = 0, 0.0
        for hit in scorer.hits[:count]:
            if entries[hit.entry].depth <= depth:
                matched, explained = matched + 1, explained + entries[hit.entry].intensity
        if matched == previous:  # more peaks and no more matches can only score less
            continue
        previous, trials, intensity = matched, 0, 0.0
        for entry in entries[bounds.start : bounds.stop]:
            if entry.depth <= depth:
                trials += 1
                intensity += 0.0 if entry.guess else entry.intensity
        tail = log10_binomial_tail(int64(matched), int64(trials), chance)
        best = max(best, 10 * (math.log10(explained / intensity) - tail))
    return best
