"""What speaks for a link or a protein pair besides its best member."""

import polars as pl

from annika.confidence.grouping import GROUP
from annika.results.schema import SIDES

# Further evidence counts in full up to about this much, and ever less beyond: wrong matches repeat too.
KNEE = 4.0
# The features and their weights, until a run's decoys show otherwise. Other peptides around the same residues
# are half as good as independent, and the same ones with another charge or modification half that again.
LINK_WEIGHTS = {"log_odds": 1.0, "further_peptides": 0.5, "further_precursors": 0.25, "company": 0.0}
PAIR_WEIGHTS = {"log_odds": 1.0, "further_links": 0.5}

# A member's evidence. One that is likelier wrong than right adds next to nothing, and takes nothing away.
_WORTH = pl.col("log_odds").clip(upper_bound=50).exp().log1p()


def _summed(worth: pl.Expr) -> pl.Expr:
    # Whole numbers, whose sum does not depend on the order of adding.
    return (worth * 1e4).round().cast(pl.Int64).sum() / 1e4


def _further(is_new: pl.Expr) -> pl.Expr:
    return KNEE * (_summed(_WORTH * is_new) / KNEE).arcsinh()


def _unordered(name: str) -> list[pl.Expr]:
    sides = [f"{name}_{side}" for side in SIDES]
    return [pl.min_horizontal(sides).alias(f"{name}_low"), pl.max_horizontal(sides).alias(f"{name}_high")]


def link_evidence(csms: pl.DataFrame) -> pl.DataFrame:
    """For each GROUP of these CSMs, which come best first. Repeats of one precursor count once."""
    firsts = csms.select(
        GROUP,
        "log_odds",
        best=pl.col(GROUP).is_first_distinct(),
        peptides=pl.struct(GROUP, *_unordered("peptide")).is_first_distinct(),
        precursor=pl.struct(
            GROUP, *_unordered("peptide"), "charge", pl.col("calculated_mass").round(2)
        ).is_first_distinct(),
    )
    return firsts.group_by(GROUP, maintain_order=True).agg(
        pl.col("log_odds").first(),
        further_peptides=_further(pl.col("peptides") & ~pl.col("best")),
        further_precursors=_further(pl.col("precursor") & ~pl.col("peptides")),
    )


def _residue(side: str) -> pl.Expr:
    return pl.concat_str(f"proteins_{side}", f"protein_link_{side}", f"decoy_{side}", separator="\t")


def company(links: pl.DataFrame, family: pl.Series) -> pl.Series:
    """For each link, the chance that its proteins have a right link between two other residues.

    `family` names the two proteins, each as one with its decoy. So a wrong link gains as much from the links
    that it happens to join, whether it is a target or a decoy.
    """
    a, b = map(_residue, SIDES)
    chance = (1 / (1 + (-pl.col("log_odds")).exp()) * 2 - 1).clip(0)
    rows = links.select(
        family=family, chance=chance, low=pl.min_horizontal(a, b), high=pl.max_horizontal(a, b)
    ).with_row_index("row")
    ends = rows.unpivot(["low", "high"], index=["row", "family", "chance"]).unique(["row", "value"])
    at_ends = ends.with_columns(near=_summed(pl.col("chance")).over("family", "value"))
    near = at_ends.group_by("row").agg(pl.col("near").sum()).sort("row")["near"]
    # A link at both of a link's residues, as it is itself, has been counted twice.
    twice = _summed(pl.col("chance")).over("family", "low", "high") * (pl.col("low") != pl.col("high"))
    others = _summed(pl.col("chance")).over("family") - near + twice
    return rows.select(company=1 - (-others.round(4).clip(0)).exp()).to_series()


def pair_evidence(links: pl.DataFrame) -> pl.DataFrame:
    """For each GROUP of these links, which come best first. A link counts if its residues are new."""
    ends = links.select(GROUP, residue=pl.concat_list(map(_residue, SIDES)).list.unique()).with_row_index(
        "row"
    )
    is_new = (
        ends.explode("residue")
        .with_columns(is_new=pl.struct(GROUP, "residue").is_first_distinct())
        .group_by("row", maintain_order=True)
        .agg(pl.col("is_new").all())["is_new"]
    )
    return (
        links.select(GROUP, "log_odds", counts=is_new & ~pl.col(GROUP).is_first_distinct())
        .group_by(GROUP, maintain_order=True)
        .agg(pl.col("log_odds").first(), further_links=_further(pl.col("counts")))
    )
