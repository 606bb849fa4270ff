"""The one model behind every confidence: of CSMs, single peptides, links and protein pairs.

It is a logistic regression on targets and decoys, cross-validated as in Percolator and mokapot: each match
is scored by weights that were fitted without it. The fit starts from shipped weights, and a normal prior
holds it there, so a run with few decoys keeps them.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import expit

from annika.confidence.regression import Labelled, fit, weighted
from annika.runtime.compiled import Array

FOLDS = 10
MAX_EXAMPLES = 30_000  # more add time and nothing else
# The standard deviation of the prior of a class's log odds of a right match: before its matches were seen,
# and around the estimate that their evidence gives.
PRIOR_ODDS_SPREAD, INTERCEPT_SPREAD = 3.0, 1.5
# That of a weight's prior: this share of the shipped weight, plus this many log odds for each standard
# deviation of the feature.
WEIGHT_SPREAD = 0.2
# No evidence rules out every fault of the model, and a probability of 0 would read as a proof.
LEAST_PEP = 1e-6


class Feature(NamedTuple):
    value: pl.Expr
    weight: float  # as shipped


class Labels(NamedTuple):
    """What the model needs to know of each match besides its features."""

    decoys: pl.Expr  # how many of its distinct peptides, or proteins, are decoys
    kind: pl.Expr  # its class, such as intra or inter; each class has a prior odds of its own
    molecule: pl.Expr  # matches of one molecule share a fold
    repeat_power: float = 1.0  # n matches of one molecule count as n to this power
    teaches: pl.Expr = pl.lit(True)  # whether it is an example to learn from


class Odds(NamedTuple):
    evidence: Array  # natural log odds that each match is right, at even prior odds
    prior: Array  # what the share of right matches in its class adds to that

    @property
    def pep(self) -> pl.Series:
        """The posterior error probability: that the match is wrong."""
        return pl.Series("pep", np.maximum(expit(-self.evidence - self.prior), LEAST_PEP)).round_sig_figs(4)


class Model(NamedTuple):
    features: Mapping[str, Feature]
    intercept: float = 0.0

    def values(self, matches: pl.DataFrame) -> Array:
        """Return the features by match. One that was not measured is 0."""
        columns = {name: each.value.cast(pl.Float32) for name, each in self.features.items()}
        table = matches.lazy().with_columns(**columns).select(pl.col(*columns).fill_nan(0).fill_null(0))
        return table.collect().to_numpy(order="c")

    @property
    def weights(self) -> Array:
        return np.array([each.weight for each in self.features.values()])

    def shipped(self, matches: pl.DataFrame) -> Array:
        """Return the log odds by the shipped weights alone."""
        return weighted(self.values(matches), self.weights) + self.intercept

    def cross_validated(self, matches: pl.DataFrame, labels: Labels, seed: int = 0) -> Odds:
        """Return the log odds of each match, by weights that were learned from the other folds."""
        table = matches.with_columns(
            _decoys=labels.decoys, _kind=labels.kind, _molecule=labels.molecule, _teaches=labels.teaches
        ).select(
            "_decoys",
            "_teaches",
            pl.col("_kind", "_molecule").rank("dense").fill_null(1).cast(pl.Int64) - 1,
            pl.col("_teaches").sum().over("_molecule").clip(1).pow(labels.repeat_power - 1).alias("share"),
        )
        decoys, teaches, kind, molecule, share = (column.to_numpy() for column in table)
        values, classes = self.values(matches), int(kind.max(initial=0)) + 1
        means = values.sum(axis=0, dtype=float) / max(len(values), 1)
        values = values - means  # so that learning a weight leaves the mean log odds alone
        deviations = np.sqrt((values**2).sum(axis=0) / max(len(values), 1)) + 1e-3
        spreads = np.r_[WEIGHT_SPREAD * (abs(self.weights) + 1 / deviations), [INTERCEPT_SPREAD] * classes]
        mean_odds = means @ self.weights + self.intercept
        draw = np.random.default_rng(seed).random(molecule.max(initial=0) + 1)[molecule] * FOLDS
        folds, is_example = draw.astype(int), teaches & (draw % 1 * teaches.sum() < MAX_EXAMPLES)

        shipped = weighted(values, self.weights) + mean_odds
        examples_by_class = [is_example & (kind == each) for each in range(classes)]

        odds = Odds(*np.zeros((2, len(matches))))
        for fold in np.unique(folds):
            own, others = folds == fold, np.flatnonzero(is_example & (folds != fold))
            x, by_class = values[others], np.eye(classes, dtype=bool)[kind[others]]
            examples = Labelled(np.c_[x, by_class], decoys[others] > 0, share[others])
            # The fold's own matches help to show how many are right, but not which of them are decoys.
            wrong = (decoys > 0) & ~own
            priors = [prior_log_odds(shipped[at], wrong[at], share[at]) for at in examples_by_class]
            weights = np.r_[self.weights, np.array(priors) + mean_odds]
            # With no decoy at all, none may have been searched, and their absence says nothing.
            if decoys.any():
                weights = fit(examples, weights, np.diag(spreads**-2))
            learned = weighted(examples.features, weights)
            ratios = [
                _wrong_targets_per_decoy(learned[at], decoys[others][at], examples.share[at])
                for at in by_class.T
            ]
            odds.evidence[own] = weighted(values[own], weights[:-classes]) + mean_odds
            odds.prior[own] = (weights[-classes:] - mean_odds - np.log(ratios))[kind[own]]
        return odds


def prior_log_odds(evidence: Array, wrong: Array, share: Array) -> float:
    """Return the log odds of a right match that best explain the evidence of these matches."""
    candidates = np.linspace(-10, 10, 201)
    values, which = np.unique(evidence[~wrong].round(1), return_inverse=True)
    counts = np.bincount(which, share[~wrong], len(values))
    likelihood = weighted(np.logaddexp(0, candidates[:, None] + values), counts)
    likelihood -= share.sum() * np.logaddexp(0, candidates)
    return float(candidates[(likelihood - (candidates / PRIOR_ODDS_SPREAD) ** 2 / 2).argmax()])


def _wrong_targets_per_decoy(log_odds: Array, decoys: Array, share: Array) -> float:
    """Return (TD - DD) / (TD + DD) of the decoys that score well: 1 if one peptide is wrong, 1/3 if both."""
    weight = share * expit(log_odds)
    # Two made-up TD matches keep the cautious value of 1 until the decoys show otherwise.
    td, dd = weight[decoys == 1].sum() + 2, weight[decoys == 2].sum()
    return float(max((td - dd) / (td + dd), 1 / 3))
