"""How many crosslinks, CSMs and protein pairs there are at each confidence."""

from typing import Any

import polars as pl

from annika.curation import verdict_summary
from annika.results.schema import CONFIDENCES, IS_DECOY, Results, at_least

LINK_TYPES = ("intra", "inter")


def summarise(results: Results) -> dict[str, Any]:
    """Counts of the targets that are accepted at each confidence, and so include those of higher ones."""
    links = [results.accepted_links(confidence) for confidence in CONFIDENCES]
    classes = results.crosslinks.select("crosslink_id", "link_type", "homomeric")
    csms = results.csms.select("crosslink_id", "confidence").join(classes, on="crosslink_id")
    pairs = results.protein_pairs.filter(~IS_DECOY)
    levels = {
        "Crosslinks": links,
        "CSMs": [csms.filter(results.is_accepted(confidence)) for confidence in CONFIDENCES],
        "Protein pairs": [pairs.filter(at_least(confidence)) for confidence in CONFIDENCES],
    }
    high = links[0]
    return {
        "levels": [{"name": name, "counts": list(map(_by_kind, tables))} for name, tables in levels.items()],
        "curation": verdict_summary(results),
        "exact": len(high.filter(site="exact")),
        "range": len(high.filter(site="range")),
        "loop_links": len(results.loop_links.filter(decoy=False, confidence="high")),
    }


def _by_kind(table: pl.DataFrame) -> dict[str, int]:
    """Homomeric links are counted apart from the intra and inter ones. Protein pairs have no such kind."""
    if "homomeric" not in table.columns:
        return {kind: len(table.filter(link_type=kind)) for kind in LINK_TYPES}
    others = table.filter(~pl.col("homomeric").fill_null(False))
    return _by_kind(others.drop("homomeric")) | {"homomeric": len(table) - len(others)}
