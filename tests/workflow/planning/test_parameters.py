"""Which value a node gets, as the run's workflow.yaml shows it."""

import pytest
from ruamel.yaml import YAML

from annika import InputError, Workflow


def recorded(bench):
    nodes = YAML(typ="safe").load(bench.out / "workflow.yaml")["nodes"]
    return {name: node["params"] for name, node in nodes.items()}


@pytest.mark.parametrize(
    ("overrides", "splitter", "search"),
    [
        ({}, "10 ppm", "10 ppm"),
        ({"tolerance": "5ppm"}, "5 ppm", "5 ppm"),
        ({"splitter.tolerance": "0.02 da", "search.tolerance": "7 ppm"}, "0.02 Da", "7 ppm"),
        ({"search.tolerance": "7 ppm", "tolerance": "5 ppm"}, "5 ppm", "7 ppm"),
        ({"tolerance": "5 ppm", "splitter.tolerance": "6 ppm"}, "6 ppm", "6 ppm"),
    ],
)
def test_own_then_upstream_then_common_then_default(bench, overrides, splitter, search):
    bench.run(overrides)
    assert [recorded(bench)[node]["tolerance"] for node in ("splitter", "search")] == [splitter, search]


def test_names_in_any_letter_case(bench):
    bench.edit("type: toy_scorer", "Type: TOY_Scorer")
    bench.edit("{spectra: splitter.above", "{SPECTRA: Splitter.ABOVE")
    bench.edit("mode: fast", "Mode: ethcd")
    bench.edit(
        "linker: DSSO", "LINKER: {Name: Mine, BRIDGE: 30, sites: k, Stubs: {Up: 15}, stub_pairs: [[Up, Up]]}"
    )
    bench.run({"Judge.FDR": 0.02})
    params = recorded(bench)
    assert (params["search"]["mode"], params["judge"]["fdr"]) == ("EThcD", 0.02)
    assert params["search"]["linker"]["stubs"] == {"Up": 15}


def test_one_value_is_a_list_of_one(bench):
    bench.run({"offsets": 2})
    assert recorded(bench)["search"]["offsets"] == [2]


def test_a_nested_key_changes_a_preset(bench):
    bench.run({"linker.sites": "KS", "linker.Name": "wider"})
    linker = recorded(bench)["search"]["linker"]
    assert (linker["name"], linker["sites"], linker["bridge"]) == ("wider", ["K", "S"], "C6H6O3S")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"linkr": "DSBU"}, "--set linkr: no node .* Did you mean 'linker'"),
        ({"serch.mode": "fast"}, "there is no node 'serch'. Did you mean 'search'"),
        ({"search.mood": "fast"}, "has no parameter 'mood'. Did you mean 'mode'"),
        ({"judge.fdr": 5}, "--set judge.fdr: node 'judge': fdr is 5"),
        ({"judge.fdr.x": 5}, "--set judge.fdr.x: node 'judge': fdr"),
        ({"fdr": 0.02}, "--set fdr: .* Use --set judge.fdr="),
    ],
)
def test_a_setting_is_never_ignored(bench, overrides, message):
    with pytest.raises(InputError, match=message):
        Workflow.load(bench.workflow, overrides)


def test_a_common_value_that_does_not_reach_a_node_is_reported(bench):
    bench.edit("linker: DSSO", "fdr: 0.02")
    bench.edit("mode: fast", "tolerance: 3 ppm")
    first, second = bench.run({"tolerance": "4 ppm"}).warnings[:2]
    assert "line 3: 'fdr' has no effect" in first
    assert "--set search.tolerance=" in second


def test_the_recorded_workflow_runs_again_into_its_own_folder(bench, monkeypatch):
    bench.run({"search.tolerance": "3 ppm", "persist": True}, inputs="a.txt")
    before = bench.visible()
    monkeypatch.chdir(bench.events)
    again = Workflow.load(bench.out / "workflow.yaml").run(out=bench.out)
    assert again.record["batches_reused"] == again.record["batches"]
    assert bench.visible() | {"run.json": b""} == before | {"run.json": b""}


def test_the_recorded_workflow_takes_other_settings(bench):
    bench.run()
    again = Workflow.load(bench.out / "workflow.yaml", {"linker": "dsbu"}).run(out=bench.folder / "other")
    assert set(again.csms["linker"]) == {"DSBU"}
