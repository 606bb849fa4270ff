import errno
import sys
from pathlib import Path

import polars as pl
import pytest

from annika import InputError
from annika.results.spreadsheet import write_table
from annika.workflow.running.folder import plain_faults


@pytest.mark.parametrize(
    ("how", "fault", "message"),
    [
        ("input", InputError, "the toy refuses"),
        ("memory", InputError, "not enough memory"),
        ("bug", ZeroDivisionError, "the toy is broken"),
    ],
)
def test_a_failed_run_leaves_the_earlier_results(bench, how, fault, message):
    bench.run()
    before = bench.visible()
    bench.fail("tally", how)
    with pytest.raises(fault, match=message):
        bench.run({"judge.fdr": 0.5})
    assert bench.visible() == before


def test_a_file_that_cannot_be_replaced_leaves_all_as_they_were(bench, monkeypatch):
    bench.run()
    before, replace = bench.visible(), Path.replace

    def refusing(source, target):
        if source.name == "tally.txt" and source.parent.name.startswith("staging"):
            raise PermissionError(errno.EACCES, "in use", str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    with pytest.raises(InputError, match=r"tally.txt: .* close any program"):
        bench.run({"judge.fdr": 0.5})
    assert bench.visible() == before


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's device that is always full")
@pytest.mark.parametrize("write", [write_table, pl.DataFrame.write_csv, pl.DataFrame.write_parquet])
def test_a_full_disk_under_polars_is_a_plain_fault(write):
    with pytest.raises(InputError, match="Free some space"), plain_faults(Path("out")):
        write(pl.DataFrame({"a": ["text"] * 10_000}), Path("/dev/full"))


def test_an_input_is_never_overwritten(bench):
    source = bench.write("out/tally.txt", "500")
    with pytest.raises(InputError, match=r"would overwrite .*tally.txt, which it reads"):
        bench.run(inputs=source)
    assert source.read_text() == "500"


def test_a_users_own_workflow_is_never_overwritten(bench):
    bench.workflow = bench.write("out/workflow.yaml", bench.workflow.read_text())
    with pytest.raises(InputError, match=r"would overwrite .*workflow.yaml"):
        bench.run()


def test_a_folder_in_a_files_place(bench):
    bench.write("out/csms.csv/mine")
    with pytest.raises(InputError, match="is a folder, where the run would write a file"):
        bench.run()


def test_files_of_an_earlier_run_that_stay_are_named(bench):
    bench.run({"persist": True})
    bench.write("out/mine.txt")
    for _ in range(2):
        assert bench.run().warnings[-1].endswith("do not belong to this one: seen.csv.")
    (bench.out / "seen.csv").unlink()
    assert len(bench.run().warnings) == 1
