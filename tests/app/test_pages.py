"""The workbench in Chromium, as a user works it. All tests share one browser and one server."""

import re
import shlex
from contextlib import contextmanager

import polars as pl
import pytest
from playwright.sync_api import expect

from annika import simulation
from annika.cli import execute
from annika.workflow.planning.definition import read_definition
from annika.workflow.planning.document import parse
from annika.workflow.planning.plan import make_plan
from annika.workflow.planning.registry import find_workflow, shipped_workflows
from tests.app.servers import serving
from tests.real_data import DATA
from tests.report.pages import chromium, watched

PATIENCE = 600_000  # milliseconds; only so that a fault ends the test
MARKUP = "<img src=x onerror=alert(1)>"
LINK = ["proteins_a", "protein_link_a", "proteins_b", "protein_link_b"]
PLUG_IN = '''
from typing import Literal
from pydantic import BaseModel, Field
from annika.workflow import RESULTS, Node, NodeConfig

class Window(BaseModel):
    width: int = Field(5, description="In residues.")

class Counter(Node):
    """Counts <b>links</b>."""

    class Config(NodeConfig):
        least: int = Field(1, ge=1, description="Fewest CSMs.")
        kinds: list[Literal["intra", "inter"]] = ["intra"]
        weights: dict[str, float] = {}
        window: Window = Window()
        anything: int | list[str] | None = None

    inputs = {"results": RESULTS}

    def run(self, context, results):
        return {}
'''


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    site, folder = tmp_path_factory.mktemp("site"), tmp_path_factory.mktemp("lab").resolve()
    (site / "link_counter.py").write_text(PLUG_IN)
    (info := site / "link_counter-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: link-counter\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[annika.nodes]\ncounter = link_counter:Counter\n")
    simulation.simulate(simulation.Settings(spectra=60, proteins=3), folder / "small")
    data = ["--data", str(DATA)] if DATA.is_dir() else []
    with serving(folder, *data, PYTHONPATH=str(site)) as server:
        yield server


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, server):
    """The first page. It must log no error, and ask nothing of any other address."""
    page = browser.new_page(viewport={"width": 1400, "height": 900})
    page.set_default_timeout(PATIENCE / 20)
    expect.set_options(timeout=PATIENCE / 20)
    faults, own = watched(page), (f"http://127.0.0.1:{server.port}/", "blob:", "data:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page.goto(server.address)
    yield page
    page.close()
    assert faults == []


def click(place, name):
    place.get_by_role("button", name=name, exact=isinstance(name, str)).click()


def choose(page, field, *path):
    """Picks a file by the buttons that lead to it."""
    click(page.locator(f"[data-field={field}]"), re.compile("^Choose"))
    dialog = page.get_by_role("dialog")
    for folder in path[:-1]:
        click(dialog, folder)
    dialog.get_by_label(path[-1], exact=True).check()
    click(dialog, "Use 1 file")


def start(page, name):
    page.get_by_label("Name of the results").fill(name)
    page.get_by_label("Cores to use").fill("1")
    expect(page.locator(".commands code").last).to_contain_text(f"--threads 1 --out {name}")
    click(page, "Start the search")
    finished(page)


def finished(page):
    expect(page.locator(".run .state")).to_have_text(re.compile("Finished|Failed"), timeout=PATIENCE)
    assert page.locator(".situation .error").all_text_contents() == []


def settled(page):
    expect(page.locator(".editor")).to_have_attribute("aria-busy", "false")


def node(page, name):
    return page.locator(f".react-flow__node[data-id='{name}']")


def connect(page, source, target):
    """Drags a line from an output to an input, each given as node.port."""
    settled(page)
    for end, side, press in ((source, "source", page.mouse.down), (target, "target", page.mouse.up)):
        name, port = end.split(".")
        node(page, name).locator(f".{side} [data-handleid='{port}']").hover()
        press()
    settled(page)


def parameter(page, name):
    return page.locator(f"[data-parameter={name}]")


def save_as(page, name):
    click(page, "Save as…")
    page.get_by_role("dialog").get_by_role("textbox").fill(name)
    page.keyboard.press("Enter")
    expect(page.locator(".editor h1")).to_have_text(name)


def settings(workflow):
    steps = make_plan(read_definition(find_workflow(workflow), {}), None).steps
    return {name: (step.inputs, step.node.config) for name, step in steps.items()}


@contextmanager
def edited(page, server, text):
    """Opens this text as a file, and saves it after the block. Gives the file's path."""
    path = server.folder / "edited.yaml"
    path.write_text(text, encoding="utf-8")
    page.evaluate("location.hash = '#editor?name=edited.yaml'")
    expect(page.locator(".editor h1")).to_have_text("edited.yaml")
    settled(page)
    yield path
    settled(page)
    click(page, "Save")
    expect(page.get_by_text("Saved", exact=True)).to_be_visible()


def test_from_an_empty_page_to_a_curated_workbook(page, server, data, monkeypatch):
    expect(page.get_by_role("button", name="Run the demo")).to_be_visible()
    choose(page, "inputs", "bsa_dsso", "spectra.mgf")
    choose(page, "fasta", "bsa.fasta")
    expect(page.locator(".inspection")).to_contain_text(re.compile("Linker DSSO: .+"), timeout=PATIENCE)
    expect(page.get_by_label("Workflow", exact=True)).to_have_value("dsso_ms2")
    start(page, "bsa")
    found = pl.read_csv(server.folder / "bsa/crosslinks.csv", infer_schema=False).filter(confidence="high")

    results = page.frame_locator("iframe")
    for row, verdict in enumerate(("Reject", "Keep", "Reject")):
        results.locator("#link-table tbody tr").nth(row).click()
        results.locator("#viewer").get_by_role("button", name=verdict).click()
    expect(page.get_by_role("button", name="Apply 3 verdicts")).to_be_visible()
    page.reload()
    click(page, "Apply 3 verdicts")
    expect(page.get_by_role("button", name="Cancel")).to_be_visible()
    finished(page)
    expect(page.get_by_role("button", name="Apply")).to_have_count(0)
    click(page, "Files")
    with page.expect_download() as download:
        page.get_by_role("link", name="results.xlsx").click()
    sheet = pl.read_excel(download.value.path().read_bytes(), sheet_name="Links")
    curated = sorted(sheet.filter(confidence="high").select(pl.col(LINK).cast(pl.String)).rows())
    rejected = pl.read_csv(server.folder / "bsa/workbench_decisions.csv", infer_schema=False).filter(
        decision="reject"
    )
    assert len(rejected) == 2
    assert len(curated) > 30
    assert curated == sorted(set(found[LINK].rows()) - set(rejected[LINK].rows()))

    click(page, "Log and command")
    expect(page.get_by_role("log")).to_contain_text("Reused")
    search, apply = page.locator(".commands code").all_text_contents()
    monkeypatch.chdir(server.folder)
    for command, links in ((search, sorted(found[LINK].rows())), (apply, curated)):
        assert execute([*shlex.split(command)[1:], "--out", "again"]) == 0
        again = pl.read_csv("again/crosslinks.csv", infer_schema=False).filter(confidence="high")
        assert sorted(again[LINK].rows()) == links

    page.get_by_role("link", name="Open its workflow").click()
    expect(page.get_by_label("Linker", exact=True)).to_have_value("DSSO")
    save_as(page, "like-bsa.yaml")
    assert not re.search(r"spectra\.mgf|bsa\.fasta|decisions", (server.folder / "like-bsa.yaml").read_text())
    reused, shipped = (settings(name) for name in ("like-bsa.yaml", "dsso_ms2"))
    assert reused == shipped
    stated = server.api("search/check", {"search": {"workflow": "bsa/workflow.yaml", "out": "x"}})["stated"]
    assert list(stated) == ["inputs", "fasta", "decisions"]

    page.get_by_role("link", name="Runs").click()
    expect(page.locator(".run-row", has_text="again")).to_contain_text(
        f"{len(curated)} links of high confidence"
    )
    page.get_by_role("link", name="bsa", exact=True).click()
    page.get_by_role("link", name="Compare…").click()
    page.get_by_label("again").check()
    click(page, "Compare")
    finished(page)
    expect(page.frame_locator("iframe").locator("body")).to_contain_text("again")
    assert pl.read_csv("comparison/comparison.csv").height == len(curated)


def test_a_workflow_is_built_on_an_empty_canvas_saved_and_run(page, server):
    page.get_by_role("link", name="Workflows").click()
    for name in ("Spectrum reader", "Protein database", "Detector", "Search", "Validator", "xiView exporter"):
        click(page, f"Add {name}")
    expect(page.get_by_role("button", name="Run…")).to_be_disabled()
    connect(page, "database.database", "detector.spectra")
    expect(page.locator(".react-flow__edge")).to_have_count(0)
    connect(page, "spectra.spectra", "detector.spectra")
    connect(page, "detector.crosslink_spectra", "search.spectra")
    connect(page, "database.database", "search.database")
    connect(page, "search.csms", "validator.csms")
    node(page, "xiview").press("Enter")
    page.get_by_role("checkbox", name="validator.results").press("Space")
    expect(page.get_by_role("status")).to_have_text("The workflow is valid.")

    node(page, "database").click()
    page.get_by_label("Missed cleavages", exact=True).fill("-1")
    expect(parameter(page, "missed_cleavages").get_by_role("alert")).to_contain_text(
        "greater than or equal to 0"
    )
    page.get_by_label("Missed cleavages", exact=True).fill("2")
    click(page, "Remove node")
    expect(page.locator(".react-flow__edge")).to_have_count(4)
    page.keyboard.press("Control+z")
    expect(page.locator(".react-flow__edge")).to_have_count(5)
    click(page, "New")
    click(page.get_by_role("dialog", name="Discard your changes?"), "Cancel")
    assert not page.evaluate("dispatchEvent(new Event('beforeunload', {cancelable: true}))")
    save_as(page, "built.yaml")
    built = read_definition(server.folder / "built.yaml", {}).nodes
    assert list(built) == ["spectra", "database", "detector", "search", "validator", "xiview"]

    click(page, "Run…")
    choose(page, "inputs", "Workbench folder", "small", "spectra.mgf")
    choose(page, "fasta", "proteins.fasta")
    start(page, "built")
    assert "missed_cleavages: 2" in (server.folder / "built/workflow.yaml").read_text()
    assert pl.read_csv(server.folder / "built/xiview.csv").height > 0


def test_each_shipped_workflow_is_the_same_file_after_saving_and_after_an_edit_taken_back(page, server):
    for name, path in shipped_workflows().items():
        page.evaluate(f"location.hash = '#editor?name={name}'")
        expect(page.locator(".editor h1")).to_have_text(name)
        settled(page)
        click(page, "Add Counter")
        click(page, "Remove node")
        save_as(page, f"copies/{name}.yaml")
        assert (server.folder / f"copies/{name}.yaml").read_bytes() == path.read_bytes()


def test_an_edit_keeps_comments_and_spellings_and_upgrades_an_old_file(page, server):
    text = """\
# For the ribosome.
Version: 1
common:
  linker: &linker {preset: DSS, xlmod: 02001} # from the catalogue
  ms1_tolerance: &tolerance 10 ppm # measured in March
nodes:
  spectra: {type: spectrum_reader}
  # The sample's own proteins.
  Database:
    type: protein_database
    Params:
      variable_modifications:
        - Oxidation (M) # always
  search:
    type: two_pass_search
    inputs: {spectra: spectra, database: database}
    params: {linker: *linker, ms1_tolerance: *tolerance}
  refiner:
    type: refiner
    inputs: {spectra: spectra, database: database, csms: search, psms: search.psms}
  # Strict.
  validator:
    type: validator
    inputs: {csms: refiner}
    params: {high_fdr: 0.010}
"""
    with edited(page, server, text) as path:
        node(page, "search").click()
        page.get_by_label("MS1 tolerance", exact=True).fill("5 ppm")
        node(page, "Database").click()
        page.get_by_label("Variable modifications", exact=True).select_option("Deamidated (N, Q)")
        parameter(page, "enzyme").get_by_role("combobox").select_option("lys-c")
    saved = path.read_text()
    assert re.findall("#.*", saved) == re.findall("#.*", text)
    assert "xlmod: 02001}" in saved
    assert "high_fdr: 0.010}" in saved
    assert "refiner" not in saved
    definition = read_definition(path, {})
    assert definition.common["ms1_tolerance"].value == "5 ppm"
    assert definition.nodes["search"].params == {}
    assert {name: entry.plain() for name, entry in definition.nodes["Database"].params.items()} == {
        "variable_modifications": ["Oxidation (M)", "Deamidated (N, Q)"],
        "enzyme": ["lys-c"],
    }


def test_a_plug_in_gets_its_form_from_its_schema(page, server):
    with edited(page, server, shipped_workflows()["revalidate"].read_text()) as path:
        click(page, "Add Counter")
        expect(page.locator(".panel")).to_contain_text("Counts <b>links</b>.")
        page.get_by_role("checkbox", name="validator.results").click()
        page.get_by_label("Least", exact=True).fill("3")
        expect(parameter(page, "least")).to_contain_text("Fewest CSMs. Default: 1.")
        parameter(page, "kinds").get_by_label("inter").check()
        click(parameter(page, "weights"), "+ Add")
        parameter(page, "weights").get_by_label("Name").fill("SEPT2")
        page.keyboard.press("Tab")
        parameter(page, "weights").locator("input").last.fill("0.5")
        page.get_by_label("Width").fill("7")
        page.get_by_label("Anything", exact=True).fill("[a, b]")
        expect(page.get_by_role("status")).to_have_text("The workflow is valid.")
    assert parse(path.read_text(), "", path).plain()["nodes"]["counter"]["params"] == {
        "least": 3,
        "kinds": ["intra", "inter"],
        "weights": {"SEPT2": 0.5},
        "window": {"width": 7},
        "anything": ["a", "b"],
    }


def test_a_bad_fasta_design_or_setting_shows_its_error_beside_the_field(page, server):
    (server.folder / f"{MARKUP}.fasta").write_text("no header\n")
    (server.folder / "design.csv").write_text("file,sample,condition\nother.mgf,s1,control\n")
    choose(page, "fasta", "Workbench folder", f"{MARKUP}.fasta")
    expect(page.locator("[data-field=fasta]").get_by_role("alert")).to_contain_text(f"{MARKUP}.fasta")
    click(page, f"Remove {MARKUP}.fasta")
    choose(page, "inputs", "small", "spectra.mgf")
    choose(page, "design", "Workbench folder", "design.csv")
    design = page.locator("[data-field=design]")
    expect(design.get_by_role("alert")).to_contain_text("'other.mgf' is not among the inputs")

    click(page, "Type it in a grid")
    expect(design.get_by_role("alert")).to_contain_text("row 1: condition is empty")
    design.locator(".tabulator-cell[tabulator-field=condition]").click()
    page.keyboard.type(MARKUP)
    for _ in ("fraction", "pair", "channel", "out of the grid"):
        page.keyboard.press("Tab")
    expect(design.get_by_role("button", name="Add a row")).to_be_focused()
    expect(design.locator(".understood").first).to_be_visible()
    expect(design.locator(".tabulator-cell[tabulator-field=condition]")).to_have_text(MARKUP)

    page.get_by_label("Workflow", exact=True).select_option("dsso_ms2")
    page.get_by_label("MS2 tolerance", exact=True).fill("20")
    expect(parameter(page, "ms2_tolerance").get_by_role("alert")).to_contain_text("unit")
    click(page, "Reset MS2 tolerance")
    for linker, command in (("EDC", r"run dss .* --set linker=EDC"), ("DSS", r"run dss (?!.*linker)")):
        page.get_by_label("Linker", exact=True).select_option(linker)
        expect(page.locator(".commands code")).to_contain_text(re.compile(command))
    click(page, "Start the search")
    expect(page.locator("[data-field=fasta]").get_by_role("alert")).to_contain_text("needs these files")


def test_the_forms_settings_outlast_a_reload_and_go_along_to_the_editor(page):
    page.get_by_label("Workflow", exact=True).select_option("dss")
    page.get_by_label("FDR for high confidence", exact=True).fill("0.02")
    page.reload()
    expect(page.get_by_label("FDR for high confidence", exact=True)).to_have_value("0.02")
    page.get_by_role("link", name="See all its settings").click()
    settled(page)
    node(page, "validator").click()
    expect(page.get_by_label("FDR for high confidence", exact=True)).to_have_value("0.02")
