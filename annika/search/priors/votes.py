"""The first stage's matches as votes for their proteins. No step here looks at whether a match is a decoy."""

import numpy as np
import polars as pl

from annika.results.schema import SIDES

LEAST_ODDS = 4.0  # the log odds that a peptide needs to vote
# The precursor mass leaves about one peptide in e^7 to compete for a spectrum.
PRECURSOR_SELECTS = 7.0


def cast_votes(csms: pl.DataFrame, psms: pl.DataFrame, residues: int) -> pl.DataFrame:
    """One batch's votes: a row for each `molecule`, `protein` and `mass`, with its `vote`.

    A molecule is a peptide or a pair of them. A peptide has one vote, which is split between its proteins.
    `residues` is the size of the database, which has about as many peptides.
    """
    chance_level = float(np.log(residues))
    return (
        pl.concat([_singles(psms, chance_level), *(_link_ends(csms, side, chance_level) for side in SIDES)])
        .with_columns(pl.col("protein").str.split(";").list.unique())
        .with_columns(vote=1 / pl.col("protein").list.len())
        .explode("protein")
        .unique()
        .collect()
    )


def count_votes(votes: pl.DataFrame) -> pl.DataFrame:
    """The whole run's priors, in which each molecule votes once, however many spectra it has.

    A row has a `protein`, one molecule's `vote` for it, and the `masses` of that molecule's modified forms.
    `unseen`, the same in every row, is the share of peptides that come from proteins with no votes. It is
    the Good-Turing estimate: the share of the votes that are their protein's only one.
    """
    counted = (
        votes.group_by("molecule", "protein")
        .agg(pl.col("vote").max(), masses=pl.col("mass").unique().sort())
        .sort("molecule", "protein")
    )
    # In numpy, whose sums do not depend on the number of threads.
    shares, protein = counted["vote"].to_numpy(), counted["protein"].rank("dense").to_numpy()
    # A split vote stands alone as far as the other votes of its protein weigh less than it does.
    alone = np.maximum(2 * shares - np.bincount(protein, shares)[protein], 0)
    return counted.drop("molecule").with_columns(unseen=(alone.sum() + 1) / (shares.sum() + 1))


def _sequence(column: str) -> pl.Expr:
    return pl.col(column).str.replace_all("I", "L")


def _singles(psms: pl.DataFrame, chance_level: float) -> pl.LazyFrame:
    odds = pl.min_horizontal("lead", pl.col("evidence") - chance_level + PRECURSOR_SELECTS)
    molecule = pl.concat_str(_sequence("peptide"), "linker_mass")
    return (
        psms.lazy()
        .filter(pl.col("kind") != "dimer", odds >= LEAST_ODDS)
        .select(molecule=molecule, protein="proteins", mass="calculated_mass")
    )


def _link_ends(csms: pl.DataFrame, side: str, chance_level: float) -> pl.LazyFrame:
    """A linked peptide is believed with its pair, or by itself if it stands out from the whole database."""
    as_pair = pl.min_horizontal("lead", "lead_over_single", "lead_over_unknown")
    odds = pl.max_horizontal(as_pair, pl.col(f"evidence_{side}") - chance_level)
    pair = [_sequence(f"peptide_{each}") for each in SIDES]
    molecule = pl.concat_str(pl.min_horizontal(pair), pl.max_horizontal(pair), separator="-")
    return (
        csms.lazy()
        .filter(pl.col("rank") == 1, odds >= LEAST_ODDS)
        .select(molecule=molecule, protein=f"proteins_{side}", mass="calculated_mass")
    )
