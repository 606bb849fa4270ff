"""How the two peptides of a link stand to one another."""

import polars as pl

from annika.results.schema import SIDES


def unordered(a: pl.Expr, b: pl.Expr) -> pl.Expr:
    """Return one text for a pair, whichever of the two comes first."""
    return pl.concat_str(pl.min_horizontal(a, b), pl.max_horizontal(a, b), separator="\n")


def leading_position(side: str) -> pl.Expr:
    """Return the linked residue's position in the first of this side's proteins."""
    return pl.col(f"protein_link_{side}").str.extract(r"^(-?\d+)").cast(pl.Int64, strict=False)


def residue(side: str) -> pl.Expr:
    """Return a text that names this side's residue in its protein group, or null if it has none."""
    return pl.concat_str(f"group_{side}", leading_position(side), f"decoy_{side}", separator="\t")


PEPTIDE_PAIR = unordered(*(pl.col(f"peptide_{side}").str.replace_all("I", "L") for side in SIDES))
GROUP_PAIR = unordered(*(pl.col(f"group_{side}") for side in SIDES))  # a protein and its decoy are one


def with_link_type(pairs: pl.DataFrame) -> pl.DataFrame:
    """Add `link_type` and `overlapping` to a table that has the other pair columns.

    A link is intra if one accession holds both peptides; a decoy carries its target's. It is overlapping
    if, wherever that is so, the peptides share residues and must therefore come from two copies.
    """
    numbered = pairs.lazy().with_row_index("_row")
    a, b = (
        numbered.select(
            "_row",
            protein=pl.col(f"proteins_{side}").str.split(";"),
            position=pl.col(f"protein_link_{side}").str.split(";"),
            link=f"link_{side}",
            length=pl.col(f"peptide_{side}").str.len_chars(),
            decoy=f"decoy_{side}",
        )
        .explode("protein", "position")
        .with_columns(start=pl.col("position").cast(pl.Int64, strict=False) - pl.col("link"))
        .with_columns(stop=pl.col("start") + pl.col("length"))
        for side in SIDES
    )
    overlap = (pl.col("start") < pl.col("stop_b")) & (pl.col("start_b") < pl.col("stop"))
    shared = (
        a.filter(pl.col("protein") != "")
        .join(b, on=["_row", "protein"], suffix="_b")
        .group_by("_row")
        .agg(_overlaps=(overlap & (pl.col("decoy") == pl.col("decoy_b"))).fill_null(False).all())
    )
    return (
        numbered.join(shared, on="_row", how="left", maintain_order="left")
        .with_columns(
            link_type=pl.when(pl.col("_overlaps").is_null()).then(pl.lit("inter")).otherwise(pl.lit("intra")),
            overlapping=pl.col("_overlaps").fill_null(False),
        )
        .drop("_row", "_overlaps")
        .collect()
    )
