"""How deep each stage of a search looks."""

from typing import NamedTuple

from annika.scoring.shortlist import Probing


class Depth(NamedTuple):
    # How many peptides the quick score passes on.
    singles: int
    by_mass: int
    by_index: int
    partners: int
    # How many the screen passes on to be matched in full: first peptides beyond those wanted, and partners.
    spare_firsts: int
    screened_partners: int
    # The search ends with an answer that beats the best of random peptides by these log odds.
    pair_margin: float = 20.0
    single_margin: float = 20.0
    first_margin: float = float("inf")  # such a first peptide spares the look in the index
    index_probing: Probing | None = None  # the peaks that are looked up there, if not the usual ones


FULL = Depth(singles=8, by_mass=64, by_index=500, partners=64, spare_firsts=15, screened_partners=20)
# Enough to tell which proteins the sample holds: a match that can show it is near the top of its shortlist.
DRAFT = Depth(
    singles=3,
    by_mass=12,
    by_index=60,
    partners=16,
    spare_firsts=0,
    screened_partners=4,
    pair_margin=8.0,
    single_margin=-4.0,
    first_margin=4.0,
    # Half of the index's work would go to ions of two residues, and to the rims of the tolerance.
    index_probing=Probing(rank=40, reach=0.35, lightest=330.0),
)
# Among the sample's own proteins, far fewer reach far deeper.
NARROWED = Depth(
    singles=6,
    by_mass=32,
    by_index=200,
    partners=64,
    spare_firsts=3,
    screened_partners=8,
    pair_margin=12.0,
    single_margin=2.0,
)
