"""Xcorr and e-values for the winners of a search."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from annika.runtime.compiled import Array
from annika.scoring.features import MAX_RESIDUES
from annika.scoring.ions import SERIES_OFFSETS
from annika.scoring.matches import CROSSLINK, NO_PEPTIDE, OFFSET_COSTS, allowed_offsets
from annika.scoring.queries import Queries, raw_peaks
from annika.scoring.xcorr import MAX_FRAGMENT_CHARGE, NULL_JOB, correlate, new_correlator, null_scores
from annika.search.engine import Engine
from annika.search.winners import Winners

# The line is fitted to this upper share of the random scores, less the few highest, which scatter most.
TAIL_SHARE, SKIPPED_HIGHEST = 0.1, 2
MIN_SPREAD = 0.01  # of Xcorr for each power of ten; random scores that are all equal give no slope
NEIGHBOUR_MASS = 100.0  # random peptides for a peptide of known mass come from this near it
PAIR_SAMPLE = 256  # first peptides whose partners are counted
MAX_E_VALUE = 1e12


@dataclass(frozen=True)
class XcorrSettings:
    bin_size: float
    bin_offset: float
    depth: int


def expectation(null: Array, score: Array, candidates: Array) -> Array:
    """How many of so many candidates would reach the score by chance, for each row of random scores.

    A line is fitted to log10 of the share of random scores at or above each one, in their upper tail.
    """
    depth = null.shape[1]
    places = np.arange(SKIPPED_HIGHEST, max(int(depth * TAIL_SHARE), SKIPPED_HIGHEST + 2))
    tail = -np.sort(-null, axis=1)[:, places]
    shares = np.log10((places + 0.5) / depth)
    centred = shares - shares.mean()
    spread = np.maximum(-(tail * centred).sum(axis=1) / (centred**2).sum(), MIN_SPREAD)
    share = np.minimum(shares.mean() - (score - tail.mean(axis=1)) / spread, 0)
    e_values: Array = np.clip(np.maximum(candidates, 1) * 10.0**share, 1e-300, MAX_E_VALUE)
    return e_values


def score_by_xcorr(
    queries: Queries, engine: Engine, owner: Engine, winners: Winners, settings: XcorrSettings
) -> None:
    """Make Xcorr the peptides' scores, and give each precursor's winner its e-values.

    The winners are those of `owner`, and the random peptides come from the database of `engine`.
    """
    forms = len(SERIES_OFFSETS) * (MAX_FRAGMENT_CHARGE + len(engine.scorer.stubs))
    correlator = new_correlator(
        raw_peaks(queries.batch, queries.table["row"].to_numpy().astype(np.int64)),
        settings.bin_size,
        settings.bin_offset,
        forms * MAX_RESIDUES,
    )
    xcorr = np.zeros((len(winners.matches), 2))
    correlate(correlator, owner.scorer, engine.space.rules.bridge, winners.matches, xcorr)
    winners.features["score"], winners.score_type = xcorr, "xcorr"

    everything = engine.space.database.derived(
        "numbers", lambda: np.arange(len(engine.peptides.mass), dtype=np.int32)
    )

    def null(matches: Array, side: str, ranges: Array, linked: bool) -> Array:
        members = engine.space.members if linked else everything
        jobs = np.zeros(len(matches), NULL_JOB)
        jobs["start"], jobs["stop"] = np.searchsorted(members, ranges.astype(np.int32)).T
        jobs["query"], jobs["linked"] = matches["query"], linked
        jobs["skip"] = engine.peptides.table["sequence"][matches[side]]
        scores = np.empty((len(jobs), settings.depth))
        null_scores(correlator, engine.scorer, engine.space.rules, members, jobs, scores)
        return scores

    def neighbours(peptides: Array) -> Array:
        return engine.ranges(engine.peptides.mass[peptides], np.array(NEIGHBOUR_MASS))

    e_values = np.full((len(xcorr), 3), np.nan)
    is_link = winners.first & (winners.matches["kind"] == CROSSLINK)
    links = owner.in_database(winners.matches)[is_link]
    heavier = engine.first_peptide_ranges(heavier_only=True)[links["query"]]
    heavier = np.c_[np.minimum(heavier[:, 0], links["a"]), np.maximum(heavier[:, 1], links["a"] + 1)]
    nulls = null(links, "a", heavier, True), null(links, "b", neighbours(links["b"]), True)
    firsts, partners, pairs = _count_candidates(engine, links, heavier)
    # The search favours likely candidates, so these compete with fewer others, and unlikely ones with more.
    weights, offset_weight = np.exp(winners.features["prior"]), _offset_weights(engine, winners.matches)
    offset_weight *= np.exp(-np.asarray(winners.columns["cost"]))
    a, b = weights[is_link, 0], weights[is_link, 1] * offset_weight[is_link]
    pairs = pairs / (a * b * _protein_weights(engine, links))
    e_values[is_link, 0] = expectation(nulls[0], xcorr[is_link, 0], firsts / a)
    e_values[is_link, 1] = expectation(nulls[1], xcorr[is_link, 1], partners / b)
    e_values[is_link, 2] = expectation(nulls[0] + nulls[1], xcorr[is_link].sum(axis=1), pairs)

    is_single = winners.matches["b"] == NO_PEPTIDE
    singles = owner.in_database(winners.matches)[is_single]
    candidates = np.diff(engine.single_ranges()[singles["query"]]).sum(axis=(1, 2))
    candidates = candidates / (weights[:, 0] * offset_weight)[is_single]
    e_values[is_single, 2] = expectation(
        null(singles, "a", neighbours(singles["a"]), False), xcorr[is_single, 0], candidates
    )
    for name, column in zip(("e_value_a", "e_value_b", "e_value"), e_values.T, strict=True):
        winners.columns[name] = pl.Series(column).round_sig_figs(4)


def _offset_weights(engine: Engine, matches: Array) -> Array:
    """How much likelier each match's isotope offset is than the mean of those that were tried."""
    tried = allowed_offsets(engine.queries[matches["query"]])
    odds = np.exp(engine.queries["envelope"][matches["query"]] - OFFSET_COSTS)
    own = odds[np.arange(len(matches)), matches["offset"]]
    weights: Array = own * tried.sum(axis=1) / (tried * odds).sum(axis=1)
    return weights


def _protein_weights(engine: Engine, links: Array) -> Array:
    """How much likelier each link's two proteins are than any two."""
    weights: Array = (
        len(engine.space.members) * engine.space.specific_share * np.exp(-engine.space.partner_costs(links))
    )
    return weights


def _count_candidates(engine: Engine, links: Array, heavier: Array) -> tuple[Array, Array, Array]:
    """For each link: heavier peptides that have a partner, partners of its own, and all pairs."""
    members = engine.space.members
    both = engine.precursor_masses()[links["query"]][:, None, :] - engine.space.rules.bridge
    tolerance = engine.queries["tolerance"][links["query"]][:, None, None]

    def partners(masses: Array) -> Array:
        count: Array = engine.space.count_within(both - masses[:, :, None], tolerance).sum(axis=2)
        return count

    start, stop = np.searchsorted(members, heavier.astype(np.int32)).T
    sample = start[:, None] + np.arange(PAIR_SAMPLE) * (stop - start)[:, None] // PAIR_SAMPLE
    counts = partners(engine.peptides.mass[members[sample]])
    own = partners(engine.peptides.mass[links["a"]][:, None])[:, 0]
    return (
        (stop - start) * (counts > 0).mean(axis=1),
        own,
        np.maximum((stop - start) * counts.mean(axis=1), own),
    )
