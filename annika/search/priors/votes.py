"""The first stage's matches as votes for their proteins. No step here looks at whether a match is a decoy."""

import numpy as np
import polars as pl

from annika.runtime.compiled import Array
from annika.scoring.costs import PRECURSOR_FIT, VERY_RARE
from annika.scoring.matches import CROSSLINK, NO_PEPTIDE
from annika.search.engine import Engine
from annika.search.unknown_partner import against_unknown
from annika.search.winners import Winners, calculated_masses, sequence_keys

LEAST_ODDS = VERY_RARE  # a peptide votes if it is at most very rarely wrong


def cast_votes(engine: Engine, winners: Winners) -> pl.DataFrame:
    """One batch's votes: a row for each `molecule`, `protein` and `mass`, with its `vote`.

    A molecule is a peptide or a pair of them. A peptide has one vote, which is split between its proteins.
    """
    matches, database = winners.matches, engine.space.database
    sequences = engine.peptides.table["sequence"][np.c_[matches["a"], matches["b"]]]
    # A mono-link or a loop-link makes another molecule of its peptide.
    molecules = sequence_keys(engine, matches) + matches["shift"].round().astype(np.int64)
    rows, sides = np.nonzero(_log_odds(engine, winners) >= LEAST_ODDS)
    voters, proteins = database.proteins_of(sequences[rows, sides])
    votes = {
        "molecule": molecules[rows[voters]],
        "protein": proteins,
        "mass": calculated_masses(engine, matches).round(6)[rows[voters]],
        "vote": 1 / np.bincount(voters)[voters],
    }
    return pl.DataFrame(votes).unique()


def _log_odds(engine: Engine, winners: Winners) -> Array:
    """By match and side. A linked peptide is believed with its pair, or if it stands out by itself."""
    matches = winners.matches
    lead, over_single, cost = (
        np.asarray(winners.columns[name]) for name in ("lead", "lead_over_single", "cost")
    )
    # A database has about as many peptides as residues.
    alone = winners.features["evidence"] - np.log(engine.space.database.residues)
    as_pair = np.minimum(lead, over_single)
    decides = (as_pair >= LEAST_ODDS) & (alone.min(axis=1) < 0)
    over_unknown = against_unknown(engine, matches, winners.features, decides)["lead_over_unknown"] - cost
    odds: Array = np.maximum(alone, np.minimum(as_pair, over_unknown)[:, None])
    odds[matches["kind"] != CROSSLINK] = -np.inf
    is_single = matches["b"] == NO_PEPTIDE
    odds[is_single, 0] = np.minimum(lead, alone[:, 0] + PRECURSOR_FIT)[is_single]
    return odds


def count_votes(votes: pl.DataFrame) -> pl.DataFrame:
    """The whole run's priors, in which each molecule votes once, however many spectra it has.

    A row has a `protein` number, one molecule's `vote` for it, and the `masses` of its modified forms.
    `unseen`, the same in every row, is the share of peptides that come from proteins with no votes. It is
    the Good-Turing estimate: the share of the votes that are their protein's only one.
    """
    counted = (
        votes.group_by("molecule", "protein")
        .agg(pl.col("vote").max(), masses=pl.col("mass").unique().sort())
        .sort("molecule", "protein")
    )
    # In numpy, whose sums do not depend on the number of threads.
    shares, protein = counted["vote"].to_numpy(), counted["protein"].to_numpy()
    # A split vote stands alone as far as the other votes of its protein weigh less than it does.
    alone = np.maximum(2 * shares - np.bincount(protein, shares)[protein], 0)
    return counted.drop("molecule").with_columns(unseen=(alone.sum() + 1) / (shares.sum() + 1))
