"""A cross-link's lead over its commonest rival: the same pair with a partner that the database lacks."""

import numpy as np

from annika.runtime.compiled import Array
from annika.scoring.costs import LIKELY, PRECURSOR_FIT, RARE
from annika.scoring.matches import CROSSLINK
from annika.scoring.pairs import weigh_sides
from annika.search.engine import Engine
from annika.sites.chances import at_sites


def against_unknown(
    engine: Engine, matches: Array, features: Array, only: Array | bool = True
) -> dict[str, Array]:
    """Each cross-link's less certain peptide, held against one of its mass that the database lacks.

    Outside the mask `only`, that one is taken to show no ions.
    """
    space, both = engine.space, np.c_[matches["a"], matches["b"]]
    alike = space.count_within(
        engine.peptides.mass[both], engine.queries["tolerance"][matches["query"], None]
    )
    alone, given_partner = np.empty((2, len(matches), 2))
    weigh_sides(engine.pairing, engine.peptides.table, matches, alone, given_partner)
    odds = features["evidence"] + features["prior"] - _choice(alike, given_partner)
    is_copy = matches["a"] == matches["b"]
    # A copy only fits the precursor's mass, unless it is linked at another site and so has ions of its own.
    sites = np.c_[matches["site_a"], matches["site_b"]]
    own_ions = at_sites(features["site_evidence"], sites).clip(0) * (sites[:, :1] != sites[:, 1:])
    odds[is_copy] = np.minimum(odds, PRECURSOR_FIT + own_ions)[is_copy]
    is_link, unknown = (matches["kind"] == CROSSLINK) & only, np.full(len(matches), -np.inf)
    unknown[is_link] = engine.unknown_evidence(matches[is_link], odds[is_link].argmin(axis=1))
    # An unknown peptide's evidence is near -RARE where the peaks are noise, which should be even odds. So are
    # those of a partner that shows no ions, except beside a copy, whose proof is that no other peptide shows.
    lead = odds.min(axis=1) - np.logaddexp(-LIKELY * is_copy, unknown + RARE)
    # Two weak peptides of one protein make each other likely, but the database may lack both.
    neither = matches["total"] - (np.log(alone) + _choice(alike, alone)).max(axis=1)
    return {"unknown_evidence": unknown, "lead_over_unknown": np.minimum(lead, neither)}


def _choice(alike: Array, weight: Array) -> Array:
    """The log odds against a peptide of this weight, where the database has so many of its mass.

    At best it is the only one, as in a database of just its protein. More would credit the mass alone, and
    in real spectra a wrong partner from the right protein fits the mass far more often than chance has it.
    """
    cost: Array = np.log1p(np.maximum(alike / weight, 1))
    return cost
