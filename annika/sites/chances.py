"""The chance of each residue to be the link site: its ions' likelihood times how readily it reacts."""

from typing import NamedTuple, Self

import numpy as np
import polars as pl

from annika.model import MODEL
from annika.runtime.compiled import Array
from annika.scoring.costs import MISSED_CLEAVAGE_COST
from annika.scoring.features import TERMINUS
from annika.scoring.linkable import FIRST_END, SECOND_END
from annika.sites.scan import SiteScan, listed

# The kinds of site: the letters, a protein's terminus, and residues that were not searched. Of those, a
# peptide's first is a kind by itself, as it may begin a mature chain, whose amine reacts as a lysine's does.
TERMINAL, UNSEARCHED, UNSEARCHED_FIRST, KINDS = range(26, 30)
# How readily each kind reacts, until a run shows otherwise.
REACTIVITY = np.r_[np.ones(UNSEARCHED), 0.0005, 0.002]
LEAST_LISTED = 0.0002  # so that what is left out of a list stays under 1% for an ordinary peptide
# Reactivities are pulled to those as if each kind had been seen this often, just as expected.
REACTIVITY_PRIOR, REACTIVITY_STEPS = 1.0, 12


def likelihoods(evidence: Array, knee: float = MODEL["sites"]["knee"]) -> Array:
    """Real ions are neither independent nor always what they seem, so large differences level off."""
    likely: Array = np.exp(knee * np.arcsinh(evidence / knee))
    return likely


class Sites(NamedTuple):
    """Arrays by match, side and residue. `kind` and `prior` have them for each of the linker's two ends."""

    likelihood: Array
    kind: Array
    prior: Array  # before the reactivity

    @classmethod
    def of(cls, scan: SiteScan, letters: Array) -> Self:
        binds = np.stack([scan.ends & end > 0 for end in (FIRST_END, SECOND_END)])
        other = np.where(np.arange(letters.shape[2]), UNSEARCHED, UNSEARCHED_FIRST)
        kind = np.where(binds, np.where(scan.ends & TERMINUS, TERMINAL, letters), other).astype(np.uint8)
        # A link keeps the enzyme from cutting, and so accounts for a missed cleavage.
        missed = np.where(scan.ends > 0, scan.missed_cleavages, np.iinfo(np.int16).max)
        surplus = (missed - missed.min(axis=2, keepdims=True)) * binds
        prior = np.exp(-MISSED_CLEAVAGE_COST * surplus, dtype=np.float32) * np.isfinite(scan.evidence)
        return cls(likelihoods(scan.evidence), kind, prior)

    def priors(self, reactivity: Array | None = None) -> Array:
        """By end, as `reactivity` is."""
        by_end = [REACTIVITY] * 2 if reactivity is None else reactivity
        factors = [own.astype(np.float32)[kind] for own, kind in zip(by_end, self.kind, strict=True)]
        priors: Array = self.prior * np.stack(factors)
        return priors


def chances_by_end(weights: Array) -> Array:
    """From each peptide's own weights to chances, given that the two take different ends of the linker."""
    joint = weights * weights.sum(axis=3, keepdims=True)[::-1, :, ::-1]
    chances: Array = joint / joint.sum(axis=(0, 3), keepdims=True)
    return chances


def learn_reactivity(sites: Sites, weight: Array) -> Array:
    """By end and kind, how often a site is taken when it is on offer, beside the kind that is taken most."""

    def taken(weights: Array) -> Array:
        counted = zip(sites.kind, chances_by_end(weights) * weight[:, None, None], strict=True)
        return np.stack([np.bincount(kind.ravel(), chances.ravel(), KINDS) for kind, chances in counted])

    reactivity = np.stack([REACTIVITY] * 2)
    for _ in range(REACTIVITY_STEPS):
        priors = sites.priors(reactivity)
        seen, offered = taken(priors * sites.likelihood), taken(priors) / reactivity
        reactivity = (seen + REACTIVITY_PRIOR) / (offered + REACTIVITY_PRIOR / REACTIVITY)
        reactivity /= reactivity[np.arange(2), seen[:, :UNSEARCHED].argmax(axis=1), None]
    return reactivity


def chances_text(chances: Array, wanted: Array) -> pl.Series:
    """For the wanted rows of one side, `position:chance` for each residue that has any to speak of."""
    shown = (chances >= LEAST_LISTED) & wanted[:, None]
    items = pl.DataFrame(
        {"position": np.nonzero(shown)[1] + 1, "chance": chances[shown].astype(float).round(4)}
    )
    return listed(items.select(pl.format("{}:{}", "position", "chance")).to_series(), shown)


def at_sites(values: Array, sites: Array) -> Array:
    """By match and side, the value of this 0-based residue."""
    return np.take_along_axis(values, sites[:, :, None], axis=2)[:, :, 0]


def next_best(chances: Array, scan: SiteScan, sites: Array) -> Array:
    """By match and side, the likeliest other residue that was searched, or -1."""
    others = np.where((scan.ends > 0) & (np.arange(chances.shape[2]) != sites[:, :, None]), chances, -1)
    return np.where(others.max(axis=2) >= 0, others.argmax(axis=2), -1)
