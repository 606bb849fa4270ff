"""What is measured of each peptide of a finished match."""

import numpy as np

from annika.runtime.compiled import Array, Record, int64, kernel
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
from annika.scoring.linkable import (
    BOTH_ENDS,
    LinkRules,
    count_missed_and_modified,
    ends_at,
    opposite,
    peptide_prior,
    terminus_needed,
)
from annika.scoring.matches import CROSSLINK, NO_PEPTIDE
from annika.scoring.pairs import Pairing

MAX_RESIDUES = 100  # of a peptide
SITE_COUNTS = ("ends", "missed_cleavages", "matched_ions", "bonds", "longest_run")
TERMINUS = 4  # a flag beside the linker's two ends: the residue binds only as a protein's terminus

FEATURES = np.dtype(
    [
        ("score", "f8"),
        ("evidence", "f8"),  # of the backbone ions
        ("prior", "f8"),
        ("coverage", "f8"),  # share of the peptide bonds that an ion shows
        ("intensity", "f8"),
        ("error_ppm", "f8"),  # summed over `peaks`
        ("peaks", "i8"),
        ("matched_ions", "i8"),
        ("longest_run", "i8"),  # of neighbouring bonds
        ("stub_peaks", "i8"),
        ("missed_cleavages", "i8"),
        ("modifications", "i8"),
        ("series", "i8"),  # a bit for each
        ("terminus", "i8"),  # the ends of a protein at which alone the peptide can be linked so
        # By residue, were the link on it: the fields of a SiteScan.
        ("site_evidence", "f4", (MAX_RESIDUES,)),
        *((f"site_{name}", "i2", (MAX_RESIDUES,)) for name in SITE_COUNTS),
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
def measure(scorer: Scorer, pairing: Pairing, matches: Array, out: Array, noted: Array, in_full: bool) -> int:
    """Fill `out[match, side]`, list the hits in `noted` while it has room, and return their number.

    The stronger peptide goes first and keeps the peaks that both match. A peptide that is linked to a
    copy of itself shares them. The score and the fields by residue are filled only `in_full`.
    """
    bridge, total = pairing.rules.bridge, 0
    for index in range(len(matches)):
        match, sides, stronger = matches[index], 1, 0
        if match.b != NO_PEPTIDE:
            a = weigh(scorer, match.query, placement_of(scorer, bridge, match, int64(0)))[0]
            b = weigh(scorer, match.query, placement_of(scorer, bridge, match, int64(1)))[0]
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
            features.missed_cleavages, features.modifications = count_missed_and_modified(
                pairing.rules, scorer.peptides, peptide, at.first, at.last
            )
            features.prior = peptide_prior(pairing.rules, scorer.peptides, peptide, at.first, at.last)
            if in_full:
                _count_at_sites(scorer, pairing.rules, match.query, at, features)
            features.evidence, count, covered = match_ions(scorer, match.query, at)
            features.score = binomial_score(scorer, match.query, count * in_full, covered)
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
        for side in range(sides * in_full):
            _weigh_residues(scorer, bridge, match, side, out[index, side])
    return total


@kernel
def _count_at_sites(scorer: Scorer, rules: LinkRules, query: int, at: Placement, features: Record) -> None:
    """The counts that the peptide would have with the link on each residue that can take it."""
    peptides, peptide = scorer.peptides, scorer.peptides.table[at.peptide]
    for site in range(int64(peptide.length) if at.first == at.last != NO_SITE else 0):
        ends = ends_at(rules, peptides, peptide, site)
        if ends:
            ions, bonds, run = _backbone_counts(
                scorer,
                weigh(scorer, query, place(at.peptide, site, site, at.shift))[1],
                int64(peptide.length),
            )
            features.site_ends[site] = ends + TERMINUS * (
                terminus_needed(rules, peptides, peptide, site, ends) > 0
            )
            features.site_missed_cleavages[site] = count_missed_and_modified(
                rules, peptides, peptide, site, site
            )[0]
            features.site_matched_ions[site], features.site_bonds[site] = ions, bonds
            features.site_longest_run[site] = run


@kernel
def _weigh_residues(scorer: Scorer, bridge: float, match: Record, side: int, features: Record) -> None:
    """The evidence with the link on each residue, searched or not, from the peaks that the partner leaves."""
    at = placement_of(scorer, bridge, match, side)
    if not at.first == at.last != NO_SITE:
        return
    if match.b != NO_PEPTIDE and (match.a != match.b or match.site_a != match.site_b):
        take_peaks(scorer, weigh(scorer, match.query, placement_of(scorer, bridge, match, 1 - side))[1])
    for site in range(int64(scorer.peptides.table[at.peptide].length)):
        features.site_evidence[site] = weigh(scorer, match.query, place(at.peptide, site, site, at.shift))[0]
    free_peaks(scorer, scorer.spectra.queries[match.query])


@kernel
def _summarise_hits(scorer: Scorer, count: int, length: int, features: Record) -> None:
    previous_stub = -1
    for hit in scorer.hits[:count]:
        entry = scorer.spectra.entries[hit.entry]
        features.peaks += 1
        features.intensity += entry.intensity
        features.error_ppm += (entry.mass - hit.mass) / hit.mass * 1e6
        if hit.series == INTACT:
            features.stub_peaks += hit.form != previous_stub
            previous_stub = int64(hit.form)
        else:
            features.series |= 1 << hit.series
    features.matched_ions, bonds, features.longest_run = _backbone_counts(scorer, count, length)
    features.coverage = bonds / (length - 1)


@kernel
def _backbone_counts(scorer: Scorer, count: int, length: int) -> tuple[int, int, int]:
    """Of the latest hits: the ions, the bonds that they show, and the most such bonds in a row."""
    ions, previous, bonds, run, longest = 0, -1, 0, 0, 0
    for hit in scorer.hits[:count]:
        if hit.series != INTACT:
            ions += hit.cut * INTACT + hit.series != previous
            previous = hit.cut * INTACT + hit.series
    for cut in range(1, length):
        shown = False
        for hit in scorer.hits[:count]:
            shown |= hit.cut == cut
        run = run + 1 if shown else 0
        bonds, longest = bonds + shown, max(longest, run)
    return ions, bonds, longest
