import json
import re
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from annika.chemistry.linkers import presets
from annika.cli import display, execute
from annika.cli.reference import manual_page
from annika.workflow.planning.registry import NodeTypes, shipped_workflows

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def annika(bench, capsys):
    """Runs a command, checks its status, and returns its output or else its error."""

    def command(*arguments, status=0):
        ended = execute(arguments)
        printed = capsys.readouterr()
        assert ended == status, printed.err
        return printed.err if status else printed.out

    return command


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "annika", "--help"]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.findall(r"^  (\w+)  ", ended.stdout, re.MULTILINE) == [
        *(
            "app",
            "demo",
            "inspect",
            "run",
            "check",
            "compare",
            "init",
            "nodes",
            "linkers",
            "schema",
            "simulate",
        )
    ]
    imported = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "polars", "numba", "pydantic", "networkx"}


def test_a_run_ends_with_a_summary(annika, bench):
    printed = annika(*bench.arguments, "--set", "linker=dsbu", "--set", "search.offsets=[1, 2]")
    assert printed.count("Splitting for [red]DSBU") == 1
    assert "20 spectra were read" in printed
    assert re.search(
        r"within a protein .* between proteins +decoys.*\nLinks \(residue pairs\) +2 +0 +0 +0", printed
    )
    assert re.search(r"Spectra of these links +20 +0 +0 +0 +0", printed)
    assert "Warning: a [bold]small[/bold] database" in printed
    assert str(bench.out) in printed
    assert "offsets: [1, 2]" in (bench.out / "workflow.yaml").read_text()


def test_a_terminal_gets_a_bar(annika, bench, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert re.search(r"Searching .*%", annika(*bench.arguments))


def test_a_log_file_gets_the_time_left(annika, bench, monkeypatch):
    monkeypatch.setattr(display, "SECONDS_BETWEEN_LINES", 0)
    assert re.search(r"Searching: 50%, about \d+ s left", annika(*bench.arguments))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--set", "linker"], "write KEY=VALUE"),
        (["--set", "offsets=[1"], "--set offsets: this is not valid YAML"),
        (["--set", "tolerance=10"], "a number and a unit"),
        (["gone.txt"], "gone.txt does not exist"),
    ],
)
def test_a_users_fault_is_one_line_and_status_2(annika, bench, more, message):
    (line,) = annika(*bench.arguments, *more, status=2).splitlines()
    assert message in line


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("run run1.mgf --fasta db.fasta", "run1.mgf is no workflow. The workflow comes first"),
        ("run RUN1.RAW --fasta db.fasta", "RUN1.RAW is no workflow. The workflow comes first"),
        ("check events", "events is no workflow. The workflow comes first"),
        ("run dsso run1.mgf", "For DSSO, use dsso_ms2, or dsso_ms2_ms3 for runs with MS3 scans."),
        ("run bs3 run1.mgf", "For BS3, use dss --set linker=BS3."),
        ("run dsbo_ms2 run1.mgf", "Choose from: dsbso_ms2, "),
        ("run dsso_ms2 run1.mgf", "Error: No FASTA file was given. Add --fasta FILE"),
        ("run dsso_ms2 --fasta db.fasta", "Error: No input file was given."),
        ("run dsso_ms2 --set fdr=0.02", "Did you mean 'validator.high_fdr' or 'validator.medium_fdr'"),
        ("run dsso_ms2 --set enzym=lys-c", "Did you mean 'database.enzyme'?"),
        ("run dsso_ms2 --set zzz=1", "`annika nodes TYPE`"),
    ],
)
def test_a_first_mistake_gets_short_advice_that_fits(annika, bench, typed, advice):
    bench.write("run1.mgf", "BEGIN IONS\n" * 100_000)
    message = annika(*typed.split(), status=2)
    assert advice in message
    assert len(message) < 250


def test_a_bug_is_a_traceback_and_status_1(annika, bench):
    bench.fail("judge", "bug")
    assert "ZeroDivisionError: the toy is broken" in annika(*bench.arguments, status=1)


@pytest.mark.parametrize("name", shipped_workflows())
def test_a_shipped_workflow_is_listed_copied_and_valid(annika, name):
    assert re.search(rf"^{name} +\w", annika("init"), re.MULTILINE)
    annika("init", name.upper())
    assert annika("check", f"{name}.yaml") == annika("check", name.upper())
    assert "validator <- " in annika("check", name)


def test_init_overwrites_nothing(annika):
    assert "exists already" in annika("init", "dsso_ms2", "flow.yaml", status=2)
    assert "For DSSO, use dsso_ms2" in annika("init", "dsso_ms", status=2)


def test_nodes_and_linkers_are_listed(annika):
    assert re.search(r"toy_tally +Counts the matches\.", annika("nodes"))
    page = annika("nodes", "TOY_scorer")
    assert "Inputs: spectra (spectra), database (database)" in page
    assert "mode: fast  (fast, EThcD)" in page
    assert "Did you mean 'search'" in annika("nodes", "serch", status=2)
    assert [line.partition(":")[0] for line in annika("linkers").splitlines()] == list(presets())


def test_the_schema_has_every_node_and_no_loose_reference(annika):
    text = annika("schema")
    schema = json.loads(text)
    cases = schema["properties"]["nodes"]["additionalProperties"]["allOf"]
    by_type = {case["if"]["properties"]["type"]["const"]: case["then"]["properties"] for case in cases}
    assert by_type["toy_judge"]["params"]["properties"]["fdr"]["exclusiveMaximum"] == 1
    assert list(by_type["toy_judge"]["inputs"]["properties"]) == ["csms", "database"]
    assert "linker" in schema["properties"]["common"]["properties"]
    assert set(re.findall(r'"#/\$defs/(.*?)"', text)) <= schema["$defs"].keys()


def test_every_installed_node_loads():
    assert list(NodeTypes().usable()) == NodeTypes().names()


def test_the_node_reference_is_current():
    current = (DOCS / "nodes.md").read_text(encoding="utf-8") == manual_page()
    assert current, "run: python -m annika.cli.reference docs/nodes.md"


def test_simulate_takes_the_simulators_settings(annika):
    assert "--crosslink-share" in annika("simulate", "--help")
    annika(
        "simulate", "--spectra", "30", "--proteins", "5", "--format", "mzML", "--homodimer", "--out", "sim"
    )
    assert pl.read_csv("sim/truth.csv").height == 30
    assert Path("sim/spectra.mzML").exists()
    assert Path("sim/proteins.fasta").read_text().count(">") == 10
    assert "--spectra: spectra is 'many'" in annika("simulate", "--spectra", "many", status=2)


def test_the_manuals_node_works(annika, bench, monkeypatch):
    page = (DOCS / "writing-a-node.md").read_text(encoding="utf-8")
    blocks = dict(reversed(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)))
    bench.write("package/link_counter.py", blocks["python"])
    bench.write("package/link_counter-1.dist-info/METADATA", "Name: link-counter\nVersion: 1\n")
    point = blocks["toml"].partition('"annika.nodes"]')[2].replace('"', "")
    bench.write("package/link_counter-1.dist-info/entry_points.txt", f"[annika.nodes]{point}")
    monkeypatch.syspath_prepend(bench.folder / "package")
    bench.write("flow.yaml", bench.workflow.read_text() + blocks["yaml"].replace("validator", "judge"))
    annika(*bench.arguments)
    assert pl.read_csv(bench.out / "link_counts.csv")["crosslinks"].to_list() == [2]
