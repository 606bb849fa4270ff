import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from platformdirs import user_cache_dir

OUT = "Ångström 実験"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Its folder, output and errors, on a console with an old code page and with no home to write in."""
    folder = tmp_path_factory.mktemp("demo")
    (folder / "home").write_text("a file, in which not even root can write")
    settings = {
        "PYTHONIOENCODING": "cp437",
        "PYTHONWARNDEFAULTENCODING": "1",
        "NUMBA_CACHE_DIR": os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("annika"),
        **dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(folder / "home")),
    }
    command = [sys.executable, "-m", "annika", "demo", "--out", OUT]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | settings, capture_output=True, encoding="cp437"
    )
    assert done.returncode == 0, done.stderr
    return folder / OUT, done.stdout, done.stderr


def test_the_demo_finds_the_known_links(demo):
    out, printed, _ = demo
    answers = printed.partition("known answers of this simulated run")[2]
    known, found, wrong = map(int, re.search(r"CSMs +(\d+) +(\d+) +(\d+)", answers).groups())
    assert found > known / 2
    assert wrong < found / 20
    assert (out / "crosslinks.csv").exists()


def test_what_the_console_cannot_show_is_spelled_out(demo):
    assert r"Ångström \u5b9f\u9a13" in demo[1]


def test_no_file_is_opened_in_the_encoding_of_the_system(demo):
    places = re.findall(r"(.*)\.py:\d+: EncodingWarning", demo[2])
    folders = {part for place in places for part in Path(place.split("site-packages")[-1]).parts}
    assert not folders & {"annika", "annika_nodes", "nodes"}, demo[2]
