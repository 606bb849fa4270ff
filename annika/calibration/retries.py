"""Other readings of a sample that matches poorly as its file states it."""

from dataclasses import replace

import numpy as np
import polars as pl

from annika.calibration.correction import Correction
from annika.calibration.curves import Curve
from annika.calibration.matching import Explained, Scope
from annika.runtime.compiled import Array
from annika.search.settings import SearchSettings
from annika.spectra.batch import SpectrumBatch

TRIED_SPECTRA = 50
# A wider window would cost each ion its evidence, as lying near its edge does. So it is moved instead, in
# steps of this share of its half-width.
STEP = 0.6


def best_centred(scope: Scope, found: Explained, wide: SearchSettings, reach: float) -> Explained:
    """Searched with the fragments' window where peptides show most clearly, up to `reach` ppm from zero."""
    sample, step = found.queries.batch, STEP * wide.ms2_tolerance.ppm
    some = _some(sample, found.groups)

    def centred(batch: SpectrumBatch, ppm: float) -> Explained:
        moved = Correction({(2, analyser): Curve(ppm, []) for analyser in set(batch.scans["analyser"])})
        return scope.explain(wide.queries(moved.batch(batch)), wide)

    def merit(ppm: float) -> float:
        return float(np.maximum(centred(some, ppm).peptide_evidence - scope.level / 2, 0).sum())

    steps = int(reach / step)
    best = max(sorted((step * number for number in range(-steps, steps + 1)), key=abs), key=merit)
    return centred(sample, best) if best else found


def with_other_charges(found: Explained, charges: tuple[int, ...]) -> SpectrumBatch:
    """Some of the unmatched spectra, each with those of these charges that it does not state."""
    batch = _some(found.queries.batch, found.groups[~found.strong])
    others = pl.lit(list(charges), batch.scans["charges"].dtype).list.set_difference("charges")
    batch = replace(batch, scans=batch.scans.with_columns(charges=others))
    return batch.filter(pl.col("charges").list.len() > 0)


def _some(batch: SpectrumBatch, groups: Array) -> SpectrumBatch:
    return batch.filter(pl.col("group").is_in(groups[:: -(-len(groups) // TRIED_SPECTRA)]))
