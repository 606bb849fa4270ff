"""The counts behind each estimate, and warnings where they cannot carry it."""

import polars as pl

from annika.confidence.copies import COPY
from annika.confidence.fdr import PAIR_DECOYS
from annika.confidence.levels import Levels
from annika.confidence.placement import UNPROVEN_VARIANT
from annika.notes import Notes
from annika.results.schema import IS_DECOY, SPECTRUM_KEY, Results

# With fewer false matches expected than this, one decoy more or less changes the estimate by half.
MIN_EXPECTED_DECOYS = 2
_EXCLUSIONS = {
    COPY: ("copies of a scan set aside", "are copies of a scan that has a better match"),
    UNPROVEN_VARIANT: (
        "matches of unproven variants set aside",
        "match a peptide of a protein variant that has too little evidence of its own. A modification can "
        "mimic one changed residue. The column `excluded` marks them",
    ),
}


def report_caveats(
    notes: Notes, csms: pl.DataFrame, psms: pl.DataFrame, levels: Levels, searched_decoys: bool
) -> None:
    """The tables hold every match, whatever the filters."""
    firsts = csms.lazy().filter(rank=1)
    spectra = pl.concat(each.select(*SPECTRUM_KEY, "excluded") for each in (firsts, psms.lazy())).collect()
    for reason, (name, explanation) in _EXCLUSIONS.items():
        if count := spectra.filter(excluded=reason).n_unique():
            notes.count(name, count)
            notes.remark(f"{count:,} spectra do not enter the FDR, because they {explanation}.")
    if (csms["wrong_linker_probability"] > levels.high_fdr).any():
        notes.warn(
            "The linker setting may be wrong, so few links or none can reach high confidence: the run has so "
            "few good matches that they may all be near misses, in which a similar peptide stands in for the "
            "true one. Check that the linker is your reagent, and check the modifications."
        )
    if len(csms) and not searched_decoys and not csms.select(IS_DECOY.any()).item():
        consequence = (
            "the FDR rests on their error probabilities alone, which nothing checks"
            if levels.weighs_evidence
            else "the FDR cannot be estimated: every q-value is 0 and the confidences mean nothing"
        )
        notes.warn(
            f"The CSMs hold no decoys, so {consequence}. "
            "Search with database.decoys=true. To revalidate, give csms.parquet, which holds the decoys."
        )


def report_decoys(notes: Notes, results: Results, levels: Levels) -> None:
    tables = {"CSMs": results.csms, "crosslinks": results.crosslinks, "protein pairs": results.protein_pairs}
    few = []
    for level, table in tables.items():
        for link_type in ("intra", "inter") if levels.separate_intra_inter else ("",):
            name = f"{link_type} {level}".strip()
            accepted = table.select("decoy_a", "decoy_b", "link_type", "confidence").filter(
                pl.col("link_type").str.starts_with(link_type), confidence="high"
            )
            tt, td, dd = (accepted.filter(number == PAIR_DECOYS).height for number in range(3))
            for kind, count in (("TT", tt), ("TD", td), ("DD", dd)):
                notes.count(f"high {name}: {kind}", count)
            if tt and tt * levels.high_fdr < MIN_EXPECTED_DECOYS:
                few.append(f"{tt:,} {name}")
            if levels.estimator == "td_minus_dd" and dd > td:
                notes.warn(
                    f"The FDR of the {name} is too low with td_minus_dd, since those of high confidence hold "
                    "more decoy-decoy than target-decoy matches. Set validator.estimator=all_decoys."
                )
    too_few = f"Too few matches to measure an FDR of {levels.high_fdr * 100:g}% by decoys: {', '.join(few)}."
    if few and levels.weighs_evidence:
        notes.remark(f"{too_few} As usual for small samples, their error probabilities give the FDR.")
    elif few:
        notes.warn(
            f"{too_few} One decoy more or less would change the estimate by much, "
            "so look at the spectra of the weakest links."
        )
