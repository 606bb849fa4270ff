"""From CSMs to crosslinks, and from crosslinks to protein pairs. A group scores as its best member."""

from typing import Literal

import polars as pl

from annika.results.schema import PAIR_COLUMNS, SIDES, SPECTRUM_KEY

GroupBy = Literal["protein_position", "peptide"]


def _sorted_list(items: pl.Expr) -> pl.Expr:
    return items.list.unique().list.sort().list.join(";")


def _unordered(table: pl.LazyFrame, a: pl.Expr, b: pl.Expr) -> pl.LazyFrame:
    """Best first, with `_low` and `_high`: the two sides' keys in order. Ties keep the table's order."""
    keys = [
        pl.concat_str(key, f"decoy_{side}", separator="\t") for key, side in zip((a, b), SIDES, strict=True)
    ]
    return table.with_columns(_low=pl.min_horizontal(keys), _high=pl.max_horizontal(keys)).sort(
        "score", descending=True, maintain_order=True
    )


def group_crosslinks(csms: pl.LazyFrame, group_by: GroupBy) -> pl.DataFrame:
    """A row for each pair of linked residues, or of linked peptides, spelled as its best CSM."""

    def key(side: str) -> pl.Expr:
        by_peptide = pl.concat_str(f"peptide_{side}", f"link_{side}", f"heavy_{side}", separator="\t")
        by_position = pl.concat_str(f"proteins_{side}", f"protein_link_{side}", separator="\t")
        # Older exports of other engines give a decoy no protein.
        known = pl.col(f"proteins_{side}").fill_null("") != ""
        return by_peptide if group_by == "peptide" else pl.when(known).then(by_position).otherwise(by_peptide)

    rows = csms.select(
        *PAIR_COLUMNS,
        "score",
        *SPECTRUM_KEY,
        site_probability=pl.col("site_probability_a") * pl.col("site_probability_b"),
    )
    return (
        _unordered(rows, *map(key, SIDES))
        .group_by("_low", "_high", maintain_order=True)
        .agg(
            pl.col(*PAIR_COLUMNS).first(),
            pl.len().cast(pl.Int64).alias("csm_count"),
            pl.col("site_probability", *SPECTRUM_KEY, "score").first(),
        )
        .drop("_low", "_high")
        .collect()
    )


def group_protein_pairs(crosslinks: pl.DataFrame) -> pl.DataFrame:
    """A row for each pair of protein lists. An intra link counts for the proteins that hold both peptides."""
    a, b = (pl.col(f"proteins_{side}").fill_null("").str.split(";") for side in SIDES)
    intra = pl.col("link_type") == "intra"
    rows = crosslinks.lazy().with_columns(
        _sorted_list(pl.when(intra).then(a.list.set_intersection(b)).otherwise(own)).alias(f"proteins_{side}")
        for own, side in ((a, "a"), (b, "b"))
    )
    return (
        _unordered(rows, pl.col("proteins_a"), pl.col("proteins_b"))
        .group_by("_low", "_high", maintain_order=True)
        .agg(
            pl.col("proteins_a", "proteins_b", "decoy_a", "decoy_b", "link_type").first(),
            pl.len().cast(pl.Int64).alias("crosslink_count"),
            pl.col("score").first(),
        )
        .drop("_low", "_high")
        .collect()
    )
