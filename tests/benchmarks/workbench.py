"""Seconds until the workbench shows a page of the table, a filter and a spectrum, and its server's memory.

python -m tests.benchmarks.workbench [LINKS] [CSMS]. The links are made up. It needs chromium on the path,
and 2.5 kB of temporary disk space for each CSM.
"""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from threading import Event

import psutil

from tests.app.servers import serving
from tests.benchmarks.report import FILTER, FILTERS
from tests.report.large import large_results, write_large_report
from tests.report.pages import chromium, listed, settled

REPEATS = 5
# From the click until the watched element has changed, and all is drawn and painted.
CLICK = """async ([target, watched]) => {
  const content = () => document.querySelector(watched).textContent;
  const [before, start] = [content(), performance.now()];
  document.querySelector(target).click();
  do await new Promise(requestAnimationFrame);
  while (content() === before || document.querySelector("[aria-busy]"));
  await new Promise((painted) => setTimeout(painted));
  return (performance.now() - start) / 1000;
}"""


def write_result_folder(folder, links, csms):
    folder.mkdir()
    write_large_report(folder, links, csms)
    large_results(links, links).crosslinks.write_csv(folder / "crosslinks.csv")
    (folder / "workflow.yaml").touch()
    (folder / "run.json").write_text(json.dumps({"files": [path.name for path in folder.iterdir()]}))


def measured(page, address):
    start = time.perf_counter()
    page.goto(f"{address}#run?name=large")
    views = page.wait_for_selector("iframe").content_frame()
    settled(views)
    seconds = {"Opening, until every view is drawn": [time.perf_counter() - start]}
    for repeat in range(REPEATS):
        taken = {
            "The next page of the table": views.evaluate(
                CLICK, ["#link-pager button:last-child", "#link-table"]
            ),
            "A link's spectrum": views.evaluate(
                CLICK, [f"#link-table tbody tr:nth-child({repeat + 2})", "#spectrum"]
            ),
        }
        assert views.locator("#spectrum .matched").count()
        for selector, value in FILTERS:
            duration = views.evaluate(FILTER, [selector, value])
            taken[f"{selector[1:]} = {value!r} ({listed(views):,} links)"] = duration
        for name, duration in taken.items():
            seconds.setdefault(name, []).append(duration)
    return seconds


def peak_memory(pid, ended):
    process, peak = psutil.Process(pid), 0
    while not ended.wait(0.05):
        peak = max(peak, process.memory_info().rss)
    return peak


def main(folder, links=50_000, csms=500_000):
    write_result_folder(folder / "large", links, csms)
    ended = Event()
    with serving(folder) as server, chromium() as browser, ThreadPoolExecutor() as pool:
        peak = pool.submit(peak_memory, server.process.pid, ended)
        try:
            page = browser.new_page(viewport={"width": 1400, "height": 900})
            page.set_default_timeout(300_000)
            seconds = measured(page, server.address)
        finally:
            ended.set()
    print(f"{links:,} links and {csms:,} CSMs. The median and the slowest of {REPEATS} tries:")
    for name, durations in seconds.items():
        print(f"{median(durations):6.2f} s {max(durations):6.2f} s  {name}")
    print(f"The server's peak memory: {peak.result() / 1e9:.2f} GB")


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        main(Path(name), *map(int, sys.argv[1:]))
