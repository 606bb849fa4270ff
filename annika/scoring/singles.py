"""Explanations by one peptide: plain, mono-linked or loop-linked."""

import numpy as np

from annika.chemistry.linkers import SAME_MASS
from annika.runtime.compiled import Array, int64, kernel
from annika.scoring.costs import LOOP_LINK_COST, MONO_LINK_COST
from annika.scoring.ions import NO_SITE, Placement, Scorer, place, weigh
from annika.scoring.linkable import LinkRules, count_missed_and_modified, ends_at, opposite, peptide_prior
from annika.scoring.matches import LINEAR, LOOP, MAX_OFFSET, MONO, allows, keep_best, precursor_evidence
from annika.scoring.pairs import Pairing
from annika.scoring.protein_priors import weight

KIND_COSTS = np.array([0.0, MONO_LINK_COST, LOOP_LINK_COST])


def single_shifts(rules: LinkRules) -> tuple[Array, Array]:
    """Return the masses that can hang on a single peptide, and the kind that it then is.

    A mono-link that weighs what the bridge does, as SDA's does, gives the ions of a loop-link. It is the
    simpler explanation, so such a linker's loop-links are not searched.
    """
    loops = [] if (abs(rules.mono_links - rules.bridge) < SAME_MASS).any() else [rules.bridge]
    shifts = np.array([0.0, *loops, *rules.mono_links])
    return shifts, np.array([LINEAR, *[LOOP] * len(loops), *[MONO] * len(rules.mono_links)])


@kernel
def best_singles(
    scorer: Scorer, pairing: Pairing, forms: tuple[Array, Array], candidates: Array, best: Array
) -> None:
    """Try each query's candidates in every form, from `single_shifts`, that fits its precursor."""
    rules, (shifts, kinds) = pairing.rules, forms
    for query in range(len(candidates)):
        precursor, new = scorer.spectra.queries[query], best[query, -1]
        for index in candidates[query]:
            for form in range(len(shifts) if index >= 0 else 0):
                mass = scorer.peptides.mass[index] + shifts[form]
                offset = min(max(int(np.rint(precursor.mass - mass)), -1), MAX_OFFSET)
                # With a wide tolerance the nearest offset may be one that is not allowed.
                while offset and not allows(precursor, offset):
                    offset = max(offset - 1, 0)
                prior = precursor_evidence(precursor, offset, mass) - KIND_COSTS[kinds[form]]
                if prior == -np.inf:
                    continue
                peptide = scorer.peptides.table[index]
                prior += np.log(weight(pairing.protein_priors, query, peptide))
                evidence, at = _best_sites(
                    scorer, rules, query, place(index, 0, 0, shifts[form]), kinds[form]
                )
                new.total, new.a, new.site_a, new.site_b = evidence + prior, index, at.first, at.last
                new.shift, new.offset, new.kind = at.shift, offset, kinds[form]
                missed = count_missed_and_modified(rules, scorer.peptides, peptide, at.first, at.last)[0]
                new.may_be_pair = kinds[form] == MONO and missed > 0
                keep_best(best[query], scorer.peptides)


@kernel
def _best_sites(
    scorer: Scorer, rules: LinkRules, query: int, form: Placement, kind: int
) -> tuple[float, Placement]:
    peptide, best, best_at = scorer.peptides.table[form.peptide], -np.inf, form
    if kind == LINEAR:
        at = place(form.peptide, NO_SITE, NO_SITE, 0.0)
        return weigh(scorer, query, at)[0] + peptide_prior(
            rules, scorer.peptides, peptide, at.first, at.last
        ), at
    length = int64(peptide.length)
    for first in range(length):
        ends = ends_at(rules, scorer.peptides, peptide, first)
        for last in range(first + (kind == LOOP), (length if kind == LOOP else first + 1) if ends else 0):
            if kind == MONO or ends_at(rules, scorer.peptides, peptide, last) & opposite(ends):
                at = place(form.peptide, first, last, form.shift)
                evidence = weigh(scorer, query, at)[0] + peptide_prior(
                    rules, scorer.peptides, peptide, first, last
                )
                if evidence > best:
                    best, best_at = evidence, at
    return best, best_at
