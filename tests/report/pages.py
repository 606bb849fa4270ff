"""Writing reports, reading their documents, and opening them in a browser."""

import json
import re
import shutil
from contextlib import contextmanager

import polars as pl
import pytest
from lxml import etree
from playwright.sync_api import sync_playwright

from annika.report.store import STORE_FILE, read_document, unpacked
from annika.workflow.context import Context, Step
from annika_nodes.exporters.report import Report
from tests.small_runs import run_with

MARKUP = "</script><img/src=x/onerror=document.title=1><!--"
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]


def reported(workflow, inputs, fasta, folder, overrides=None):
    """The result of a shipped workflow whose only exporter is the report."""
    nodes = {"report": {"type": "report", "inputs": {"results": "validator"}}}
    return run_with(nodes, workflow, inputs, fasta, folder / "out", overrides, threads=1)


def write_report(folder, results, **inputs):
    """Run the report node alone, on results that were made up."""
    node = Report(Report.Config())
    step = Step("report", "report", node, {})
    node.run(Context(step, [], [step], folder), **dict.fromkeys(node.inputs) | {"results": results} | inputs)
    return folder


def document(folder, name):
    """A document of the store, or None."""
    body = read_document(folder / STORE_FILE, name)
    return body and unpacked(body)


def embedded(folder):
    """The documents in report.html, by name."""
    text = (folder / "report.html").read_text(encoding="utf-8")
    return json.loads(re.search(r'id="documents">(.*?)</script>', text)[1])


def embedded_links(folder):
    """The crosslinks of every confidence that report.html lists, with the columns of crosslinks.csv."""
    return pl.DataFrame(embedded(folder)["links/0"])


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


def _is_fault(message):
    """Without a graphics card, Chromium warns that WebGL is slow."""
    return message.type in ("error", "warning") and not re.search("GPU stall|software WebGL", message.text)


def watched(page):
    """A list that gets every error and warning of the page from now on."""
    faults = []
    page.on("console", lambda message: _is_fault(message) and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    return faults


def settled(page):
    """Wait until every view has been drawn."""
    page.locator("#summary").wait_for(state="attached")
    page.evaluate(
        """async () => {
          do await new Promise(requestAnimationFrame);
          while (document.querySelector("[aria-busy]"));
        }"""
    )


@contextmanager
def opened(browser, folder):
    """A folder's report. On leaving, it must have logged no error and asked for no other file."""
    page, address = browser.new_page(offline=True), (folder / "report.html").as_uri()
    faults, own = watched(page), (address, "blob:", "about:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    try:
        page.goto(address)
        settled(page)
        yield page
        settled(page)
        assert faults == []
    finally:
        page.close()


def column(page, title):
    """The cells of a column of the crosslink table, on the page that is shown."""
    place = page.locator("#link-table th").all_text_contents().index(title) + 1
    return page.locator(f"#link-table td:nth-child({place})").all_text_contents()


def listed(page):
    """How many crosslinks pass the filter."""
    return int(re.search(r"([\d,]+) crosslink", page.text_content("#link-pager"))[1].replace(",", ""))


def saved(page, button):
    """The file that a click on this button saves."""
    with page.expect_download() as download:
        button.click()
    return download.value.path()


def saved_figure(page, name):
    """The root element of a figure's SVG file, and all its texts."""
    settled(page)
    root = etree.parse(saved(page, page.locator(f"#{name}").get_by_text("Save SVG"))).getroot()
    return root, [each.text for each in root.iter("{*}text")]


def link_name(link):
    """What the views call a row of crosslinks.csv whose site is exact."""
    ends = (
        f"{link[f'group_{s}']} {link[f'peptide_{s}'][link[f'link_{s}'] - 1]}"
        + link[f"protein_link_{s}"].split(";")[0]
        for s in "ab"
    )
    return " \N{MULTIPLICATION SIGN} ".join(ends)


_ARC_TOP = """(arc) => {
  const { x, y } = arc.getPointAtLength(arc.getTotalLength() / 2).matrixTransform(arc.getScreenCTM());
  return [Math.round(x), Math.round(y)];
}"""


def missed_arcs(page):
    """The links that a click on the top of their own arc does not choose."""
    page.locator("#link-map").scroll_into_view_if_needed()
    missed = []
    for arc in page.locator("#link-map .arc[data-link]").all():
        page.mouse.click(*arc.evaluate(_ARC_TOP))
        settled(page)
        if "chosen" not in arc.get_attribute("class"):
            missed.append(arc.get_attribute("data-link"))
    return missed
