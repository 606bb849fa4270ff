"""Each "process" imports a small package of kernels anew, and so has only the disk to go by."""

import importlib
import logging
import sys

import numba
import numpy as np
import pytest

from annika.runtime import compiled, kernel_cache

MODULES = {
    "constants": """
from typing import NamedTuple
STEP = 1.0
class Ends(NamedTuple):
    low: float; high: float
""",
    "tables": "import numpy as np; TABLE = np.array([10.0])",
    "inner": """
from annika.runtime.compiled import kernel
from toy.constants import STEP
@kernel
def step(ends):
    return ends.high - ends.low + STEP
""",
    "outer": """
from annika.runtime.compiled import kernel
from toy import tables
from toy.inner import step
@kernel
def total(ends):
    return step(ends) + LATER
LATER = tables.TABLE[0]
""",
}


class Package:
    def __init__(self, folder):
        self.folder, self.cache = folder / "toy", folder / "cache"
        self.folder.mkdir()
        for name, source in (MODULES | {"__init__": ""}).items():
            (self.folder / f"{name}.py").write_text(source)

    def edit(self, module, old, new):
        (self.folder / f"{module}.py").write_text(MODULES[module].replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
        kernel_cache._module_digest.cache_clear()
        kernel_cache._source.cache_clear()
        kernel_cache._say_once.cache_clear()

    def run(self):
        """The result, and whether it took a compilation."""
        self.forget()
        total = importlib.import_module("toy.outer").total
        return total(sys.modules["toy.constants"].Ends(low=100.0, high=300.0)), bool(
            total.for_python.stats.cache_misses
        )


@pytest.fixture
def toy(tmp_path, monkeypatch, caplog):
    package = Package(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(package.cache))
    caplog.set_level(logging.INFO, "annika")
    yield package
    package.forget()


@pytest.mark.parametrize(
    ("module", "old", "new", "result"),
    [
        ("constants", "STEP = 1.0", "STEP = 2.0", 212),
        ("tables", "[10.0]", "[20.0]", 221),
        ("constants", "low: float; high: float", "high: float; low: float", 211),
        ("inner", "+ STEP", "- STEP", 209),
    ],
)
def test_a_change_in_another_module_is_compiled_in(toy, module, old, new, result):
    assert [toy.run(), toy.run()] == [(211, True), (211, False)]
    toy.edit(module, old, new)
    assert toy.run() == (result, True)


def test_a_change_that_no_kernel_sees_costs_no_compilation(toy):
    toy.run()
    toy.edit("constants", "STEP = 1.0", "STEP = 1.0  # of a ladder")
    assert toy.run() == (211, False)


def test_without_a_folder_kernels_run_and_the_log_says_what_to_set(toy, caplog):
    toy.cache.write_text("a file, so that not even root can make the folder")
    assert toy.run() == (211, True)
    assert caplog.text.count("Set NUMBA_CACHE_DIR") == 1


def test_a_cache_that_can_no_longer_be_written_is_still_read(toy, monkeypatch):
    toy.run()
    monkeypatch.delattr(kernel_cache, "_write")
    assert toy.run() == (211, False)


def test_a_damaged_kernel_is_compiled_again(toy):
    toy.run()
    for path in toy.cache.iterdir():
        content = path.read_bytes()
        path.write_bytes(content[:500] + bytes(20) + content[520:])
    assert [toy.run(), toy.run()] == [(211, True), (211, False)]


def test_this_numba_has_the_private_options():
    private = compiled.PRIVATE_OPTIONS | {"no_cpython_wrapper": True}
    assert compiled.kernel(lambda: 0).for_kernels.targetoptions.items() >= private.items()


def test_a_numba_without_the_private_parts_gives_the_same_result(toy, monkeypatch, caplog):
    monkeypatch.setattr(compiled, "PRIVATE_OPTIONS", {"_withdrawn": False})
    monkeypatch.delattr(numba.core.compiler.CompileResult, "_reduce")
    assert toy.run() == (211, True)
    assert "Install an earlier numba" in caplog.text

    @compiled.kernel
    def fill(values):
        values[1:] = 2.0

    fill(values := np.zeros(3))
    assert values.tolist() == [0, 2, 2]
