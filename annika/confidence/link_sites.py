"""What a link claims of its residues: two exact sites, or the range of those that are possible."""

import polars as pl

from annika.results.pairs import leading_position
from annika.results.schema import SIDES

# A link is exact if both of its sites are right with the first probability. Otherwise each peptide's range
# holds its true site with the second, which is higher so that a list of nothing but ranges can reach 1% FDR.
EXACT, COVERED = 0.99, 0.997
LINKS_AT_ONCE = 20_000  # each has a row for every residue, so all at once would take much memory
_BY_SIDE = [
    f"{name}_{side}" for name in ("peptide", "link", "protein_link", "site_chances") for side in SIDES
]


def claimed_sites(matches: pl.DataFrame) -> pl.DataFrame:
    """Return the site columns for each `key` of these matches, which come best first.

    They are taken from the match that is surest of the link. `site_error` is the probability that a true site
    lies outside what the row claims.
    """
    both = pl.col("site_probability")
    if "site_probability_a" in matches.columns:
        both = pl.col("site_probability_a") * pl.col("site_probability_b")
    surest = (
        matches.select("key", "turned", "pep", *_BY_SIDE, site_probability=both.fill_nan(None))
        .with_row_index("row")
        .with_columns(
            pl.col("row").min().over("key"),
            turned=pl.col("turned") != pl.col("turned").first().over("key"),
        )
        .sort(
            "row",
            -(pl.col("site_probability") * (1 - pl.col("pep").fill_null(0))).round(3),
            nulls_last=True,
            maintain_order=True,
        )
        .filter(pl.col("row").is_first_distinct())
    )
    slices = list(surest.iter_slices(LINKS_AT_ONCE)) or [surest]
    a, b = (pl.concat(_possible_sites(each, side) for each in slices) for side in SIDES)
    is_exact = ~a["positions"].str.contains(";") & ~b["positions"].str.contains(";")
    return surest.select(
        "site_probability",
        site=pl.when(is_exact.fill_null(True)).then(pl.lit("exact")).otherwise(pl.lit("range")),
        possible_links_a=pl.when("turned").then(b["positions"]).otherwise(a["positions"]),
        possible_links_b=pl.when("turned").then(a["positions"]).otherwise(b["positions"]),
        site_error=(1 - a["covered"] * b["covered"]).clip(0),
    )


def _possible_sites(matches: pl.DataFrame, side: str) -> pl.DataFrame:
    """Return the stated site and the fewest others that reach COVERED, by their place in the protein."""
    link, chance = pl.col(f"link_{side}"), pl.col("chance")
    # Other engines' tables give no probabilities, and are taken at their word. Where a table has only the
    # stated site's, the remainder may be anywhere in the peptide.
    stated, length = pl.col("site_probability").fill_null(1), pl.col(f"peptide_{side}").str.len_chars()
    listed = pl.col(f"site_chances_{side}")
    residues = (
        matches.with_columns(residue=pl.int_ranges(1, length + 1))
        .select("row", "residue", link, listed, first=leading_position(side) - link, own=stated, n=length)
        .explode("residue")
    )
    chances = (
        matches.select("row", item=listed.str.split(";"))
        .explode("item")
        .select(
            "row",
            residue=pl.col("item").str.extract(r"^(\d+):").cast(pl.Int64, strict=False),
            chance=pl.col("item").str.extract(r":(.*)").cast(pl.Float64, strict=False),
        )
        .drop_nulls()
    )
    is_stated = pl.col("residue") == link
    spread = pl.when(is_stated).then("own").otherwise((1 - pl.col("own")) / (pl.col("n") - 1))
    is_listed = pl.col("row").is_in(chances["row"].unique().implode())
    is_unsure = pl.min_horizontal("own", chance.first().over("row")) < EXACT
    likelier = chance.cum_sum().over("row") - chance
    possible = (
        residues.join(chances, on=["row", "residue"], how="left")
        .with_columns(chance=pl.when(is_listed).then(chance.fill_null(0)).otherwise(spread))
        .sort("row", ~is_stated, -chance, "residue")
        .filter(is_stated | (is_unsure & (chance > 0) & (likelier.round(4) < COVERED)))
        .group_by("row")
        .agg(positions=(pl.col("residue") + pl.col("first")).sort().cast(pl.String), covered=chance.sum())
        .with_columns(pl.col("positions").list.join(";").replace("", None))
    )
    return matches.select("row").join(possible, on="row", how="left", maintain_order="left")
