"""How deep each stage of a search looks: the lengths of its shortlists, and when a spectrum is settled."""

from typing import NamedTuple

from annika.scoring.costs import CLEAR, LIKELY, SURE
from annika.scoring.shortlist import Probing


class Depth(NamedTuple):
    # How many peptides the quick score passes on: single ones, first peptides from each source, and partners.
    singles: int
    by_mass: int
    by_index: int
    partners: int
    # How many the screen passes on to be matched in full: first peptides beyond those wanted, and partners.
    spare_firsts: int
    screened_partners: int
    # The best of N random peptides reaches a total of about ln N. A pair or a single peptide that is this far
    # above that settles its spectrum.
    pair_margin: float = SURE
    single_margin: float = SURE
    first_margin: float = float("inf")  # a first peptide with this margin spares the look in the index
    index_probing: Probing | None = None  # the peaks that are looked up there, if not the usual ones


def _shallower(divisor: int) -> Depth:
    """Shortlists that are so many times shorter than in a full search, and less to settle a spectrum."""
    singles, by_mass, by_index, partners, spare, screened = (round(size / divisor) for size in FULL[:6])
    return Depth(
        singles, by_mass, by_index, partners, spare, screened, pair_margin=CLEAR, single_margin=-LIKELY
    )


FULL = Depth(singles=8, by_mass=64, by_index=500, partners=64, spare_firsts=15, screened_partners=20)
# Enough to tell which proteins the sample holds: a match that can show it is near the top of its shortlist.
# Half of the index's work would go to ions of two residues, and to the rims of the tolerance.
DRAFT = _shallower(5)._replace(
    first_margin=LIKELY, index_probing=Probing(rank=40, reach=0.35, lightest=330.0)
)
# Among the sample's own proteins, there are far fewer peptides to get past.
NARROWED = _shallower(2)
