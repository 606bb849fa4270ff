"""What is measured of each peptide of a finished match."""

import numpy as np

from annika.compiled import Array, Record, int64, kernel
from annika.scoring.binomial import binomial_score
from annika.scoring.ions import (
    INTACT,
    NO_SITE,
    Placement,
    Scorer,
    free_peaks,
    match_ions,
    match_stub_peaks,
    place,
    take_peaks,
    weigh,
)
from annika.scoring.matches import CROSSLINK, NO_PEPTIDE
from annika.scoring.pairs import Pairing, other_evidence
from annika.scoring.sites import BOTH_ENDS, ends_at, oddities, opposite, peptide_prior, terminus_needed

FEATURES = np.dtype(
    [
        ("score", "f8"),
        ("evidence", "f8"),  # of the backbone ions
        ("prior", "f8"),
        ("coverage", "f8"),  # share of the peptide bonds that an ion shows
        ("site_probability", "f8"),
        ("intensity", "f8"),
        ("error_ppm", "f8"),  # summed over `peaks`
        ("peaks", "i8"),
        ("matched_ions", "i8"),
        ("longest_run", "i8"),  # of neighbouring bonds
        ("stub_peaks", "i8"),
        ("missed_cleavages", "i8"),
        ("modifications", "i8"),
        ("next_site", "i8"),  # the second best, or NO_SITE
        ("series", "i8"),  # a bit for each
        ("terminus", "i8"),  # the ends of a protein at which alone the peptide can be linked so
    ]
)
# A hit of one peptide of one match.
NOTED_HIT = np.dtype(
    [("mass", "f8"), *((name, "i8") for name in ("match", "side", "entry", "cut", "series", "form"))]
)


@kernel
def placement_of(scorer: Scorer, bridge: float, match: Record, side: int) -> Placement:
    if match.b == NO_PEPTIDE:
        return place(match.a, match.site_a, match.site_b, match.shift)
    own, other, site = (match.b, match.a, match.site_b) if side else (match.a, match.b, match.site_a)
    return place(own, site, site, bridge + scorer.peptides.mass[other] if match.kind == CROSSLINK else 0.0)


@kernel
def measure(scorer: Scorer, pairing: Pairing, matches: Array, out: Array, noted: Array) -> int:
    """Fill `out[match, side]`, list the hits in `noted` while it has room, and return their number.

    The stronger peptide goes first and keeps the peaks that both match. A peptide that is linked to a
    copy of itself shares them.
    """
    bridge, total = pairing.rules.bridge, 0
    for index in range(len(matches)):
        match, sides, stronger = matches[index], 1, 0
        if match.b != NO_PEPTIDE:
            a = weigh(scorer, match.query, placement_of(scorer, bridge, match, 0))[0]
            b = weigh(scorer, match.query, placement_of(scorer, bridge, match, 1))[0]
            sides, stronger = 2, int(b > a)
        for turn in range(sides):
            side = turn ^ stronger
            at, features = placement_of(scorer, bridge, match, side), out[index, side]
            ends = BOTH_ENDS
            if match.kind == CROSSLINK and sides == 2:
                other = placement_of(scorer, bridge, match, 1 - side)
                partner = scorer.peptides.table[other.peptide]
                ends = opposite(ends_at(pairing.rules, scorer.peptides, partner, other.first))
            peptide = scorer.peptides.table[at.peptide]
            for site in (at.first, at.last):
                features.terminus |= terminus_needed(pairing.rules, scorer.peptides, peptide, site, ends)
            features.missed_cleavages, features.modifications = oddities(
                pairing.rules, scorer.peptides, peptide, at.first, at.last
            )
            features.prior = peptide_prior(pairing.rules, scorer.peptides, peptide, at.first, at.last)
            features.site_probability, features.next_site = _localise(scorer, pairing, match.query, at, ends)
            features.evidence, count, covered = match_ions(scorer, match.query, at)
            features.score = binomial_score(scorer, match.query, count, covered)
            count = match_stub_peaks(scorer, match.query, at, count)[1]
            _summarise_hits(scorer, count, int64(peptide.length), features)
            for hit in scorer.hits[:count]:
                if total < len(noted):
                    row = noted[total]
                    row.match, row.side, row.entry, row.mass = index, side, hit.entry, hit.mass
                    row.cut, row.series, row.form = hit.cut, hit.series, hit.form
                total += 1
            if match.a != match.b:
                take_peaks(scorer, count)
        free_peaks(scorer, scorer.spectra.queries[match.query])
    return total


@kernel
def _localise(scorer: Scorer, pairing: Pairing, query: int, at: Placement, ends: int) -> tuple[float, int]:
    """This site's share of the likelihood among those that can take these ends, and the next best site."""
    if at.first == NO_SITE or at.first != at.last:
        return np.nan, NO_SITE
    peptide, total, best, next_site = scorer.peptides.table[at.peptide], 1.0, -np.inf, NO_SITE
    own = weigh(scorer, query, at)[0] + other_evidence(scorer, pairing, query, at)
    for site in range(int64(peptide.length)):
        if site != at.first and ends_at(pairing.rules, scorer.peptides, peptide, site) & ends:
            other = place(at.peptide, site, site, at.shift)
            evidence = weigh(scorer, query, other)[0] + other_evidence(scorer, pairing, query, other)
            total += np.exp(min(evidence - own, 50.0))
            if evidence > best:
                best, next_site = evidence, site
    return 1 / total, next_site


@kernel
def _summarise_hits(scorer: Scorer, count: int, length: int, features: Record) -> None:
    previous_ion, previous_stub = -1, -1
    for hit in scorer.hits[:count]:
        entry = scorer.spectra.entries[hit.entry]
        features.peaks += 1
        features.intensity += entry.intensity
        features.error_ppm += (entry.mass - hit.mass) / hit.mass * 1e6
        if hit.series == INTACT:
            features.stub_peaks += hit.form != previous_stub
            previous_stub = int64(hit.form)
        else:
            features.matched_ions += hit.cut * INTACT + hit.series != previous_ion
            previous_ion = hit.cut * INTACT + hit.series
            features.series |= 1 << hit.series
    run = 0
    for cut in range(1, length):
        shown = False
        for hit in scorer.hits[:count]:
            shown |= hit.cut == cut
        run = run + 1 if shown else 0
        features.longest_run = max(features.longest_run, run)
        features.coverage += shown / (length - 1)
