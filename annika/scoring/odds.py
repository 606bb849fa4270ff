"""What one matched peak is worth: how much likelier a true ion is to fall on it than a random one."""

import numpy as np

from annika.compiled import Record, float64, kernel

# The chance that a reading of a peak is a backbone ion of the true peptides. The form and the values are
# the mean of Poisson regressions on four public sets (DSSO, DSBU, DSS and BS3), which agree closely.
BASE_CHANCE, MAX_CHANCE = 5.0, 0.8
DEPTH_OFFSET, DEPTH_POWER = 1.5, -0.7
RANK_OFFSET, RANK_POWER = 5.0, -0.4
NO_ENVELOPE = np.array([0.0, 0.45, 0.15, 0.06])  # by the charge that is guessed
# A fragment takes about its mass's share of the precursor's charge, give or take this much.
CHARGE_SLACK = 0.5
TRUE_IONS_PER_DALTON = 0.028

# Fragment masses cluster in about a third of each dalton, so a narrow window is hit that much more often.
CLUSTER_WIDTH = 0.33
# Ions of one to three residues have so few masses that wrong peptides share them, as if the window were
# this wide at 250 Da. The width falls by e for every 70 Da.
SHORT_ION_WIDTH, SHORT_ION_MASS, SHORT_ION_DECAY, MAX_SHORT_ION_WIDTH = 1.0, 250.0, 70.0, 4.0

# Errors of true matches, in tolerances: on an ordinary run, and on a well calibrated one.
BROAD_ERROR, SHARP_ERROR = 0.45, 0.13
STRAY_SHARE = 0.12  # of true matches, those that lie anywhere within the tolerance


@kernel
def peak_odds(entry: Record, query: Record) -> float:
    """The chance that the entry is a true ion, over the true ions that a window like its own expects."""
    chance = (
        BASE_CHANCE * (entry.depth + DEPTH_OFFSET) ** DEPTH_POWER * (entry.rank + RANK_OFFSET) ** RANK_POWER
    )
    chance = min(chance, MAX_CHANCE)
    if not entry.charge_known:
        surplus = entry.charge - max(query.charge * entry.mass / query.mass, 1.0)
        chance *= NO_ENVELOPE[entry.charge] * np.exp(-(max(abs(surplus) - CHARGE_SLACK, 0.0) ** 2))
    width = max(2 * entry.tolerance, min(2 * entry.tolerance / CLUSTER_WIDTH, 1.0))
    width += min(
        SHORT_ION_WIDTH * np.exp((SHORT_ION_MASS - entry.mass) / SHORT_ION_DECAY), MAX_SHORT_ION_WIDTH
    )
    return float64(chance / (TRUE_IONS_PER_DALTON * width))


@kernel
def closeness(error: float, scale: float) -> float:
    """How much likelier an error, in tolerances, is for a true match than for a random one.

    Within the tolerance this is a Student t curve of 3 degrees of freedom on a floor; its mean is about 1.
    """
    if abs(error) > 1:
        return 0.0
    return STRAY_SHARE + (1 - STRAY_SHARE) * 4 / (np.pi * scale * (1 + (error / scale) ** 2) ** 2)
