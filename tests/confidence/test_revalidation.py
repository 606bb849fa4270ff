"""`revalidate` of a run's own CSMs is the same computation as the run's."""

import shutil

import pytest
from polars.testing import assert_frame_equal

from annika import Workflow
from annika.simulation import Settings, simulate
from tests.small_runs import search

SAMPLES = {
    "isoforms": ({"isoforms": 2, "present_isoform_share": 0.3, "paralogue_share": 0.3}, "dsso_ms2"),
    "wrong linker": ({"linker": "DSBU"}, "dsso_ms2"),
    "decoys alone": ({}, "dsso_ms2_classic"),
}


@pytest.mark.parametrize("sample", SAMPLES)
def test_the_stored_csms_alone_give_the_same_links_scores_and_q_values(sample, tmp_path):
    settings, workflow = SAMPLES[sample]
    run = simulate(Settings(spectra=400, proteins=15, seed=205, **settings), tmp_path)
    first = search(workflow, run.spectra, run.fasta, out=tmp_path / "first")
    overrides = {"validator.use_pep": workflow != "dsso_ms2_classic"}
    alone = search("revalidate", shutil.copy(first.out / "csms.parquet", tmp_path), [], overrides)
    for name in ("csms", "crosslinks", "protein_pairs"):
        assert len(getattr(first, name)) > 5
        assert_frame_equal(getattr(alone, name), getattr(first, name), check_exact=True)

    def about_near_misses(result):
        return [text for text in result.warnings if "near misses" in text]

    assert about_near_misses(alone) == about_near_misses(first)
    assert bool(about_near_misses(first)) == (sample == "wrong linker")

    whole = Workflow.load("revalidate", overrides).run(first.out / "csms.parquet", out=tmp_path / "whole")
    for name in ("psms.csv", "loop_links.csv", "protein_groups.csv"):
        assert (whole.out / name).read_text() == (first.out / name).read_text()
