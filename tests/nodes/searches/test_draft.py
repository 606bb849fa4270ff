"""The first stage is a draft, and the final stage makes up for what it left out."""

from random import Random

import pytest
from polars.testing import assert_frame_equal

from annika.search import stages
from annika.simulation import Settings, mark_csms, simulate
from annika.simulation.proteome import invent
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


def simulated(folder, **more):
    fasta = folder / "proteins.fasta"
    fasta.write_text("".join(f">{each.header}\n{each.sequence}\n" for each in invent(Random(1), 150)))
    return simulate(Settings(spectra=300, seed=101, fasta=fasta, proteins=6, **more), folder / "run")


def counts(result):
    return result.record["nodes"]["search"]["counts"]


@pytest.mark.parametrize(
    ("workflow", "kind", "overrides"),
    [
        ("dsso_ms2", {}, {}),
        ("dsso_ms2", {}, {"linker": ["DSSO", "DSBU"]}),
        ("dsso_ms2_ms3", {"acquisition": "ms3_ion_trap"}, {}),
        ("dss", {"linker": "DSS"}, {"search.search_dimers": True}),
    ],
)
def test_about_as_many_links_are_found_after_a_draft(tmp_path, monkeypatch, workflow, kind, overrides):
    run = simulated(tmp_path, **kind)

    def found(in_full):
        monkeypatch.setattr(stages, "MAX_UNSEEN", 0.0 if in_full else stages.MAX_UNSEEN)
        result = search(workflow, run.spectra, [run.fasta], overrides, threads=1)
        assert counts(result).get(IN_FULL, 0) == 300 * in_full
        # At any confidence: in so small a run, one decoy moves the threshold past several matches.
        return mark_csms(run.truth, result.csms.filter(rank=1))["true"].sum()

    after_draft, full = found(in_full=False), found(in_full=True)
    assert full > 40 and after_draft >= 0.97 * full


def test_without_priors_the_draft_leaves_no_trace_in_the_tables(lab):
    spectrum = crosslink()
    spectrum.mass += 3 * STEP
    full = lab.run(spectrum, protein_priors=False, unexpected_modifications="off")
    again = lab.run(spectrum, protein_priors=False)
    assert counts(again)[IN_FULL] == 1
    assert again.csms.filter(rank=1).select("peptide_a", "peptide_b").rows() == [(ALPHA, BETA)]
    assert_frame_equal(again.results.csms, full.results.csms, check_exact=True)


def test_a_drafts_pair_still_meets_the_mono_link_that_it_left_out(lab, monkeypatch):
    """Neighbouring peptides and a bridge weigh what the whole stretch does with a hydrolysed linker."""
    left, right = "ETYGDNADWFEKQEPER", "NEKWLSHFDDSPDLPR"
    shared_ions = ladder(left, series="b")[:11] + ladder(right, series="y")[2:]
    spectrum = Spectrum(weight(left + right) + DSSO + WATER, 4).add(shared_ions)
    proteins = {each.accession: each.sequence for each in invent(Random(0), 60)}
    proteins["ONE"] = f"MAGR{left}{right}{PROTEINS['ONE']}"
    others = map(single, ("STEFNQGHVR", "TTYLDK", "WNEFAGR", "SPLQEDVHYAR", "TTYLDKWNEFAGR"))
    monkeypatch.setattr(stages, "MAX_UNSEEN", 1.0)
    result = lab.run([spectrum, *others], proteins=proteins)
    assert IN_FULL not in counts(result)
    assert result.psms.filter(spectrum_index=0).select("peptide", "kind").rows() == [(left + right, "mono")]


def test_a_spectrum_that_the_draft_settles_has_met_every_isotope_offset(lab, monkeypatch):
    """Valine for proline adds what two isotopes do, and leaves half of the ions in place."""
    true, mimic = "ETYGDNADWFEQEHSYDLNPR", "ETYGDNADWFEQEHSYDLNVR"
    spectrum = single(true)
    spectrum.mass += 2 * STEP
    proteins = {each.accession: each.sequence for each in invent(Random(0), 60)}
    proteins["ONE"] = f"MAGR{true}{mimic}{PROTEINS['ONE']}"
    others = map(single, ("STEFNQGHVR", "TTYLDK", "WNEFAGR", "SPLQEDVHYAR", "TTYLDKWNEFAGR"))
    monkeypatch.setattr(stages, "MAX_UNSEEN", 1.0)
    result = lab.run([spectrum, *others], proteins=proteins)
    assert IN_FULL not in counts(result)
    assert result.psms.filter(spectrum_index=0).select("peptide", "isotope_offset").rows() == [(true, 2)]
    limited = lab.run([spectrum, *others], proteins=proteins, max_precursor_offset=1)
    assert limited.psms.filter(spectrum_index=0)["peptide"].item() == mimic
