"""Which linker a sample holds: each one's mono-links and cross-links compete for the same spectra."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.calibration.matching import Explained, Scope
from annika.calibration.signs import LEAD, candidates
from annika.chemistry.linkers import Linker
from annika.runtime.compiled import Array
from annika.scoring.matches import CROSSLINK
from annika.search.settings import SearchSettings

CONTESTED_SPECTRA = 80
WINNING_MARGIN = 2.0  # log odds over the best explanation with any other linker
# Other modifications weigh nearly as much as some mono-links (Arg as DSS's, Gly-Gly as DSG's).
MONO_LINK_VOTE = 0.5
MIN_VOTES = 3
MIN_WON_SHARE = 0.1  # of the contested spectra
NEAR_MASS = 0.1  # a wide tolerance does not tell such bridges apart, as those of DSS and ADH


class Outcome(NamedTuple):
    linker: Linker  # that has most votes; the one that was searched if none has more than a few
    spectra: int  # that it won
    decisive: bool
    scope: Scope  # in which it can be searched


def contest(scope: Scope, found: Explained, settings: SearchSettings) -> Outcome:
    """`found` was searched with `settings`, whose linker the presets challenge."""
    own, *rivals = candidates(settings.linkers)
    laden, linked = found.laden, found.linked
    if 2 * linked.sum() >= (laden & ~found.strong).sum():  # too little is left for another to win
        near = linked.sum() >= MIN_VOTES
        rivals = [rival for rival in rivals if near and abs(rival.mass() - own.mass()) < NEAR_MASS]
    if not rivals:
        return Outcome(own, int(linked.sum()), _votes(found, linked) >= MIN_VOTES, scope)

    clarity = np.where(laden, found.clarity, -np.inf)
    contested = np.argsort(-clarity, kind="stable")[: min(CONTESTED_SPECTRA, laden.sum())]
    queries = settings.queries(found.queries.batch.filter(pl.col("group").is_in(found.groups[contested])))
    narrow, linkers = scope.narrowed(found), [own, *rivals]
    entries = [narrow.explain(queries, replace(settings, linker=linker)) for linker in linkers]
    second_best = np.sort([entry.best["total"] for entry in entries], axis=0)[-2]
    won = [entry.linked & (entry.best["total"] >= second_best + WINNING_MARGIN) for entry in entries]
    votes = [_votes(entry, rows) for entry, rows in zip(entries, won, strict=True)]
    top, spectra = int(np.argmax(votes)), int(won[np.argmax(votes)].sum())
    if spectra < MIN_WON_SHARE * len(contested):
        return Outcome(own, 0, False, scope)
    decisive = votes[top] >= max(MIN_VOTES, LEAD * sorted(votes)[-2])
    return Outcome(linkers[top], spectra, decisive, narrow if top else scope)


def _votes(found: Explained, rows: Array) -> float:
    """A peptide or a pair votes once, however often it was picked."""
    firsts = np.unique(found.peptides(rows), return_index=True)[1]
    return float(np.where(found.best["kind"][rows][firsts] == CROSSLINK, 1, MONO_LINK_VOTE).sum())
