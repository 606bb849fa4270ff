"""Verdicts against a result folder's tables, without a server."""

import json
import os

import pytest

from annika.app.folders import Folders
from annika.app.runs import Run
from annika.app.verdicts import VERDICTS_FILE, Verdict, save_verdicts, unapplied, verdicts
from annika.curation import read_decisions
from annika.errors import InputError

HEADER = "proteins_a,protein_link_a,proteins_b,protein_link_b,decision,note\n"


def verdict(position, decision="", note=""):
    places = {"proteins_a": "A", "protein_link_a": "1", "proteins_b": "B", "protein_link_b": str(position)}
    return Verdict(**places, decision=decision, note=note)


@pytest.fixture
def run(tmp_path):
    """A run that applied one rejection, and that names that link's ends in the other order."""
    (tmp_path / "crosslinks.csv").write_text(HEADER + "B;C,2;12,A,1,reject,weak\nA,1,B,3,,\n")
    (tmp_path / "run.json").write_text(json.dumps({"files": ["crosslinks.csv"]}))
    (tmp_path / "workflow.yaml").touch()
    os.utime(tmp_path / "workflow.yaml", (1000, 1000))
    return Run(Folders(tmp_path), ".")


def test_a_new_verdict_joins_those_that_the_run_applied(run):
    assert unapplied(run) == 0
    saved = read_decisions(save_verdicts(run, verdict(3, "keep")))
    assert saved.select("decision", "note").rows() == [("reject", "weak"), ("keep", None)]
    assert unapplied(run) == 1


def test_an_applied_verdict_can_be_taken_back(run):
    assert read_decisions(save_verdicts(run, verdict(2))).is_empty()
    assert [(one.decision, one.note) for one in verdicts(run)] == [("", "")]
    assert unapplied(run) == 1


def test_verdicts_applied_later_in_a_terminal_are_not_taken_back(run):
    (run.path / VERDICTS_FILE).write_text(HEADER + "A,1,B,3,keep,\n")
    os.utime(run.path / VERDICTS_FILE, (500, 500))
    assert [one.decision for one in verdicts(run)] == ["reject", "keep"]


def test_a_faulty_verdict_leaves_the_file_as_it_was(run):
    before = save_verdicts(run, verdict(3, "keep")).read_bytes()
    with pytest.raises(InputError):
        save_verdicts(run, verdict("third", "reject"))
    assert (run.path / VERDICTS_FILE).read_bytes() == before


def test_a_folder_of_an_earlier_release_has_no_verdicts(run):
    (run.path / "crosslinks.csv").write_text("proteins_a,protein_link_a,proteins_b,protein_link_b\nA,1,B,2\n")
    assert verdicts(run) == []
