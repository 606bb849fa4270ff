"""The weights of the models of CSMs and PSMs, and the sites' knee."""

import numpy as np
import polars as pl

from annika.confidence.features import CSM_FITTED, PSM_FITTED
from annika.confidence.model import INTERCEPT_SPREAD, Feature, Model, prior_log_odds
from annika.confidence.regression import Labelled, fit, weighted
from annika.results.pairs import PEPTIDE_PAIR
from annika.results.schema import IS_DECOY
from annika.sites.chances import likelihoods
from annika.sites.scan import SiteScan, letters
from tests.fitting.labels import sure

ROUNDS = 4  # of fitting the weights and the runs' shares of right matches in turn
PRECISION = 8.0  # of each standardised weight's prior
LEAD_WEIGHT = 0.7  # the centre of that prior for the main evidence, and 0 for the rest
INERT = "GAVLIFP"
KNEES = np.arange(1, 16.1, 0.5)


def _weights(classes, names, centre):
    """Each class is (features, decoy, wrong, share, doubt), and has an intercept of its own as in a run."""
    x, _, wrong, share, doubt = (np.concatenate(parts) for parts in zip(*classes, strict=True))
    member = np.repeat(np.arange(len(classes)), [len(each[1]) for each in classes])
    own, spread = np.eye(len(classes))[member], x.std(axis=0, dtype=float)
    weights = np.append(centre, np.zeros(len(names) - 1))
    precision = np.diag(np.r_[PRECISION * spread**2 + 1e-3, np.full(len(classes), INTERCEPT_SPREAD**-2)])
    prior, shifts = weights, np.zeros(len(classes))
    for _ in range(ROUNDS):
        fitted = fit(Labelled(np.c_[x, own], wrong, share, doubt), np.r_[prior, shifts], precision)
        weights = fitted[: len(names)]
        shifts = np.array([prior_log_odds(weighted(each[0], weights), each[1], each[3]) for each in classes])
    return {name: round(float(weight), 2) for name, weight in zip(names, weights, strict=True)}


def _values(features, matches):
    """By match and feature. The last is 1, for the intercept."""
    model = Model({name: Feature(value, 0.0) for name, value in features.items()})
    return np.c_[model.values(matches), np.ones(len(matches))]


def _classes(table, features, decoy, kind, share):
    labels = table.select(decoy.alias("decoy"), "wrong", share.alias("share"), "doubt")
    for name in table[kind].unique(maintain_order=True):
        rows = (table[kind] == name).to_numpy()
        yield features[rows], *(column.to_numpy()[rows] for column in labels)


def csm_weights(runs):
    share = pl.len().over(PEPTIDE_PAIR) ** -0.5
    classes = [
        each
        for run in runs
        for each in _classes(run.csms, _values(CSM_FITTED, run.csms), IS_DECOY, "link_type", share)
    ]
    return _weights(classes, [*CSM_FITTED, "intercept"], LEAD_WEIGHT)


def psm_weights(runs):
    share = pl.len().over("peptide") ** -0.5
    classes = [
        each
        for run in runs
        for each in _classes(run.psms, _values(PSM_FITTED, run.psms), pl.col("decoy"), "kind", share)
    ]
    return _weights(classes, [*PSM_FITTED, "intercept"], LEAD_WEIGHT)


def site_knee(runs):
    """The knee at which searched lysines are likeliest, among themselves and residues that cannot react."""
    whole = [run for run in runs if not (run.search.trap or run.search.thinned) and run.search.has_links]
    csms = pl.concat(sure(run.search, run.csms) for run in whole).filter(
        pl.col("peptide_a") != pl.col("peptide_b"), ~pl.col("linker").is_in(["SDA", "EDC"])
    )
    scan = SiteScan.parse(csms)
    residues = letters([csms["peptide_a"], csms["peptide_b"]], scan.ends.shape[2]) + ord("A")
    lysine, inert = (residues == ord("K")) & (scan.ends > 0), np.isin(residues, list(INERT.encode()))
    inert[:, :, 0] = False  # a first residue may begin a chain
    used = lysine.any(axis=2)
    share = csms.select(pl.len().over(PEPTIDE_PAIR) ** -0.5).to_numpy().repeat(2, axis=1)[used]

    def merit(knee):
        likely = likelihoods(scan.evidence.astype(float), knee)[used]
        return share @ np.log(
            (likely * lysine[used]).sum(axis=1) / (likely * (lysine | inert)[used]).sum(axis=1)
        )

    return {"knee": float(max(KNEES, key=merit))}
