"""Transferring identifications between runs, under an FDR from decoy transfers.

A decoy is the same ion at the same time, some daltons away. Targets and decoys compete alike for a run's
peaks, and the FDR is estimated within each run, for crosslinks and for single peptides apart: a run may
hold all of the one and none of the other.
"""

import numpy as np
import polars as pl

from annika.quantification.alignment import Aligned, robust_spread
from annika.quantification.surveys import MOBILITY_REACH

# Whole daltons, but none by which a common modification or adduct gives a true neighbour.
# There are over 100, so that even a run's only transfer can reach an FDR of 1%.
_TRUE_NEIGHBOURS = (15, 17, 43, 53, 57, 71, 87, 97, 99, 101, 103, 113, 115, 129, 131, 137)
DECOY_STEPS = [sign * step for step in range(11, 147, 2) if step not in _TRUE_NEIGHBOURS for sign in (1, -1)]
MASS_PER_NOMINAL = 1.0005  # keeps a decoy among the masses that peptides have
ENOUGH_DECOYS = 1200  # in a run and class. Few targets get many decoys each, or none could reach a low FDR.
MIN_CYCLES, MIN_COSINE, SURE_PPM = 2, 0.7, 4.0
MAX_DEVIATIONS = 5.0  # from the expected time or mass
MIN_TIME_SPREAD = 0.1  # in peak widths
MIN_PPM_SPREAD, MIN_MISFIT = 0.5, 0.005
_IS_LINK = (pl.col("kind") == "crosslink").alias("is_link")


def stands_alone(identified: pl.DataFrame) -> pl.Expr:
    """What a peak must show where no MS2 scan vouches for it, going by the run's `identified` peaks."""
    errors = identified["error_ppm"].to_numpy()
    offset = float(np.median(errors)) if len(errors) else 0.0
    reach = max(MAX_DEVIATIONS * robust_spread(errors), SURE_PPM)
    is_near = (pl.col("error_ppm") - offset).abs() <= reach
    return is_near & (pl.col("cycles") >= MIN_CYCLES) & (pl.col("cosine") >= MIN_COSINE)


def with_decoys(targets: pl.DataFrame) -> pl.DataFrame:
    """The targets with `decoy` 0, and `decoys` of each, numbered from 1."""
    each = (ENOUGH_DECOYS / pl.len().over(_IS_LINK)).ceil().clip(1, len(DECOY_STEPS)).cast(pl.Int64)
    turn = (pl.col("decoy") + pl.col("ion")) % len(DECOY_STEPS)
    step = (
        pl.when(pl.col("decoy") > 0)
        .then(turn.replace_strict(dict(enumerate(DECOY_STEPS)), return_dtype=pl.Float64))
        .otherwise(0)
    )
    return (
        targets.with_columns(decoys=each)
        .with_columns(decoy=pl.int_ranges(pl.col("decoys") + 1))
        .explode("decoy")
        .with_columns(pl.col("mass") + step * MASS_PER_NOMINAL)
    )


def scored_transfers(
    identified: pl.DataFrame,
    candidates: pl.DataFrame,
    aligned: Aligned,
    lags: dict[int, float],
) -> pl.DataFrame:
    """A run's best candidate for each ion and channel, with its `q_value`.

    Each candidate `stands_alone`. The run's `identified` peaks show what errors to expect. Intensity has no
    say, as it is what is measured. `lags` has how much later than their ion each channel elutes.
    """
    width = float(np.median(identified["end"] - identified["start"]))
    errors = identified["error_ppm"].to_numpy()
    offset = float(np.median(errors))
    expected = pl.Series(aligned.expected(candidates["family"].to_numpy()), nan_to_null=True)
    late = pl.col("apex") - expected - pl.col("code").replace_strict(lags, default=0.0)
    time = late / max(aligned.spread, MIN_TIME_SPREAD * width)
    mass = (pl.col("error_ppm") - offset) / max(robust_spread(errors), MIN_PPM_SPREAD)
    misfit = (1 - pl.col("cosine")) / max(1 - float(np.median(identified["cosine"])), MIN_MISFIT)
    # Student's t with 4 degrees of freedom for each error, and a cost for being too short to be a peak.
    cost = sum(2.5 * (square / 4).log1p() for square in (time**2, mass**2, misfit))
    shortness = (float(np.median(identified["cycles"])) / pl.col("cycles")).log().clip(0)
    best = (
        candidates.with_columns(merit=-cost - 2 * shortness, deviations=time.abs())
        .filter(pl.col("deviations") <= MAX_DEVIATIONS)
        .sort("merit", descending=True, maintain_order=True)
        .unique(["ion", "code", "decoy"], keep="first", maintain_order=True)
    )
    best = best.filter(_wins_its_peak(best, identified, width))
    is_decoy = pl.col("decoy") > 0
    fdr = (is_decoy.cum_sum() + 1) / pl.col("decoys") / (~is_decoy).cum_sum()
    return best.with_columns(q_value=fdr.cum_min(reverse=True).clip(0, 1).over(_IS_LINK)).filter(~is_decoy)


def _wins_its_peak(candidates: pl.DataFrame, identified: pl.DataFrame, width: float) -> pl.Series:
    """A peak is of the peptides that were identified on it, or else of its best candidate's.

    Forms of the same peptides, which may differ only in an uncertain site, share it.
    """
    place = ["charge", "compensation_voltage", "mass", "error_ppm", "apex", "ion_mobility"]
    owner = (
        pl.when(pl.col("decoy") > 0)
        .then(pl.format("decoy {} of {}", "decoy", "backbone"))
        .otherwise("backbone")
    )
    claims = pl.concat(
        [identified.select(*place, owner="backbone"), candidates.select(*place, owner=owner)]
    ).with_row_index("claim")
    claims = claims.with_columns(
        peak=pl.struct("charge", "compensation_voltage").rank("dense").cast(pl.Int64)
    )
    for value, gap in (
        (pl.col("mass").log() + pl.col("error_ppm") * 1e-6, 2e-6),
        (pl.col("apex"), width / 8),
        (pl.col("ion_mobility").log(), MOBILITY_REACH),
    ):
        is_new = (pl.col("peak").diff() != 0) | (value.diff() > gap)
        claims = claims.sort("peak", value).with_columns(
            peak=is_new.fill_null(False).cum_sum().cast(pl.Int64)
        )
    is_known = pl.col("claim") < len(identified)
    wins = (pl.col("owner") == pl.col("owner").first().over("peak")) | is_known.any().over("peak", "owner")
    return claims.sort("claim").select(wins).to_series()[len(identified) :]
