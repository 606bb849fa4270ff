"""The decoy counts behind each estimate, and warnings where they cannot carry it."""

from collections.abc import Mapping

import polars as pl

from annika.confidence.fdr import PAIR_DECOYS, Estimator
from annika.notes import Notes

# With fewer false matches expected than this, one decoy more or less changes the estimate by half.
MIN_EXPECTED_DECOYS = 2


def report_decoys(
    notes: Notes,
    levels: Mapping[str, pl.DataFrame],
    high_fdr: float,
    estimator: Estimator,
    apart: bool,
    has_pep: bool,
) -> None:
    few = []
    for level, table in levels.items():
        for link_type in ("intra", "inter") if apart else ("",):
            name = f"{link_type} {level}".strip()
            accepted = table.select("decoy_a", "decoy_b", "link_type", "confidence").filter(
                pl.col("link_type").str.starts_with(link_type), confidence="high"
            )
            tt, td, dd = (accepted.filter(number == PAIR_DECOYS).height for number in range(3))
            for kind, count in (("TT", tt), ("TD", td), ("DD", dd)):
                notes.count(f"high {name}: {kind}", count)
            if tt and tt * high_fdr < MIN_EXPECTED_DECOYS:
                few.append(f"{tt:,} {name}")
            if estimator == "td_minus_dd" and dd > td:
                notes.warn(
                    f"The high {name} hold more DD than TD matches, so td_minus_dd is too low. "
                    "Use all_decoys."
                )
    too_few = f"Too few matches to measure an FDR of {high_fdr * 100:g}%"
    if few and has_pep:
        notes.remark(f"{too_few} by decoys: {', '.join(few)}. These rest on their own evidence too.")
    elif few:
        notes.warn(
            f"{too_few}: {', '.join(few)}. One decoy more or less would change the estimate by much, "
            "so look at the spectra of the weakest links."
        )
