import subprocess
import sys

import numba
import pytest

from annika.runtime import compiled
from annika.search import compile_ahead
from tests.ideal_spectra import crosslink


def test_it_compiles_only_what_a_run_calls(lab, monkeypatch):
    call, calls = compiled._Kernel.__call__, set()

    def noted(kernel, *arguments):
        calls.add((kernel.__name__, *map(numba.typeof, arguments)))
        return call(kernel, *arguments)

    monkeypatch.setattr(compiled._Kernel, "__call__", noted)
    compile_ahead.compile_share()
    ahead = calls.copy()
    calls.clear()
    lab.run(crosslink())
    assert {"measure", "find_doublets", "weigh_unknowns"} <= {name for name, *_ in ahead}
    assert {name for name, *_ in ahead - calls} == set()


def test_the_process_runs_by_itself():
    subprocess.run(compile_ahead.COMMAND, check=True)


def compile_one():
    def one():
        return 1

    one.__module__ = compiled.__name__
    return numba.njit(one)()


@pytest.mark.parametrize("compilations", [0, 2])
def test_one_process_starts_with_the_first_compilation_and_ends_with_the_run(monkeypatch, compilations):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(compile_ahead, "COMMAND", [sys.executable, "-c", "import time; time.sleep(600)"])
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    with compile_ahead.compiling_ahead():
        for _ in range(compilations):
            compile_one()
        assert [process.poll() for process in started] == [None] * bool(compilations)
    assert None not in [process.poll() for process in started]


def test_a_run_goes_on_where_no_process_can_start(monkeypatch, tmp_path):
    monkeypatch.setattr(compile_ahead, "COMMAND", [tmp_path / "absent"])
    with compile_ahead.compiling_ahead():
        assert compile_one() == 1
