"""Counting each match under one protein group, where its peptides occur in several proteins.

The chosen place moves to the front of `proteins` and of its positions. Every other place stays listed.
"""

from collections.abc import Mapping

import polars as pl

from annika.confidence.protein_groups import Inference, precedence
from annika.proteins.fasta import Protein
from annika.results.schema import SIDES

UNPROVEN_VARIANT = "peptide of an unproven variant"


def protein_ranks(
    inference: Inference, csms: pl.DataFrame, psms: pl.DataFrame, proteins: Mapping[str, Protein]
) -> pl.DataFrame:
    """Return each protein that the matches name, with its `rank`: the leading proteins come first."""
    lists = pl.concat([csms["proteins_a"], csms["proteins_b"], psms["proteins"]]).fill_null("").unique()
    others = set(lists.str.split(";").explode().drop_nulls()) - set(inference.leaders)
    ordered = [*inference.leaders, *sorted(others, key=lambda name: precedence(name, proteins))]
    return (
        pl.DataFrame({"protein": ordered}, {"protein": pl.String})
        .with_row_index("rank")
        .with_columns(
            leads=pl.col("rank") < len(inference.leaders),
            variant=pl.col("protein").is_in(pl.Series(sorted(inference.variants), dtype=pl.String).implode()),
        )
    )


def place_psms(psms: pl.DataFrame, ranks: pl.DataFrame) -> pl.DataFrame:
    """Add `group` to single peptides: a shared peptide counts for the best supported of its groups."""
    lists = _as_lists(_places(psms, "proteins", "protein_start", ranks))
    return psms.with_columns(
        proteins=lists["proteins"],
        protein_start=lists["positions"],
        group=lists["group"],
        excluded=_excluded(lists["variant"]),
    )


def place_csms(csms: pl.DataFrame, accepted: pl.Series, ranks: pl.DataFrame) -> pl.DataFrame:
    """Add `group_a` and `group_b`, and decide `link_type` and `overlapping` by these groups."""
    places = {side: _places(csms, f"proteins_{side}", f"protein_link_{side}", ranks) for side in SIDES}
    chosen = _best_readings(csms.with_columns(accepted=accepted), places)
    variant = pl.repeat(False, len(csms), eager=True)
    for side in SIDES:
        is_chosen = pl.col("place").is_in(chosen[f"place_{side}"].implode())
        lists = _as_lists(places[side].sort(~is_chosen, maintain_order=True))
        variant |= lists["variant"]
        csms = csms.with_columns(
            lists["proteins"].alias(f"proteins_{side}"),
            lists["positions"].alias(f"protein_link_{side}"),
            lists["group"].alias(f"group_{side}"),
        )
    return csms.with_columns(
        link_type=pl.when(chosen["intra"]).then(pl.lit("intra")).otherwise(pl.lit("inter")),
        overlapping=chosen["overlapping"],
        excluded=_excluded(variant),
    )


def _excluded(is_variant: pl.Series) -> pl.Expr:
    return pl.coalesce("excluded", pl.when(is_variant).then(pl.lit(UNPROVEN_VARIANT)))


def _places(matches: pl.DataFrame, proteins: str, positions: str, ranks: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each place of each match's peptide, with the best ranked proteins first."""
    return (
        matches.select(
            protein=pl.col(proteins).fill_null("").str.split(";"),
            position=pl.col(positions).fill_null("").str.split(";"),
        )
        .with_row_index("row")
        .explode("protein", "position")
        .join(ranks, on="protein")
        .with_columns(number=pl.col("position").cast(pl.Int64, strict=False))
        .sort("row", "rank", "number")
        .with_row_index("place")
    )


def _as_lists(places: pl.DataFrame) -> pl.DataFrame:
    lists = places.group_by("row").agg(
        group=pl.col("protein").first(),
        proteins=pl.col("protein").str.join(";"),
        positions=pl.col("position").str.join(";"),
        variant=pl.col("variant").all(),
    )
    return lists.sort("row").with_columns(pl.col(pl.String).replace("", None))


def _best_readings(csms: pl.DataFrame, places: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Return for each CSM the pair of places that asks for the least that is new.

    In order: a residue pair that an accepted CSM shows beyond doubt; a link within one molecule; a link
    within one protein; a protein pair that is shown beyond doubt; the best supported proteins.
    """
    a, b = (
        places[side]
        .filter(pl.col("leads") | ~pl.col("leads").any().over("row"))
        .select("row", pl.col("place", "protein", "number", "rank").name.suffix(f"_{side}"))
        for side in SIDES
    )
    own = csms.select(
        "accepted",
        *(f"{name}_{side}" for name in ("decoy", "link") for side in SIDES),
        *(pl.col(f"peptide_{side}").str.len_chars().alias(f"length_{side}") for side in SIDES),
    ).with_row_index("row")
    start_a, start_b = (pl.col(f"number_{side}") - pl.col(f"link_{side}") for side in SIDES)
    share_residues = (start_a < start_b + pl.col("length_b")) & (start_b < start_a + pl.col("length_a"))
    intra = (pl.col("protein_a") == pl.col("protein_b")) & (pl.col("protein_a") != "")
    # One number for each residue, and for each pair of them or of proteins: text would take far more memory.
    ends = [
        (pl.col(f"rank_{side}").cast(pl.Int64) * 2 + pl.col(f"decoy_{side}")) * 2**32
        + pl.col(f"number_{side}")
        for side in SIDES
    ]
    residues, pair = (
        pl.struct(low=pl.min_horizontal(each), high=pl.max_horizontal(each)).rank("dense")
        for each in (ends, ["rank_a", "rank_b"])
    )
    is_sure = pl.col("accepted") & (pl.len().over("row") == 1)
    return (
        own.join(a, on="row")
        .join(b, on="row")
        .select(
            "row",
            "place_a",
            "place_b",
            "rank_a",
            "rank_b",
            intra=intra,
            overlapping=(intra & share_residues & (pl.col("decoy_a") == pl.col("decoy_b"))).fill_null(False),
            is_sure=is_sure,
            residues=residues,
            pair=pair,
        )
        .sort(
            "row",
            ~pl.col("is_sure").any().over("residues"),
            ~pl.col("intra"),
            "overlapping",
            ~pl.col("is_sure").any().over("pair"),
            pl.col("rank_a") + pl.col("rank_b"),
            "residues",
            "place_a",
        )
        .filter(pl.col("row").is_first_distinct())
    )
