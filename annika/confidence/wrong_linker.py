"""Whether a run's few good links may all be near misses, as they are when the linker is another.

With a wrong linker both peptides fragment well and neither pair fits the precursor. Now and then a sequence
that differs from the true one only at an end makes up the mass. It is a target, so no decoy shows the fault.
"""

import math

import polars as pl

from annika.results.pairs import PEPTIDE_PAIR
from annika.results.schema import IS_DECOY

# A match convinces from these log odds. It is half explained if it is likelier wrong, with a strong peptide.
CONVINCING, STRONG_EVIDENCE, LEAD_OVER_SINGLE = 3.0, 15.0, 10.0
# Of half-explained spectra in real sets that were searched for a wrong linker, about this share convinces.
# Against a proteome it can be several times that, which a run that is suspect anyway must outdo.
NEAR_MISS_SHARE, SUSPECT_SHARE = 0.01, 0.03
# That the linker is wrong, before the matches are counted: in any run, and where the survey named another.
WRONG_LINKER_PRIOR, SUSPECT_PRIOR = 0.05, 0.99


def wrong_linker_probability(csms: pl.DataFrame, psms: pl.DataFrame, suspect: bool = False) -> float:
    """Return the probability that no link of the run is right. `suspect`: another linker's ions were seen."""
    csms, psms = csms.filter(pl.col("excluded").is_null(), rank=1), psms.filter(pl.col("excluded").is_null())
    log_odds, stronger = pl.col("log_odds"), pl.max_horizontal("evidence_a", "evidence_b")
    is_half = (log_odds < 0) & (stronger > STRONG_EVIDENCE) & (pl.col("lead_over_single") > LEAD_OVER_SINGLE)
    half, links = csms.select(
        half=PEPTIDE_PAIR.filter(is_half).n_unique(),
        links=PEPTIDE_PAIR.filter(~IS_DECOY, log_odds > CONVINCING).n_unique(),
    ).row(0)
    reacted = psms.filter(pl.col("kind").is_in(["mono", "loop"]), log_odds > CONVINCING, decoy=False)
    prior, share = (SUSPECT_PRIOR, SUSPECT_SHARE) if suspect else (WRONG_LINKER_PRIOR, NEAR_MISS_SHARE)
    signs, expected = max(links + reacted["peptide"].n_unique(), 1), share * half
    if not expected:
        return 0.0
    # With a wrong linker the signs follow Poisson's law; with the right one, any order of magnitude may come.
    wrong = prior * math.exp(signs * math.log(expected) - expected - math.lgamma(signs + 1))
    if signs < expected:  # fewer signs still are no better
        wrong = max(wrong, prior / math.sqrt(2 * math.pi * expected))
    return float(wrong / (wrong + (1 - prior) / (signs * (signs + 1))))
