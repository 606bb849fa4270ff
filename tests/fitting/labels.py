"""The real sets' matches, with what is known of each: it is wrong, it is right, or it may be either."""

from typing import NamedTuple

import polars as pl

from annika.results.pairs import PEPTIDE_PAIR
from annika.results.schema import IS_DECOY
from tests.benchmarks.trapped import SETS, Search

# A match whose weaker peptide has this much evidence and lead, beside a trap, is taken for right. No fitted
# weight has a part in that.
SURE = 10
# Of wrong inter matches beside a trap, about this share lies within the sample's few proteins.
TRAP_DOUBT, NO_DOUBT = 0.05, 1e-6


class Run(NamedTuple):
    search: Search
    csms: pl.DataFrame  # of rank 1, with `wrong` and `doubt` as in a Labelled
    psms: pl.DataFrame


def sure(search, csms):
    leads = pl.min_horizontal("evidence_a", "evidence_b", "lead", "lead_over_single", "lead_over_unknown")
    return csms.filter(~IS_DECOY, search.in_sample(), leads >= SURE, rank=1)


def labelled(tables):
    """`tables` has the CSMs and the PSMs of each search."""
    runs = []
    for search, (csms, psms) in tables.items():
        csms = csms.filter(rank=1).with_columns(known=pl.lit(None, pl.String))
        if search.thinned:
            whole = sure(search, tables[Search(search.name, trap=True)][0])
            known = whole.select("spectrum_index", known=PEPTIDE_PAIR)
            csms = csms.drop("known").join(known, on="spectrum_index", how="left", maintain_order="left")
        is_known = pl.col("known") == PEPTIDE_PAIR
        small_beside_trap = search.trap and "ecoli" not in SETS[search.name].fasta
        in_few = pl.when(pl.lit(small_beside_trap)).then(TRAP_DOUBT).otherwise(1.0)
        csms = csms.with_columns(
            wrong=IS_DECOY | ~search.in_sample() | ~is_known.fill_null(True) | (not search.has_links),
            doubt=pl.when(is_known).then(NO_DOUBT).when(link_type="inter").then(in_few).otherwise(1.0),
        )
        # The spectra of `linear` are human, so that a match in any of its databases may be a true homologue.
        psms = psms.clear() if search.name == "linear" else psms
        runs.append(
            Run(search, csms, psms.with_columns(wrong=pl.col("decoy") | ~search.in_sample(), doubt=in_few))
        )
    return runs
