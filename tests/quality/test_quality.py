"""quality.csv of one search of a healthy file, and one of each failure, all of the same proteins."""

import polars as pl
import pytest

from annika.calibration.table import SCHEMA as CALIBRATION_SCHEMA
from annika.quality.diagnosis import diagnoses
from annika.simulation import Settings, simulate
from annika.simulation.settings import FAILURES
from tests.benchmarks.off_runs import files_of
from tests.small_runs import search

CAUSES = {
    "little_linking": "little linking",
    "mostly_mono_links": "mostly mono-links",
    "unspecific_cleavage": "unspecific cleavage",
    "poor_fragmentation": "fragment poorly",
    "overalkylation": "+57 Da on their N-terminus",
    "low_charges": "charge of 2+ or less",
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, paths = tmp_path_factory.mktemp("failures"), []
    for failure in (None, *FAILURES):
        name = failure or "healthy"
        files = simulate(Settings(spectra=250, proteins=10, seed=3, failure=failure), folder / name)
        paths.append(files.spectra.rename(folder / f"{name}.mgf"))
    return search("dsso_ms2", paths, files.fasta, out=folder / "out")


def row_of(run, name):
    return pl.read_csv(run.out / "quality.csv").row(
        by_predicate=pl.col("spectrum_file") == f"{name}.mgf", named=True
    )


@pytest.mark.parametrize("failure", FAILURES)
def test_each_failure_gets_its_own_diagnosis_and_no_other(run, failure):
    diagnosis = row_of(run, failure)["diagnosis"]
    assert [name for name, words in CAUSES.items() if words in diagnosis] == [failure]
    assert sum(text.startswith(f"{failure}.mgf") and CAUSES[failure] in text for text in run.warnings) == 1


def test_a_healthy_file_gets_none_and_its_counts_are_those_of_the_tables(run):
    row, own = row_of(run, "healthy"), pl.col("spectrum_file") == "healthy.mgf"
    truth = pl.read_csv(run.out.parent / "healthy/truth.csv")
    psms = run.psms.filter(own, confidence="high", decoy=False)
    links = run.crosslinks.filter(~pl.col("decoy_a"), ~pl.col("decoy_b"), confidence="high")
    linked = run.csms.filter(confidence="high").join(links, on="crosslink_id", how="semi")
    assert row["diagnosis"] is None
    assert row["spectra"] == 250
    assert row["crosslinks"] == linked.filter(own).height > 40
    assert row["mono_links"] == psms.filter(kind="mono").height > 20
    assert row["identified"] == row["crosslinks"] + len(psms) == round(250 * row["identified_share"])
    assert row["charge_3_share"] == pytest.approx((truth["charge"] == 3).mean(), abs=1e-3)
    assert row["unspecific_cleavage_share"] < 0.05 < row["missed_cleavage_share"] < 0.3
    for fifth in range(1, 6):
        assert row[f"precursor_error_ppm_{fifth}"] == pytest.approx(
            truth["precursor_error_ppm"].median(), abs=1
        )


def test_a_file_that_identifies_far_less_than_the_others_stands_out(run):
    healthy = dict.fromkeys(CALIBRATION_SCHEMA) | row_of(run, "healthy")
    half, tenth = (healthy | {"identified_share": healthy["identified_share"] / by} for by in (2, 10))
    assert diagnoses(half, [healthy, healthy]) == diagnoses(healthy, [tenth, half]) == {}
    assert list(diagnoses(tenth, [healthy, half])) == ["neighbours"]


@pytest.mark.parametrize(
    ("name", "workflow", "linker"),
    [("bsa_dsso", "dsso_ms2", "DSSO"), ("imp1_dsbu", "dsbu_ms2", "DSBU"), ("hsa_sda", "dss", "SDA")],
)
def test_healthy_real_runs_get_no_diagnosis(data, tmp_path, name, workflow, linker):
    search(workflow, *files_of(name), {"linker": linker}, tmp_path)
    assert pl.read_csv(tmp_path / "quality.csv")["diagnosis"].to_list() == [None]
