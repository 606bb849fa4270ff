"""Seconds until Chromium shows a report of made-up links, and until it has answered a filter.

python -m tests.benchmarks.report [LINKS] [CSMS]. It needs chromium on the path.
"""

import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tests.report.large import write_large_report
from tests.report.pages import chromium, listed, settled

REPEATS = 3
FILTERS = [
    ("#filter-text", "P"),
    ("#filter-text", "P12"),
    ("#filter-text", "DEF"),
    ("#filter-text", ""),
    ("#filter-kind", "inter"),
    ("#filter-kind", ""),
]
# From the keystroke until every view has been drawn anew and painted.
FILTER = """async ([selector, value]) => {
  const [control, start] = [document.querySelector(selector), performance.now()];
  control.value = value;
  control.dispatchEvent(new Event("input"));
  do await new Promise(requestAnimationFrame); while (document.querySelector("[aria-busy]"));
  await new Promise((painted) => setTimeout(painted));
  return (performance.now() - start) / 1000;
}"""


def measured(browser, address):
    with browser.new_page(offline=True) as page:
        start = time.perf_counter()
        page.goto(address)
        settled(page)
        seconds = {"Opening, until every view is drawn": time.perf_counter() - start}
        assert page.locator("#spectrum .matched").count()
        for selector, value in FILTERS:
            taken = page.evaluate(FILTER, [selector, value])
            seconds[f"{selector[1:]} = {value!r} ({listed(page):,} links)"] = taken
        return seconds


def main(folder, links=5000, csms=None):
    page = write_large_report(folder, links, csms or 4 * links) / "report.html"
    print(
        f"{links:,} links: report.html has {page.stat().st_size / 1e6:.1f} MB. The median of {REPEATS} runs:"
    )
    with chromium() as browser:
        runs = [measured(browser, page.as_uri()) for _ in range(REPEATS)]
    for name in runs[0]:
        print(f"{median(run[name] for run in runs):6.2f} s  {name}")


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        main(Path(name), *map(int, sys.argv[1:]))
