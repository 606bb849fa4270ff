"""Loop-links: residue pairs within one peptide, with an FDR of their own."""

import polars as pl

from annika.confidence.fdr import with_q_values
from annika.results.schema import LOOP_SCHEMA, SIDES, conform


def loop_links(psms: pl.DataFrame, confidence: pl.Expr) -> pl.DataFrame:
    """From validated PSMs, best first. A link has its best PSM's score, `pep` and spelling."""
    starts = pl.col("protein_start").str.split(";").cast(pl.List(pl.Int64))
    places = {
        f"protein_link_{side}": (starts + pl.col(f"link_{side}") - 1).cast(pl.List(pl.String)).list.join(";")
        for side in SIDES
    }
    links = (
        psms.filter(kind="loop")
        .with_columns(**places)
        .sort("score", descending=True, maintain_order=True)
        .group_by("proteins", *places, "decoy", maintain_order=True)
        .agg(pl.all().first(), psm_count=pl.len())
    )
    validated = with_q_values(links, pl.col("decoy").cast(pl.Int8), "all_decoys", [])
    return conform(validated.with_columns(confidence), LOOP_SCHEMA)
