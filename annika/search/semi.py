"""Semi-specific peptides of a large database, from just the proteins that the first pass speaks for."""

from typing import NamedTuple

import numpy as np
import polars as pl

from annika.chemistry.linkers import Linker
from annika.notes import Notes
from annika.proteins.database import Database
from annika.search.census import Census
from annika.search.space import link_space

MAX_RESIDUES = 500_000  # these give about as many peptides as the human proteome does with both ends specific


class SemiSpecific(NamedTuple):
    database: Database  # of those proteins
    census: Census
    narrowing: float  # the log of how much larger the whole database is
    left_out: int  # proteins with votes for which there is no room


def semi_specific(whole: Database, linker: Linker, votes: pl.DataFrame, unseen: float) -> SemiSpecific:
    """The proteins with the most votes, each with its decoy."""
    lengths = {protein.accession: len(protein.sequence) for protein in whole.proteins}
    ranked = (
        votes.group_by("protein").agg(pl.col("vote").sort().sum()).sort(-pl.col("vote"), "protein")["protein"]
    )
    residues = np.cumsum([lengths[name] for name in ranked])
    names = ranked[: max(int(np.searchsorted(residues, MAX_RESIDUES, "right")), 1)]
    chosen, share = set(names), residues[len(names) - 1] / sum(lengths.values())
    proteins = [protein for protein in whole.proteins if protein.accession in chosen]
    part = Database(proteins, whole.digestion, Notes(), threads=whole.threads, is_part=True)
    census = Census(link_space(part, linker), votes.filter(pl.col("protein").is_in(chosen)), unseen * share)
    return SemiSpecific(part, census, float(-np.log(share)), len(ranked) - len(names))
