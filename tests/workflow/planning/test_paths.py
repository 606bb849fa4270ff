import os
import sys

import pytest

from annika import InputError, Workflow
from annika.workflow.planning.document import Entry
from annika.workflow.planning.paths import expand

FILES = ("b.TXT", "a.txt", "c.txt.gz", "._a.txt", "notes.md", "deeper/d.txt", "run.d/x.txt")


@pytest.mark.parametrize(
    ("typed", "names"),
    [
        ("Müller's runs [1]", ["a.txt", "b.TXT", "c.txt.gz"]),
        ("Müller's runs [1]/*.txt", ["a.txt", "b.TXT"]),
        ("Müller's runs [1]/**/d.txt", ["d.txt"]),
        ("M*/[bc].*", ["b.TXT", "c.txt.gz"]),
        ("Müller's runs [1]/notes.md", ["notes.md"]),
        ("Müller's runs [1]/run.d", ["run.d"]),
    ],
)
def test_folders_and_wildcards(bench, typed, names):
    for name in FILES:
        bench.write(f"base [x]/Müller's runs [1]/{name}")
    paths = expand([Entry(typed, "INPUT", bench.folder / "base [x]")], (".txt",), [])
    assert [path.name for path in paths] == names
    assert all(path.is_absolute() and path.exists() for path in paths)


def test_vendor_files_in_a_folder_of_runs(bench):
    runs = ["a.d/analysis.tdf", "a.d/a.mgf", "b.RAW", "c.raw", "c.mzML.gz", "e.d/analysis.tdf", "e.d.mgf"]
    for name in [*runs, "mine.raw/f.mgf", "waters.raw/_FUNC001.DAT", "renamed/analysis.tdf"]:
        bench.write(f"runs/{name}")
    suffixes, warnings = (".mgf", ".mzml", ".raw", ".d"), []

    def names(typed):
        return [path.name for path in expand([Entry(typed, "INPUT", bench.folder)], suffixes, warnings)]

    assert names("runs") == ["a.d", "b.RAW", "c.mzML.gz", "e.d.mgf", "waters.raw"]
    assert len(warnings) == 2 and "c.raw is left out, since c.mzML.gz" in warnings[0]
    assert names("runs/*.d") == ["a.d", "e.d"]
    assert names("runs/a.d/") + names("runs/renamed") + names("runs/mine.raw") == ["a.d", "renamed", "f.mgf"]


@pytest.mark.parametrize("name", ["a, b #1 [x] & 'y'.txt", "größe\u00a0-\u00a0日本.txt", "null"])
def test_an_odd_name_survives_the_recorded_workflow(bench, name):
    bench.run(inputs=bench.write(name, "500"), out="result [1] ü")
    again = Workflow.load("result [1] ü/workflow.yaml").run(out="out")
    assert again.csms["spectrum_file"].to_list() == [name]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_name_that_is_not_unicode(bench):
    bench.write(os.fsdecode(b"gr\xf6\xdfe/a.txt"), "500")
    with pytest.raises(InputError, match="Rename it"):
        bench.run(inputs="gr*/a.txt")


def test_a_file_given_twice_is_read_once(bench):
    result = bench.run(inputs=["a.txt", "events/../a.txt"])
    assert result.csms.height == 20
    assert "is given more than once" in result.warnings[0]


def test_stated_paths_start_from_the_workflow_and_yield_to_arguments(bench):
    bench.edit("{type: toy_reader}", "{type: toy_reader, params: {paths: '*.txt'}}")
    bench.write("project/own.txt", "700")
    workflow = Workflow.load(bench.write("project/flow.yaml", bench.workflow.read_text()))
    assert workflow.run(fasta="db.fasta").csms["spectrum_file"].to_list() == ["own.txt"]
    assert set(workflow.run("a.txt", "db.fasta", "out").csms["spectrum_file"]) == {"a.txt"}


def test_check_misses_a_stated_file_unless_another_is_given(bench):
    bench.edit("{type: toy_reader}", "{type: toy_reader, params: {paths: [gone.txt]}}")
    workflow = Workflow.load(bench.workflow)
    assert workflow.check("a.txt")
    with pytest.raises(InputError, match=r"line 5: .*gone.txt does not exist"):
        workflow.check()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": "gone.txt"}, "INPUT: .*gone.txt does not exist"),
        ({"inputs": "*.mgf"}, "no file matches"),
        ({"inputs": ""}, "is no path"),
        ({"inputs": "x" * 5000}, "Check the path"),
        ({"inputs": "events"}, "holds no file that ends in .txt"),
        ({"inputs": []}, "^No input file was given. Put it after the workflow"),
        ({"fasta": None}, "^No FASTA file was given. Add --fasta"),
        ({"out": "a.txt"}, "is a file, where a folder is needed"),
        ({"threads": 0}, "--threads is 0"),
    ],
)
def test_bad_arguments_stop_the_run_before_it_starts(bench, options, message):
    with pytest.raises(InputError, match=message):
        bench.run(**options)
    assert not bench.log()
    assert not bench.out.exists()


def test_files_that_no_node_takes(bench):
    bench.write("flow.yaml", "nodes: {spectra: {type: toy_reader}}")
    with pytest.raises(InputError, match=r"No node of .* takes --fasta"):
        bench.run()
