"""A first pass that only the refiner reads does less, and the second pass makes up for it."""

from random import Random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from annika.search import settings
from annika.simulation import Settings, mark_csms, simulate
from annika.simulation.proteome import invent
from annika.workflow.planning.registry import find_workflow
from annika_nodes.searches import refiner
from tests.ideal_spectra import (
    ALPHA,
    BETA,
    DSSO,
    PROTEINS,
    STEP,
    WATER,
    Spectrum,
    crosslink,
    ladder,
    single,
    weight,
)
from tests.small_runs import search

IN_FULL = "spectra searched in full against the whole database"


@pytest.fixture
def draft(monkeypatch):
    """Call it, and any database is large enough."""
    return lambda: monkeypatch.setattr(settings, "MIN_DRAFT_PEPTIDES", 0)


def simulated(folder, **more):
    fasta = folder / "proteins.fasta"
    fasta.write_text("".join(f">{each.header}\n{each.sequence}\n" for each in invent(Random(1), 150)))
    return simulate(Settings(spectra=300, seed=101, fasta=fasta, proteins=6, **more), folder / "run")


def counts(result, node):
    return result.record["nodes"][node]["counts"]


@pytest.mark.parametrize(
    ("workflow", "kind", "overrides"),
    [
        ("dsso_ms2", {}, {}),
        ("dsso_ms2", {}, {"linker": ["DSSO", "DSBU"]}),
        ("dsso_ms2_ms3", {"acquisition": "ms3_ion_trap"}, {}),
        ("dss", {"linker": "DSS"}, {"search.search_dimers": True}),
    ],
)
def test_about_as_many_links_are_found_after_a_draft(tmp_path, draft, workflow, kind, overrides):
    run = simulated(tmp_path, **kind)

    def found():
        result = search(workflow, run.spectra, [run.fasta], overrides, threads=1)
        assert IN_FULL not in counts(result, "refiner")
        return mark_csms(run.truth, result.csms.filter(rank=1, confidence="high"))["true"].sum()

    full = found()
    draft()
    assert full > 40 and found() >= 0.95 * full  # in so small a run, a few lie at the threshold


def test_where_no_protein_is_preferred_the_tables_are_those_of_a_full_pass(lab, draft):
    spectrum = crosslink()
    spectrum.mass += 3 * STEP  # beyond the offsets of a draft
    full = lab.run(spectrum)
    draft()
    again = lab.run(spectrum)
    assert counts(again, "refiner")[IN_FULL] == 1
    assert again.csms.filter(rank=1).select("peptide_a", "peptide_b").rows() == [(ALPHA, BETA)]
    assert_frame_equal(again.results.csms, full.results.csms, check_exact=True)


def test_many_proteins_with_no_other_trace_call_for_a_full_pass(tmp_path, draft, monkeypatch):
    run = simulated(tmp_path)
    draft()
    monkeypatch.setattr(refiner, "MAX_UNSEEN", 0.0)
    result = search("dsso_ms2", run.spectra, [run.fasta], threads=1)
    assert counts(result, "refiner")[IN_FULL] == 300
    assert counts(result, "refiner")["precursors searched again"] > 0


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("psms: refiner.psms", "psms: search.psms"),
        (
            "other_spectra]\n      database: database\n      csms",
            "other_spectra]\n      database: two\n      csms",
        ),
        (
            ", detector.other_spectra]\n      database: database\n      csms",
            "]\n      database: database\n      csms",
        ),
    ],
    ids=["another reader", "another database", "fewer spectra"],
)
def test_no_draft_unless_the_refiner_alone_replaces_it(lab, draft, tmp_path, old, new):
    text = find_workflow("dsso_ms2").read_text()
    assert old in text
    second = "  two: {type: protein_database}\n" * ("two" in new)
    (path := tmp_path / "changed.yaml").write_text(text.replace(old, new) + second)
    draft()
    result = lab.run(crosslink(), str(path))
    assert IN_FULL not in counts(result, "refiner")
    assert result.csms.filter(pl.col("rank") == 1)["peptide_a"].item() == ALPHA


def test_a_drafts_pair_still_meets_the_mono_link_that_it_left_out(lab, draft, monkeypatch):
    """Neighbouring peptides and a bridge weigh what the whole stretch does with a hydrolysed linker."""
    left, right = "ETYGDNADWFEKQEPER", "NEKWLSHFDDSPDLPR"
    shared_ions = ladder(left, series="b")[:11] + ladder(right, series="y")[2:]
    spectrum = Spectrum(weight(left + right) + DSSO + WATER, 4).add(shared_ions)
    proteins = {each.accession: each.sequence for each in invent(Random(0), 60)}
    proteins["ONE"] = f"MAGR{left}{right}{PROTEINS['ONE']}"
    others = map(single, ("STEFNQGHVR", "TTYLDK", "WNEFAGR", "SPLQEDVHYAR", "TTYLDKWNEFAGR"))
    draft()
    monkeypatch.setattr(refiner, "MAX_UNSEEN", 1.0)
    result = lab.run([spectrum, *others], proteins=proteins)
    assert IN_FULL not in counts(result, "refiner")
    assert result.psms.filter(spectrum_index=0).select("peptide", "kind").rows() == [(left + right, "mono")]
