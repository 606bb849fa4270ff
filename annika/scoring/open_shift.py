"""Localisation of an open mass: the evidence for a peptide with a mass shift on each residue in turn."""

import numpy as np

from annika.proteins.peptides import PEPTIDE, Peptides
from annika.runtime.compiled import Array, Record, int64, kernel
from annika.scoring.features import MAX_RESIDUES
from annika.scoring.ions import Scorer, free_peaks, place, take_peaks, weigh
from annika.scoring.linkable import LinkRules, peptide_prior
from annika.scoring.matches import NO_PEPTIDE

TRIAL = np.dtype(
    [
        *((name, "i8") for name in ("query", "a", "site_a", "b", "site_b")),  # a has the shift
        ("load", "f8"),  # daltons on the link site of a
        ("shift", "f8"),  # daltons; with 0 no fragment is shifted, and only the first residue is tried
        # The results, each with its peptide's prior. The partner has the first choice of the peaks.
        ("partner_evidence", "f8"),
        ("evidence", "f4", (MAX_RESIDUES,)),
    ]
)


def localise(scorer: Scorer, rules: LinkRules, trials: Array) -> None:
    """Fill in the trials' evidence, which is minus infinity beyond the residues that were tried."""
    # One peptide in which each residue has a code of its own, so that any one's mass can be changed.
    table = np.zeros(1, PEPTIDE)
    table["n_term"] = MAX_RESIDUES
    scratch = Peptides(
        np.zeros(1), table, np.arange(MAX_RESIDUES, dtype=np.uint8), np.zeros(MAX_RESIDUES + 1)
    )
    trials["evidence"] = -np.inf
    _localise(scorer, scorer._replace(peptides=scratch), rules, trials)


@kernel
def _localise(scorer: Scorer, scratch: Scorer, rules: LinkRules, trials: Array) -> None:
    peptides, own = scorer.peptides, scratch.peptides
    for trial in trials:
        if trial.b != NO_PEPTIDE:
            load = peptides.mass[trial.a] + trial.shift + rules.bridge
            evidence, count = weigh(scorer, trial.query, place(trial.b, trial.site_b, trial.site_b, load))
            take_peaks(scorer, count)
            prior = peptide_prior(rules, peptides, peptides.table[trial.b], trial.site_b, trial.site_b)
            trial.partner_evidence = evidence + prior
        peptide = peptides.table[trial.a]
        prior = peptide_prior(rules, peptides, peptide, trial.site_a, trial.site_a)
        _copy(peptides, peptide, own)
        own.mass[0], at = (
            peptides.mass[trial.a] + trial.shift,
            place(0, trial.site_a, trial.site_a, trial.load),
        )
        for residue in range(int64(peptide.length) if trial.shift else 1):
            own.code_mass[residue] += trial.shift
            trial.evidence[residue] = weigh(scratch, trial.query, at)[0] + prior
            own.code_mass[residue] -= trial.shift
        if trial.b != NO_PEPTIDE:
            free_peaks(scorer, scorer.spectra.queries[trial.query])


@kernel
def _copy(source: Peptides, peptide: Record, target: Peptides) -> None:
    target.table[0].length = peptide.length
    target.code_mass[MAX_RESIDUES] = source.code_mass[peptide.n_term]
    for residue in range(int64(peptide.length)):
        target.code_mass[residue] = source.code_mass[source.codes[peptide.start + residue]]


@kernel
def mask_explained_peaks(scorer: Scorer, firsts: Array, out: Array) -> None:
    """Copy the entries of these first peptides' queries to `out`, with even odds for the peaks they match."""
    entries = scorer.spectra.entries
    for first in firsts:
        query = scorer.spectra.queries[first.query]
        load = query.mass - scorer.peptides.mass[first.a]
        take_peaks(scorer, weigh(scorer, first.query, place(first.a, first.site_a, first.site_a, load))[1])
        for index in range(query.start, query.stop):
            out[index] = entries[index]
            if scorer.taken[entries[index].peak]:
                out[index].odds = 1
        free_peaks(scorer, query)
