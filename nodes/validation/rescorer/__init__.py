"""The `rescorer` node."""

from typing import Any

import numpy as np
import polars as pl
from pydantic import Field

from annika.compiled import Array
from annika.errors import InputError
from annika.notes import Notes
from annika.results.schema import IS_DECOY, SIDES
from annika.workflow.context import Context
from annika.workflow.node import Node, NodeConfig
from annika.workflow.ports import CSMS

from .features import FEATURES, FIXED_INTERCEPT, feature_table
from .learning import FOLDS, Examples, Model, cross_validated
from .sites import pool_sites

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
        if csms["evidence_a"].null_count():
            raise InputError(
                f"Node '{context.step.id}' got CSMs without the features that annika's searches measure. "
                "Connect the Validator to their source directly."
            )
        if self.config.pool_sites:
            csms = pool_sites(csms)
        log_odds = self._log_odds(csms, context.notes)
        score = pl.Series(SCORE_BEND * np.logaddexp(0, (log_odds + SCORE_SHIFT) / SCORE_BEND))
        return {"csms": csms.with_columns(score=(score * pl.col("penalty").fill_null(1)).round(4))}

    def _log_odds(self, csms: pl.DataFrame, notes: Notes) -> Array:
        features = feature_table(csms).to_numpy(order="c")
        fixed = Model(np.array([feature.weight for feature in FEATURES.values()]), FIXED_INTERCEPT)
        if not self.config.learn or csms.is_empty():
            return fixed(features)

        sequences = [pl.col(f"peptide_{side}").str.replace_all("I", "L") for side in SIDES]
        labels = csms.select(
            pair=pl.concat_str(
                pl.min_horizontal(sequences), pl.max_horizontal(sequences), separator="-"
            ).rank("dense"),
            decoy=IS_DECOY,
            intra=pl.col("link_type") == "intra",
            first=pl.col("rank") == 1,
        )
        pair, decoy, intra, first = (column.to_numpy() for column in labels)
        random = np.random.default_rng(self.config.seed)
        folds = random.integers(FOLDS, size=pair.max() + 1)[pair]
        examples = Examples(features, decoy, pair, intra)[first]
        learned = cross_validated(features, folds, first, examples, fixed, random)
        if learned is None:
            notes.remark(
                "Too few confident targets or decoys to learn from: the rescorer used fixed weights."
            )
        elif examples.merit(learned[first]) < examples.merit(fixed(examples.features)):
            notes.remark("Learned weights did no better than the fixed ones, so the rescorer used those.")
        else:
            notes.count("CSMs scored with learned weights", len(examples.decoy))
            return learned
        notes.count("CSMs scored with fixed weights", len(examples.decoy))
        return fixed(features)
