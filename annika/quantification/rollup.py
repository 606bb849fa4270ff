"""From the ions of a link to one value for each sample."""

import numpy as np
import polars as pl

from annika.runtime.compiled import Array

OUTLIER = 0.3  # log2: a value that lies further from the fit counts for less (Huber's weights)
MAX_ROUNDS, SETTLED = 200, 1e-3


def rolled_up(values: pl.DataFrame) -> pl.DataFrame:
    """By `analyte` and `sample`, the `intensity` and its `source`, from the `log` of each `row` and sample.

    log = the row's response + the sample's level is fitted robustly, so an ion that a sample lacks does not
    lower its value. An analyte's values add up to what its ions do.

    An ion that overlaps another has a ratio that is too small, in every replicate. So after a first fit
    with Huber's weights on single values, whole ions that disagree with it lose their weight (Geman-McClure).
    """
    values = values.sort("analyte", "sample", "row").with_columns(
        cell=pl.struct("analyte", "sample").rle_id(), row=pl.col("row").rank("dense") - 1
    )
    # Weak ions are noisier. The strongest get no extra weight, as an overlap makes an ion look strong.
    height = pl.col("height")
    values = values.with_columns(height=pl.col("log").mean().over("row")).with_columns(
        strength=2 ** ((height - height.median().over("analyte")).clip(upper_bound=0) / 2)
    )
    columns = (values[name].to_numpy() for name in ("log", "row", "cell", "strength"))
    level = _levels(*columns) if len(values) else np.zeros(0)
    cells = values.group_by("analyte", "sample", maintain_order=True).agg(
        pl.col("source").min(),  # `identified` comes before `transferred`
        total=(2 ** pl.col("log")).sum(),
    )
    fitted = pl.col("fitted")
    return cells.with_columns(fitted=2**level).select(
        "analyte",
        "sample",
        "source",
        intensity=fitted * (pl.col("total").sum() / fitted.sum()).over("analyte"),
    )


def _levels(log: Array, row: Array, cell: Array, strength: Array) -> Array:
    def mean(values: Array, by: Array, weights: Array) -> Array:
        return np.asarray(np.bincount(by, values * weights) / np.bincount(by, weights))

    even, df = np.ones(len(log)), (np.bincount(row) - 1).clip(1)
    # Samples that share no ion, as those of two TMT mixtures, keep the level that they start with.
    level, trust, agreement = mean(log, cell, strength), even, even
    for weighs_rows in (False, True):
        for number in range(MAX_ROUNDS):
            own = log - mean(log - level[cell], row, trust)[row]
            level, before = mean(own, cell, strength * trust * agreement), level
            misfit = own - level[cell]
            trust, earlier = OUTLIER / np.maximum(np.abs(misfit), OUTLIER), trust
            if weighs_rows:
                agreement = (1 + np.bincount(row, misfit**2) / df / OUTLIER**2)[row] ** -2
            if number and max(np.abs(level - before).max(), np.abs(trust - earlier).max()) < SETTLED:
                break
    return level
