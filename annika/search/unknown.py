"""A cross-link against its commonest rival: a partner that the database lacks."""

import numpy as np

from annika.compiled import Array
from annika.scoring.matches import CROSSLINK
from annika.scoring.pairs import side_priors
from annika.search.engine import Engine

# The evidence for an unknown peptide is near -2 where the peaks are noise. This brings it to even odds.
UNKNOWN_PRIOR = 2.0


def against_unknown(engine: Engine, matches: Array, features: Array) -> dict[str, Array]:
    """Each cross-link's less certain peptide, held against one of its mass that the database lacks."""
    space, both = engine.space, np.c_[matches["a"], matches["b"]]
    rivals = space.count_within(
        engine.peptides.mass[both], engine.queries["tolerance"][matches["query"], None]
    )
    proteins = np.empty((len(matches), 2))
    side_priors(engine.pairing, engine.peptides.table, matches, proteins)
    odds = features["evidence"] + features["prior"] + proteins - np.log1p(rivals)
    is_link, unknown = matches["kind"] == CROSSLINK, np.full(len(matches), -np.inf)
    unknown[is_link] = engine.unknown_evidence(matches[is_link], odds[is_link].argmin(axis=1))
    # The 0 stands for a partner that shows no ions.
    lead = odds.min(axis=1) - np.logaddexp(0, unknown + UNKNOWN_PRIOR)
    # Two weak peptides of one protein make each other likely, but the database may lack both.
    lead = np.minimum(lead, matches["total"] - np.log1p(rivals.max(axis=1)))
    return {"unknown_evidence": unknown, "lead_over_unknown": lead}
