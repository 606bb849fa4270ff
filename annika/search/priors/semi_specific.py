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
    lengths = {protein.accession: len(protein.sequence) for protein in whole.proteins}
    totals = priors.group_by("protein").agg(pl.col("vote").sort().sum())
    ranked = totals.sort(-pl.col("vote"), "protein")["protein"]
    residues = np.cumsum([lengths[name] for name in ranked])
    names = ranked[: max(int(np.searchsorted(residues, MAX_RESIDUES, "right")), 1)]
    chosen, share = set(names), residues[len(names) - 1] / sum(lengths.values())
    proteins = [protein for protein in whole.proteins if protein.accession in chosen]
    part = Database(proteins, whole.digestion, Notes(), threads=whole.threads, is_part=True)
    own = priors.filter(pl.col("protein").is_in(chosen)).with_columns(pl.col("unseen") * share)
    return SemiSpecific(part, ProteinWeights.of(part, own), float(-np.log(share)), len(ranked) - len(names))
