"""A smoke test in the system's Firefox. Playwright needs a build of its own, so this uses WebDriver BiDi."""

import json
import re
import shutil
import subprocess
from contextlib import contextmanager

import pytest
from websockets.sync.client import connect

TIMEOUT = 120  # seconds
USE = """(async () => {
  const [one, count] = [(css) => document.querySelector(css), (css) => document.querySelectorAll(css).length];
  const settled = async () => {
    do await new Promise((later) => setTimeout(later, 50));
    while (!one("#summary") || one("[aria-busy]"));
  };
  await settled();
  const shapes = ["#spectrum .matched", "#link-map .arc.chosen", "#network-view .node", "#charges .bar"];
  const seen = { missing: shapes.filter((css) => !count(css)), all: one("#link-pager").textContent };
  seen.colour = getComputedStyle(one("#spectrum .side-0 .ion-peak")).stroke;
  one("#filter-kind").value = "inter";
  one("#filter-kind").dispatchEvent(new Event("input"));
  one("#viewer .reject").click();
  await settled();
  return JSON.stringify({ ...seen, inter: one("#link-pager").textContent, rejected: count("tr.reject") });
})()"""


@contextmanager
def firefox(profile):
    """A function that sends one command and returns its result, and the list of what the page has logged."""
    path = shutil.which("firefox-esr") or shutil.which("firefox")
    if path is None:
        pytest.skip("firefox is not on the PATH")
    arguments = [path, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port=0"]
    logged = []

    def send(method, **params):
        socket.send(json.dumps({"id": 1, "method": method, "params": params}))
        while (message := json.loads(socket.recv(TIMEOUT)))["type"] == "event":
            logged.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(found[0] for line in process.stderr if (found := re.search(r"ws://\S+", line)))
            with connect(f"{address}/session", proxy=None, open_timeout=TIMEOUT) as socket:
                send("session.new", capabilities={})
                send("session.subscribe", events=["log.entryAdded"])
                yield send, logged
        finally:
            process.terminate()


def test_the_report_works_in_firefox(searched, tmp_path):
    with firefox(tmp_path) as (send, logged):
        tab = send("browsingContext.create", type="tab")["context"]
        send(
            "browsingContext.navigate",
            context=tab,
            url=(searched.out / "report.html").as_uri(),
            wait="complete",
        )
        outcome = send("script.evaluate", expression=USE, target={"context": tab}, awaitPromise=True)
    assert logged == []
    assert outcome["type"] == "success", outcome
    seen, high = json.loads(outcome["result"]["value"]), searched.crosslinks.filter(confidence="high")
    assert (seen["missing"], seen["colour"], seen["rejected"]) == ([], "rgb(23, 99, 166)", 1)
    assert f" {len(high)} crosslinks" in seen["all"]
    assert f" {len(high.filter(link_type='inter', homomeric=False))} crosslinks" in f" {seen['inter']}"
