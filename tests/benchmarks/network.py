"""Seconds until Chromium shows a report whose network has 2,000 proteins. Needs chromium on the path."""

import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tests.made_up_links import interactome, revalidated, with_gene
from tests.nodes.exporters.report_pages import chromium

SIZES = [80, 60, 40, 40, *[20] * 14, *[10] * 40, *[5] * 80, *[3] * 100, *[2] * 200]
PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
# The network is painted before the page has loaded the library of its charts.
WATCH = """(function watch() {
  if (!document.querySelector("#network-view .node")) return requestAnimationFrame(watch);
  requestAnimationFrame(() => (window.networkSeconds = performance.now() / 1000));
})()"""
MEASURES = ("The network is painted", "The whole page is loaded and painted", "CPU time of its main thread")


def opening(browser, address):
    """The seconds of MEASURES."""
    with browser.new_page(offline=True) as page:
        page.add_init_script(WATCH)
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        start = time.perf_counter()
        page.goto(address)
        page.evaluate(PAINTED)
        loaded = time.perf_counter() - start
        metrics = {each["name"]: each["value"] for each in session.send("Performance.getMetrics")["metrics"]}
        assert page.locator("#network-view .node").count() == sum(SIZES)
        return page.evaluate("networkSeconds"), loaded, metrics["TaskDuration"]


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    result = revalidated(folder, *interactome(SIZES, bridges=300), header=with_gene)
    print(
        f"{sum(SIZES):,} proteins, {len(result.protein_pairs):,} pairs, {len(result.crosslinks):,} crosslinks"
    )
    print(f"The report is written: {result.record['nodes']['report']['seconds']:.1f} s")
    with chromium() as browser:
        runs = [opening(browser, (result.out / "report.html").as_uri() + "#network") for _ in range(3)]
    for name, seconds in zip(MEASURES, zip(*runs, strict=True), strict=True):
        print(f"{name}: {median(seconds):.1f} s, the median of", [round(each, 1) for each in seconds])


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        main(Path(sys.argv[1] if sys.argv[1:] else name))
