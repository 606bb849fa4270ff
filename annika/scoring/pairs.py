"""Explanations by two peptides, in two passes: a first peptide with an open mass, then its partner.

This is the open-modification strategy of Kojak and pLink 2, which spares trying every pair.
"""

from typing import NamedTuple

import numpy as np

from annika.runtime.compiled import Array, Record, int64, kernel
from annika.scoring.costs import DIMER_COST, EQUAL_MASS_COST, SECOND_SITE_COST, SELF_LINK_COST
from annika.scoring.ions import NO_SITE, Placement, Scorer, free_peaks, place, take_peaks, weigh
from annika.scoring.linkable import (
    BOTH_ENDS,
    FIRST_END,
    SECOND_END,
    LinkRules,
    ends_at,
    opposite,
    peptide_prior,
)
from annika.scoring.matches import (
    CROSSLINK,
    DIMER,
    NO_PEPTIDE,
    OFFSETS,
    allows,
    keep_best,
    precursor_evidence,
    precursor_mass,
)
from annika.scoring.protein_priors import EQUAL_PRIORS, ProteinPriors, shared_weight, weight

# Evidence that a query's MS3 scans give for a peptide at a site.
SUPPORT = np.dtype([("peptide", "i8"), ("site", "i8"), ("evidence", "f8")])
OTHER_SITE_SHARE = 0.7  # of that evidence, what holds for the same peptide linked elsewhere


class Pairing(NamedTuple):
    rules: LinkRules
    support: Array  # [query, any] of SUPPORT, filled up with NO_PEPTIDE
    # The logs of how many peptides a partner is chosen from: all, or those of one protein and its decoy.
    inter_cost: float
    intra_cost: float
    protein_priors: ProteinPriors = EQUAL_PRIORS


@kernel
def linked_at(rules: LinkRules, peptide: int, site: int, shift: float) -> Placement:
    return place(peptide, site, site, shift) if rules.covalent else place(peptide, NO_SITE, NO_SITE, 0.0)


@kernel
def other_evidence(scorer: Scorer, pairing: Pairing, query: int, at: Placement) -> float:
    """What speaks for a peptide apart from the MS2 peaks: its prior, and the query's MS3 scans."""
    best, peptide = 0.0, scorer.peptides.table[at.peptide]
    for entry in pairing.support[query]:
        if entry.peptide == at.peptide:
            best = max(best, entry.evidence * (1.0 if entry.site == at.first else OTHER_SITE_SHARE))
    return best + peptide_prior(pairing.rules, scorer.peptides, peptide, at.first, at.last)


@kernel
def _pair_prior(pairing: Pairing, query: int, one: Record, other: Record) -> float:
    """The log prior of two peptides as a pair, beside that of an average single one."""
    protein_priors = pairing.protein_priors
    apart = (
        np.log(weight(protein_priors, query, one) * weight(protein_priors, query, other)) - pairing.inter_cost
    )
    return float(max(apart, np.log(shared_weight(protein_priors, query, one, other)) - pairing.intra_cost))


@kernel
def _protein_prior(pairing: Pairing, table: Array, query: int, a: int, b: int) -> float:
    """What an explanation's proteins add to its total."""
    if b in (a, NO_PEPTIDE):
        return float(np.log(weight(pairing.protein_priors, query, table[a])) - SELF_LINK_COST * (a == b))
    return _pair_prior(pairing, query, table[a], table[b])


@kernel
def add_protein_priors(pairing: Pairing, table: Array, matches: Array, sign: float) -> None:
    for match in matches:
        match.total += sign * _protein_prior(pairing, table, match.query, match.a, match.b)


@kernel
def weigh_sides(pairing: Pairing, table: Array, links: Array, alone: Array, given_partner: Array) -> None:
    """[link, side]: how much likelier than an average one each peptide is."""
    for index in range(len(links)):
        query, a, b = links[index].query, table[links[index].a], table[links[index].b]
        both = np.exp(_pair_prior(pairing, query, a, b) + pairing.inter_cost)
        alone[index, 0] = weight(pairing.protein_priors, query, a)
        alone[index, 1] = weight(pairing.protein_priors, query, b)
        given_partner[index, 0], given_partner[index, 1] = both / alone[index, 1], both / alone[index, 0]


@kernel
def _best_site(scorer: Scorer, pairing: Pairing, query: int, wanted: Placement) -> tuple[float, int]:
    """The best of the sites that can take any of the ends in `wanted.first`, and its evidence."""
    peptide, best, best_site = scorer.peptides.table[wanted.peptide], -np.inf, NO_SITE
    for site in range(int64(peptide.length)):
        if ends_at(pairing.rules, scorer.peptides, peptide, site) & wanted.first:
            at = linked_at(pairing.rules, wanted.peptide, site, wanted.shift)
            evidence = weigh(scorer, query, at)[0] + other_evidence(scorer, pairing, query, at)
            if evidence > best:
                best, best_site = evidence, site
    return best, best_site


@kernel
def first_peptides(scorer: Scorer, pairing: Pairing, ends: Array, candidates: Array, best: Array) -> None:
    """Pass one: score each candidate with the rest of the precursor as an open mass at its site.

    `ends` lists the linker's ends to try. A match's `site_b` holds the end that its peptide took.
    """
    for query in range(len(candidates)):
        precursor, new = scorer.spectra.queries[query], best[query, -1]
        for index in candidates[query]:
            for end in ends[: len(ends) * (index != NO_PEPTIDE)]:
                # An isotope offset moves only the ions that hold the whole partner, so it waits for pass two.
                load = precursor.mass - scorer.peptides.mass[index]
                evidence, new.site_a = _best_site(scorer, pairing, query, place(index, end, end, load))
                new.total = evidence + np.log(
                    weight(pairing.protein_priors, query, scorer.peptides.table[index])
                )
                new.a, new.site_b, new.kind = index, end, CROSSLINK
                keep_best(best[query], scorer.peptides)


def linker_ends(rules: LinkRules) -> Array:
    """The ends to try in pass one: each by itself where they bind different sites."""
    bound = rules.residues & BOTH_ENDS
    return np.array([FIRST_END, SECOND_END] if np.isin(bound, (FIRST_END, SECOND_END)).any() else [BOTH_ENDS])


@kernel
def complete_pairs(scorer: Scorer, pairing: Pairing, firsts: Array, partners: Array, best: Array) -> None:
    """Pass two: take each first peptide's peaks away, and score its `partners` that the precursor allows."""
    mass, rules = scorer.peptides.mass, pairing.rules
    for row in range(len(firsts)):
        first = firsts[row]
        precursor = scorer.spectra.queries[first.query]
        for offset in OFFSETS:
            shift, evidence = precursor_mass(precursor, offset) - mass[first.a], np.nan
            for partner in partners[row, : partners.shape[1] * allows(precursor, offset)]:
                if partner == NO_PEPTIDE or abs(shift - rules.bridge - mass[partner]) > precursor.tolerance:
                    continue
                if np.isnan(evidence):
                    at = linked_at(rules, first.a, first.site_a, shift)
                    evidence, count = weigh(scorer, first.query, at)
                    take_peaks(scorer, count)
                    evidence += other_evidence(scorer, pairing, first.query, at)
                _try_partner(scorer, pairing, first, (partner, offset), evidence, best[first.query])
            if not np.isnan(evidence):
                free_peaks(scorer, precursor)


@kernel
def _try_partner(
    scorer: Scorer, pairing: Pairing, first: Record, choice: tuple[int, int], evidence: float, best: Array
) -> None:
    (partner, offset), new = choice, best[-1]
    peptides, rules, precursor = scorer.peptides, pairing.rules, scorer.spectra.queries[first.query]
    shift, own = peptides.mass[first.a] + rules.bridge, peptides.table[first.a]
    ends = opposite(ends_at(rules, peptides, own, first.site_a))
    second, site = _best_site(scorer, pairing, first.query, place(partner, ends, ends, shift))
    weaker = min(evidence, second)
    if partner == first.a and site != NO_SITE:
        # A copy explains the same peaks again. That is no further proof, but no further choice either.
        second -= other_evidence(scorer, pairing, first.query, linked_at(rules, partner, site, shift))
        if second < SECOND_SITE_COST and ends_at(rules, peptides, own, first.site_a) & ends:
            site = first.site_a
        second, weaker = max(second - SECOND_SITE_COST, 0.0), evidence
    elif abs(peptides.mass[partner] - peptides.mass[first.a]) <= precursor.tolerance:
        second, evidence = second - EQUAL_MASS_COST / 2, evidence - EQUAL_MASS_COST / 2
    fit = precursor_evidence(precursor, offset, shift + peptides.mass[partner])
    total = evidence + second + fit + _protein_prior(pairing, peptides.table, first.query, first.a, partner)
    total -= 0.0 if rules.covalent else DIMER_COST
    if total > best[-2].total:
        new.total, new.weaker, new.offset, new.kind = total, weaker, offset, CROSSLINK
        new.a, new.site_a, new.b, new.site_b = first.a, first.site_a, partner, site
        new.second_is_stronger = second > evidence
        if not rules.covalent:
            new.kind, new.site_a, new.site_b = DIMER, NO_SITE, NO_SITE
        keep_best(best, peptides)
