"""The votes for the sample's proteins, as weights on a database's peptides."""

from dataclasses import replace

import numpy as np
import polars as pl

from annika.chemistry.masses import ISOTOPE_STEP
from annika.proteins.database import Database
from annika.runtime.compiled import Array
from annika.scoring.presence import Presence, sum_rates
from annika.scoring.queries import Queries
from annika.search.space import LinkSpace
from annika.spectra.batch import ranges

# Each protein's rate is set against this many residues more than it has, or a tiny one would be worth most.
EXTRA_LENGTH = 50
MAX_HEAD_START = 255  # it is kept in a byte


class Census:
    """Built once for a database, and shared by all batches."""

    def __init__(self, space: LinkSpace, votes: pl.DataFrame, unseen: float) -> None:
        database = space.database  # not kept: it keeps the census, and the circle would hold its memory
        number = {protein.accession: index for index, protein in enumerate(database.proteins)}
        lengths = np.array([len(protein.sequence) + EXTRA_LENGTH for protein in database.proteins])
        self._unseen, self._sizes, self._occurrences = unseen, lengths / lengths.mean(), database.occurrences
        self._protein = votes["protein"].replace_strict(number, return_dtype=pl.Int64).to_numpy()
        self._vote = votes["vote"].to_numpy()
        self._totals = np.bincount(self._protein, self._vote, len(lengths))
        forms = votes.select("masses").with_row_index("vote").explode("masses").sort("masses", "vote")
        self._form_mass, self._form_vote = forms["masses"].to_numpy(), forms["vote"].to_numpy()
        self._modifications = _modification_shifts(database)

        by_sequence = np.zeros(len(self._occurrences), np.float32)
        sum_rates(self._occurrences, self._totals / self._sizes, by_sequence)
        seen = by_sequence[database.peptides.table["sequence"]]
        linkable = seen[space.members]
        scale = (1 - unseen) / (linkable.mean(dtype=float) if linkable.any() else 1)
        self._vote_worth = scale / self._sizes  # by protein; it brings the mean weight to 1
        self._likely = np.flatnonzero(seen)
        # The quick score counts in halves of a log.
        self._bonus = np.rint(2 * np.log1p(scale * seen[self._likely])).astype(np.int64)

    def narrow(self, space: LinkSpace) -> LinkSpace:
        """The same space, whose shortlists take only peptides of the proteins that have votes."""

        def narrowed(starts: Array) -> Array:
            def build() -> Array:
                kept, own = np.zeros_like(starts), starts[self._likely]
                kept[self._likely] = np.minimum(own + self._bonus, MAX_HEAD_START) * (own > 0)
                return kept

            return space.database.derived(("narrowed", id(self), id(starts)), build)

        linkable = narrowed(space.linkable)
        return replace(space, linkable=linkable, plain=narrowed(space.plain), partners=linkable)

    def without_kin(self, queries: Queries, max_offset: int) -> Presence:
        """For each query, the rates without the votes of any molecule that its precursor could be.

        That takes out its own match, and those of its repeats, whatever their charge, isotope offset or
        variable modifications.
        """
        precursors, proteins = queries.spectra.queries, len(self._totals)
        shifts = np.add.outer(np.arange(-2 * max_offset, max_offset + 1) * ISOTOPE_STEP, self._modifications)
        masses, width = precursors["mass"][:, None] + shifts.ravel(), 2 * precursors["tolerance"][:, None]
        low, high = np.searchsorted(self._form_mass, [masses - width, masses + width])
        groups = queries.table["group"].to_numpy()
        kin = pl.DataFrame(
            {
                "group": groups.repeat((high - low).sum(axis=1)),
                "vote": self._form_vote[ranges(low.ravel(), (high - low).ravel())],
            }
        )
        pairs = kin.join(queries.table.select("group").with_row_index("query"), on="group")
        both = pairs["query"].to_numpy().astype(np.int64) << 32 | pairs["vote"].to_numpy()
        query, vote = np.divmod(np.unique(both), 1 << 32)
        keys, place = np.unique(query * proteins + self._protein[vote], return_inverse=True)
        left = np.maximum(self._totals[keys % proteins] - np.bincount(place, self._vote[vote]), 0)
        rates, own_rates = self._totals * self._vote_worth, left * self._vote_worth[keys % proteins]
        return Presence(self._unseen, rates, self._sizes, self._occurrences, keys, own_rates)


def _modification_shifts(database: Database) -> Array:
    """By how much two forms of a molecule commonly differ in mass."""
    digestion = database.digestion
    masses = [each.mass(digestion.monoisotopic) for each in digestion.variable_modifications]
    most = digestion.max_variable_modifications
    return np.unique(np.append(np.outer(masses, np.arange(-most, most + 1)), 0))
