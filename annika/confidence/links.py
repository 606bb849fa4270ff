"""From CSMs to crosslinks, from crosslinks to protein pairs, and from loop-linked PSMs to loop-links.

Each table has a row for each set of members, which is spelled as its best member is.
"""

from typing import Literal

import polars as pl

from annika.confidence.link_sites import claimed_sites
from annika.confidence.support import pair_support
from annika.results.pairs import GROUP_PAIR, leading_position, residue, unordered
from annika.results.schema import SIDES

GroupBy = Literal["protein_position", "peptide"]


def with_link_keys(csms: pl.DataFrame, group_by: GroupBy) -> pl.DataFrame:
    """Sort CSMs best first, and add `key`, which those of one crosslink share.

    Two CSMs of a crosslink that differ in `turned` name its two sides in opposite order.
    """

    def end(side: str) -> pl.Expr:
        names = (f"{name}_{side}" for name in ("peptide", "link", "heavy", "decoy"))
        by_peptide = pl.concat_str(names, separator="\t")
        # Older exports of other engines give a decoy no protein.
        return by_peptide if group_by == "peptide" else pl.coalesce(residue(side), by_peptide)

    a, b = map(end, SIDES)
    return csms.with_columns(key=unordered(a, b), turned=a > b).sort(
        "score", "log_odds", descending=True, nulls_last=True, maintain_order=True
    )


def crosslinks_of(csms: pl.DataFrame) -> pl.DataFrame:
    """Return the crosslinks of CSMs `with_link_keys`, with their sites."""
    # A light and a 15N copy of a protein have two accessions, of which one ends in the other.
    a, b = pl.col("group_a"), pl.col("group_b")
    are_twins = (pl.col("heavy_a") != pl.col("heavy_b")) & (a.str.ends_with(b) | b.str.ends_with(a))
    links = _best_members(csms, "csm_count").hstack(claimed_sites(csms))
    return links.with_columns(homomeric=pl.col("overlapping") | are_twins.fill_null(False))


def protein_pairs_of(links: pl.DataFrame) -> pl.DataFrame:
    """Return the pairs of protein groups that these crosslinks join. The links come best first."""
    a, b = (pl.concat_str(pl.col(f"group_{s}").fill_null(""), f"decoy_{s}", separator="\t") for s in SIDES)
    members = links.with_columns(key=unordered(a, b), molecule=GROUP_PAIR)
    pairs = _best_members(members, "crosslink_count").hstack(pair_support(members))
    # A link within a protein can only be in those proteins that hold both of its peptides.
    count_a, count_b = (pl.col(f"proteins_{side}").str.count_matches(";") for side in SIDES)
    narrower = {"a": count_b < count_a, "b": count_a <= count_b}
    return pairs.with_columns(
        pl.when(narrower[side], link_type="intra")
        .then(f"{name}_{other}")
        .otherwise(f"{name}_{side}")
        .alias(f"{name}_{side}")
        for name in ("proteins", "genes", "descriptions")
        for side, other in (SIDES, SIDES[::-1])
    )


def loop_links_of(psms: pl.DataFrame) -> pl.DataFrame:
    """Return the pairs of linked residues within one peptide, with their sites."""
    starts = pl.col("protein_start").str.split(";").cast(pl.List(pl.Int64))
    places = {
        f"protein_link_{side}": (starts + pl.col(f"link_{side}") - 1).cast(pl.List(pl.String)).list.join(";")
        for side in SIDES
    }
    loops = (
        psms.filter(pl.col("excluded").is_null(), kind="loop")
        .with_columns(**places, peptide_a="peptide", peptide_b="peptide", turned=False)
        .with_columns(key=pl.concat_str("group", "decoy", *map(leading_position, SIDES), separator="\t"))
        .sort("score", descending=True, maintain_order=True)
    )
    return _best_members(loops, "psm_count").drop("site_probability").hstack(claimed_sites(loops))


def _best_members(members: pl.DataFrame, count: str) -> pl.DataFrame:
    """Return the first member of each `key`, with their number and the least of their q-values."""
    totals = members.with_columns(
        pl.len().over("key").cast(pl.Int64).alias(count), least_q_value=pl.col("q_value").min().over("key")
    )
    return totals.filter(pl.col("key").is_first_distinct())
