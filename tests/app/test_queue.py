"""Runs of the toy nodes, which a test can hold up at any batch."""

import os
import shlex

import psutil
import pytest

from annika.app import commands
from annika.app.folders import Folders
from annika.app.jobs import Search
from annika.app.runs import Run
from annika.cli import execute
from tests.app.servers import serving
from tests.app.symbolic_links import link
from tests.workflow.bench import BATCHES, wait_until

VERDICT = {"proteins_a": "P", "protein_link_a": "3", "proteins_b": "Q", "protein_link_b": "-2"} | {
    "decision": "reject",
    "note": '=1+1, "weak"',
}


def search(out, **changes):
    job = {"workflow": "flow.yaml", "inputs": ["a.txt"], "fasta": ["db.fasta"], "out": out, "threads": 1}
    return {"search": job | changes}


def states(server):
    return {run["name"]: run["state"] for run in server.api("runs")}


def held_at(bench, event, times=1):
    """The process that waits there."""
    wait_until(lambda: len(bench.log(event)) == times)
    return int(bench.log(event)[-1][1])


def test_a_killed_server_and_a_killed_run_lose_no_batch_and_no_verdict(bench):
    bench.run(out=bench.folder / "from/terminal")
    bench.forget()
    hold = bench.hold("score 12")
    with serving(bench.folder) as first:
        first.api("run/verdicts", VERDICT, run="from/terminal")
        first.api("search", search("out"))
        first.api("search", search("next"))
        process = held_at(bench, "score 12")
        assert states(first) == {"from/terminal": "finished", "out": "running", "next": "queued"}
        assert 0 < first.api("run", run="out")["progress"]["share"] < 1
        first.kill()
    with serving(bench.folder) as second:
        assert states(second) == {"from/terminal": "finished", "out": "running", "next": "interrupted"}
        assert second.api("run/verdicts", run="from/terminal") == [VERDICT]
        kept = len(bench.kept())
        psutil.Process(process).kill()
        assert second.ended("out")["state"] == "interrupted"
        hold.unlink()
        second.api("run/resume", {}, run="out")
        run = second.ended("out")
    assert run["state"] == "finished"
    assert run["warnings"] == ["a [bold]small[/bold] database"]
    assert "Splitting for" in run["log"]
    assert 0 < kept <= bench.record()["batches_reused"] < BATCHES
    assert len(bench.log("score 0")) == 1
    assert (bench.out / "tally.txt").read_text() == "20 of 20"


def test_the_queue_goes_on_after_a_cancel_and_after_a_failure(bench):
    hold = bench.hold("score 0")
    bench.write("b.txt", "500")
    with serving(bench.folder) as server:
        for job in (
            search("cancelled"),
            search("dropped"),
            search("moved", inputs=["b.txt"]),
            search("fails"),
        ):
            server.api("search", job)
        process = held_at(bench, "score 0")
        assert server.request("/api/search", search("cancelled") | {"overwrite": True}).status == 400
        (bench.folder / "b.txt").unlink()
        is_link = link(bench.folder / "b.txt", bench.folder.parent / "elsewhere.txt")
        bench.fail("judge", "input")
        for name in ("dropped", "cancelled"):
            server.api("run/cancel", {}, run=name)
        assert not psutil.pid_exists(process)
        hold.unlink()
        assert server.ended("fails")["error"].endswith("the toy refuses")
        assert ("outside the folders" if is_link else "does not exist") in server.ended("moved")["error"]
        assert states(server) == {
            "cancelled": "cancelled",
            "dropped": "cancelled",
            "moved": "failed",
            "fails": "failed",
        }


@pytest.mark.skipif(os.name == "nt", reason="reads the command as a POSIX shell does")
def test_the_shown_command_means_what_the_form_says(bench):
    bench.write("-odd $(name).txt", "500")
    settings = {"search.offsets": [1, 2], "tally.prefix": "1.0", "linker": {"preset": "DSS", "sites": "K, S"}}
    job = Search(**search("-it's", inputs=["-odd $(name).txt"], settings=settings)["search"])
    assert execute(shlex.split(commands.shown(job.arguments()))[1:]) == 0
    assert (bench.folder / "-it's/1.0tally.txt").read_text() == "1 of 1"
    recorded = (bench.folder / "-it's/workflow.yaml").read_text()
    assert "offsets: [1, 2]" in recorded
    assert "sites: [K, S]" in recorded
    run = Run(Folders(bench.folder), "-it's")
    assert execute(shlex.split(run.commands(run.record())[0])[1:]) == 0
