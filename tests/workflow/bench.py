"""A folder with toy nodes installed as a separate package, a workflow of them, and its input."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from annika import Workflow

TOYS = (
    "Reader",
    "Database",
    "Splitter",
    "Scorer",
    "Judge",
    "Tally",
    "Narrower",
    "Centre",
    "Shifter",
    "SelfShifter",
)
WORKFLOW = """\
version: 1
common:
  linker: DSSO
nodes:
  spectra: {type: toy_reader}
  database: {type: toy_database}
  splitter:
    type: toy_splitter
    inputs: {spectra: spectra}
  search:
    type: toy_scorer
    inputs: {spectra: splitter.above, database: database}
    params:
      mode: fast
  judge:
    type: toy_judge
    inputs: {csms: search}
    params: {fdr: 0.01}
  tally:
    type: toy_tally
    inputs: {results: judge}
"""
SPECTRA = 20
BATCHES = 10
PATIENCE_SECONDS = 120  # only so that a fault ends the test


class Bench:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.events = folder / "events"
        self.events.mkdir()
        self.workflow = self.write("flow.yaml", WORKFLOW)
        self.spectra = self.write("a.txt", "\n".join(str(500 + number) for number in range(SPECTRA)))
        self.fasta = self.write("db.fasta", ">P\nK\n")
        self.arguments = ["run", "flow.yaml", "a.txt", "--fasta", "db.fasta", "--out", "out"]
        self.processes = []

    def write(self, name, text=""):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def edit(self, old, new):
        text = self.workflow.read_text(encoding="utf-8")
        assert old in text
        self.write("flow.yaml", text.replace(old, new, 1))

    def run(self, overrides=None, **options):
        options = {"inputs": self.spectra, "fasta": self.fasta, "out": self.out, "threads": 2} | options
        return Workflow.load(self.workflow, overrides).run(**options)

    def start(self, *more):
        """The command, in a process of its own."""
        command = [sys.executable, "-m", "annika", *self.arguments, *more]
        self.processes.append(
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        )
        return self.processes[-1]

    def record(self):
        return json.loads((self.out / "run.json").read_text())

    def visible(self):
        return {path.name: path.read_bytes() for path in self.out.iterdir() if path.is_file()}

    def kept(self):
        return sorted(self.out.glob(".annika/batches/*/*[0-9].zip"))

    def log(self, start=""):
        """The events so far whose names begin like this, each with its process."""
        lines = (self.events / "log").read_text().splitlines() if (self.events / "log").exists() else []
        return [tuple(line.split("\t")) for line in lines if line.startswith(start)]

    def forget(self):
        for path in self.events.iterdir():
            path.unlink()

    def hold(self, event):
        return self.write(f"events/hold {event}")

    def fail(self, event, how):
        return self.write(f"events/fail {event}", how)


def local_cluster(**options):
    import distributed

    return distributed.LocalCluster(
        host="127.0.0.1",
        protocol="tcp://",
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **options,
    )


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def site(tmp_path_factory):
    """What pip leaves when it installs the toy nodes."""
    folder = tmp_path_factory.mktemp("site")
    shutil.copy(Path(__file__).parent / "toy_nodes.py", folder)
    info = folder / "toy_nodes-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: toy-nodes\nVersion: 1.0\n")
    points = [f"toy_{name.lower()} = toy_nodes:{name}" for name in TOYS]
    (info / "entry_points.txt").write_text("\n".join(["[annika.nodes]", *points]))
    yield folder
    sys.modules.pop("toy_nodes", None)


@pytest.fixture
def bench(site, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    monkeypatch.setenv("TOY_EVENTS", str(tmp_path / "events"))
    monkeypatch.chdir(tmp_path)
    bench = Bench(tmp_path)
    yield bench
    for process in bench.processes:
        process.kill()
        process.communicate()
    for hold in bench.events.glob("hold *"):
        hold.unlink()
