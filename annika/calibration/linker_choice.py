"""Which linker a sample holds: the same spectra are searched with each preset, and their matches vote."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.calibration.matching import Explained, Scope
from annika.chemistry.linkers import Linker
from annika.detection.signatures import LEAD, candidates
from annika.runtime.compiled import Array
from annika.scoring.matches import CROSSLINK
from annika.search.settings import SearchSettings

COMPARED_SPECTRA = 80
WINNING_MARGIN = 2.0  # log odds over the best explanation with any other linker
# Other modifications weigh nearly as much as some mono-links (Arg as DSS's, Gly-Gly as DSG's).
MONO_LINK_VOTE = 0.5
MIN_VOTES = 3
MIN_WON_SHARE = 0.1  # of the compared spectra
NEAR_MASS = 0.1  # Da; a wide tolerance does not tell such bridges apart, as those of DSS and ADH


class Outcome(NamedTuple):
    linker: Linker  # the one with most votes, or the searched one if none has more than a few
    spectra: int  # how many it explains better than any other linker
    decisive: bool
    scope: Scope  # in which it can be searched


def choose_linker(scope: Scope, found: Explained, settings: SearchSettings) -> Outcome:
    """Compares the linker of `settings`, with which `found` was searched, with the presets."""
    own, *rivals = candidates(settings.linkers)
    shifted, linked = found.has_extra_mass, found.linked
    if 2 * linked.sum() >= (shifted & ~found.strong).sum():  # too few spectra are left for another to win
        near = linked.sum() >= MIN_VOTES
        rivals = [rival for rival in rivals if near and abs(rival.mass() - own.mass()) < NEAR_MASS]
    if not rivals:
        return Outcome(own, int(linked.sum()), _votes(found, linked) >= MIN_VOTES, scope)

    evidence = np.where(shifted, found.peptide_evidence, -np.inf)
    compared = np.argsort(-evidence, kind="stable")[: min(COMPARED_SPECTRA, shifted.sum())]
    queries = settings.queries(found.queries.batch.filter(pl.col("group").is_in(found.groups[compared])))
    narrow, linkers = scope.narrowed(found), [own, *rivals]
    searches = [narrow.explain(queries, replace(settings, linker=linker)) for linker in linkers]
    second_best = np.sort([search.best["total"] for search in searches], axis=0)[-2]
    won = [search.linked & (search.best["total"] >= second_best + WINNING_MARGIN) for search in searches]
    votes = [_votes(search, rows) for search, rows in zip(searches, won, strict=True)]
    top, spectra = int(np.argmax(votes)), int(won[np.argmax(votes)].sum())
    if spectra < MIN_WON_SHARE * len(compared):
        return Outcome(own, 0, False, scope)
    decisive = votes[top] >= max(MIN_VOTES, LEAD * sorted(votes)[-2])
    return Outcome(linkers[top], spectra, decisive, narrow if top else scope)


def _votes(found: Explained, rows: Array) -> float:
    """A peptide or a pair votes once, however many spectra it has."""
    firsts = np.unique(found.peptides(rows), return_index=True)[1]
    return float(np.where(found.best["kind"][rows][firsts] == CROSSLINK, 1, MONO_LINK_VOTE).sum())
