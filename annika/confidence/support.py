"""What speaks for a link or a protein pair besides its best member, and the models that weigh it."""

import polars as pl

from annika.confidence.features import levelling
from annika.confidence.model import Feature, Model
from annika.results.pairs import GROUP_PAIR, PEPTIDE_PAIR, residue
from annika.results.schema import SIDES

# Further evidence counts in full up to about this much, and ever less beyond, as wrong matches repeat too.
KNEE = 4.0
_BEST = Feature(pl.col("log_odds"), 1.0)

MATCH_MODEL = Model({"log odds": _BEST})
# Other peptides around the same residues count half as much as independent evidence would, and the same
# peptides with another charge or modification half of that again.
LINK_MODEL = Model(
    {
        "best CSM": _BEST,
        "further peptides": Feature(pl.col("further_peptides"), 0.5),
        "further precursors": Feature(pl.col("further_precursors"), 0.25),
        "another link of its proteins": Feature(pl.col("pair_has_link"), 0.0),
    }
)
PAIR_MODEL = Model({"best CSM": _BEST, "further links": Feature(pl.col("further_links"), 0.5)})


def _summed(values: pl.Expr) -> pl.Expr:
    # Whole numbers, whose sum does not depend on the order of adding.
    return (values * 1e4).round().cast(pl.Int64).sum() / 1e4


def _further(counts: pl.Expr) -> pl.Expr:
    """Sum the evidence of these members. One that is likelier wrong than right adds next to nothing."""
    evidence = pl.col("log_odds").clip(upper_bound=50).exp().log1p()
    return levelling(_summed(evidence * counts), KNEE)


def with_link_support(csms: pl.DataFrame) -> pl.DataFrame:
    """Add the features of LINK_MODEL to CSMs that come best first and have the `key` of their link.

    A link's best CSM stands for the link, so only that one gains from the others: they would otherwise vouch
    for one another. Repeats of one precursor count once.
    """
    peptides, is_best = (pl.col("key"), PEPTIDE_PAIR.alias("peptides")), pl.col("key").is_first_distinct()
    firsts = csms.select(
        "key",
        "log_odds",
        best=is_best,
        peptides=pl.struct(*peptides).is_first_distinct(),
        precursor=pl.struct(*peptides, "charge", pl.col("calculated_mass").round(2)).is_first_distinct(),
    )
    further = firsts.group_by("key", maintain_order=True).agg(
        further_peptides=_further(pl.col("peptides") & ~pl.col("best")),
        further_precursors=_further(pl.col("precursor") & ~pl.col("peptides")),
    )
    support = further.with_columns(_pair_has_link(csms.filter(is_best)))
    return csms.join(support, on="key", maintain_order="left").with_columns(
        pl.col("further_peptides", "further_precursors") * is_best
    )


def _pair_has_link(links: pl.DataFrame) -> pl.Series:
    """Return for each link the probability that its proteins have a right link between two other residues.

    A protein and its decoy are one here. So a wrong link gains as much from the links that it happens to
    join, whether it is a target or a decoy.
    """
    a, b = map(residue, SIDES)
    chance = (pl.col("log_odds") / 2).tanh().clip(0)  # 0 at even odds, and 1 for a sure link
    rows = links.select(
        pair=GROUP_PAIR, chance=chance, low=pl.min_horizontal(a, b), high=pl.max_horizontal(a, b)
    ).with_row_index("row")
    ends = rows.unpivot(["low", "high"], index=["row", "pair", "chance"]).unique(["row", "value"])
    at_ends = ends.with_columns(near=_summed(pl.col("chance")).over("pair", "value"))
    near = at_ends.group_by("row").agg(pl.col("near").sum()).sort("row")["near"]
    # A link at both of a link's residues, as it is itself, has been counted twice.
    twice = _summed(pl.col("chance")).over("pair", "low", "high") * (pl.col("low") != pl.col("high"))
    others = _summed(pl.col("chance")).over("pair") - near + twice
    return rows.select(pair_has_link=1 - (-others.round(4).clip(0)).exp()).to_series()


def pair_support(links: pl.DataFrame) -> pl.DataFrame:
    """Return the features of PAIR_MODEL for each `key`. A link counts if its residues are new."""
    ends = links.select("key", residue=pl.concat_list(map(residue, SIDES)).list.unique()).with_row_index(
        "row"
    )
    is_new = (
        ends.explode("residue")
        .with_columns(is_new=pl.struct("key", "residue").is_first_distinct())
        .group_by("row", maintain_order=True)
        .agg(pl.col("is_new").all())["is_new"]
    )
    return (
        links.select("key", "log_odds", counts=is_new & ~pl.col("key").is_first_distinct())
        .group_by("key", maintain_order=True)
        .agg(further_links=_further(pl.col("counts")))
        .drop("key")
    )
