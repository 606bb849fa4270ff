"""The `rescorer` node."""

from typing import Any

import polars as pl
from pydantic import Field
from scipy.special import expit

from annika.confidence.features import CSM_MODEL, RESCORING_LABELS, capped, has_evidence, score_of
from annika.errors import InputError
from annika.sites.pooling import pool_sites
from annika.workflow.context import Context
from annika.workflow.node import Node, NodeConfig
from annika.workflow.ports import CSMS


class Rescorer(Node):
    """Replaces each CSM's `score` by one that weighs all that the search measured, learned from the run."""

    class Config(NodeConfig):
        learn: bool = Field(True, description="Adapt the shipped weights to the run's targets and decoys.")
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
        config = self.config
        if config.learn:
            log_odds = CSM_MODEL.cross_validated(csms, RESCORING_LABELS, config.seed).evidence
        else:
            log_odds = CSM_MODEL.shipped(csms)
        log_odds, firsts = capped(csms, log_odds), int((csms["rank"] == 1).sum())
        context.notes.count("CSMs scored with learned weights", firsts * config.learn)
        context.notes.count("CSMs scored with fixed weights", firsts * (not config.learn))
        if config.pool_sites:
            csms = pool_sites(csms, expit(log_odds))
        return {"csms": csms.with_columns(score_of(log_odds), log_odds=log_odds.round(4))}
