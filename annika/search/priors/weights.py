"""The votes for the sample's proteins, as prior weights on a database's peptides."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import polars as pl

from annika.chemistry.masses import ISOTOPE_STEP
from annika.proteins.database import Database
from annika.runtime.compiled import Array
from annika.runtime.parallel import in_parts
from annika.scoring.protein_priors import ProteinPriors, sum_rates
from annika.scoring.queries import Queries
from annika.search.space import LinkSpace
from annika.spectra.batch import ranges


class ProteinWeights:
    """Built once for a database and the priors of `count_votes`, and shared by all batches."""

    @classmethod
    def of(cls, database: Database, priors: pl.DataFrame) -> "ProteinWeights":
        key = "protein weights", priors.explode("masses").hash_rows().sum()
        return database.derived(key, lambda: cls(database, priors, key))

    def __init__(self, database: Database, priors: pl.DataFrame, key: Hashable) -> None:
        # The database is not kept: it keeps this object, and the circle would hold its memory.
        self.key, self._unseen, self._occurrences = key, priors["unseen"][0], database.occurrences
        lengths = np.array([len(protein.sequence) for protein in database.proteins])
        self._sizes = lengths / lengths.mean()
        self._protein = priors["protein"].to_numpy()
        self._vote = priors["vote"].to_numpy()
        self._totals = np.bincount(self._protein, self._vote, len(lengths))
        forms = priors.select("masses").with_row_index("vote").explode("masses").sort("masses", "vote")
        self._form_mass, self._form_vote = forms["masses"].to_numpy(), forms["vote"].to_numpy()

        by_sequence = np.zeros(len(self._occurrences), np.float32)
        sum_rates(self._occurrences, self._totals / self._sizes, by_sequence)
        sequences = database.peptides.table["sequence"]
        parts = in_parts(
            lambda start, stop: start + by_sequence[sequences[start:stop]].nonzero()[0],
            len(sequences),
            database.threads,
        )
        self._voted = np.concatenate(parts)
        rates = by_sequence[sequences[self._voted]]
        scale = (1 - self._unseen) / (rates.sum(dtype=float) / len(sequences) or 1)
        self._vote_worth = scale / self._sizes  # by protein; it brings the mean weight to 1
        # The quick score counts in halves of a log.
        self._bonus = np.rint(2 * np.log1p(scale * rates)).astype(np.int64)

    def narrow(self, space: LinkSpace) -> LinkSpace:
        """The same space, whose shortlists take only peptides of the proteins that have votes."""

        def narrowed(base_scores: Array) -> Array:
            kept, own = np.zeros_like(base_scores), base_scores[self._voted]
            kept[self._voted] = np.minimum(own + self._bonus, np.iinfo(own.dtype).max) * (own > 0)
            return kept

        key = self.key, space.key
        linkable, plain = space.database.derived(
            key, lambda: (narrowed(space.linkable), narrowed(space.plain))
        )
        return replace(space, linkable=linkable, plain=plain, partners=linkable, key=key, lasting=False)

    def leaving_out_own_votes(self, queries: Queries, max_offset: int) -> ProteinPriors:
        """For each query, the weights without the votes of any molecule that its precursor could be.

        That takes out its own match, and those of its repeats, whatever their charge or isotope offset.
        Otherwise a wrong match would vouch for itself.
        """
        precursors, proteins = queries.spectra.queries, len(self._totals)
        # A repeat may have been picked at another isotope, and matched with another offset.
        shifts = np.arange(-2 * max_offset, max_offset + 1) * ISOTOPE_STEP
        masses, width = precursors["mass"][:, None] + shifts, 2 * precursors["tolerance"][:, None]
        low, high = np.searchsorted(self._form_mass, [masses - width, masses + width])
        groups = queries.table["group"].to_numpy()
        own_votes = pl.DataFrame(
            {
                "group": groups.repeat((high - low).sum(axis=1)),
                "vote": self._form_vote[ranges(low.ravel(), (high - low).ravel())],
            }
        )
        pairs = own_votes.join(queries.table.select("group").with_row_index("query"), on="group")
        both = pairs["query"].to_numpy().astype(np.int64) << 32 | pairs["vote"].to_numpy()
        query, vote = np.divmod(np.unique(both), 1 << 32)
        keys, place = np.unique(query * proteins + self._protein[vote], return_inverse=True)
        left = np.maximum(self._totals[keys % proteins] - np.bincount(place, self._vote[vote]), 0)
        rates, own_rates = self._totals * self._vote_worth, left * self._vote_worth[keys % proteins]
        return ProteinPriors(self._unseen, rates, self._sizes, self._occurrences, keys, own_rates)
