"""Leaders, the peptides that stand out in a spectrum, and partners that need not add up to the precursor."""

from typing import NamedTuple

import numpy as np

from annika.runtime.compiled import Array
from annika.scoring.costs import CLEAR, LIKELY, SURE
from annika.scoring.ions import HEAVY_LOAD
from annika.scoring.matches import MATCH, NO_PEPTIDE, kept
from annika.scoring.open_shift import mask_explained_peaks
from annika.search.engine import LEADERS, Engine, once_each

# In daltons. Anything heavier on one peptide may be a partner.
LIGHTEST_SHIFT, HEAVIEST_SHIFT = -200.0, HEAVY_LOAD


class Reach(NamedTuple):
    """How deep a search for partners goes."""

    shortlist: int
    partners: int  # kept for each leader
    least_total: float


# A mono-link or an open mass needs a partner that shows clearly. A known shift lets weaker ones through,
# which may lack half of their ions until the shift is placed.
SHALLOW, DEEP = Reach(12, 3, 0.0), Reach(100, 20, -CLEAR)


def open_search(engine: Engine, wanted: Array) -> Array:
    """The best peptides of each query, the rest of the precursor being an open mass.

    For the wanted queries the fragment index is asked too, up to beyond the precursor's mass.
    """
    masses = np.c_[np.zeros(len(wanted)), engine.queries["mass"] - LIGHTEST_SHIFT]
    candidates = engine.look_up(np.searchsorted(engine.peptides.mass, masses) * wanted[:, None])
    return engine.best_first_peptides(kept(engine.first_peptides(candidates, LEADERS)))


def leading_peptides(engine: Engine, may_be_shifted: bool) -> Array:
    """By query, the peptides for which a partner of an unusual mass is worth looking for.

    Those are the first peptides that stand out in an unsettled query, and both of any fair pair. However
    good, a pair may be a near miss, with the protein's next residues in the place of a mono-link.
    """
    unsettled, level = ~engine.settled(), engine.space.inter_cost
    if may_be_shifted:  # the search has looked only at peptides that leave room for a partner
        firsts, level = open_search(engine, unsettled), level - LIKELY
    else:
        firsts = engine.best_first_peptides(np.empty(0, MATCH))
    pairs = kept(engine.pairs[:, :2])
    turned = pairs.copy()
    turned["a"], turned["site_a"] = pairs["b"], pairs["site_b"]
    found = np.concatenate([firsts[unsettled[firsts["query"]]], pairs, turned])
    floor = np.maximum(engine.single_totals() - SURE, level)
    return once_each(found[found["total"] >= floor[found["query"]]])


class PartnerSearch:
    """Searches the peaks that the leaders leave unexplained. No query may have more than one leader."""

    def __init__(self, engine: Engine, leaders: Array, reach: Reach) -> None:
        self._reach = reach
        # To rival a settled pair, a partner must show half as well as that pair's weaker peptide does.
        self._least = reach.least_total + engine.settled() * engine.pairs["weaker"][:, 0].clip(0) / 2
        self._at = leaders["query"].copy()
        queries = engine.queries.copy()
        queries["stop"] = queries["start"]  # the others get no peaks, and so take no time
        queries["stop"][self._at] = engine.queries["stop"][self._at]
        entries = np.empty_like(engine.scorer.spectra.entries[: queries["stop"].max(initial=0)])
        mask_explained_peaks(engine.scorer, leaders, entries)
        spectra = engine.scorer.spectra._replace(queries=queries, entries=entries)
        self._engine = Engine(
            spectra, engine.space, protein_priors=engine.pairing.protein_priors, depth=engine.depth
        )
        # By leader and isotope offset: what the partner weighs together with any shift.
        own = engine.peptides.mass[leaders["a"], None]
        self.rest = engine.precursor_masses()[self._at] - engine.space.rules.bridge - own

    def with_shifts(self, shifts: Array) -> Array:
        """The best peptides that one of these masses would make fit, as first peptides in order of query."""
        engine, at = self._engine, self._at
        masses = (self.rest[:, :, None] - shifts).reshape(len(at), self.rest.shape[1] * len(shifts))
        windows = engine.ranges(masses, engine.queries["tolerance"][at, None])
        candidates = np.full((len(engine.queries), self._reach.shortlist), NO_PEPTIDE)
        candidates[at] = engine.shortlist(engine.space.partners, windows, self._reach.shortlist, at)
        return self._shown(candidates)

    def of_any_mass(self) -> Array:
        """The same of any mass, up to what the lightest shift allows."""
        windows = np.zeros((len(self._engine.queries), 2), np.int64)
        windows[self._at, 1] = np.searchsorted(self._engine.peptides.mass, self.rest[:, 0] - LIGHTEST_SHIFT)
        return self._shown(self._engine.look_up(windows))

    def _shown(self, candidates: Array) -> Array:
        partners = kept(self._engine.first_peptides(candidates, self._reach.partners))
        shown: Array = partners[partners["total"] > self._least[partners["query"]]]
        return shown
