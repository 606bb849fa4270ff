import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from annika import InputError
from tests.workflow.bench import BATCHES, local_cluster, wait_until

dask = pytest.importorskip("dask")
pytest.importorskip("distributed")


def test_a_cluster_that_loses_a_worker_gives_the_same_files(bench):
    local = bench.run({"persist": True}, out="local")
    bench.forget()
    hold = bench.hold("score 8")
    with local_cluster(n_workers=2) as cluster, ThreadPoolExecutor() as pool:
        running = pool.submit(bench.run, {"persist": True}, scheduler=cluster.scheduler_address)
        wait_until(lambda: bench.log("score 8") or running.done())
        if not running.done():
            psutil.Process(int(bench.log("score 8")[0][1])).kill()
        hold.unlink()
        result = running.result()
    for name in ("csms.csv", "seen.csv"):
        assert bench.visible()[name] == (local.out / name).read_bytes()
    assert len({process for _, process in bench.log("score 8")}) == 2
    builders = [process for _, process in bench.log("database")]
    assert sorted(builders) == sorted({process for _, process in bench.log("score")})
    assert str(psutil.Process().pid) not in builders
    assert result.record["nodes"]["database"]["counts"] == {"proteins": 1}
    assert result.warnings == local.warnings
    assert bench.run({"persist": True}).record["batches_reused"] == BATCHES


def test_faults_on_a_worker_reach_the_user(bench, monkeypatch):
    bench.fail("score 4", "input")
    with local_cluster(n_workers=1, processes=False) as cluster:
        with pytest.raises(InputError, match="the toy refuses"):
            bench.run(scheduler=cluster.scheduler_address)
        monkeypatch.setattr("annika.workflow.running.cluster._digest", lambda _: str(threading.get_ident()))
        with pytest.raises(InputError, match="another version"):
            bench.run(scheduler=cluster.scheduler_address)


def test_no_scheduler_at_the_address(bench, monkeypatch):
    monkeypatch.setattr("annika.workflow.running.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            bench.run(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_scheduler_that_goes_away_ends_the_run(bench, monkeypatch):
    monkeypatch.setattr("annika.workflow.running.cluster.CONNECT_SECONDS", 2)
    hold = bench.hold("score 8")
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "2s"})
    with impatient, local_cluster(n_workers=1, processes=False) as cluster, ThreadPoolExecutor() as pool:
        running = pool.submit(bench.run, scheduler=cluster.scheduler_address)
        wait_until(lambda: bench.log("score 8") or running.done())
        cluster.sync(cluster.scheduler.close)
        try:
            wait_until(running.done)
        finally:
            hold.unlink()
        with pytest.raises(InputError, match="cluster was lost"):
            running.result()
