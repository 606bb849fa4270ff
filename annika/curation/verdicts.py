"""Applying verdicts to validated results.

The FDR is not estimated again. People look at targets only, so a new estimate would be biased, and could
promote links that nobody has seen.
"""

from dataclasses import replace

import polars as pl

from annika.curation.decisions_file import LINK_COLUMNS
from annika.errors import InputError
from annika.notes import Notes
from annika.results.schema import CONFIDENCES, IS_DECOY, SIDES, Results

REJECTED = "rejected"
MAX_NAMED = 10  # unmatched verdicts in the warning; the log names them all
_PLACE = ("proteins", "protein_link")
_RANKS = {name: rank for rank, name in enumerate((*CONFIDENCES, REJECTED))}
_LINK_NAME = pl.format("{} {} to {} {}", "proteins_a", "protein_link_a", "proteins_b", "protein_link_b")


def apply_decisions(results: Results, decisions: pl.DataFrame, notes: Notes) -> Results:
    """The results with `decision` and `note` on their links. `decisions` is from `read_decisions`.

    A rejected link and its CSMs get the confidence `rejected`, and its protein pair may lose confidence.
    No row gains any.
    """
    decisions = decisions.with_row_index("verdict")
    matched = _matches(decisions, results.crosslinks).join(decisions, on="verdict").sort("verdict")
    _report_unmatched(decisions.join(matched, on="verdict", how="anti", maintain_order="left"), notes)
    _refuse_contradictions(matched)
    verdicts = matched.group_by("crosslink_id").agg(
        pl.col("decision").drop_nulls().first(),
        pl.col("note").drop_nulls().unique(maintain_order=True).str.join("; ").replace("", None),
    )
    links = (
        results.crosslinks.drop("decision", "note")
        .join(verdicts, on="crosslink_id", how="left", maintain_order="left")
        .select(results.crosslinks.columns)
    )
    rejected = pl.col("crosslink_id").is_in(verdicts.filter(decision="reject")["crosslink_id"].implode())
    confidence = pl.when(rejected).then(pl.lit(REJECTED)).otherwise("confidence").alias("confidence")
    notes.count("links rejected", (links["decision"] == "reject").arg_true().len())
    notes.count("links kept", (links["decision"] == "keep").arg_true().len())
    return replace(
        results,
        crosslinks=links.with_columns(confidence),
        csms=results.csms.with_columns(confidence),
        protein_pairs=_pairs_without_rejected(results.protein_pairs, links),
    )


def verdict_summary(results: Results) -> str | None:
    """A sentence that counts the verdicts, or None if no link has one."""
    rejected, kept = (len(results.crosslinks.filter(decision=word)) for word in ("reject", "keep"))
    if not rejected + kept:
        return None
    verdicts = [
        f"{count:,} {'link was' if count == 1 else 'links were'} {verdict}"
        for count, verdict in ((rejected, "rejected"), (kept, "confirmed"))
        if count
    ]
    return f"On inspection, {' and '.join(verdicts)}."


def _matches(decisions: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    """Each `verdict` with the `crosslink_id` of the target links that it names, in either order of sides.

    A verdict names the link that is led by its first residue pair. Failing that, it names the link that lists
    this pair elsewhere, since another FASTA or more runs can give a group another leading protein.
    """
    stated = _residue_pairs(decisions, "verdict").filter("leads").drop("leads")
    turned = stated.rename(
        {f"{name}_{own}": f"{name}_{other}" for name in _PLACE for own, other in (SIDES, SIDES[::-1])}
    )
    found = pl.concat([stated, turned], how="diagonal").join(
        _residue_pairs(links.filter(~IS_DECOY), "crosslink_id"), on=LINK_COLUMNS
    )
    best = pl.col("leads") == pl.col("leads").max().over("verdict")
    return found.filter(best).select("verdict", "crosslink_id").unique()


def _residue_pairs(table: pl.DataFrame, key: str) -> pl.DataFrame:
    """A row for each pair of places that a row lists. `leads` marks the first."""
    pairs = table.select(key, pl.col(LINK_COLUMNS).replace("", None).str.split(";")).drop_nulls()
    for side in SIDES:
        pairs = pairs.explode([f"{name}_{side}" for name in _PLACE])
    positions = pl.col("protein_link_a", "protein_link_b").cast(pl.Int64)
    return pairs.with_columns(positions, leads=pl.col(key).is_first_distinct())


def _report_unmatched(unmatched: pl.DataFrame, notes: Notes) -> None:
    names = unmatched.select(pl.format("{} ({})", _LINK_NAME, "origin")).to_series().to_list()
    if not names:
        return
    notes.count("verdicts that match no link", len(names))
    for name in names[MAX_NAMED:]:
        notes.remark(f"No link matches the verdict on {name}.")
    more = f", and {len(names) - MAX_NAMED:,} more that the log names" if len(names) > MAX_NAMED else ""
    notes.warn(
        f"These verdicts match no link, and change nothing: {'; '.join(names[:MAX_NAMED])}{more}. "
        "Compare their proteins and positions with crosslinks.csv."
    )


def _refuse_contradictions(matched: pl.DataFrame) -> None:
    decided = matched.drop_nulls("decision").unique(["crosslink_id", "decision"], keep="first")
    for _, rows in (
        decided.filter(pl.col("crosslink_id").is_duplicated())
        .sort("verdict")
        .group_by("crosslink_id", maintain_order=True)
    ):
        raise InputError(
            f"{' and '.join(rows['origin'])}: the link {rows.select(_LINK_NAME)[0, 0]} is both rejected and "
            "kept. Remove one of the two rows."
        )


def _pairs_without_rejected(pairs: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    """A pair that loses one of its most confident links is no more confident than the best that remain.

    `links` still have the confidences of the validation.
    """
    groups = [pl.col(f"group_{side}") for side in SIDES]
    key = pl.concat_str(pl.min_horizontal(groups), pl.max_horizontal(groups), separator="\t").alias("_pair")
    rank = pl.col("confidence").replace_strict(_RANKS, return_dtype=pl.Int8)
    is_rejected = pl.col("decision").eq_missing("reject")
    ceilings = (
        links.filter(~IS_DECOY)
        .group_by(key)
        .agg(
            _lost=rank.filter(is_rejected).min(),
            _ceiling=rank.filter(~is_rejected).min().fill_null(_RANKS[REJECTED]),
        )
        .filter(pl.col("_lost") <= pl.col("_ceiling"))
    )
    lowered = pl.max_horizontal(rank, pl.when(~IS_DECOY).then("_ceiling"))
    names = {rank: name for name, rank in _RANKS.items()}
    return (
        pairs.with_columns(key)
        .join(ceilings, on="_pair", how="left", maintain_order="left")
        .with_columns(confidence=lowered.replace_strict(names, return_dtype=pl.String))
        .select(pairs.columns)
    )
