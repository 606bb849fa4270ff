"""A run into the folder of an earlier one says just what a fresh run says."""

import logging
import shutil

import pytest

from annika import Workflow
from annika.notes import Notes
from annika.proteins.fasta import read_proteins
from annika.simulation.experiment import simulate_experiment
from annika.simulation.experiment_settings import ExperimentSettings
from annika_nodes.exporters.report import Report
from tests.made_up_links import chain, write_structure


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    """The arguments of runs that differ in what follows the search, and in their files."""
    folder = tmp_path_factory.mktemp("experiment")
    runs = simulate_experiment(ExperimentSettings(replicates=2, spectra=60, proteins=4), folder).runs
    sequence = read_proteins([folder / "proteins.fasta"], None, Notes())[0].sequence
    homologue = "".join("G" if place % 5 == 0 else residue for place, residue in enumerate(sequence))
    header, *rows = (folder / "design.csv").read_text().splitlines()
    (folder / "reversed.csv").write_text("\n".join([header, *reversed(rows)]))
    plain = {"inputs": runs, "fasta": folder / "proteins.fasta"}
    return {
        "plain": plain,
        "structure": plain | {"structure": write_structure(folder / "homologue.pdb", chain("A", homologue))},
        "design": plain | {"design": folder / "design.csv"},
        "other reference": plain | {"design": folder / "reversed.csv"},
        "fewer files": plain | {"inputs": runs[1:]},
    }


@pytest.fixture
def said(monkeypatch, caplog):
    """Runs a workflow, and gives all that it says: in run.json, to the report and in the log."""
    to_report = {}

    def report(node, context, **inputs):
        to_report.update({name: vars(notes) for name, notes in context.earlier_notes.items()})

    monkeypatch.setattr(Report, "run", report)

    def run(arguments, out):
        caplog.clear()
        to_report.clear()
        with caplog.at_level(logging.INFO, "annika"):
            record = Workflow.load("dsso_ms2").run(**arguments, out=out, threads=1).record
        # Only a rerun can find files that an earlier run has left.
        warnings, logged = (
            [text for text in texts if not text.startswith("Files of an earlier run")]
            for texts in (record["warnings"], caplog.messages)
        )
        nodes = {name: node | {"seconds": 0} for name, node in record["nodes"].items()}
        return {
            "warnings": warnings,
            "nodes": nodes,
            "log": sorted(logged),
            "report": dict(to_report),
        }, record

    return run


def test_each_rerun_says_what_a_fresh_run_says(experiment, said, tmp_path):
    fresh = {name: said(arguments, tmp_path / name)[0] for name, arguments in experiment.items()}
    assert any("homologue" in text for text in fresh["structure"]["warnings"])
    assert fresh["design"]["report"]["quantifier"] != fresh["other reference"]["report"]["quantifier"]
    for earlier, later in [
        ("plain", "structure"),
        ("structure", "plain"),
        ("design", "other reference"),
        ("plain", "fewer files"),
        ("fewer files", "plain"),
    ]:
        again, record = said(
            experiment[later], shutil.copytree(tmp_path / earlier, tmp_path / f"{earlier}, {later}")
        )
        assert record["passes"][0]["batches_reused"] >= 3
        assert again == fresh[later]
