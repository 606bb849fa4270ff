"""Small simulated experiments, searched and quantified. tests/benchmarks/quantification.py has large ones."""

import json
import shutil
import weakref

import polars as pl
import pytest

from annika.quantification import precursors
from annika.quantification.surveys import by_voltage
from annika.simulation.experiment import simulate_experiment
from annika.simulation.experiment_settings import ExperimentSettings
from tests.quantified_runs import SILAC, TMT, assessed, quantify, read, with_truth

SMALL = {"proteins": 8, "crosslink_share": 0.6}
MEASURED = ["identified", "transferred"]
MARKUP = "=<img src=x onerror=document.title=1>"
REPORT = {"report": {"type": "report", "inputs": {"results": "validator", "quantities": "quantifier"}}}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    settings = ExperimentSettings(replicates=2, spectra=300, absent_share=0.15, changed_share=0.3, **SMALL)
    return simulate_experiment(settings, tmp_path_factory.mktemp("runs"))


@pytest.fixture(scope="module")
def result(files, tmp_path_factory):
    design = files.design.with_name("hostile.csv")
    design.write_text(files.design.read_text().replace(",treated_2,", f",{MARKUP},"))
    out = tmp_path_factory.mktemp("quantified")
    overrides = {"validator.design": str(design)}
    return quantify("dsso_ms2", files.runs, files.fasta, design, out, overrides, REPORT, threads=1)


def again(files, result, folder, design, **params):
    """Another design for the same search."""
    (folder / "design.csv").write_text(design)
    out = shutil.copytree(result.out, folder / "out")
    quantify("dsso_ms2", files.runs, files.fasta, folder / "design.csv", out, threads=2, **params)
    return out


def test_known_ratios_are_found_and_called(files, result):
    found = assessed(result.out, files.ratios)
    assert found["links"] > 50
    assert found["present"] > 0.93
    assert found["error"] < 0.2
    assert found["large_called"] >= 0.85 * found["large"] > 0
    assert found["false_calls"] <= 2
    assert found["transfers"] > 50 and found["lacking"] > 10
    assert found["false_transfers"] == 0


def test_a_link_that_a_condition_lacks_is_reported_as_that(files, result):
    gone = with_truth(read(result.out / "changes.csv"), files.ratios).filter(pl.col("true").is_infinite())
    assert gone.select("seen_in", "log2_ratio", "p_value").unique().rows() == [("reference only", None, None)]
    values = read(result.out / "quantities.csv")
    assert len(values) == 4 * len(result.crosslinks.filter(confidence="high", decoy_a=False, decoy_b=False))
    assert values["intensity"].min() > 0
    assert (values["intensity"].is_null() == ~values["source"].is_in(MEASURED).fill_null(False)).all()
    assert f"'{MARKUP}" in values["sample"]


def test_mono_links_and_proteins_are_quantified_too(files, result):
    known = read(files.ratios).filter(kind="mono")
    known = known.select(proteins="proteins_a", protein_link="protein_link_a", true="log2_ratio")
    mono_links = read(result.out / "mono_link_changes.csv").join(known, on=["proteins", "protein_link"])
    assert mono_links["log2_ratio"].count() > 5
    assert (mono_links["log2_ratio"] - mono_links["true"]).abs().median() < 0.25
    proteins = read(result.out / "protein_changes.csv").select(group_b="group", own="log2_ratio")
    links = read(result.out / "changes.csv").join(proteins, on="group_b")
    assert links["own"].count() > 20 and links["protein_log2_ratio_b"].equals(links["own"])


def test_each_csm_has_its_sample_and_each_link_its_row(result):
    csms = read(result.out / "csms.csv").filter(spectrum_file="control_2.mzML")
    assert csms.select("sample", "condition").unique().rows() == [("control_2", "control")]
    columns = ["crosslink_id", "group_a", "group_b", "site"]
    links = read(result.out / "crosslinks.csv").filter(confidence="high")
    assert read(result.out / "changes.csv")[columns].equals(links[columns])


def test_msstats_gets_each_ion_once_for_each_run(result):
    table = pl.read_csv(result.out / "msstats.csv")
    assert ",".join(table.columns) == (
        "ProteinName,PeptideSequence,PrecursorCharge,FragmentIon,ProductCharge,IsotopeLabelType,"
        "Condition,BioReplicate,Run,Intensity"
    )
    assert table.select("PeptideSequence", "PrecursorCharge", "Run").is_unique().all()
    assert table["ProteinName"].str.contains(r"^SIM\d+_\d+--SIM\d+_\d+$").any()


def test_another_design_searches_nothing_and_adds_up_a_samples_files(files, result, tmp_path):
    rows = [f"{run.stem},{run.stem[:-2]},{run.stem[:-2]}\n" for run in files.runs]
    out = again(
        files,
        result,
        tmp_path,
        "file,sample,condition\n" + "".join(rows),
        normalise=False,
        match_between_runs=False,
    )
    record = json.loads((out / "run.json").read_text())
    assert record["batches_reused"] == record["batches"] > 0
    changes, ions = read(out / "changes.csv"), read(out / "ion_quantities.csv").filter(kind="crosslink")
    assert changes["log2_ratio"].count() > 30 and changes["p_value"].count() == 0
    assert ions["source"].unique().to_list() == ["identified"]
    assert read(out / "quantities.csv")["intensity"].sum() == pytest.approx(ions["intensity"].sum())
    assert "Fraction" not in pl.read_csv(out / "msstats.csv").columns


def test_repeats_are_averaged_and_a_thread_holds_one_runs_scans(files, result, tmp_path, monkeypatch):
    held, most = [], []

    def counted(scans):
        most.append(1 + sum(each() is not None for each in held))
        surveys = by_voltage(scans)
        held.append(weakref.ref(surveys[None]))
        return surveys

    monkeypatch.setattr(precursors, "by_voltage", counted)
    samples = ["control", "treated", "control", "other"]
    rows = [f"{run.name},{sample},{sample},1\n" for run, sample in zip(files.runs, samples, strict=True)]
    out = again(files, result, tmp_path, "file,sample,condition,fraction\n" + "".join(rows), normalise=False)
    assert len(most) == 4 and max(most) <= 2
    ions = read(out / "ion_quantities.csv").filter(kind="crosslink")
    means = ions.group_by("form", "name", "charge", "sample").agg(pl.col("intensity").log().mean().exp())
    assert read(out / "quantities.csv")["intensity"].sum() == pytest.approx(means["intensity"].sum())
    assert read(out / "changes.csv")["condition"].unique(maintain_order=True).to_list() == [
        "treated",
        "other",
    ]


@pytest.mark.parametrize(
    ("workflow", "simulated", "searched"),
    [
        ("dss", {"linker": "DSS", "second_linker": "DSS-d12"}, {"linker": ["DSS", "DSS-d12"]}),
        ("dsso_ms2", {"label": "SILAC"}, SILAC),
        ("dsso_ms2", {"label": "TMT", "acquisition": "ms3_orbitrap"}, TMT),
    ],
)
def test_channels_give_ratios_from_an_eighth_to_eight(tmp_path, workflow, simulated, searched):
    wide = {"changed_share": 0.7, "fold_changes": "2,8", "loading_spread": 0}
    files = simulate_experiment(
        ExperimentSettings(replicates=1, spectra=200, **SMALL | wide | simulated), tmp_path
    )
    quantify(workflow, files.runs, files.fasta, files.design, tmp_path / "out", searched, normalise=False)
    found = assessed(tmp_path / "out", files.ratios)
    assert found["links"] > 20 and found["present"] > 0.9
    # One sample of each: their own scatter is 0.17.
    assert found["error"] < 0.2 and max(found["errors"].values()) < 0.4
    assert {-3, 3} < set(found["errors"])
