"""Partners for a peptide that stands out in a spectrum, where the two need not add up to the precursor."""

import numpy as np

from annika.runtime.compiled import Array
from annika.scoring.features import FEATURES, NOTED_HIT, measure
from annika.scoring.matches import NO_PEPTIDE, kept
from annika.scoring.shortlist import ANY_FAMILY, Scans, scan_ranges
from annika.search.engine import Engine
from annika.spectra.batch import ranges

SHORTLIST = 12  # such a partner needs more evidence than others, and so is near the top
PARTNERS = 3  # kept for each leading peptide


class PartnerSearch:
    """Searches the peaks that the leaders leave unexplained. No query may have more than one leader."""

    def __init__(self, engine: Engine, leaders: Array) -> None:
        self._at = leaders["query"].copy()
        queries = engine.queries.copy()
        queries["stop"] = queries["start"]  # the others get no peaks, and so take no time
        queries["stop"][self._at] = engine.queries["stop"][self._at]
        spectra = engine.scorer.spectra._replace(queries=queries, entries=_without_peaks_of(engine, leaders))
        self._engine = Engine(spectra, engine.space, presence=engine.pairing.presence, depth=engine.depth)
        # By leader and isotope offset: what the partner weighs together with any shift.
        own = engine.peptides.mass[leaders["a"], None]
        self.rest = engine.precursor_masses()[self._at] - engine.space.rules.bridge - own

    def with_shifts(self, shifts: Array) -> Array:
        """The best peptides that one of these masses would make fit, as first peptides in order of query."""
        engine, at = self._engine, self._at
        masses = (self.rest[:, :, None] - shifts).reshape(len(at), self.rest.shape[1] * len(shifts))
        windows = engine.ranges(masses, engine.queries["tolerance"][at, None])
        scans = Scans(windows, at, np.full(len(at), ANY_FAMILY))
        candidates = np.full((len(engine.queries), SHORTLIST), NO_PEPTIDE)
        candidates[at] = scan_ranges(engine.peptides, engine.space.partners, engine.probes, scans, SHORTLIST)
        return self._shown(candidates)

    def up_to(self, excess: float) -> Array:
        """The same of any mass, up to so many daltons more than would fit."""
        windows = np.zeros((len(self._engine.queries), 2), np.int64)
        windows[self._at, 1] = np.searchsorted(self._engine.peptides.mass, self.rest[:, 0] + excess)
        return self._shown(self._engine.look_up(windows))

    def _shown(self, candidates: Array) -> Array:
        partners = kept(self._engine.first_peptides(candidates, PARTNERS))
        shown: Array = partners[partners["total"] > 0]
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
