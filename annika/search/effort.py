"""How deep a pass looks."""

from typing import NamedTuple

from annika.scoring.shortlist import PROBE_RANK


class Effort(NamedTuple):
    """Most of these say how many peptides the quick score passes on to be matched in full."""

    singles: int
    by_mass: int
    by_index: int
    partners: int
    # Of a shortlist, so many are tried with any partner. The rest are tried if their own protein offers one:
    # there are far fewer such pairs, so they need less evidence.
    open_candidates: int
    index_rank: int = PROBE_RANK  # the peaks of up to this rank are looked up in the index
    # An answer ends the search if it beats the best of random peptides by these log odds.
    pair_margin: float = 20.0
    single_margin: float = 20.0


FULL = Effort(singles=8, by_mass=32, by_index=500, partners=32, open_candidates=60)
# Enough to tell which proteins the sample holds: a match that can show it is at the top of its shortlist.
DRAFT = Effort(
    singles=3,
    by_mass=8,
    by_index=50,
    partners=12,
    open_candidates=8,
    index_rank=40,
    pair_margin=8.0,
    single_margin=4.0,
)
# Among the sample's own proteins, far fewer reach far deeper.
NARROWED = Effort(singles=8, by_mass=32, by_index=200, partners=32, open_candidates=60)
