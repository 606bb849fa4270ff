"""What was stored with the first release, or written against it, keeps working. The files of `v1` stay."""

import json
import runpy
import shutil
from pathlib import Path

import polars as pl
import pytest

from annika import Workflow
from annika.workflow.planning.registry import shipped_workflows
from tests.release.common import SIMULATED, install, small_run, true_csms

V1 = Path(__file__).parent / "v1"
NAMES = json.loads((V1 / "names.json").read_text())


@pytest.mark.parametrize("name", SIMULATED)
def test_its_workflows_find_links(name, tmp_path):
    files = small_run(tmp_path, **SIMULATED[name])
    result = Workflow.load(V1 / f"workflows/{name}.yaml").run(files.spectra, files.fasta, tmp_path / "out")
    assert true_csms(files, result) >= 10
    assert {"report.html", "results.mzid", "xiview.mgf"} <= set(result.record["files"])


@pytest.mark.parametrize("path", sorted(V1.glob("workflows/*.yaml")), ids=lambda path: path.stem)
def test_its_set_keys_reach_the_workflows_of_today(path):
    released = Workflow.load(path)._definition
    keys = {
        f"{node.id}.{name}": entry.plain()
        for node in released.nodes.values()
        for name, entry in node.params.items()
    }
    keys |= {name: entry.plain() for name, entry in released.common.items()}
    today = Workflow.load(shipped_workflows()[path.stem], keys)._definition
    assert today.warnings == []
    assert all(today.nodes[name].type == node.type for name, node in released.nodes.items())


def test_a_recorded_workflow_runs_and_gives_the_same_names(tmp_path):
    files = small_run(tmp_path)
    result = Workflow.load(shutil.copy(V1 / "run/workflow.yaml", tmp_path)).run(out=tmp_path / "out")
    assert true_csms(files, result) >= 25
    for name, released in NAMES["columns"].items():
        assert set(released.split(",")) <= set(pl.read_csv(result.out / name, infer_schema=False).columns)
    assert set(NAMES["run.json"].split(",")) <= result.record.keys()
    for node, released in NAMES["counts"].items():
        assert set(released) <= result.record["nodes"][node]["counts"].keys()


@pytest.mark.parametrize("workflow", [V1 / "workflows/revalidate.yaml", "revalidate"], ids=["then", "now"])
@pytest.mark.parametrize("name", ["csms.csv", "csms.parquet"])
def test_its_tables_open_whole(name, workflow, tmp_path):
    path = V1 / "run" / name
    stored = pl.read_parquet(path) if name.endswith("parquet") else pl.read_csv(path)
    Workflow.load(workflow).run(path, out=tmp_path)
    opened = pl.read_parquet(tmp_path / "csms.parquet")
    for column in set(stored.columns) - {"q_value", "confidence"}:
        assert opened[column].to_list() == stored[column].cast(opened[column].dtype).to_list(), column


def test_its_python_example(tmp_path, monkeypatch, capsys):
    small_run(tmp_path / "simulated")
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(V1 / "example.py"))["result"].crosslinks.filter(confidence="high").height > 10
    assert "peptide_a" in capsys.readouterr().out


@pytest.fixture
def plug_ins(tmp_path, monkeypatch):
    modules = [V1 / "link_counter.py", V1 / "outside_nodes.py"]
    types = {"link_counter": "link_counter:LinkCounter", "asker": "outside_nodes:Asker"}
    install(tmp_path, monkeypatch, modules, own="outside_nodes:OwnReader", **types)


def run_changed(folder, change):
    files, path = small_run(folder), folder / "flow.yaml"
    path.write_text(change((V1 / "workflows/dsso_ms2.yaml").read_text()))
    return Workflow.load(path).run(files.spectra, files.fasta, folder / "out", threads=2)


def test_its_plug_ins(plug_ins, tmp_path):
    more = "".join(
        f"  {name}: {{type: {name}, inputs: {{results: validator}}}}\n" for name in ("link_counter", "asker")
    )
    result = run_changed(tmp_path, lambda text: text + more)
    counted = pl.read_csv(result.out / "link_counts.csv")["crosslinks"].sum()
    assert counted == result.crosslinks.filter(confidence="high").height > 10
    assert json.loads((result.out / "asked.json").read_text()) == {
        "inherited": 3,
        "high_fdr": [0.01],
        "ms2_tolerance": "20 ppm",
        "inputs": ["spectra.mgf"],
        "fasta": ["proteins.fasta"],
        "nearest": "validator",
        "ancestors": ["database", "detector", "rescorer", "search", "spectra", "validator"],
        "step": ["asker", "asker", ["results"]],
        "in_workflow": True,
        "read": 120,
        "unconnected": [None, None],
        "threads": 2,
    }


def test_exporters_read_the_files_of_a_plug_in_reader(plug_ins, tmp_path):
    result = run_changed(tmp_path, lambda text: text.replace("spectrum_reader", "own"))
    peak_lists = (result.out / "xiview.mgf").read_text().count("BEGIN IONS")
    assert peak_lists == result.results.accepted("high").csms.height > 10
