"""Semi-specific peptides of a large database, from just the proteins that have votes."""

from typing import NamedTuple

import numpy as np
import polars as pl

from annika.notes import Notes
from annika.proteins.database import Database
from annika.search.priors.weights import ProteinWeights

MAX_RESIDUES = 500_000  # these give about as many peptides as the human proteome does with both ends specific


class SemiSpecific(NamedTuple):
    database: Database  # of those proteins
    weights: ProteinWeights
    narrowing: float  # the log of how much larger the whole database is
    left_out: int  # how many proteins with votes found no room


def semi_specific(whole: Database, priors: pl.DataFrame) -> SemiSpecific:
    """The proteins with the most votes, each with its decoy, digested semi-specifically."""
    lengths = np.array([len(protein.sequence) for protein in whole.proteins])
    totals = np.bincount(priors["protein"].to_numpy(), priors["vote"].to_numpy())
    ranked = sorted(
        np.flatnonzero(totals).tolist(), key=lambda each: (-totals[each], whole.proteins[each].accession)
    )
    room = max(int(np.searchsorted(lengths[ranked].cumsum(), MAX_RESIDUES, "right")), 1)
    chosen = np.sort(ranked[:room])
    proteins, share = [whole.proteins[number] for number in chosen], lengths[chosen].sum() / whole.residues
    part = Database(proteins, whole.digestion, Notes(), whole.max_bytes, whole.threads, is_part=True)
    own = priors.filter(pl.col("protein").is_in(chosen)).with_columns(
        pl.col("protein").rank("dense").cast(pl.Int64) - 1, pl.col("unseen") * share
    )
    return SemiSpecific(part, ProteinWeights.of(part, own), float(-np.log(share)), len(ranked) - len(chosen))
