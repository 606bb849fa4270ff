"""Spectra are prepared for the kernels once in each pass."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from annika.chemistry.linkers import preset
from annika.chemistry.tolerance import Tolerance
from annika.scoring.queries import ms2_queries
from annika.search import settings
from annika.spectra.source import SpectrumSource
from tests.ideal_spectra import crosslink, single
from tests.spectra.writers import write

WITHOUT_CALIBRATOR = Path(__file__).parents[1] / "release/v1/workflows/dsso_ms2.yaml"


def test_the_search_uses_what_the_detector_has_prepared(lab, monkeypatch):
    sizes = []

    def counted(batch, *how):
        sizes.append(len(batch))
        return ms2_queries(batch, *how)

    monkeypatch.setattr(settings, "ms2_queries", counted)
    spectra = [single("STEFNQGHVR"), crosslink(), single("WNEFAGR")]
    result = lab.run(spectra, WITHOUT_CALIBRATOR, search__protein_priors=True, batch_size=2)
    assert result.record["nodes"]["detector"]["counts"]["routed as other"] > 0
    in_batches = [size for size in sizes if size < 3]  # the Validator looks at a sample of all three
    assert sorted(in_batches) == [1, 1, 2, 2] and len(result.record["passes"]) == 2


def test_spectra_that_changed_and_other_settings_are_prepared_anew(tmp_path):
    path = write(tmp_path, crosslink().as_mgf(1) + single("WNEFAGR").as_mgf(2))
    own = settings.SearchSettings(preset("DSSO"), Tolerance(ppm=10), Tolerance(ppm=20), 3)
    batch = own.prepared(SpectrumSource.of([path]).sample(path.name, 2))
    first = own.queries(batch).spectra
    assert own.queries(batch).spectra is first
    changed = [
        replace(batch, mz=batch.mz + 1),
        replace(batch, intensity=np.sqrt(batch.intensity)),
        replace(batch, scans=batch.scans.with_columns(pl.col("precursor_mz") + 1)),
        batch.filter(pl.col("group") == 0),
    ]
    assert all(own.queries(each).spectra is not first for each in changed)
    assert replace(own, ms2_tolerance=Tolerance(ppm=5)).queries(batch).spectra.ppm == 5
