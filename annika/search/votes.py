"""What a first pass says of the sample's proteins. No step here looks at whether a match is a decoy."""

from typing import NamedTuple

import numpy as np
import polars as pl

from annika.proteins.sequences import Proteins
from annika.results.schema import SIDES

# A match votes with the chance that it is right, which is one half at these log odds.
EVEN_ODDS, LEAST_ODDS = 4.0, 2.9
# The precursor leaves about one peptide in e^7 to compete for a spectrum.
PRECURSOR_SELECTS = 7.0
# With an open mass for a partner, each site and each variant of the true peptide is a further rival.
OPEN_MASS_COST = 1.0
# Nothing in a run can show that fewer link ends than this lie in proteins that left no other trace.
MIN_UNSEEN = 0.005


class Poll(NamedTuple):
    votes: pl.DataFrame  # molecule, protein, vote, and the `masses` of the molecule's forms
    unseen: float  # the share of link ends in proteins that nothing else vouches for
    gain: float  # what knowing this takes off a peptide's cost, on average, in log odds


def poll(csms: pl.DataFrame, psms: pl.DataFrame, proteins: Proteins) -> Poll:
    """Each molecule votes once, however many spectra it has. A shared peptide's vote is split."""
    lengths = {name: len(protein.sequence) for name, protein in proteins.by_accession.items()}
    # A database has about as many peptides as residues.
    chance_level = float(np.log(sum(lengths.values())))
    votes = (
        pl.concat([_singles(psms, chance_level), *(_link_ends(csms, side, chance_level) for side in SIDES)])
        .with_columns(vote=1 / (1 + (EVEN_ODDS - pl.col("odds")).exp()))
        .filter(pl.col("odds") >= LEAST_ODDS)
        .with_columns(
            pl.col("molecule").rank("dense"), protein=pl.col("protein").str.split(";").list.unique()
        )
        .with_columns(share=1 / pl.col("protein").list.len())
        .explode("protein")
        .group_by("molecule", "protein")
        .agg(
            (pl.col("vote") * pl.col("share")).max(),
            pl.col("linked").first(),
            masses=pl.col("mass").unique().sort(),
        )
        .sort("molecule", "protein")
        .collect()
    )
    unseen = _unseen_share(votes)
    return Poll(votes.drop("linked"), unseen, _gain(votes, lengths, unseen))


def _sequence(column: str) -> pl.Expr:
    return pl.col(column).str.replace_all("I", "L")


def _singles(psms: pl.DataFrame, chance_level: float) -> pl.LazyFrame:
    return (
        psms.lazy()
        .filter(pl.col("kind") != "dimer")
        .select(
            molecule=pl.concat_str(_sequence("peptide"), "linker_mass"),
            protein="proteins",
            mass="calculated_mass",
            odds=pl.min_horizontal("lead", pl.col("evidence") - chance_level + PRECURSOR_SELECTS).cast(
                pl.Float64
            ),
            linked=False,
        )
    )


def _link_ends(csms: pl.DataFrame, side: str, chance_level: float) -> pl.LazyFrame:
    """A peptide is believed with its pair, or by itself if it stands out from the whole database."""
    pair = [_sequence(f"peptide_{each}") for each in SIDES]
    as_pair = pl.min_horizontal("lead", "lead_over_single", "lead_over_unknown")
    return (
        csms.lazy()
        .filter(rank=1)
        .select(
            molecule=pl.concat_str(pl.min_horizontal(pair), pl.max_horizontal(pair), separator="-"),
            protein=f"proteins_{side}",
            mass="calculated_mass",
            odds=pl.max_horizontal(as_pair, pl.col(f"evidence_{side}") - chance_level - OPEN_MASS_COST).cast(
                pl.Float64
            ),
            linked=True,
        )
    )


def _unseen_share(votes: pl.DataFrame) -> float:
    """Good and Turing's estimate: the share of votes that are their protein's only one.

    It is taken over the links too, since enriched samples have proteins that show in nothing else.
    """
    vote, linked = votes["vote"].to_numpy(), votes["linked"].to_numpy()
    protein = votes["protein"].rank("dense").to_numpy()
    # A vote stands alone as far as the others of its protein weigh less than it does.
    alone = vote * np.clip(1 - (np.bincount(protein, vote)[protein] - vote) / vote, 0, 1)
    overall = (alone.sum() + 1) / (vote.sum() + 1)
    return float(max(overall, (alone[linked].sum() + overall) / (vote[linked].sum() + 1), MIN_UNSEEN))


def _gain(votes: pl.DataFrame, lengths: dict[str, int], unseen: float) -> float:
    """The mean log weight of a peptide that is drawn as the votes say."""
    names, protein = np.unique(votes["protein"].to_numpy().astype(str), return_inverse=True)
    totals = np.bincount(protein, votes["vote"].to_numpy())
    shares, sizes = totals / totals.sum(), np.array([lengths[name] for name in names]) / sum(lengths.values())
    weights = unseen + (1 - unseen) * shares / sizes
    return float(sizes @ (weights * np.log(weights)) + (1 - sizes.sum()) * unseen * np.log(unseen))
