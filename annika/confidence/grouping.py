"""Which CSMs are one crosslink, and which crosslinks one protein pair."""

from typing import Literal

import polars as pl

from annika.results.schema import SIDES

GroupBy = Literal["protein_position", "peptide"]
GROUP = "_group"  # ascends with each group's best member
TURNED = "_turned"  # members of a group that differ in this name its two sides in opposite order


def _grouped(table: pl.DataFrame, a: pl.Expr, b: pl.Expr) -> pl.DataFrame:
    """Best first, with GROUP and TURNED. Ties keep the table's order."""
    a, b = (
        pl.concat_str(key, f"decoy_{side}", separator="\t") for key, side in zip((a, b), SIDES, strict=True)
    )
    first_row = pl.col(GROUP).min().over("_low", "_high")
    return (
        table.lazy()
        .sort("score", descending=True, maintain_order=True)
        .with_row_index(GROUP)
        .with_columns((a > b).alias(TURNED), _low=pl.min_horizontal(a, b), _high=pl.max_horizontal(a, b))
        .with_columns(first_row)
        .drop("_low", "_high")
        .collect()
    )


def by_crosslink(csms: pl.DataFrame, group_by: GroupBy) -> pl.DataFrame:
    """A group for each pair of linked residues, or of linked peptides."""

    def key(side: str) -> pl.Expr:
        by_peptide = pl.concat_str(f"peptide_{side}", f"link_{side}", f"heavy_{side}", separator="\t")
        by_position = pl.concat_str(f"proteins_{side}", f"protein_link_{side}", separator="\t")
        # Older exports of other engines give a decoy no protein.
        known = pl.col(f"proteins_{side}").fill_null("") != ""
        return by_peptide if group_by == "peptide" else pl.when(known).then(by_position).otherwise(by_peptide)

    return _grouped(csms, *map(key, SIDES))


def _linked_proteins() -> list[pl.Expr]:
    """Each side's list, sorted. An intra link counts for the proteins that hold both peptides."""
    a, b = (pl.col(f"proteins_{side}").fill_null("").str.split(";") for side in SIDES)
    lists = (
        pl.when(pl.col("link_type") == "intra").then(a.list.set_intersection(b)).otherwise(own)
        for own in (a, b)
    )
    return [
        items.list.unique().list.sort().list.join(";").alias(f"proteins_{side}")
        for items, side in zip(lists, SIDES, strict=True)
    ]


def by_protein_pair(crosslinks: pl.DataFrame) -> pl.DataFrame:
    """A group for each pair of protein lists."""
    rows = crosslinks.drop(GROUP, strict=False).with_columns(_linked_proteins())
    return _grouped(rows, pl.col("proteins_a"), pl.col("proteins_b"))


def fused_proteins(crosslinks: pl.DataFrame) -> pl.Series:
    """A name for each link's protein pair, in which a protein and its decoy are one."""
    sides = "proteins_a", "proteins_b"
    name = pl.concat_str(pl.min_horizontal(sides), pl.max_horizontal(sides), separator="\t")
    return crosslinks.select(_linked_proteins()).select(name).to_series()
