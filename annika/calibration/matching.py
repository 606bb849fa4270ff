"""The survey's search: few candidates, wide tolerances, and only matches that are strong by themselves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from annika.notes import Notes
from annika.proteins.database import Database
from annika.proteins.fasta import Protein
from annika.runtime.compiled import Array
from annika.scoring.fragment_index import Block, search_index
from annika.scoring.matches import CROSSLINK, LINEAR, MONO, NO_PEPTIDE
from annika.scoring.queries import Queries
from annika.scoring.shortlist import make_probes
from annika.search.engine import Engine
from annika.search.settings import SearchSettings
from annika.search.space import link_space
from annika.spectra.batch import SpectrumBatch

CANDIDATES, FIRST_PEPTIDES = 12, 2  # a strong match is at the top of its shortlist, or near it
# Log odds by which a match must beat the best of random peptides, and the least that this counts as.
STRONG_MARGIN, MIN_CHANCE_LEVEL = 4.0, 9.0
STRONG_WEAKER = 6.0  # the evidence of a pair's weaker peptide; a wrong partner seldom reaches it
MAX_PROTEINS = 60  # of a narrowed scope
MIN_SHARED_INDEX = 300_000  # peptides; with fewer, an index of all of them costs little


@dataclass(frozen=True)
class Explained:
    """A sample after a search. `best`, `open_matches` and the masks have a place for each precursor group."""

    queries: Queries
    engine: Engine
    best: Array  # MATCH
    open_matches: Array  # MATCH: the best peptide if the rest of the precursor may be anything
    level: float  # the least total of a strong match, in log odds

    @cached_property
    def strong(self) -> Array:
        """Whether the best match is a strong one of targets."""
        best, database = self.best, self.engine.space.database
        strong: Array = (best["total"] >= self.level) & (
            (best["kind"] != CROSSLINK) | (best["weaker"] >= STRONG_WEAKER)
        )
        for row in np.flatnonzero(strong):
            sides = {int(best[side][row]) for side in "ab"} - {NO_PEPTIDE}
            strong[row] = not any(database.entry(peptide).decoy for peptide in sides)
        return strong

    @property
    def linked(self) -> Array:
        """Strong matches that show the linker. A loop-link does not: EDC's is a mere loss of water."""
        linked: Array = self.strong & np.isin(self.best["kind"], (MONO, CROSSLINK))
        return linked

    @property
    def has_extra_mass(self) -> Array:
        """Whether a peptide is clearly there, and the precursor weighs more than it."""
        plain = self.strong & (self.best["kind"] == LINEAR)
        shifted: Array = ~plain & (self.strong | (self.open_matches["total"] >= self.level))
        return shifted

    @property
    def peptide_evidence(self) -> Array:
        """The evidence for each spectrum's best peptide, roughly: a pair's total is that of two."""
        peptide_evidence: Array = np.maximum(self.open_matches["total"], self.best["total"] / 2)
        return peptide_evidence

    @property
    def groups(self) -> Array:
        return self.queries.table["group"].gather(self.best["query"]).to_numpy()

    def proteins_by_evidence(self) -> list[Protein]:
        """The proteins that any clear peptide belongs to, the best shown first."""
        database = self.engine.space.database
        shown, strong = self.open_matches[self.open_matches["total"] >= self.level], self.best[self.strong]
        peptides = np.concatenate([shown["a"], strong["a"], strong["b"]])
        totals = np.concatenate([shown["total"], strong["total"], strong["total"]])
        family = database.peptides.table["family"][peptides].astype(np.int64)
        evidence = np.bincount(family, totals * (peptides != NO_PEPTIDE), len(database.proteins))
        order = np.argsort(-evidence, kind="stable")
        # A small database is taken whole, as a wrong enzyme may have left its proteins with no evidence.
        wanted = len(order) if len(order) <= MAX_PROTEINS else np.count_nonzero(evidence)
        return [database.proteins[number] for number in order[:wanted]]

    def peptides(self, rows: Array) -> Array:
        """A number for each of these matches, the same where the sequences are."""
        sequence, best = self.engine.peptides.table["sequence"], self.best[rows]
        sides = [np.where(best[side] == NO_PEPTIDE, -1, sequence[best[side]]) for side in "ab"]
        return np.unique(np.sort(np.column_stack(sides)), axis=0, return_inverse=True)[1].ravel()


@dataclass(frozen=True)
class Scope:
    """The peptides that a survey searches."""

    database: Database
    index: list[Block]
    bins_per_dalton: float
    level: float

    @classmethod
    def of(cls, database: Database, settings: SearchSettings, sample: SpectrumBatch) -> Self:
        """A large database lends the index of the search's first stage, which spares seconds and memory."""
        is_large = len(database.peptides.mass) >= MIN_SHARED_INDEX
        space = link_space(database, settings.linker, settings.protein_priors and is_large)
        one = sample.filter(pl.col("group") == pl.col("group").first())
        bins = Engine(settings.queries(one).spectra, space).probes.bins_per_dalton
        return cls(database, space.index(bins), bins, max(space.inter_cost, MIN_CHANCE_LEVEL) + STRONG_MARGIN)

    def narrowed(self, found: Explained) -> "Scope":
        """The proteins that show most clearly, with their decoys, and an index that suits any linker."""
        database = self.database
        if len(database.proteins) > MAX_PROTEINS:
            database = Database(found.proteins_by_evidence()[:MAX_PROTEINS], database.digestion, Notes())
        index = link_space(database, None).index(self.bins_per_dalton)
        return Scope(database, index, self.bins_per_dalton, self.level)

    def explain(self, queries: Queries, settings: SearchSettings) -> Explained:
        engine = Engine(queries.spectra, link_space(self.database, settings.linker))
        engine.probes = make_probes(queries.spectra, engine.scorer.stubs, self.bins_per_dalton)
        engine.find_singles()
        ranges = engine.first_peptide_ranges(heavier_only=False) * ~engine.settled()[:, None]
        candidates = search_index(self.index, engine.probes, ranges, CANDIDATES)
        firsts = engine.first_peptides(candidates, FIRST_PEPTIDES)
        engine.find_pairs(firsts["a"][:, :-1].copy(), FIRST_PEPTIDES)
        groups = queries.table["group"].to_numpy()
        best = best_of_each(np.concatenate([engine.singles[:, 0], engine.pairs[:, 0]]), groups)
        return Explained(queries, engine, best, best_of_each(firsts[:, 0], groups), self.level)


def best_of_each(matches: Array, groups: Array) -> Array:
    """In the order of the groups. `groups` has that of each query."""
    matches = matches[np.argsort(-matches["total"], kind="stable")]
    best: Array = matches[np.unique(groups[matches["query"]], return_index=True)[1]]
    return best
