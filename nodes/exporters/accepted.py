"""The places that the accepted CSMs are exported with, so that other programs count the table's links."""

import polars as pl

from annika.results.pairs import leading_position
from annika.results.schema import SIDES, Accepted, Confidence, Results, at_least

_PLACE = ("accession", "position")
_LISTS = [(f"proteins_{side}", f"protein_link_{side}") for side in SIDES]


def within_links(accepted: Accepted) -> Accepted:
    """With CSMs that list no place which their link does not, as one of a shorter, shared peptide would."""
    links, csms = accepted
    allowed = pl.concat(_places(links, *each, "crosslink_id") for each in _LISTS)
    for each in _LISTS:
        places = _places(csms, *each, "crosslink_id")
        kept = places.join(allowed, on=["crosslink_id", *_PLACE], how="semi", maintain_order="left")
        csms = _with_places(csms, kept, *each)
    return Accepted(links, csms)


def in_leading_proteins(links: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """The links without the other members of their groups, for a viewer that draws every place it is given.

    A place in the leading protein of another group stays, since there the link is really ambiguous.
    """
    leads = pl.col("accession").is_in(groups["group"].implode())
    is_first = pl.col("accession") == pl.col("accession").first().over("row")
    for columns in _LISTS:
        links = _with_places(links, _places(links, *columns).filter(leads | is_first), *columns)
    return links


def is_of_accepted_loop(results: Results, confidence: Confidence) -> pl.Expr:
    """Whether a row of the PSMs has this confidence, and shows a loop-link that has it too."""
    start = pl.col("protein_start").str.extract(r"^(-?\d+)").cast(pl.Int64)
    own, theirs = (
        pl.concat_str("group", "decoy", *positions, separator="\t")
        for positions in (
            [start + pl.col(f"link_{side}") - 1 for side in SIDES],
            map(leading_position, SIDES),
        )
    )
    accepted = results.loop_links.filter(at_least(confidence)).select(theirs).to_series()
    return at_least(confidence) & own.is_in(accepted.implode()).fill_null(False)


def _places(table: pl.DataFrame, proteins: str, positions: str, *more: str) -> pl.DataFrame:
    accession, position = (pl.col(name).replace("", None).str.split(";") for name in (proteins, positions))
    lists = table.select(*more, accession=accession, position=position).with_row_index("row")
    return lists.drop_nulls(_PLACE).explode(_PLACE)


def _with_places(table: pl.DataFrame, places: pl.DataFrame, proteins: str, positions: str) -> pl.DataFrame:
    """A row that has none of the places keeps what it had."""
    lists = places.group_by("row").agg(_PLACE).with_columns(pl.col(_PLACE).list.join(";"))
    return table.update(
        table.select(row=pl.int_range(pl.len(), dtype=pl.UInt32))
        .join(lists, on="row", how="left", maintain_order="left")
        .select(pl.col("accession").alias(proteins), pl.col("position").alias(positions))
    )


def with_claims(accepted: Accepted) -> pl.DataFrame:
    """The CSMs with their link's `site`, and its `possible_links_a` and `_b` on the CSM's own sides.

    `turned` says that the CSM's side a is the link's side b.
    """
    first = pl.concat_str("group_a", leading_position("a"), separator="\t")
    links = accepted.crosslinks.select(
        "crosslink_id", "site", first=first, a="possible_links_a", b="possible_links_b"
    )
    return (
        accepted.csms.join(links, on="crosslink_id", maintain_order="left")
        .with_columns(turned=first.ne_missing(pl.col("first")))
        .with_columns(
            pl.when("turned").then(other).otherwise(own).alias(f"possible_links_{own}")
            for own, other in (SIDES, SIDES[::-1])
        )
        .drop("first", *SIDES)
    )
