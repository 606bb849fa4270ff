"""A large database is kept for later runs, and one that does not fit in memory is searched from disk."""

import os
import subprocess
import sys
import threading
from random import Random

import numpy as np
import psutil
import pytest
from polars.testing import assert_frame_equal

from annika import InputError
from annika.chemistry.enzymes import Enzyme
from annika.chemistry.modifications import Modification
from annika.notes import Notes
from annika.proteins import building, database
from annika.proteins.building import Builder, Digestion
from annika.proteins.database import Database
from annika.proteins.digest import Limits
from annika.runtime import array_cache, memory, storage
from annika.simulation import Settings, simulate
from annika.simulation.proteome import invent
from tests.ideal_spectra import crosslink
from tests.small_runs import search

DIGESTION = Digestion([Enzyme("trypsin")], Limits(2, 5, 30))
PROTEINS = invent(Random(1), 20)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux is asked to keep these limits")


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv(array_cache.FOLDER_VARIABLE, str(tmp_path / "cache"))
    monkeypatch.setattr(database, "MIN_CACHED_PEPTIDES", 0)
    monkeypatch.setattr(array_cache, "MAX_BYTES", 1e8)
    return tmp_path / "cache"


@pytest.fixture
def builds(monkeypatch):
    """The proteins of each table that is built."""
    built, tables = [], Builder.tables
    monkeypatch.setattr(
        Builder, "tables", lambda own, place: built.append(own.proteins) or tables(own, place)
    )
    return built


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return simulate(Settings(spectra=80, proteins=4, seed=101), tmp_path_factory.mktemp("run"))


def written():
    for thread in threading.enumerate():
        if thread.name == "annika-cache":
            thread.join()


def built(proteins=PROTEINS, digestion=DIGESTION):
    made = Database(proteins, digestion, Notes())
    written()
    return made


def assert_same(one, other):
    assert len(one.crosslinks.filter(confidence="high")) > 5
    for name, table in one.results.shown().items():
        assert_frame_equal(table, other.results.shown()[name], check_exact=True)


def test_a_second_run_builds_nothing_and_finds_the_same(cache, builds, run):
    first = search("dsso_ms2", run.spectra, [run.fasta])
    written()
    builds.clear()
    assert_same(search("dsso_ms2", run.spectra, [run.fasta]), first)
    assert not builds


def test_another_sequence_or_digest_is_built_anew(cache, builds):
    changed = [*PROTEINS[:-1], *invent(Random(2), 1)]
    oxidised = Digestion(DIGESTION.enzymes, DIGESTION.limits, [Modification.parse("Oxidation (M)")])
    longer = Digestion(DIGESTION.enzymes, Limits(2, 5, 31))
    for arguments in [(), (changed,), (PROTEINS, oxidised), (PROTEINS, longer)] * 2:
        built(*arguments)
    assert len(builds) == 4


def test_another_version_or_a_damaged_file_is_built_anew(cache, builds, monkeypatch):
    masses = built().peptides.mass
    (path,) = cache.iterdir()
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert np.array_equal(built().peptides.mass, masses) and len(builds) == 2
    monkeypatch.setattr(array_cache, "_code_digest", lambda: "later")
    built()
    assert len(builds) == 3


def test_the_cache_drops_what_was_used_longest_ago_and_nothing_else(cache, builds, monkeypatch):
    first, second, third = ([*PROTEINS, *invent(Random(seed), 1)] for seed in (2, 3, 4))
    built(first), built(second)
    for age, path in enumerate(cache.iterdir()):
        os.utime(path, (age, age))
    monkeypatch.setattr(array_cache, "MAX_BYTES", 1.2 * sum(path.stat().st_size for path in cache.iterdir()))
    (cache / "notes.txt").write_text("the user's")
    built(first), built(third), built(first)
    assert builds == [first, second, third]
    assert len(list(cache.iterdir())) == 3 and (cache / "notes.txt").exists()


def test_a_cache_that_cannot_be_written_costs_nothing(cache):
    cache.write_text("a file in the folder's place")
    assert len(built().peptides.mass) > 100


@pytest.mark.parametrize("workflow", ["dsso_ms2", "dss"])
def test_a_search_from_disk_gives_the_same_tables(workflow, cache, run):
    settings = {"linker": "DSSO", "database.max_memory_gb": 1e-6}
    whole = search(workflow, run.spectra, [run.fasta], {"linker": "DSSO"})
    written()
    for path in cache.iterdir():
        path.unlink()
    for _ in ("built", "loaded"):
        in_parts = search(workflow, run.spectra, [run.fasta], settings)
        written()
        assert "read in parts" in in_parts.record["nodes"]["database"]["remarks"][-1]
        assert_same(in_parts, whole)


@on_linux
def test_parts_are_dropped_from_memory_and_keep_their_content(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "LEAST_MAPPED_BYTES", 0)
    process, disk = psutil.Process(), storage.DiskStorage(tmp_path, 20e6)
    before, array = process.memory_info().shared, disk.empty(100_000_000, np.uint8)
    array.fill(7)
    for _ in range(1000):
        if process.memory_info().shared < before + 30e6:
            break
        threading.Event().wait(0.01)
    assert process.memory_info().shared < before + 30e6
    assert (array[::4096] == 7).all()


def test_little_free_memory_is_a_limit_too(cache, monkeypatch):
    size = Builder(PROTEINS, DIGESTION, built().alphabet, False, 1).size()
    monkeypatch.setattr(building, "usable_bytes", lambda: size.bytes)
    assert isinstance(built().storage, storage.DiskStorage)


def test_a_database_far_too_large_names_the_costly_settings(lab, monkeypatch):
    monkeypatch.setattr(building, "usable_bytes", lambda: 1000)
    with pytest.raises(InputError, match=r"free memory.*max_variable_modifications.*missed_cleavages"):
        lab.run(crosslink())


@on_linux
def test_a_containers_limit_counts_less_what_is_in_use(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    (tmp_path / "memory.max").write_text(f"{psutil.Process().memory_info().rss + 100_000_000}\n")
    assert memory.usable_bytes() == pytest.approx(1e8, rel=0.2)


@on_linux
def test_ulimit_leaves_so_much_address_space():
    script = (
        "import psutil, resource; from annika.runtime.memory import address_space; print(address_space());"
        "resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**8, -1));"
        "print(address_space())"
    )
    free, limited = map(float, subprocess.check_output([sys.executable, "-c", script]).split())
    assert free == np.inf and limited == pytest.approx(1e8, rel=0.1)


def test_a_database_beyond_the_address_space_is_refused(monkeypatch):
    monkeypatch.setattr(building, "address_space", lambda: 1000)
    with pytest.raises(InputError, match="ulimit -v"):
        built()
