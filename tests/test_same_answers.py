"""The same spectra and proteins give the same matches, scores and q-values, however the run is arranged."""

from random import Random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from annika.simulation import Settings, simulate
from annika.simulation.proteome import invent
from annika_nodes.searches.calibrator import Calibrator
from tests.handing_on import KOJAK_NODES
from tests.small_runs import run_with, search

WORKFLOWS = {"dsso_ms2": "DSSO", "dss": "DSS"}
PLACE = ["spectrum_file", "spectrum_index", "files_identified"]


class Case:
    """A run against a database of which the sample is a small part, so that the protein priors matter."""

    def __init__(self, workflow, folder):
        (folder / "all.fasta").write_text(
            "".join(f">{p.header}\n{p.sequence}\n" for p in invent(Random(1), 150))
        )
        simulated = Settings(
            spectra=300, seed=5, linker=WORKFLOWS[workflow], fasta=folder / "all.fasta", proteins=6
        )
        self.workflow, self.files = workflow, simulate(simulated, folder / "run")
        self.whole = self.search(self.files.spectra)
        assert self.whole.record["nodes"]["search"]["counts"]["precursors searched again"] > 0
        assert self.whole.crosslinks.filter(confidence="high").height > 10
        spectra = [f"BEGIN IONS{each}" for each in self.files.spectra.read_text().split("BEGIN IONS")[1:]]
        self.thirds = [folder / f"third-{number}.mgf" for number in range(3)]
        for number, path in enumerate(self.thirds):
            path.write_text("".join(spectra[100 * number : 100 * (number + 1)]))

    def search(self, spectra, out=None):
        return search(self.workflow, spectra, self.files.fasta, out=out, threads=1)


@pytest.fixture(scope="module", params=WORKFLOWS)
def case(request, tmp_path_factory):
    return Case(request.param, tmp_path_factory.mktemp(request.param))


def assert_same(one, other, but=()):
    for name in ("csms", "psms", "crosslinks", "protein_pairs"):
        tables = (getattr(each.results, name).drop(but, strict=False) for each in (one, other))
        assert_frame_equal(*tables, check_exact=True)


def test_an_exporter_that_reads_the_search_changes_nothing_and_gets_its_final_matches(case, tmp_path):
    result = run_with(KOJAK_NODES, case.workflow, case.files.spectra, case.files.fasta, tmp_path, threads=1)
    assert_same(result, case.whole)
    written = pl.read_csv(tmp_path / "results.kojak.txt", separator="\t", skip_rows=1, infer_schema=False)
    pairs = {
        int(scan): {a, b} for scan, a, b in written.select("Scan Number", "Peptide #1", "Peptide #2").rows()
    }
    plain = result.csms.filter(rank=1, modifications_a=0, modifications_b=0, confidence="high")
    assert all(pairs[scan] == {a, b} for scan, a, b in plain.select("scan", "peptide_a", "peptide_b").rows())


def test_a_file_added_later_costs_its_own_first_stage_and_changes_nothing(case, tmp_path, monkeypatch):
    fresh = case.search(case.thirds, tmp_path / "fresh")
    case.search(case.thirds[1:], tmp_path / "out")
    surveyed, prepare = [], Calibrator.prepare

    def watched(node, context, source, database, settings):
        surveyed.extend(source.files)
        return prepare(node, context, source, database, settings)

    monkeypatch.setattr(Calibrator, "prepare", watched)
    later = case.search(case.thirds, tmp_path / "out")
    assert surveyed == [case.thirds[0].name]
    assert [each["batches_reused"] for each in later.record["passes"]] == [2, 0, 0]
    assert_same(later, fresh)
    assert (later.out / "calibration.csv").read_text() == (fresh.out / "calibration.csv").read_text()


def test_a_file_split_in_three_gives_the_same_tables_if_its_masses_are_left_as_they_are(case, monkeypatch):
    monkeypatch.setattr(Calibrator, "run", lambda node, context, spectra: {"spectra": spectra})
    assert_same(case.search(case.thirds), case.search(case.files.spectra), but=PLACE)


def test_a_file_split_in_three_gives_the_same_links_though_each_third_has_its_own_calibration(case):
    ends = ["proteins_a", "protein_link_a", "proteins_b", "protein_link_b"]
    split, whole = (
        each.crosslinks.filter(confidence="high") for each in (case.search(case.thirds), case.whole)
    )
    assert set(split.select(ends).rows()) == set(whole.select(ends).rows())
