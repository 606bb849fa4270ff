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


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    result = revalidated(folder, *interactome(SIZES, bridges=300), header=with_gene)
    print(f"The report took {result.record['nodes']['report']['seconds']:.1f} s to write.")
    seconds = []
    with chromium() as browser:
        for _ in range(3):
            page, start = browser.new_page(offline=True), time.perf_counter()
            page.goto((result.out / "report.html").as_uri() + "#network")
            page.evaluate(PAINTED)
            seconds.append(time.perf_counter() - start)
            shown = page.locator("#network-panel p").first.text_content()
            page.close()
    print(shown, f"Loaded and painted in {median(seconds):.1f} s, of", [round(each, 1) for each in seconds])


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        main(Path(sys.argv[1] if sys.argv[1:] else name))
