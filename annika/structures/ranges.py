"""The residues of a range that are likely enough to be measured.

A range holds every residue that the spectra do not rule out, also those that the linker hardly reacts with.
Were they all measured, a link that is too long could pass through one with a chance of one in a thousand.
"""

from collections.abc import Mapping
from typing import Any

import polars as pl

from annika.results.schema import SIDES

MIN_ODDS = 0.05  # of a residue that is measured, against the likeliest one of its peptide
# What `with_likely_shifts` reads of the CSMs, beside `crosslink_id`.
EVIDENCE = {
    f"{name}_{side}": kind
    for side in SIDES
    for name, kind in {
        "proteins": pl.String(),
        "protein_link": pl.String(),
        "link": pl.Int64(),
        "site_chances": pl.String(),
        "site_probability": pl.Float64(),
    }.items()
}

_Row = Mapping[str, Any]


def with_likely_shifts(links: pl.DataFrame, matches: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Add `likely_a` and `_b`: the steps from the stated residue to each that is measured, as in `0;3`.

    `key` joins a link to its matches. The one that gave the link its `site_probability` is asked.
    """
    ranges = links.with_row_index("_link").filter(site="range")
    absent = (pl.lit(None, kind).alias(name) for name, kind in EVIDENCE.items() if name not in matches)
    both = pl.col("site_probability_a") * pl.col("site_probability_b")
    surest = (
        ranges.select("_link", *key, "site_probability")
        .join(matches.with_columns(absent).select(*key, *EVIDENCE), on=key, maintain_order="left_right")
        .sort((both - pl.col("site_probability")).abs().round(4), nulls_last=True, maintain_order=True)
        .unique("_link", keep="first")
    )
    by_link = {match["_link"]: match for match in surest.iter_rows(named=True)}
    likely = {side: ["0"] * len(links) for side in SIDES}
    for link in ranges.iter_rows(named=True):
        match = by_link.get(link["_link"], {})
        is_turned = bool(match.get("proteins_a")) and _leading(match, "a") != _leading(link, "a")
        for side, theirs in zip(SIDES, SIDES[::-1] if is_turned else SIDES, strict=True):
            shifts = _likely(possible_shifts(link, side), _chances(match, theirs), link["site_probability"])
            likely[side][link["_link"]] = ";".join(map(str, shifts))
    return links.with_columns(pl.Series(f"likely_{side}", likely[side], pl.String) for side in SIDES)


def possible_shifts(row: _Row, side: str) -> list[int]:
    """The steps from the stated residue to each possible one: [0] for an exact site."""
    stated, possible = _leading(row, side)[1], row.get(f"possible_links_{side}")
    return [int(position) - int(stated) for position in possible.split(";")] if stated and possible else [0]


def _leading(row: _Row, side: str) -> list[str]:
    return [(row.get(f"{name}_{side}") or "").split(";")[0] for name in ("proteins", "protein_link")]


def _chances(match: _Row, side: str) -> dict[int, float]:
    """By the step from the match's linked residue."""
    items = (item.partition(":") for item in (match.get(f"site_chances_{side}") or "").split(";"))
    return {int(at) - match[f"link_{side}"]: float(chance) for at, _, chance in items if chance}


def _likely(possible: list[int], chances: dict[int, float], stated: float | None) -> list[int]:
    if not chances:  # a table with only the stated site's probability: the others share the rest
        rest = (1 - (stated or 0)) / max(len(possible) - 1, 1)
        chances = dict.fromkeys(possible, rest) | {0: stated or 0}
    least = MIN_ODDS * max(chances.values())
    return [shift for shift in possible if shift == 0 or chances.get(shift, 0) >= least]
