"""What one matched peak is worth: how much likelier a true ion is to fall on it than a random one."""

import numpy as np

from annika.chemistry.masses import AMMONIA, WATER, mass_of
from annika.model import MODEL
from annika.runtime.compiled import Record, float64, kernel

# The chance that a reading of a peak is a backbone ion of the true peptides, from a Poisson regression.
_FITTED = MODEL["scoring"]
BASE_CHANCE, MAX_CHANCE = _FITTED["base chance"], 0.8
DEPTH_OFFSET, DEPTH_POWER = 1.5, _FITTED["depth power"]
RANK_OFFSET, RANK_POWER = 5.0, _FITTED["rank power"]
MAX_DEPTH = 25  # below this a peak says next to nothing
MAX_RANK = 2000  # lower peaks share this one
BY_DEPTH = BASE_CHANCE * (np.arange(MAX_DEPTH + 1) + DEPTH_OFFSET) ** DEPTH_POWER
BY_RANK = (np.arange(MAX_RANK + 1) + RANK_OFFSET) ** RANK_POWER
NO_ENVELOPE = np.array([0.0, *(_FITTED[f"guessed charge {charge}"] for charge in (1, 2, 3))])
# A peak that lies this far below a higher one is most often that ion less a small molecule.
NEUTRAL_LOSSES, CARBONYL = (WATER, AMMONIA), mass_of("CO")
LOSS_CHANCE, A_ION_CHANCE = _FITTED["neutral loss"], _FITTED["a ion"]
MAX_PARENT_TOLERANCE = 0.06  # daltons; under a wider tolerance, too many peaks have such a neighbour
TRUE_IONS_PER_DALTON = 0.028

# Fragment masses cluster in about a third of each dalton, so a narrow window is hit that much more often.
CLUSTER_WIDTH = 0.33
# Ions of one to three residues have so few masses that wrong peptides share them, as if the window were
# this wide at 250 Da. The width falls by e for every 70 Da.
SHORT_ION_WIDTH, SHORT_ION_MASS, SHORT_ION_DECAY, MAX_SHORT_ION_WIDTH = 1.0, 250.0, 70.0, 4.0
SHORT_ION_WIDTHS = np.minimum(  # by whole daltons
    SHORT_ION_WIDTH * np.exp((SHORT_ION_MASS - np.arange(1500)) / SHORT_ION_DECAY), MAX_SHORT_ION_WIDTH
)

FRAGMENT_ERROR = 0.28  # the spread of true ions' mass errors, in tolerances
REACH = 0.7  # of the tolerance: a quick look for a peak goes no further
STRAY_SHARE = 0.12  # of true matches, those that lie anywhere within the tolerance


@kernel
def peak_odds(entry: Record) -> float:
    """The chance that the entry is a true ion, over the true ions that a window like its own expects."""
    chance = min(BY_DEPTH[entry.depth] * BY_RANK[entry.rank], MAX_CHANCE)
    if not entry.charge_known:
        chance *= NO_ENVELOPE[entry.charge]
    width = max(2 * entry.tolerance, min(2 * entry.tolerance / CLUSTER_WIDTH, 1.0))
    width += SHORT_ION_WIDTHS[min(int(entry.mass), len(SHORT_ION_WIDTHS) - 1)]
    return float64(chance / (TRUE_IONS_PER_DALTON * width))


@kernel
def closeness(error: float, scale: float) -> float:
    """How much likelier an error, in tolerances, is for a true match than for a random one.

    Within the tolerance this is a Student t curve of 3 degrees of freedom on a floor; its mean is about 1.
    """
    if abs(error) > 1:
        return 0.0
    return STRAY_SHARE + (1 - STRAY_SHARE) * 4 / np.pi * scale**3 / (scale**2 + error**2) ** 2
