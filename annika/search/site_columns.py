"""The columns that say where each winner's link lies, as far as its own spectrum tells."""

import numpy as np
import polars as pl

from annika.results.schema import SIDES
from annika.runtime.compiled import Array
from annika.scoring.linkable import FIRST_END, SECOND_END
from annika.scoring.matches import CROSSLINK, LOOP, MONO, NO_PEPTIDE
from annika.search.engine import Engine
from annika.search.variant_table import copied, linker_ends_by_residue
from annika.search.winners import Winners
from annika.sites.chances import (
    REACTIVITY,
    UNSEARCHED,
    Sites,
    at_sites,
    chances_by_end,
    chances_text,
    likelihoods,
    next_best,
)
from annika.sites.scan import SiteScan


def site_columns(winners: Winners, engine: Engine) -> dict[str, pl.Series]:
    """A loop-link's sides are its two sites, and the probability of side a is that both are right."""
    matches, peptides = winners.matches, engine.peptides
    both, is_link = np.c_[matches["a"], matches["b"]], matches["kind"] == CROSSLINK
    scan = SiteScan.measured(
        winners.features, np.where(both == NO_PEPTIDE, 0, peptides.table["length"][both])
    )
    sites = Sites.of(scan, np.zeros_like(scan.ends))
    chances = chances_by_end(sites.priors() * sites.likelihood).sum(axis=0)
    has_site: Array = np.c_[is_link | (matches["kind"] == MONO), is_link]
    chosen = np.c_[matches["site_a"], matches["site_b"]] * has_site
    probability = np.where(has_site, at_sites(chances, chosen), np.nan)
    rivals = (next_best(chances, scan, chosen) + 1) * has_site
    is_loop = matches["kind"] == LOOP
    probability[is_loop, 0], chances[is_loop] = _loop_chances(engine, matches[is_loop], chances.shape[2])
    columns: dict[str, pl.Series] = {}
    for number, side in enumerate(SIDES):
        columns |= {
            f"site_probability_{side}": pl.Series(probability[:, number]),
            f"next_link_{side}": pl.Series(rivals[:, number]).replace(0, None),
            f"site_chances_{side}": chances_text(chances[:, number], is_link | is_loop),
            f"site_scan_{side}": scan.text(number, is_link & winners.first),
        }
    return columns


def _loop_chances(engine: Engine, loops: Array, width: int) -> tuple[Array, Array]:
    """The chance that both sites of a loop-link are right, and the chances by loop, site and residue.

    Every pair of residues is weighed of which at least one was searched.
    """
    peptides = copied(engine.peptides, loops["a"])
    inside = np.arange(width) < peptides.table["length"][:, None]
    ends = np.zeros(inside.shape, np.uint8)
    ends[inside] = linker_ends_by_residue(engine.space.rules, peptides)
    one, other = (np.where(ends & end, 1, REACTIVITY[UNSEARCHED]) * inside for end in (FIRST_END, SECOND_END))
    priors = np.maximum(one[:, :, None] * other[:, None], other[:, :, None] * one[:, None])
    loop, first, last = np.nonzero(np.triu(priors >= REACTIVITY[UNSEARCHED], 1))

    tried = loops[loop]
    tried["site_a"], tried["site_b"] = first, last
    features = engine.measure(tried, in_full=False)[:, 0]
    best = np.full(len(loops), -np.inf)
    np.maximum.at(best, loop, features["evidence"])
    weights = (
        likelihoods(features["evidence"] - best[loop]) * np.exp(features["prior"]) * priors[loop, first, last]
    )
    weights /= np.bincount(loop, weights)[loop]
    chances = np.zeros((len(loops), 2, width))
    np.add.at(chances[:, 0], (loop, first), weights)
    np.add.at(chances[:, 1], (loop, last), weights)
    is_stated = (first == loops["site_a"][loop]) & (last == loops["site_b"][loop])
    return np.bincount(loop, weights * is_stated, len(loops)), chances
