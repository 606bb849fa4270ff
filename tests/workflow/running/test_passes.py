"""A batch-wise node after a whole-run node."""

import logging
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from annika import InputError, Workflow
from tests.workflow.bench import BATCHES, SPECTRA, local_cluster, wait_until

SECOND_PASSES = {
    "two nodes": (
        "  centre: {type: toy_centre, inputs: {csms: search}}\n"
        "  shift: {type: toy_shifter, inputs: {spectra: splitter.above, csms: search, mean: centre}}\n"
    ),
    "one node": "  shift: {type: toy_selfshifter, inputs: {spectra: splitter.above, csms: search}}\n",
}
SCORES = [100 + number - (SPECTRA - 1) / 2 for number in range(SPECTRA)]


def with_second_pass(bench, kind):
    bench.edit("{csms: search}", "{csms: shift}")
    bench.edit("  judge:", SECOND_PASSES[kind] + "  judge:")
    return bench


@pytest.fixture(params=SECOND_PASSES)
def twice(bench, request):
    return with_second_pass(bench, request.param)


def kinds(bench):
    return {event.split()[0] for event, _ in bench.log()}


def test_threads_and_batch_sizes_change_nothing(twice):
    stages = []
    result = twice.run(threads=1, progress=lambda stage, share: stages.append((stage, share)))
    assert result.csms["score"].to_list() == SCORES
    assert result.record["passes"] == [{"batches": BATCHES, "batches_reused": 0}] * 2
    assert len(twice.log("read")) == BATCHES
    shares = [share for stage, share in stages if stage == "Pass 2 (shift)"]
    assert shares == pytest.approx([number / BATCHES for number in range(1, BATCHES + 1)])
    expected = twice.visible()["csms.csv"]
    twice.run({"batch_size": 3}, threads=2)
    assert twice.visible()["csms.csv"] == expected
    assert "[pass 2] <- splitter.above, search.csms" in Workflow.load(twice.workflow).check()


@pytest.mark.parametrize("how", ["kill", "Ctrl-C"])
def test_a_resume_repeats_nothing_of_the_first_pass(twice, how):
    if how == "Ctrl-C" and sys.platform == "win32":
        pytest.skip("Windows cannot send Ctrl-C to one process")
    whole = twice.run(out="whole")
    hold = twice.hold("shift 8")
    process = twice.start("--threads", "2")
    wait_until(lambda: len(twice.kept()) == 2 * BATCHES - 1 or process.poll() is not None)
    process.kill() if how == "kill" else process.send_signal(signal.SIGINT)
    wait_until(lambda: process.poll() is not None)
    assert how == "kill" or process.returncode == 130
    hold.unlink()
    twice.forget()
    result = twice.run()
    assert [event for event, _ in twice.log()] == ["shift 8", "judge", "tally"]
    assert twice.visible()["csms.csv"] == (whole.out / "csms.csv").read_bytes()
    assert result.warnings == whole.warnings
    for name, node in whole.record["nodes"].items():
        assert result.record["nodes"][name]["counts"] == node["counts"]


def test_each_pass_has_its_own_key(twice):
    twice.run()
    twice.forget()
    assert twice.run({"factor": 2}).csms["score"].to_list() == [2 * score for score in SCORES]
    assert not kinds(twice) & {"read", "score", "database"}
    assert twice.run({"factor": 2, "cut": 509}).csms["score"].to_list()[-1] == 2 * 104.5


def test_a_damaged_batch_of_the_first_pass_is_rebuilt_for_the_second(twice):
    twice.run()
    for path in twice.kept()[::3]:
        path.write_bytes(path.read_bytes()[:-30])
    assert twice.run().csms["score"].to_list() == SCORES


def test_a_cluster_that_loses_a_worker_in_the_second_pass(twice):
    pytest.importorskip("distributed")
    local = twice.run(out="local")
    twice.forget()
    hold = twice.hold("shift 8")
    with local_cluster(n_workers=2) as cluster, ThreadPoolExecutor() as pool:
        running = pool.submit(twice.run, scheduler=cluster.scheduler_address)
        wait_until(lambda: twice.log("shift 8") or running.done())
        if not running.done():
            psutil.Process(int(twice.log("shift 8")[0][1])).kill()
        hold.unlink()
        running.result()
    assert twice.visible()["csms.csv"] == (local.out / "csms.csv").read_bytes()
    assert len({process for _, process in twice.log("shift 8")}) == 2
    assert [process for _, process in twice.log("centre")] == [str(psutil.Process().pid)]


def test_a_value_that_cannot_be_kept_is_made_again(bench):
    bench.edit("{csms: search}", "{csms: second}")
    second = "  second: {type: toy_scorer, inputs: {spectra: spectra, database: narrow}}\n"
    bench.edit("  judge:", "  narrow: {type: toy_narrower, inputs: {csms: search}}\n" + second + "  judge:")
    assert bench.run().csms["score"][0] == 500 + SPECTRA
    assert bench.run({"second.offsets": [1]}).csms["score"][0] == 500 + SPECTRA
    assert [each["batches_reused"] for each in bench.record()["passes"]] == [BATCHES, 0]


def test_a_warning_of_prepare_comes_before_the_pass_and_once(bench, caplog):
    with_second_pass(bench, "one node").fail("shift 0", "input")
    with caplog.at_level(logging.WARNING, "annika"):
        with pytest.raises(InputError, match="the toy refuses"):
            bench.run()
        assert caplog.messages == ["said before the second pass"]
        bench.forget()
        caplog.clear()
        bench.run(out="other")
    assert caplog.messages.count("said before the second pass") == 1
