"""Wrong matches that no decoy shows, and how they are counted.

In a near miss, one peptide is right and its true partner was not searched, so that a similar peptide takes
its place: a homologue, or the same residues in another order. Real proteins resemble one another more than
they resemble decoys, so near misses are mostly targets. They arise from half-explained spectra, which show
one peptide well and no partner that fits, and their number is estimated from the number of those.
"""

import math
from typing import NamedTuple

import polars as pl

from annika.results.pairs import PEPTIDE_PAIR
from annika.results.schema import IS_DECOY


class NearMisses(NamedTuple):
    share: float  # those that are likelier right than wrong, for each half-explained row
    max_rate: float = math.inf  # no row's probability is over this many times the root of the model's


# A near miss recurs with every spectrum of its molecule, so CSMs have more of them than links do.
AMONG_CSMS, AMONG_LINKS = NearMisses(0.045), NearMisses(0.03)
# Half-explained protein pairs multiply with a run's size, while its true pairs gain links that no near miss
# has. Without a limit, a million spectra would leave no pair at all.
AMONG_PAIRS = AMONG_LINKS._replace(max_rate=0.5)
INTRA_WEIGHT = 0.2  # a similar peptide lies far less often in the partner's own protein than in another
STRONG_EVIDENCE, CONVINCING_LOG_ODDS = 15.0, 3.0
# A peptide whose partner happens to weigh what it does passes for a link to its own copy, and the copy of a
# target is never a decoy. In simulations, that multiplies the odds of a wrong intra link by about this much.
HOMOMERIC_ODDS = 8.0
# That the linker is wrong, before the matches are counted: in any run, and where another's ions were seen.
WRONG_LINKER_PRIOR, SUSPECT_PRIOR = 0.05, 0.99

_LOG_ODDS = pl.col("log_odds")
_HALF_EXPLAINED = (_LOG_ODDS < 0) & (
    pl.min_horizontal(pl.max_horizontal("evidence_a", "evidence_b"), "lead_over_single") > STRONG_EVIDENCE
)


def with_near_misses(rows: pl.DataFrame, pep: pl.Series, expected: NearMisses) -> pl.DataFrame:
    """Add `pep`: the model's error probability of each CSM, link or protein pair, plus that of a near miss.

    The expected near misses are shared out in proportion to the root of the model's probability, since they
    score better than chance matches do.
    """
    own, doubt = pl.col("pep"), pl.col("wrong_linker_probability")
    odds = own * pl.when("overlapping").then(HOMOMERIC_ODDS).otherwise(1.0)
    weight = own.sqrt() * (own < 0.5) * pl.when(link_type="intra").then(INTRA_WEIGHT).otherwise(1.0)
    rate = expected.share * _HALF_EXPLAINED.sum() / (1 + (weight * ~IS_DECOY).sum())
    near_miss = weight * rate.clip(upper_bound=expected.max_rate)
    return (
        rows.with_columns(pep=pep)
        .with_columns(pep=odds / (1 - own + odds))
        .with_columns(pep=(1 - (1 - own) * (1 - near_miss.clip(0, 1)) * (1 - doubt)).round_sig_figs(4))
    )


def wrong_linker_probability(csms: pl.DataFrame, psms: pl.DataFrame, suspect: bool = False) -> float:
    """Return the probability that all links of the run are near misses, as they are with a wrong linker.

    Mono-links and loop-links speak for the linker too. `suspect`: the ions of another linker were seen.
    """
    counts, convinces = pl.col("excluded").is_null(), _LOG_ODDS > CONVINCING_LOG_ODDS
    half, links = (
        csms.lazy()
        .filter(counts, rank=1)
        .select(
            half=PEPTIDE_PAIR.filter(_HALF_EXPLAINED).n_unique(),
            links=PEPTIDE_PAIR.filter(~IS_DECOY, convinces).n_unique(),
        )
        .collect()
        .row(0)
    )
    reacted = counts & convinces & pl.col("kind").is_in(["mono", "loop"]) & ~pl.col("decoy")
    signs = max(links + psms.select(pl.col("peptide").filter(reacted).n_unique()).item(), 1)
    # The difference between two linkers can weigh what a residue does, so a suspect run always has some.
    prior = SUSPECT_PRIOR if suspect else WRONG_LINKER_PRIOR
    # A third of the near misses convince.
    expected = AMONG_LINKS.share * half + 1 if suspect else AMONG_LINKS.share * half / 3
    if not expected:
        return 0.0
    # With a wrong linker the signs follow Poisson's law, and fewer than expected are no better than as many.
    # With the right one, any order of magnitude may come.
    count = max(signs, expected)
    wrong = prior * math.exp(count * math.log(expected) - expected - math.lgamma(count + 1))
    return float(wrong / (wrong + (1 - prior) / (signs * (signs + 1))))
