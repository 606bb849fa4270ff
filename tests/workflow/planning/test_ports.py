"""Inputs that connect themselves."""

import re
from pathlib import Path

import pytest

import annika_nodes
from annika import Workflow
from annika.workflow.planning.registry import shipped_workflows

RELEASED = Path(__file__).parents[2] / "release/v1/workflows"


def inputs_of(workflow, node):
    line = re.search(rf"\b{node} .*<- (.*?)( =>|$)", Workflow.load(workflow).check(), re.MULTILINE)
    return line[1].split(", ")


def test_the_drawing_shows_all_that_an_exporter_reads():
    read = inputs_of(RELEASED / "dsso_ms2_classic.yaml", "mzid")
    automatic = ["spectra.source", "database.proteins", "search.settings", "search.mass_shifts"]
    assert read == ["validator.results", *automatic]
    assert inputs_of(RELEASED / "revalidate.yaml", "xiview") == ["validator.results", "csms.proteins"]


def test_a_node_before_the_search_gets_the_searchs_settings():
    plan = Workflow.load(RELEASED / "dsso_ms2_classic.yaml")._plan()
    assert plan.graph.inputs["spectra"] == {"settings": (("search", "settings"),)}


@pytest.mark.parametrize("name", shipped_workflows())
def test_no_drawn_edge_runs_against_the_flow(name):
    workflow = Workflow.load(name)
    order = workflow._plan().graph.order
    drawn = re.findall(r"^[|` -]*(\w+).* <- (.*?)(?: =>|$)", workflow.check(), re.MULTILINE)
    edges = [(source.partition(".")[0], node) for node, sources in drawn for source in sources.split(", ")]
    assert edges and all(order.index(source) < order.index(node) for source, node in edges)


def test_a_stated_input_wins(tmp_path):
    text = (RELEASED / "dsso_ms2_classic.yaml").read_text()
    stated = "type: mzid_exporter\n    inputs: {settings: linear.settings, "
    (path := tmp_path / "flow.yaml").write_text(text.replace("type: mzid_exporter\n    inputs: {", stated))
    assert [source for source in inputs_of(path, "mzid") if source.endswith(".settings")] == [
        "linear.settings"
    ]


def test_built_in_nodes_do_not_reach_around_the_graph():
    around = re.compile(
        r"\.upstream\(|upstream_paths\(|\.ancestors|context\.workflow\b|read_scans|read_proteins"
    )
    root = Path(annika_nodes.__file__).parent
    found = [
        path.relative_to(root).as_posix() for path in root.rglob("*.py") if around.search(path.read_text())
    ]
    describe_the_workflow = {
        "exporters/report/provenance.py",
        "exporters/paper/__init__.py",
        "exporters/paper/methods.py",
    }
    warn_of_a_missing_node = {"readers/csm_reader/__init__.py", "validation/validator/__init__.py"}
    assert set(found) <= describe_the_workflow | warn_of_a_missing_node
