"""The `rescorer` node."""

from typing import Any

import numpy as np
import polars as pl
from pydantic import Field
from scipy.special import expit

from annika.confidence.features import CSM_MODEL, PEPTIDE_PAIR, has_evidence
from annika.confidence.learning import FOLDS, Examples, cross_validated
from annika.confidence.regression import weighted
from annika.errors import InputError
from annika.notes import Notes
from annika.results.schema import IS_DECOY
from annika.runtime.compiled import Array
from annika.sites.pooling import pool_sites
from annika.workflow.context import Context
from annika.workflow.node import Node, NodeConfig
from annika.workflow.ports import CSMS

# Log odds are moved up by this much and bent to stay above zero, so that a penalty can multiply them.
SCORE_SHIFT, SCORE_BEND = 15.0, 4.0


class Rescorer(Node):
    """Replaces each CSM's `score` by one that weighs all that the search measured, learned from the run."""

    class Config(NodeConfig):
        learn: bool = Field(True, description="False always uses the fixed weights.")
        pool_sites: bool = Field(
            True, description="Let other spectra of the same peptide pair settle an unclear link site."
        )
        seed: int = Field(0, ge=0, description="Decides which peptide pairs share a fold.")

    inputs = {"csms": CSMS}
    outputs = {"csms": CSMS}
    config: Config

    def run(self, context: Context, csms: pl.DataFrame) -> dict[str, Any]:
        if not has_evidence(csms):
            raise InputError(
                f"Node '{context.step.id}' got CSMs without the features that annika's searches measure. "
                "Connect the Validator to their source directly."
            )
        log_odds = self._log_odds(csms, context.notes)
        if self.config.pool_sites:
            csms = pool_sites(csms, expit(log_odds))
        score = pl.Series(SCORE_BEND * np.logaddexp(0, (log_odds + SCORE_SHIFT) / SCORE_BEND))
        penalised = score * pl.col("penalty").fill_null(1)
        return {"csms": csms.with_columns(score=penalised.round(4), log_odds=log_odds.round(4))}

    def _log_odds(self, csms: pl.DataFrame, notes: Notes) -> Array:
        features = CSM_MODEL.features(csms, learned=self.config.learn)
        weights = CSM_MODEL.weights(learned=self.config.learn)
        fixed = CSM_MODEL.capped(csms, weighted(features, weights))
        if not self.config.learn or csms.is_empty():
            return fixed

        labels = csms.select(
            pair=PEPTIDE_PAIR.rank("dense"),
            decoy=IS_DECOY,
            intra=pl.col("link_type") == "intra",
            first=pl.col("rank") == 1,
        )
        pair, decoy, intra, first = (column.to_numpy() for column in labels)
        random = np.random.default_rng(self.config.seed)
        folds = random.integers(FOLDS, size=pair.max() + 1)[pair]
        examples = Examples(features, decoy, pair, intra)[first]
        learned = cross_validated(features, folds, first, examples, weights, random)
        learned = None if learned is None else CSM_MODEL.capped(csms, learned)
        if learned is None:
            notes.remark(
                "Too few confident targets or decoys to learn from: the rescorer used fixed weights."
            )
        elif examples.merit(learned[first]) < examples.merit(fixed[first]):
            notes.remark("Learned weights did no better than the fixed ones, so the rescorer used those.")
        else:
            notes.count("CSMs scored with learned weights", len(examples.decoy))
            return learned
        notes.count("CSMs scored with fixed weights", len(examples.decoy))
        return fixed
