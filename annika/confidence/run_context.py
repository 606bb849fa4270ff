"""What the rest of its run says of each match: its protein groups, and whether it counts at all.

This needs the single peptides, the FASTA and the calibration. It is stored with the CSMs and depends on no
threshold that a user sets, so that `revalidate` can repeat the validation from the CSMs alone.
"""

import polars as pl

from annika.confidence.copies import without_copies
from annika.confidence.features import is_rescored
from annika.confidence.levels import Levels
from annika.confidence.naming import with_names
from annika.confidence.near_misses import wrong_linker_probability
from annika.confidence.placement import place_csms, place_psms, protein_ranks
from annika.confidence.protein_groups import infer_groups, peptides_of
from annika.proteins.sequences import Proteins


def with_run_context(
    csms: pl.DataFrame,
    psms: pl.DataFrame,
    database: Proteins,
    weighs_evidence: bool,
    other_linker_seen: bool,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Fill the groups, names and `excluded` of both tables, and the CSMs' `wrong_linker_probability`."""
    proteins = database.by_accession
    is_stored = len(csms) > 0 and not csms["wrong_linker_probability"].has_nulls()
    # Merged tables come without groups.
    if not is_stored or not csms["group_a"].count() or psms["group"].has_nulls():
        unset = pl.lit(None, pl.String)
        csms, psms = without_copies(
            csms.with_columns(excluded=unset), psms.with_columns(excluded=unset), weighs_evidence
        )
        # The CSMs of a merged table keep the probability of their own run.
        doubt = weighs_evidence and wrong_linker_probability(csms, psms, other_linker_seen)
        csms = csms.with_columns(pl.col("wrong_linker_probability").fill_null(float(f"{doubt:.4g}")))

        levels = Levels(weighs_evidence, weighs_evidence and is_rescored(csms))
        is_accepted = levels.accepts_alone(csms)
        singles = levels.psms(psms).lazy().filter(confidence="high")
        inference = infer_groups(peptides_of(csms.lazy().filter(is_accepted), singles), database)
        ranks = protein_ranks(inference, csms, psms, proteins)
        csms, psms = place_csms(csms, is_accepted, ranks), place_psms(psms, ranks)
    return with_names(csms, ["_a", "_b"], proteins), with_names(psms, [""], proteins)
