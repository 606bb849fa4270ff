"""Leaders, the peptides that stand out in a spectrum, and partners that need not add up to the precursor."""

from typing import NamedTuple

import numpy as np

from annika.runtime.compiled import Array
from annika.scoring.features import FEATURES, NOTED_HIT, measure
from annika.scoring.matches import MATCH, NO_PEPTIDE, kept
from annika.scoring.shortlist import ANY_FAMILY, Scans, scan_ranges
from annika.search.engine import CHANCE_MARGIN, LEADERS, PARTNER_WORTH, Engine, once_each
from annika.spectra.batch import ranges

LIGHTEST_SHIFT, HEAVIEST_SHIFT = -200.0, 400.0  # daltons; anything heavier on one peptide may be a partner


class Reach(NamedTuple):
    """How deep a search for partners goes."""

    shortlist: int
    partners: int  # kept for each leader
    least_total: float


# A mono-link or an open mass needs a partner that shows clearly. A known shift lets weaker ones through,
# which may lack half of their ions until the shift is placed.
CLEAR, FAINT = Reach(12, 3, 0.0), Reach(100, 20, -8.0)


def open_search(engine: Engine, wanted: Array, lightest: Array) -> Array:
    """The best peptides of each query, the rest of the precursor being an open mass.

    For the wanted queries the fragment index is asked too, from this mass up to beyond the precursor's.
    """
    masses = np.c_[lightest, engine.queries["mass"] - LIGHTEST_SHIFT]
    candidates = engine.look_up(np.searchsorted(engine.peptides.mass, masses) * wanted[:, None])
    return engine.best_first_peptides(kept(engine.first_peptides(candidates, LEADERS)))


def leading_peptides(engine: Engine, may_be_shifted: bool) -> Array:
    """By query, the peptides for which a partner of an unusual mass is worth looking for.

    Those are the first peptides that stand out in an unsettled query, and both of any fair pair. However
    good, a pair may be a near miss, with the protein's next residues in the place of a mono-link.
    """
    unsettled, level = ~engine.settled(), engine.space.inter_cost
    if may_be_shifted:  # the search has looked only at peptides that leave room for a partner
        firsts, level = open_search(engine, unsettled, np.zeros(len(unsettled))), level - CHANCE_MARGIN
    else:
        firsts = engine.best_first_peptides(np.empty(0, MATCH))
    pairs = kept(engine.pairs[:, :2])
    turned = pairs.copy()
    turned["a"], turned["site_a"] = pairs["b"], pairs["site_b"]
    found = np.concatenate([firsts[unsettled[firsts["query"]]], pairs, turned])
    floor = np.maximum(engine.single_totals() - PARTNER_WORTH, level)
    return once_each(found[found["total"] >= floor[found["query"]]])


class PartnerSearch:
    """Searches the peaks that the leaders leave unexplained. No query may have more than one leader."""

    def __init__(self, engine: Engine, leaders: Array, reach: Reach) -> None:
        self._reach = reach
        self._at = leaders["query"].copy()
        queries = engine.queries.copy()
        queries["stop"] = queries["start"]  # the others get no peaks, and so take no time
        queries["stop"][self._at] = engine.queries["stop"][self._at]
        spectra = engine.scorer.spectra._replace(queries=queries, entries=_without_peaks_of(engine, leaders))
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
        scans = Scans(windows, at, np.full(len(at), ANY_FAMILY))
        candidates = np.full((len(engine.queries), self._reach.shortlist), NO_PEPTIDE)
        candidates[at] = scan_ranges(
            engine.peptides, engine.space.partners, engine.probes, scans, self._reach.shortlist
        )
        return self._shown(candidates)

    def of_any_mass(self) -> Array:
        """The same of any mass, up to what the lightest shift allows."""
        windows = np.zeros((len(self._engine.queries), 2), np.int64)
        windows[self._at, 1] = np.searchsorted(self._engine.peptides.mass, self.rest[:, 0] - LIGHTEST_SHIFT)
        return self._shown(self._engine.look_up(windows))

    def _shown(self, candidates: Array) -> Array:
        partners = kept(self._engine.first_peptides(candidates, self._reach.partners))
        shown: Array = partners[partners["total"] > self._reach.least_total]
        return shown


def _without_peaks_of(engine: Engine, leaders: Array) -> Array:
    """A copy of the spectra's entries in which the leaders' peaks are worth nothing."""
    entries, queries = engine.scorer.spectra.entries, engine.queries[leaders["query"]]
    alone = leaders.copy()
    alone["b"], alone["site_b"] = NO_PEPTIDE, alone["site_a"]
    alone["shift"] = queries["mass"] - engine.peptides.mass[alone["a"]]
    sizes = queries["stop"] - queries["start"]
    hits, features = np.empty(sizes.sum(), NOTED_HIT), np.zeros((len(alone), 2), FEATURES)
    hits = hits[: measure(engine.scorer, engine.pairing, alone, features, hits, False)]

    own = ranges(queries["start"], sizes)
    is_taken = np.isin(entries["peak"][own], entries["peak"][hits["entry"]], kind="table")
    # numpy copies records field by field, and plain bytes far faster.
    left: Array = entries[: engine.queries["stop"].max(initial=0)].view(np.uint8).copy().view(entries.dtype)
    left["odds"][own[is_taken]] = 1
    return left
