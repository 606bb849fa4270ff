import os
import shutil
import signal
import sys

import pytest

from annika import InputError
from tests.workflow.bench import BATCHES, wait_until


def reused(result):
    return result.record["batches_reused"]


def test_a_change_after_the_search_reads_and_searches_nothing(bench):
    first = bench.run({"persist": True})
    seen = bench.visible()["seen.csv"]
    bench.forget()
    second = bench.run({"persist": True, "judge.fdr": 0.05}, threads=1)
    assert reused(second) == BATCHES
    assert [event for event, _ in bench.log()] == ["judge", "tally"]
    assert set(second.csms["q_value"]) == {0.05}
    assert bench.visible()["seen.csv"] == seen
    assert second.warnings == first.warnings
    for name, node in first.record["nodes"].items():
        assert second.record["nodes"][name] | {"seconds": 0} == node | {"seconds": 0}


def test_the_database_is_built_for_a_later_node_that_needs_it(bench):
    bench.run()
    bench.edit("{csms: search}", "{csms: search, database: database}")
    assert reused(bench.run()) == BATCHES
    assert len(bench.log("database")) == 2


@pytest.mark.parametrize("change", ["spectra", "fasta", "name", "parameter", "wiring", "version", "code"])
def test_nothing_stale_is_reused(bench, site, monkeypatch, change):
    bench.run()
    if change in ("spectra", "fasta"):  # neither the size nor the time shows it
        path = getattr(bench, change)
        status = path.stat()
        path.write_bytes(path.read_bytes().replace(b"519", b"619").replace(b"K", b"R"))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    elif change == "name":
        bench.spectra = bench.spectra.rename(bench.folder / "b.txt")
    elif change == "parameter":
        bench.edit("DSSO", "DSBU")
    elif change == "wiring":
        bench.edit("splitter.above", "spectra")
    elif change == "version":
        monkeypatch.setattr("annika.version.__version__", "99")
    else:
        with (site / "toy_nodes.py").open("a") as source:
            source.write("# changed\n")
    assert reused(bench.run()) == 0
    assert len(bench.kept()) == BATCHES


def test_damaged_and_foreign_batches_are_rebuilt(bench):
    bench.run()
    expected = bench.visible()["csms.csv"]
    cut, flipped, empty, foreign, gone, *_, good = bench.kept()
    cut.write_bytes(cut.read_bytes()[:-30])
    stored = bytearray(flipped.read_bytes())
    stored[len(stored) // 2] ^= 1
    flipped.write_bytes(stored)
    empty.write_bytes(b"")
    shutil.copy(good, foreign)
    gone.unlink()
    assert reused(bench.run()) == BATCHES - 5
    assert bench.visible()["csms.csv"] == expected


def test_a_file_that_changes_during_the_run_stops_it(bench):
    with pytest.raises(InputError, match="changed during the run"):
        bench.run(progress=lambda stage, share: share and bench.write("db.fasta", "another database"))


def test_a_full_disk_loses_no_finished_batch(bench):
    failure = bench.fail("score 8", "disk")
    with pytest.raises(InputError, match="Free some space and run again"):
        bench.run(threads=1)
    assert bench.visible() == {}
    failure.unlink()
    assert reused(bench.run()) == 4


@pytest.mark.parametrize("how", ["kill", "Ctrl-C"])
def test_a_stopped_run_carries_on(bench, how):
    if how == "Ctrl-C" and sys.platform == "win32":
        pytest.skip("Windows cannot send Ctrl-C to one process")
    expected = (bench.run(out="whole").out / "csms.csv").read_bytes()
    hold = bench.hold("score 8")
    process = bench.start("--threads", "2")
    wait_until(lambda: len(bench.kept()) == BATCHES - 1 or process.poll() is not None)
    with pytest.raises(InputError, match="Another run is writing to"):
        bench.run()
    if how == "kill":
        process.kill()
        process.wait()
    else:
        process.send_signal(signal.SIGINT)
        wait_until(lambda: process.poll() is not None)  # while a thread is still held
        assert process.returncode == 130
        assert process.stderr.read().startswith("Stopped.")
        assert not list(bench.out.glob(".annika/staging*"))
    assert bench.visible() == {}
    hold.unlink()
    assert reused(bench.run()) == BATCHES - 1
    assert bench.visible()["csms.csv"] == expected
    assert not list(bench.out.glob(".annika/staging*"))
