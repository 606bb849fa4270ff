"""What Windows, macOS and clusters do, as far as it can be imitated on any system."""

import errno
import os
import socket
import sqlite3
import stat
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from annika import InputError
from annika.runtime import files
from annika.spectra.formats.bruker.run import read_only_uri
from annika.workflow.planning.document import Entry, parse
from annika.workflow.planning.paths import expand
from annika.workflow.running import folder, lock
from tests.workflow.bench import wait_until

not_on_windows = pytest.mark.skipif(sys.platform == "win32", reason="imitates what Windows itself does")


@pytest.fixture
def windows(monkeypatch):
    for module in (files, folder):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))


@pytest.fixture
def without_locks(monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)


def test_without_locks_a_run_works_and_keeps_others_out(bench, without_locks):
    refusals = []

    def intrude(*_):
        with pytest.raises(InputError, match="Another run is writing to") as refusal:
            bench.run()
        refusals.append(refusal)

    bench.run(progress=lambda *_: refusals or intrude())
    assert refusals and "csms.csv" in bench.visible()
    assert not list(bench.out.glob(".annika/running-*"))


def test_without_locks_a_killed_run_does_not_block_the_folder(bench, without_locks):
    mark = bench.write("out/.annika/running-1", "another-machine 1")
    with pytest.raises(InputError, match="If it was killed, the folder is free in"):
        bench.run()
    os.utime(mark, (time.time() - lock.STALE_SECONDS - 1,) * 2)
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        fresh = bench.write("out/.annika/running-2", f"{socket.gethostname()} {ended.pid}")
    bench.run()
    assert not mark.exists() and not fresh.exists()


def test_a_long_run_keeps_its_mark_fresh(tmp_path, without_locks, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.01)
    with lock.locked(tmp_path, "taken"):
        (mark,) = tmp_path.iterdir()
        os.utime(mark, (0, 0))
        wait_until(lambda: mark.stat().st_mtime > 0)


@not_on_windows
def test_files_wait_in_a_folder_with_ordinary_permissions(tmp_path):
    with folder.OutputFolder(tmp_path / "out").claimed() as staging:
        assert stat.filemode(staging.stat().st_mode) == stat.filemode((tmp_path / "out").stat().st_mode)


def test_a_virus_scanner_that_holds_each_new_file_for_a_moment(bench, windows, monkeypatch):
    expected = (bench.run(out="plain").out / "csms.csv").read_bytes()
    scanned, replace = set(), Path.replace

    def refusing_once(source, target):
        if source not in scanned:
            scanned.add(source)
            raise PermissionError(errno.EACCES, "in use", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing_once)
    monkeypatch.setattr(files, "REPLACE_WAITS", (0,))
    bench.run()
    assert {path.suffix for path in scanned} >= {".part", ".csv"}
    assert bench.visible()["csms.csv"] == expected


@pytest.mark.parametrize(
    ("error", "fix"),
    [
        (OSError("There is not enough space on the disk. (os error 112)"), "Free some space"),
        (OSError("Der Prozess kann nicht auf die Datei zugreifen. (os error 32)"), "close any program"),
        (OSError(errno.EINVAL, "[WinError 123] The syntax is incorrect"), "Choose a name without"),
        (FileNotFoundError(errno.ENOENT, "No such file", "C:\\" + "folder\\" * 40), "Choose a shorter name"),
    ],
)
def test_the_errors_of_windows_get_their_advice(windows, error, fix):
    with pytest.raises(InputError, match=fix), folder.plain_faults(Path("out")):
        raise error


def test_a_workflow_from_windows_finds_its_files(bench):
    expected = [bench.write("data/a.txt").resolve()]
    for typed in (r"data\a.txt", r".\data\a.txt", r"data\*.txt", "data\\", r"data\..\data/a.txt"):
        assert expand([Entry(typed, "INPUT", bench.folder)], (".txt",), []) == expected


@not_on_windows
@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        (r"D:\runs\a.txt", "drive or share of Windows"),
        (r"\\server\runs\*.txt", "drive or share of Windows"),
        (r'"data\new.txt"', "Use single quotes"),
        ("folder/" * 40, "too long for Windows"),
    ],
)
def test_paths_of_windows_that_cannot_work_are_explained(tmp_path, windows, typed, advice):
    with pytest.raises(InputError, match=advice):
        expand([parse(typed, "flow.yaml", tmp_path)], (".txt",), [])


def test_a_file_under_two_spellings_is_read_once(bench):
    first, other = bench.write("é.txt"), bench.folder / "E\u0301.TXT"
    if not other.exists():  # as it does on macOS
        other.hardlink_to(first)
    warnings = []
    assert len(expand([Entry(path, "INPUT", bench.folder) for path in (first, other)], (), warnings)) == 1
    assert "more than once" in warnings[0]


@not_on_windows
def test_a_timstof_run_on_a_network_share(tmp_path):
    with closing(sqlite3.connect(tmp_path / "analysis.tdf")) as tables:
        tables.execute("CREATE TABLE Frames (Id)")
    # With two slashes, the first folder stands where Windows has the server.
    on_share = (tmp_path / "analysis.tdf").as_uri().replace("///", "//")
    with closing(sqlite3.connect(read_only_uri(on_share), uri=True)) as tables:
        assert tables.execute("SELECT count(*) FROM Frames").fetchall() == [(0,)]
