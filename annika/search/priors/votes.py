"""The first stage's matches as votes for their proteins. No step here looks at whether a match is a decoy."""

import numpy as np
import polars as pl

from annika.results.schema import SIDES

# A match votes with the probability that it is right, which is one half at EVEN_ODDS. Both are log odds.
EVEN_ODDS, LEAST_ODDS = 4.0, 2.9
# The precursor mass leaves about one peptide in e^7 to compete for a spectrum.
PRECURSOR_SELECTS = 7.0
# With an open mass for a partner, each site and each variant of the true peptide is a further rival.
OPEN_MASS_COST = 1.0
# No run can show that a smaller share of the linked peptides comes from proteins with no other match.
MIN_UNSEEN = 0.005


def cast_votes(csms: pl.DataFrame, psms: pl.DataFrame, residues: int) -> pl.DataFrame:
    """One batch's votes: a row for each `molecule`, `protein` and `mass`, with its `vote` from 0 to 1.

    A molecule is a peptide or a pair of them. A shared peptide's vote is split between its proteins.
    `residues` is the size of the database, which has about as many peptides.
    """
    chance_level = float(np.log(residues))
    return (
        pl.concat([_singles(psms, chance_level), *(_link_ends(csms, side, chance_level) for side in SIDES)])
        .filter(pl.col("odds") >= LEAST_ODDS)
        .with_columns(pl.col("protein").str.split(";").list.unique())
        .with_columns(vote=1 / (1 + (EVEN_ODDS - pl.col("odds")).exp()) / pl.col("protein").list.len())
        .explode("protein")
        .group_by("molecule", "protein", "mass", "linked")
        .agg(pl.col("vote").max())
        .collect()
    )


def count_votes(votes: pl.DataFrame) -> pl.DataFrame:
    """The whole run's priors, in which each molecule votes once, however many spectra it has.

    A row has a `protein`, one molecule's `vote` for it, and the `masses` of that molecule's modified forms.
    `unseen`, the same in every row, is the share of peptides from proteins that no other molecule shows.
    """
    counted = (
        votes.group_by("molecule", "protein")
        .agg(pl.col("vote").max(), pl.col("linked").first(), masses=pl.col("mass").unique().sort())
        .sort("molecule", "protein")
    )
    return counted.select("protein", "vote", "masses").with_columns(unseen=_unseen_share(counted))


def _sequence(column: str) -> pl.Expr:
    return pl.col(column).str.replace_all("I", "L")


def _singles(psms: pl.DataFrame, chance_level: float) -> pl.LazyFrame:
    odds = pl.min_horizontal("lead", pl.col("evidence") - chance_level + PRECURSOR_SELECTS)
    return (
        psms.lazy()
        .filter(pl.col("kind") != "dimer")
        .select(
            molecule=pl.concat_str(_sequence("peptide"), "linker_mass"),
            protein="proteins",
            mass="calculated_mass",
            odds=odds.cast(pl.Float64),
            linked=False,
        )
    )


def _link_ends(csms: pl.DataFrame, side: str, chance_level: float) -> pl.LazyFrame:
    """A linked peptide is believed with its pair, or by itself if it stands out from the whole database."""
    pair = [_sequence(f"peptide_{each}") for each in SIDES]
    as_pair = pl.min_horizontal("lead", "lead_over_single", "lead_over_unknown")
    alone = pl.col(f"evidence_{side}") - chance_level - OPEN_MASS_COST
    return (
        csms.lazy()
        .filter(rank=1)
        .select(
            molecule=pl.concat_str(pl.min_horizontal(pair), pl.max_horizontal(pair), separator="-"),
            protein=f"proteins_{side}",
            mass="calculated_mass",
            odds=pl.max_horizontal(as_pair, alone).cast(pl.Float64),
            linked=True,
        )
    )


def _unseen_share(votes: pl.DataFrame) -> float:
    """The Good-Turing estimate: the share of votes that are their protein's only one.

    It is taken over the links too, since enriched samples have proteins that show in nothing else.
    """
    vote, linked = votes["vote"].to_numpy(), votes["linked"].to_numpy()
    protein = votes["protein"].rank("dense").to_numpy()
    # A vote stands alone as far as the others of its protein weigh less than it does.
    alone = vote * np.clip(1 - (np.bincount(protein, vote)[protein] - vote) / vote, 0, 1)
    overall = (alone.sum() + 1) / (vote.sum() + 1)
    return float(max(overall, (alone[linked].sum() + overall) / (vote[linked].sum() + 1), MIN_UNSEEN))


def mean_gain(priors: pl.DataFrame, lengths: dict[str, int]) -> float:
    """The mean log weight of a peptide that is drawn as the votes say."""
    unseen = priors["unseen"][0]
    names, protein = np.unique(priors["protein"].to_numpy().astype(str), return_inverse=True)
    totals = np.bincount(protein, priors["vote"].to_numpy())
    shares, sizes = totals / totals.sum(), np.array([lengths[name] for name in names]) / sum(lengths.values())
    weights = unseen + (1 - unseen) * shares / sizes
    return float(sizes @ (weights * np.log(weights)) + (1 - sizes.sum()) * unseen * np.log(unseen))
