"""Writing reports, and opening them in a browser."""

import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from tests.small_runs import run_with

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
    return run_with(nodes, workflow, inputs, fasta, folder / "out", overrides)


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


@contextmanager
def opened(browser, result):
    """The report with its charts drawn. On leaving, it must have logged no error and asked for nothing."""
    page, faults, address = browser.new_page(offline=True), [], (result.out / "report.html").as_uri()
    page.on("console", lambda message: _is_fault(message) and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on(
        "request", lambda request: request.url.startswith((address, "blob:")) or faults.append(request.url)
    )
    try:
        page.goto(address)
        for chart in page.locator(".chart").all():
            chart.locator(".trace").first.wait_for(state="attached")
        yield page
        assert faults == []
    finally:
        page.close()


def column(page, title):
    """The cells of a column of the crosslink table, on the page that is shown."""
    place = page.locator("#link-table th").all_text_contents().index(title) + 1
    return page.locator(f"#link-table td:nth-child({place})").all_text_contents()
