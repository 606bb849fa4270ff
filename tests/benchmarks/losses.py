"""Where the search loses each true pair of a simulated run."""

import threading
from collections import Counter
from contextlib import contextmanager
from functools import cache
from unittest.mock import patch

import numpy as np
import polars as pl
from pyteomics.mass import fast_mass

from annika.results.schema import IS_DECOY
from annika.scoring.matches import NO_PEPTIDE
from annika.search import engine
from annika.search.settings import SearchSettings
from annika.simulation import mark_csms

STAGES = (
    "The precursor is off by more isotopes than are searched",
    "Neither peptide is on a shortlist",
    "Neither is among the best first peptides",
    "The partner is not on its shortlist",
    "Another explanation wins",
    "It wins, but fails the FDR",
    "Accepted",
)
PRECURSOR, SHORTLIST, FIRST, PARTNER, WINNER, FDR, ACCEPTED = range(len(STAGES))
CARBAMIDOMETHYL = 57.021464


class Losses:
    """Follows the true pairs through every pass of a search in this process."""

    def __init__(self, truth, max_offset=3):
        self._truth = truth
        links = pl.read_csv(truth, infer_schema_length=None).filter(kind="crosslink")
        self._links = links.sort("spectrum_index")
        self._indices = threading.local()  # the spectrum of each query that a thread is working on
        self._stage = np.where(self._links["isotope_offset"] > max_offset, PRECURSOR, SHORTLIST)
        self._pairs = None

    @contextmanager
    def watching(self):
        first_peptides, complete_pairs = engine.first_peptides, engine.complete_pairs
        start, make_queries = engine.Engine.__init__, SearchSettings.queries

        def noted(settings, *arguments):
            queries = make_queries(settings, *arguments)
            is_survey = not settings.max_precursor_offset  # the calibrator's, which is no part of the search
            self._indices.latest = np.where(is_survey, -1, queries.table["spectrum_index"].to_numpy())
            return queries

        def started(own, spectra, space, **options):
            start(own, spectra, space, **options)
            if self._pairs is None:
                number = cache(lambda sequence: _number(space.database, sequence))
                pairs = self._links.select("peptide_a", "peptide_b").rows()
                self._pairs = np.array([[number(a), number(b)] for a, b in pairs])

        def ranked(scorer, pairing, ends, candidates, best):
            link, known = self._link_of(np.arange(len(candidates)))
            self._reach(link, known & self._holds(scorer, link, candidates).any(axis=1), FIRST)
            first_peptides(scorer, pairing, ends, candidates, best)

        def completed(scorer, pairing, firsts, partners, best):
            link, known = self._link_of(firsts["query"])
            first = self._holds(scorer, link, firsts["a"][:, None]) & known[:, None]
            self._reach(link, first.any(axis=1), PARTNER)
            self._reach(link, (first & self._holds(scorer, link, partners)[:, ::-1]).any(axis=1), WINNER)
            complete_pairs(scorer, pairing, firsts, partners, best)

        with (
            patch.multiple(engine, first_peptides=ranked, complete_pairs=completed),
            patch.object(engine.Engine, "__init__", started),
            patch.object(SearchSettings, "queries", noted),
        ):
            yield

    def table(self, csms, fdr=0.01):
        """The true links' rows of truth.csv, each with the `stage` at which it ended."""
        won = mark_csms(self._truth, csms.filter(~IS_DECOY, rank=1)).filter("true")
        stage = self._stage.copy()
        for reached, rows in ((FDR, won), (ACCEPTED, won.filter(pl.col("q_value") <= fdr))):
            stage[self._links["spectrum_index"].is_in(rows["spectrum_index"].implode()).to_numpy()] = reached
        return self._links.with_columns(stage=stage)

    def counts(self, csms):
        """By link type and stage. A peptide linked to itself counts as `self`."""
        kind = pl.when(pl.col("peptide_a") == pl.col("peptide_b")).then(pl.lit("self")).otherwise("link_type")
        return Counter(self.table(csms).select(kind, "stage").rows())

    def _link_of(self, queries):
        """The row of each query's true link, and whether it has one."""
        indices, wanted = self._links["spectrum_index"].to_numpy(), self._indices.latest[queries]
        link = np.searchsorted(indices[:-1], wanted)
        return link, indices[link] == wanted

    def _holds(self, scorer, link, peptides):
        """[row, side]: whether a row of peptides holds that side of its true pair."""
        sequences = np.where(peptides == NO_PEPTIDE, -2, scorer.peptides.table["sequence"][peptides])
        return (sequences[:, None, :] == self._pairs[link][:, :, None]).any(axis=2)

    def _reach(self, link, reached, stage):
        chosen = link[reached & (self._stage[link] != PRECURSOR)]
        self._stage[chosen] = np.maximum(self._stage[chosen], stage)


def _number(database, sequence):
    mass = fast_mass(sequence) + CARBAMIDOMETHYL * sequence.count("C")
    for index in range(*np.searchsorted(database.peptides.mass, [mass - 1e-4, mass + 1e-4])):
        if database.entry(index).peptide.sequence.replace("I", "L") == sequence.replace("I", "L"):
            return database.peptides.table["sequence"][index]
    return -1
