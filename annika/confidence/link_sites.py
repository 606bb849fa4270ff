"""How sure a link's two residues are, and the FDR that counts a wrong residue as wrong."""

from collections.abc import Sequence

import polars as pl

from annika.confidence.fdr import PAIR_DECOYS, Estimator, with_q_values
from annika.confidence.grouping import GROUP, TURNED
from annika.results.schema import SIDES

COVERED = 0.99  # the chance that the true site is among `possible_links`


def link_sites(csms: pl.DataFrame) -> pl.DataFrame:
    """For each GROUP of these CSMs, which come best first: what the one that is surest of the link says."""
    both = pl.col("site_probability_a") * pl.col("site_probability_b")
    sure = both * (1 - pl.col("pep").fill_null(0))
    surest = (
        csms.select(
            GROUP,
            *(f"{name}_{side}" for name in ("site_chances", "protein_link", "link") for side in SIDES),
            site_probability=both,
            sure=sure,
            turned=pl.col(TURNED) != pl.col(TURNED).first().over(GROUP),
        )
        .sort(GROUP, -pl.col("sure").round(3), nulls_last=True, maintain_order=True)
        .unique(GROUP, keep="first", maintain_order=True)
    )
    a, b = (pl.lit(_possible(surest, side)) for side in SIDES)
    return surest.select(
        "site_probability",
        possible_links_a=pl.when("turned").then(b).otherwise(a),
        possible_links_b=pl.when("turned").then(a).otherwise(b),
    )


def _possible(csms: pl.DataFrame, side: str) -> pl.Series:
    first_place = pl.col(f"protein_link_{side}").str.extract(r"^(\d+)").cast(pl.Int64, strict=False)
    item, chance = pl.col(f"site_chances_{side}").str.split(";"), pl.col("chance")
    listed = (
        csms.select(GROUP, item=item, before=first_place - pl.col(f"link_{side}"))
        .explode("item")
        .select(
            GROUP,
            place=pl.col("item").str.extract(r"^(\d+):").cast(pl.Int64, strict=False) + pl.col("before"),
            chance=pl.col("item").str.extract(r":(.*)").cast(pl.Float64, strict=False),
        )
        .drop_nulls()
        .sort(GROUP, -chance, "place")
        .filter((chance.cum_sum().over(GROUP) - chance).round(4) < COVERED)
        .group_by(GROUP)
        .agg(pl.col("place").sort().cast(pl.String).str.join(";"))
    )
    return csms.select(GROUP).join(listed, on=GROUP, how="left", maintain_order="left")["place"]


def site_q_values(links: pl.DataFrame, estimator: Estimator, apart: Sequence[str]) -> pl.Series:
    """The links are ranked anew, by the chance that both the peptides and the sites are right."""
    right = 1 - pl.col("pep").fill_null(pl.col("q_value"))
    ranked = links.with_columns(
        score=(right * pl.col("site_probability")).fill_null(0),
        misplaced=(1 - pl.col("pep").fill_null(0)) * (1 - pl.col("site_probability").fill_null(0)),
    )
    own = with_q_values(ranked, PAIR_DECOYS, estimator, apart, unseen=pl.col("misplaced"))["q_value"]
    known = pl.when(pl.col("site_probability").is_not_null())
    return links.select(site_q_value=known.then(pl.max_horizontal(pl.lit(own), "q_value"))).to_series()
