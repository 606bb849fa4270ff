"""The steps of a search. Each procedure puts its own sequence of them together."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from annika.chemistry.masses import ISOTOPE_STEP
from annika.proteins.peptides import Peptides
from annika.runtime.compiled import Array
from annika.scoring.costs import CLEAR, LIKELY, SURE
from annika.scoring.features import FEATURES, NOTED_HIT, measure
from annika.scoring.fragment_index import search_index
from annika.scoring.ions import HIT, Scorer
from annika.scoring.linkable import LinkRules
from annika.scoring.matches import (
    MATCH,
    NO_PEPTIDE,
    OFFSETS,
    allowed_offsets,
    kept,
    new_matches,
)
from annika.scoring.own_partners import count_own_partners, own_partners
from annika.scoring.pairs import (
    SUPPORT,
    Pairing,
    add_protein_priors,
    complete_pairs,
    first_peptides,
    linker_ends,
)
from annika.scoring.peaks import Spectra
from annika.scoring.protein_priors import EQUAL_PRIORS, ProteinPriors
from annika.scoring.screen import Screening, screen
from annika.scoring.shortlist import Probes, make_probes, scan_ranges
from annika.scoring.singles import best_singles, single_shifts
from annika.scoring.unknown_partner import CUT, MAX_CUTS, weigh_unknowns
from annika.search.depth import FULL, Depth
from annika.search.space import LinkSpace
from annika.search.variant_table import Variants

# About one peptide in so many has a partner in its own protein, so that search goes so much deeper.
OWN_PARTNER_DEPTH = 8
MAX_HITS = 1024
# Bins are as wide as the tolerance at this mass, the middle of the indexed ions, but no finer than this.
BIN_MASS, MIN_BIN_WIDTH = 750.0, 0.005
LEADERS = 2  # first peptides of a query that are remembered, for partners of an unusual mass


def new_scorer(spectra: Spectra, peptides: Peptides, stubs: Array) -> Scorer:
    return Scorer(spectra, peptides, stubs, np.zeros(MAX_HITS, HIT), np.zeros(spectra.peaks, bool))


def no_support(queries: int) -> Array:
    return np.zeros((queries, 0), SUPPORT)


def measure_matches(scorer: Scorer, pairing: Pairing, matches: Array, in_full: bool = True) -> Array:
    """FEATURES, by match and side. The score and the fields by residue are filled only `in_full`."""
    features = np.zeros((len(matches), 2), FEATURES)
    measure(scorer, pairing, matches, features, np.empty(0, NOTED_HIT), in_full)
    return features


def once_each(firsts: Array) -> Array:
    """By query, best first, with each peptide once."""
    firsts = firsts[np.lexsort((-firsts["total"], firsts["query"]))]
    once: Array = firsts[np.sort(np.unique(firsts["query"] << 31 | firsts["a"], return_index=True)[1])]
    return once


class Engine:
    """Holds each query's best explanations so far, in `singles` and `pairs`."""

    def __init__(
        self,
        spectra: Spectra,
        space: LinkSpace,
        *,
        pairs_kept: int = 1,
        support: Array | None = None,
        stubs: Array | None = None,
        protein_priors: ProteinPriors = EQUAL_PRIORS,
        variants: Variants | None = None,
        depth: Depth = FULL,
    ) -> None:
        """With `variants` it scores those in place of the database's peptides, and makes no shortlists."""
        self.space, self.queries, self.variants, self.depth = space, spectra.queries, variants, depth
        self.peptides = variants.peptides if variants else space.database.peptides
        self.entry = variants.entry if variants else space.database.entry
        self.lost_mass = variants.lost_mass if variants else 0.0  # left out of the queries' masses
        self.scorer = new_scorer(spectra, self.peptides, space.rules.stubs if stubs is None else stubs)
        self.pairing = Pairing(
            space.rules,
            no_support(len(self.queries)) if support is None else support,
            space.inter_cost,
            space.intra_cost,
            protein_priors,
        )
        # One more than is reported: the lead over the next one is a feature.
        self.singles = new_matches(len(self.queries), 2)
        self.pairs = new_matches(len(self.queries), pairs_kept + 1)
        self._completed = np.empty(0, np.int64)
        self._leaders = [np.empty(0, MATCH)]
        self.open = np.ones(len(self.queries), bool)  # the queries that get shortlists

    def with_variants(self, variants: Variants, rules: LinkRules) -> "Engine":
        """An empty engine for the same spectra, which scores these peptides."""
        queries = self.queries.copy()
        queries["mass"] += self.lost_mass - variants.lost_mass
        return Engine(
            self.scorer.spectra._replace(queries=queries),
            replace(self.space, rules=rules),
            pairs_kept=self.pairs.shape[1] - 2,
            protein_priors=self.pairing.protein_priors,
            variants=variants,
        )

    def parents(self, peptides: Array) -> Array:
        """The database's peptides that these are, or were made from."""
        if self.variants is None:
            return peptides
        return np.where(peptides == NO_PEPTIDE, NO_PEPTIDE, self.variants.parents[peptides])

    def variant_costs(self, peptides: Array) -> Array:
        """The log odds against each of these peptides that its matches' totals leave out."""
        if self.variants is None:
            return np.zeros(peptides.shape)
        return np.where(peptides == NO_PEPTIDE, 0, self.variants.costs[peptides])

    def in_database(self, matches: Array) -> Array:
        """The matches with their peptides' places in the database."""
        found = matches.copy()
        found["a"], found["b"] = self.parents(matches["a"]), self.parents(matches["b"])
        return found

    def explanations(self) -> Array:
        """Every match kept so far, with the protein priors subtracted from its total."""
        matches = np.concatenate([kept(self.singles), kept(self.pairs)])
        add_protein_priors(self.pairing, self.peptides.table, matches, -1.0)
        return matches

    def resume(self, explanations: Array) -> None:
        """Go on from another engine's `explanations`, adding this one's protein priors to their totals."""
        add_protein_priors(self.pairing, self.peptides.table, explanations, 1.0)
        matches = explanations[np.lexsort((-explanations["total"], explanations["query"]))]
        is_single = matches["b"] == NO_PEPTIDE
        for held, own in ((self.singles, matches[is_single]), (self.pairs, matches[~is_single])):
            held[own["query"], np.arange(len(own)) - np.searchsorted(own["query"], own["query"])] = own
        self.open = ~self.settled()

    @property
    def _bin_width(self) -> float:
        spectra = self.scorer.spectra
        return max(spectra.daltons + spectra.ppm * 1e-6 * BIN_MASS, MIN_BIN_WIDTH)

    @cached_property
    def probes(self) -> Probes:
        return make_probes(self.scorer.spectra, self.scorer.stubs, 1 / self._bin_width)

    @cached_property
    def offsets(self) -> Array:
        """The isotope offsets that any query allows."""
        offsets: Array = OFFSETS[allowed_offsets(self.queries).any(axis=0) | (OFFSETS == 0)]
        return offsets

    def precursor_masses(self) -> Array:
        """By query and item of `offsets`; NaN where the query does not allow it."""
        masses = self.queries["mass"][:, None] - self.offsets * ISOTOPE_STEP
        return np.where(allowed_offsets(self.queries)[:, self.offsets], masses, np.nan)

    def ranges(self, masses: Array, widths: Array) -> Array:
        """[query, window, start and stop] in the peptide table. A NaN mass gives an empty range."""
        return self.space.database.masses.places(np.stack([masses - widths, masses + widths], axis=-1))

    def single_ranges(self) -> Array:
        masses = np.hstack([self.precursor_masses() - shift for shift in single_shifts(self.space.rules)[0]])
        return self.ranges(masses, self.queries["tolerance"][:, None])

    def shortlist(self, base_scores: Array, ranges: Array, size: int, queries: Array | None = None) -> Array:
        """The best peptides in each row of ranges. Without `queries`, a row for each, and none if closed."""
        if queries is None:
            ranges, queries = ranges * self.open[:, None, None], np.arange(len(ranges))
        return scan_ranges(self.peptides, base_scores, self.probes, ranges, queries, size)

    def find_singles(self) -> None:
        plain, linked = np.split(self.single_ranges(), [len(self.offsets)], axis=1)
        candidates = [
            self.shortlist(scores, ranges, self.depth.singles)
            for scores, ranges in ((self.space.plain, plain), (self.space.linkable, linked))
        ]
        shifts = single_shifts(self.space.rules)
        best_singles(self.scorer, self.pairing, shifts, np.hstack(candidates), self.singles)

    def candidates_by_mass(self, masses: Array, widths: Array) -> Array:
        """Linkable peptides that weigh one of each query's masses."""
        return self.shortlist(self.space.linkable, self.ranges(masses, widths), self.depth.by_mass)

    def first_peptide_ranges(self, heavier_only: bool) -> Array:
        """[query, start and stop] of the peptides that leave room for a partner."""
        masses, tolerance = self.precursor_masses() - self.space.rules.bridge, self.queries["tolerance"]
        lightest, both = np.nanmin(masses, axis=1) - tolerance, np.nanmax(masses, axis=1)
        low = lightest / 2 if heavier_only else np.zeros(len(both))
        return np.searchsorted(
            self.peptides.mass, np.stack([low, both - self.peptides.mass[0] + tolerance], 1)
        )

    def candidates_by_fragments(self, heavier_only: bool = False) -> Array:
        """Linkable peptides from the fragment index, for the queries that have no confident answer yet."""
        return self.look_up(self.first_peptide_ranges(heavier_only) * self.needs_index()[:, None])

    def look_up(self, ranges: Array) -> Array:
        """The fragment index's best peptides within each query's [start, stop) of the peptide table."""
        probes = self.probes
        if how := self.depth.index_probing:
            probes = make_probes(self.scorer.spectra, self.scorer.stubs, probes.bins_per_dalton, how)
        return search_index(self.space.index(probes.bins_per_dalton), probes, ranges, self.depth.by_index)

    def needs_index(self) -> Array:
        """Whether each query still lacks an answer, and a sure first peptide too."""
        needs: Array = self.open & ~self.settled()
        firsts = np.concatenate(self._leaders)
        needs[firsts["query"][firsts["total"] >= self.space.inter_cost + self.depth.first_margin]] = False
        return needs

    def settled(self) -> Array:
        """Whether each query has a confident answer. The thresholds are fixed, and blind to decoys."""
        pair, level = self.pairs[:, 0], self.space.inter_cost + self.depth.pair_margin
        confident_pair = (pair["total"] >= level) & (pair["weaker"] >= CLEAR)
        # Peptides that share residues share ions too, which then prove neither where each ends nor the pair.
        table = self.peptides.table[np.c_[pair["a"], pair["b"]]]
        starts = self.space.database.occurrences["start"][table["sequence"]]
        confident_pair &= starts.max(axis=1) >= (starts + table["length"]).min(axis=1)
        settled: Array = confident_pair | (
            self.single_totals() >= self.space.inter_cost + self.depth.single_margin
        )
        return settled

    def single_totals(self) -> Array:
        """The total of each query's best single peptide, or minus infinity if it may be a pair."""
        best = self.singles[:, 0]
        return np.where(best["may_be_pair"], -np.inf, best["total"])

    def first_peptides(self, candidates: Array, count: int) -> Array:
        """Pass one: each query's best `count` candidates, the partner being an open mass."""
        return self._match_firsts(self._ranked(candidates, count), count)

    def _ranked(self, candidates: Array, count: int) -> Array:
        """The candidates in the screen's order, with enough to spare for the search within one protein."""
        size = len(self.queries)
        room = count + self.depth.spare_firsts
        return self._screen(
            candidates, np.arange(size), np.full(size, np.nan), room, OWN_PARTNER_DEPTH * room
        )

    def _screen(self, candidates: Array, queries: Array, loads: Array, room: int, size: int) -> Array:
        if self.variants or room >= candidates.shape[1]:
            return candidates
        screening = Screening(candidates, queries, loads, self.space.partners, 1 / self._bin_width, room)
        return screen(self.scorer, self.pairing, screening, min(size, candidates.shape[1]))

    def _match_firsts(self, ranked: Array, count: int) -> Array:
        if not self.variants:
            places = np.cumsum(ranked != NO_PEPTIDE, axis=1)
            ranked = np.where(places <= count + self.depth.spare_firsts, ranked, NO_PEPTIDE)
        best = new_matches(len(self.queries), count)
        first_peptides(self.scorer, self.pairing, linker_ends(self.space.rules), ranked, best)
        return best

    def find_pairs(self, candidates: Array, count: int, heavier_only: bool = False) -> None:
        """Both passes, for the best `count` of each query's candidates."""
        candidates = self._ranked(candidates, count)
        best = self._match_firsts(candidates, count)
        self._leaders.append(best[:, :LEADERS].flatten())
        # Only those that come close to the best of random peptides get partners from all proteins.
        hopeful = best["total"] >= self.space.inter_cost - LIKELY
        self._complete(self._in_the_running(best, hopeful), heavier_only)
        self._complete_within_proteins(candidates, count, heavier_only)

        # The leading pair has yet to show that no other partner suits its stronger peptide better.
        leaders = kept(self.pairs[:, :2])
        turn = leaders["second_is_stronger"]
        leaders["a"][turn], leaders["site_a"][turn] = leaders["b"][turn], leaders["site_b"][turn]
        leaders["site_a"] = np.maximum(leaders["site_a"], 0)  # a dimer's one site
        self._complete(leaders[leaders["total"] > 0], lighter=False)

    def best_first_peptides(self, further: Array) -> Array:
        """Of these and all first peptides that were tried, each query's best few, best first."""
        firsts = once_each(np.concatenate([*self._leaders, further]))
        places = np.arange(len(firsts)) - np.searchsorted(firsts["query"], firsts["query"])
        best: Array = firsts[(places < LEADERS) & (firsts["a"] != NO_PEPTIDE)]
        return best

    def _complete(self, firsts: Array, lighter: bool) -> None:
        """Pass two, with partners from any protein, for the first peptides that have not had it yet.

        If `lighter`, no partner is heavier than its first peptide.
        """
        keys = (firsts["query"] << 31 | firsts["a"]) << 8 | firsts["site_a"]
        firsts, self._completed = firsts[~np.isin(keys, self._completed)], np.append(self._completed, keys)
        queries, first_mass = firsts["query"].copy(), self.peptides.mass[firsts["a"], None]
        masses = self.precursor_masses()[queries] - self.space.rules.bridge - first_mass
        tolerance = self.queries["tolerance"][queries, None]
        masses[lighter & (masses > first_mass + tolerance)] = np.nan
        ranges = self.ranges(masses, tolerance)
        self._pair_up(firsts, self.shortlist(self.space.partners, ranges, self.depth.partners, queries))

    def _complete_within_proteins(self, candidates: Array, count: int, lighter: bool) -> None:
        """Both passes for pairs within one protein. These are far fewer, so they need less evidence."""
        arguments = self.scorer, self.space.families, self.space.rules.bridge
        is_tried = (candidates != NO_PEPTIDE) & ~self.settled()[:, None]
        queries = np.nonzero(is_tried)[0].copy()
        is_tried[is_tried] = count_own_partners(*arguments, queries, candidates[is_tried]) > 0
        best = self._match_firsts(np.where(is_tried, candidates, NO_PEPTIDE), count)
        firsts, mass = self._in_the_running(best, best["total"] > 0), self.peptides.mass
        partners = own_partners(*arguments, firsts["query"].copy(), firsts["a"].copy())
        heaviest = mass[firsts["a"]] + self.queries["tolerance"][firsts["query"]]
        partners[lighter & (mass[partners] > heaviest[:, None])] = NO_PEPTIDE
        self._pair_up(firsts, partners)

    def _pair_up(self, firsts: Array, listed: Array) -> None:
        """Match each first peptide with the best of its listed partners."""
        queries, room = firsts["query"].copy(), self.depth.screened_partners
        loads = self.peptides.mass[firsts["a"]] + self.space.rules.bridge
        listed = self._screen(listed, queries, loads, room, room)
        partners = np.hstack([listed, self.pairing.support["peptide"][queries]])
        complete_pairs(self.scorer, self.pairing, firsts, partners, self.pairs)

    def _in_the_running(self, firsts: Array, hopeful: Array) -> Array:
        """The hopeful first peptides that a partner could still lift above their query's best."""
        rival = np.maximum(firsts["total"][:, :1], self.single_totals()[:, None] - SURE)
        firsts["a"][~hopeful | (firsts["total"] < rival - CLEAR)] = NO_PEPTIDE
        return kept(firsts)

    def unknown_evidence(self, links: Array, sides: Array) -> Array:
        """For one side of each cross-link: the evidence for a peptide of its mass, whatever the sequence."""
        evidence, gaps = np.empty(len(links)), self.space.gaps(self._bin_width)
        scratch = np.empty(MAX_CUTS, CUT)
        weigh_unknowns(self.scorer, gaps, self.space.rules.bridge, (links, sides), scratch, evidence)
        return evidence

    def measure(self, matches: Array, in_full: bool = True) -> Array:
        return measure_matches(self.scorer, self.pairing, matches, in_full)
