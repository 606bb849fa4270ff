"""What was stored with the second release, or written against it, keeps working. The files of `v2` stay.

Its manual showed the plug-in and the Python example of `v1` unchanged, so those are tested there.
"""

import json
import runpy
import shutil
from pathlib import Path

import polars as pl
import pytest
from ruamel.yaml import YAML

from annika import Workflow
from annika.simulation import Settings
from annika.simulation.experiment import simulate_experiment
from annika.simulation.experiment_settings import ExperimentSettings
from annika.workflow.planning.registry import NodeTypes
from tests.release.common import SIMULATED, install, small_run, true_csms

V1, V2 = (Path(__file__).parent / name for name in ("v1", "v2"))
NAMES = json.loads((V2 / "names.json").read_text())
# Each `--set` that its manual showed, with a workflow that it is for.
SETTINGS = [
    ("dsso_ms2", "database.fixed_modifications=[Carbamidomethyl (C), TMT6plex (K), TMT6plex (N-term)]"),
    ("dsso_ms2", "database.labels={heavy: [+8.014199 (K), +10.008269 (R)]}"),
    ("dsso_ms2", "database.variable_modifications=[Oxidation (M), Deamidated (NQ)]"),
    ("dsso_ms2", "database.specificity=semi"),
    ("dsso_ms2", "linker=DSBU"),
    ("dsso_ms2", "linker=[DSSO, DSBU]"),
    ("dsso_ms2", "linker.sites=KSTY"),
    ("dsso_ms2", "linker.sites=[KSTY, Protein N-term]"),
    ("dsso_ms2", "mzid.passing_only=true"),
    ("dsso_ms2", "quantifier.impurities=lot.csv"),
    ("dsso_ms2", "search.ms2_tolerance=15 ppm"),
    ("dsso_ms2", "spectra.trust_charges=false"),
    ("dsso_ms2", "structure.max_distance=25"),
    ("dsso_ms2", "validator.estimator=td_minus_dd"),
    ("dsso_ms2", "validator.use_pep=false"),
    ("dsso_ms2", "xiview.confidence=medium"),
    ("dsso_ms2", "xiview.links_only=true"),
    ("dsso_ms2_ms3", "search.ms3_tolerance=20 ppm"),
    ("dss", "linker=EDC"),
    ("dss", "linker=[DSS, DSS-d12]"),
    ("dss", "linker.sites=[K, N-term]"),
    ("revalidate", "csms.modification_masses={MyTag: 229.162932}"),
    ("revalidate", "validator.group_by=peptide"),
    ("revalidate", "validator.high_fdr=0.005"),
    ("revalidate", "validator.separate_intra_inter=false"),
]


@pytest.mark.parametrize("name", SIMULATED)
def test_its_workflows_find_links(name, tmp_path):
    files = small_run(tmp_path, **SIMULATED[name])
    result = Workflow.load(V2 / f"workflows/{name}.yaml").run(files.spectra, files.fasta, tmp_path / "out")
    assert true_csms(files, result) >= 10
    assert {"report.html", "results.mzid", "xiview.mgf"} <= set(result.record["files"])


@pytest.mark.parametrize(("name", "setting"), SETTINGS)
def test_the_settings_of_its_manual_change_its_workflows_and_those_of_today(
    name, setting, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("lot.csv").touch()
    key, value = setting.split("=")
    for workflow in (V2 / f"workflows/{name}.yaml", name):
        usual, changed = (
            [step.node.config for step in Workflow.load(workflow, overrides)._plan().steps.values()]
            for overrides in ({}, {key: YAML(typ="safe").load(value)})
        )
        assert changed != usual


@pytest.mark.parametrize("name", sorted(NAMES["nodes"].keys() - {"refiner"}))
def test_its_node_types_keep_their_parameters_and_ports(name):
    node = NodeTypes().load(name)
    today = {"parameters": node.Config.model_fields, "inputs": node.inputs, "outputs": node.outputs}
    for kind, released in NAMES["nodes"][name].items():
        # `explanations` served only the refiner, which is now a stage of the search.
        assert set(released.split(",")) - {"", "explanations"} <= today[kind].keys()


def test_a_recorded_workflow_runs_with_a_stored_design_and_gives_the_same_names(tmp_path):
    runs = simulate_experiment(ExperimentSettings(replicates=2, spectra=100, proteins=6), tmp_path).runs
    workflow = Workflow.load(shutil.copy(V2 / "run/workflow.yaml", tmp_path))
    result = workflow.run(runs, out=tmp_path / "out", design=V2 / "design.csv")
    assert result.crosslinks.filter(confidence="high").height > 10
    assert set(NAMES["files"]) <= set(result.record["files"])
    for name, released in NAMES["columns"].items():
        assert set(released.split(",")) <= set(pl.read_csv(result.out / name, infer_schema=False).columns)
    assert set(NAMES["run.json"].split(",")) <= result.record.keys()


@pytest.mark.parametrize("workflow", [V2 / "workflows/revalidate.yaml", "revalidate"], ids=["then", "now"])
@pytest.mark.parametrize("name", ["csms.csv", "csms.parquet", "."])
def test_its_results_open_whole(name, workflow, tmp_path):
    path = V2 / "run" / name
    stored = pl.read_csv(path) if name == "csms.csv" else pl.read_parquet(V2 / "run/csms.parquet")
    # In a CSV file, an apostrophe keeps a spreadsheet from taking text for a formula.
    stored = stored.with_columns(pl.col(pl.String).str.strip_prefix("'"))
    result = Workflow.load(workflow).run(path, out=tmp_path)
    opened = pl.read_parquet(tmp_path / "csms.parquet")
    for column in set(stored.columns) - {"q_value", "confidence", "pep"}:
        assert opened[column].to_list() == stored[column].cast(opened[column].dtype).to_list(), column
    assert result.crosslinks.filter(confidence="high").height > 10


def test_a_run_into_its_result_folder_takes_its_place(tmp_path):
    files, out = small_run(tmp_path), shutil.copytree(V2 / "run", tmp_path / "out")
    result = Workflow.load("dsso_ms2").run(files.spectra, files.fasta, out)
    assert true_csms(files, result) >= 25 and not result.record["earlier_files"]


def test_its_simulation_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    smaller = {"spectra": 120, "proteins": 8}
    monkeypatch.setattr("annika.simulation.Settings", lambda **stated: Settings(**stated | smaller))
    names = runpy.run_path(str(V2 / "simulation_example.py"))
    assert true_csms(names["run"], names["result"]) >= 10


def test_the_further_nodes_and_the_plug_ins_of_its_manual(tmp_path, monkeypatch):
    types = {"surveyor": "port_nodes:Surveyor", "shifter": "port_nodes:Shifter"}
    modules = [V1 / "link_counter.py", V2 / "port_nodes.py"]
    install(tmp_path, monkeypatch, modules, link_counter="link_counter:LinkCounter", **types)
    files, path = small_run(tmp_path), tmp_path / "flow.yaml"
    path.write_text((V2 / "workflows/dsso_ms2.yaml").read_text() + (V2 / "further_nodes.yaml").read_text())
    result = Workflow.load(path).run(files.spectra, files.fasta, tmp_path / "out")
    assert {"ms_annika_csms.tsv", "results.kojak.txt", "link_counts.csv"} <= set(result.record["files"])
    assert json.loads((result.out / "surveyed.json").read_text()) == {
        "file": "spectra.mgf",
        "sample": 10,
        "scans": 120,
        "corrected": 3,
        "fasta": ["proteins.fasta"],
        "proteins": 8,
        "linker": "DSSO",
        "tolerances": ["10 ppm", "20 ppm", None],
    }
    assert result.record["nodes"]["shifter"]["counts"] == {"spectra seen": 120}
    assert pl.read_csv(result.out / "shifted.csv")["search_score"].mean() == pytest.approx(0, abs=1e-3)
