import gc
import weakref
from random import Random
from types import SimpleNamespace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from annika.proteins.database import Database
from annika.results.schema import IS_DECOY
from annika.search.priors.weights import ProteinWeights
from annika.simulation import Settings, mark_csms, simulate
from annika.simulation.proteome import invent
from annika_nodes.validation.rescorer import Rescorer
from tests.ideal_spectra import (
    ALKENE,
    ALPHA,
    BETA,
    DSS,
    DSSO,
    PROTEINS,
    STEP,
    Spectrum,
    crosslink,
    ladder,
    single,
    weight,
)
from tests.small_runs import search

PROTEOME = {protein.accession: protein.sequence for protein in invent(Random(0), 60)} | PROTEINS
OF_ONE = [single(each) for each in ("STEFNQGHVR", "TTYLDK", "WNEFAGR", "SPLQEDVHYAR", "TTYLDKWNEFAGR")]
OF_TWO = [single(each) for each in ("ADYWPNESLR", "FFGETKSDYAVK", "HEGTVADNPK", "QLNWRHEGTVADNPK")]


def counts(result):
    return result.record["nodes"]["search"]["counts"]


def first(result):
    return result.results.csms.filter(rank=1, spectrum_index=0).row(0, named=True)


def poor_link(alpha=ALPHA, shift=0.0):
    """All of one peptide's ions, and just two of its partner's."""
    spectrum = Spectrum(weight(alpha) + weight(BETA) + DSSO + shift).add(ladder(alpha, 5, [ALKENE]))
    return spectrum.add(ladder(BETA, 5, [ALKENE], "y")[-4:-2])


def test_other_spectra_of_its_protein_speak_for_a_partner(lab):
    alone, vouched = (
        first(lab.run([poor_link(), *OF_ONE, *more], proteins=PROTEOME)) for more in ([], OF_TWO)
    )
    assert alone["peptide_b"] == vouched["peptide_b"] == BETA
    assert vouched["lead_over_single"] > alone["lead_over_single"] + 3
    assert vouched["lead_over_unknown"] > alone["lead_over_unknown"] + 1
    # But it is no surer than where nothing else could be its partner.
    assert vouched["lead_over_unknown"] <= first(lab.run(poor_link()))["lead_over_unknown"] + 0.1


def test_neither_a_spectrum_nor_its_repeats_vouch_for_its_proteins(lab):
    recharged, mispicked = crosslink(), crosslink()
    recharged.charge, mispicked.mass = 4, mispicked.mass + 2 * STEP
    other = crosslink(a=("TTYLDKWNEFAGR", 6), b=("FFGETKSDYAVK", 6))

    def lead(*more):
        return first(lab.run([crosslink(), *OF_ONE, *more], proteins=PROTEOME))["lead_over_single"]

    unseen = lead()
    assert unseen < lead(*OF_TWO) - 3
    assert lead(recharged, mispicked) == pytest.approx(unseen)
    assert lead(other) > unseen + 2


def test_a_peptide_is_as_likely_as_any_protein_that_holds_it(lab):
    spectra = [poor_link(), *OF_ONE, *OF_TWO]
    own, shared = (first(lab.run(spectra, proteins=more | PROTEOME)) for more in ({}, {"FIRST": f"MR{BETA}"}))
    assert shared["proteins_b"] == "TWO;FIRST"  # the leading protein comes first
    assert shared["lead_over_single"] == pytest.approx(own["lead_over_single"], abs=0.5)


def test_the_priors_of_a_small_database_change_little(lab):
    spectra = [poor_link(), *OF_ONE, *OF_TWO]
    weighed, plain = (first(lab.run(spectra, protein_priors=priors)) for priors in (True, False))
    assert weighed["peptide_b"] == plain["peptide_b"] == BETA
    assert weighed["lead_over_single"] == pytest.approx(plain["lead_over_single"], abs=1)


def test_nothing_found_is_nothing_to_learn_from(lab):
    assert counts(lab.run(Spectrum(300.0).noise(20), proteins=PROTEOME))["proteins with evidence"] == 0


def test_the_settings_hold_in_the_final_stage(lab):
    spectra = [each.moved(30) for each in (crosslink(), *OF_ONE, *OF_TWO)]
    result = lab.run(spectra, proteins=PROTEOME, search__ms2_tolerance="60 ppm", search__max_rank=1)
    assert counts(result)["best explained by a cross-link"] == result.results.csms.height == 1
    assert first(result)["matched_ions_b"] > 10


def test_xcorr_e_values_and_dimers_survive(lab):
    dimer = Spectrum(weight("SPLQEDVHYAR") + weight("ADYWPNESLR")).add(
        ladder("SPLQEDVHYAR") + ladder("ADYWPNESLR")
    )
    spectra = [crosslink(bridge=DSS, stubs=()), dimer, *OF_ONE, *OF_TWO]
    result = lab.run(spectra, "dss", PROTEOME, search__search_dimers=True)
    assert counts(result)["best explained by a cross-link"] == 1
    assert first(result)["score_type"] == "xcorr"
    assert first(result)["e_value"] < 1e-3
    assert result.psms.filter(spectrum_index=1)["kind"].item() == "dimer"


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    path = tmp_path_factory.mktemp("database") / "proteins.fasta"
    path.write_text("".join(f">{each.header}\n{each.sequence}\n" for each in invent(Random(1), 400)))
    return path


@pytest.fixture(scope="module")
def run(database):
    settings = Settings(
        spectra=900,
        seed=101,
        fasta=database,
        proteins=24,
        linked_only_share=0.25,
        missing_share=0.25,
        crosslink_share=0.6,
        inter_share=0.8,
        quality=0.7,
    )
    return simulate(settings, database.parent / "run")


def inter_links(run, overrides=None):
    csms = search("dsso_ms2", run.spectra, [run.fasta], overrides, threads=1).results.csms
    return mark_csms(run.truth, csms.filter(rank=1, link_type="inter")).sort("score", descending=True)


@pytest.fixture(scope="module")
def with_priors(run):
    return inter_links(run)


def accepted(csms, fdr):
    """The targets that the decoys alone let pass."""
    passes = csms.select(IS_DECOY.cum_sum() <= fdr * (~IS_DECOY).cum_sum()).to_series()
    return csms.head(passes.arg_true().max() + 1).filter(~IS_DECOY)


def check_fdr(csms):
    """A small run can measure only a high FDR, and only if a wrong pair's repeats count once."""
    pairs = csms.unique(["peptide_a", "peptide_b"], keep="first", maintain_order=True)
    error = 1 - accepted(pairs, 0.25)["true"].mean()
    assert error <= 1.3 * 0.25, "the FDR is understated"


def test_more_links_are_found_and_the_fdr_holds(run, with_priors):
    without = inter_links(run, {"protein_priors": False})
    assert accepted(with_priors, 0.1)["true"].sum() > 1.1 * accepted(without, 0.1)["true"].sum()
    check_fdr(with_priors)


def test_the_fdr_fails_unless_a_protein_and_its_decoy_are_one(run, monkeypatch):
    def unfused(real, priors):
        """The decoys, which follow the targets, as proteins with names and rates of their own."""
        decoys = [
            SimpleNamespace(accession=f"decoy {p.accession}", sequence=p.sequence) for p in real.proteins
        ]
        parts = {name: getattr(real, name) for name in ("peptides", "occurrences", "threads")}
        return ProteinWeights(
            SimpleNamespace(proteins=real.proteins + decoys, **parts), priors, ("unfused", 0)
        )

    monkeypatch.setattr(ProteinWeights, "of", unfused)
    with pytest.raises(AssertionError, match="understated"):
        check_fdr(inter_links(run))


def test_ms3_support_survives_whatever_the_batches_and_threads(database, tmp_path):
    settings = Settings(spectra=120, seed=101, fasta=database, proteins=5, acquisition="ms3_ion_trap")
    run = simulate(settings, tmp_path)
    whole, parted = (
        search("dsso_ms2_ms3", run.spectra, [run.fasta], {"spectra.batch_size": size}, threads=threads)
        for size, threads in ((1000, 1), (50, 2))
    )
    assert counts(whole)["precursors searched again"] > 0
    boosted = pl.col("score_a") > pl.col("unboosted_score_a")
    assert (
        mark_csms(run.truth, whole.csms.filter(boosted, pl.col("ms3_scans").is_not_null()))["true"].sum() > 10
    )
    assert_frame_equal(whole.results.csms, parted.results.csms, check_exact=True)
    assert_frame_equal(whole.results.psms, parted.results.psms, check_exact=True)


@pytest.mark.parametrize("specificity", ["full", "semi"])
def test_the_database_is_gone_before_the_whole_runs_tables_are_made(lab, monkeypatch, specificity):
    """At once, and not when Python next looks for circles: it is most of a run's memory."""
    databases, alive, build, rescore = [], [], Database.__init__, Rescorer.run

    def built(database, *arguments, **options):
        databases.append(weakref.ref(database))
        build(database, *arguments, **options)

    def rescored(node, context, csms):
        alive.extend(each for each in databases if each())
        return rescore(node, context, csms)

    monkeypatch.setattr("annika.proteins.database.MAX_SEMI_RESIDUES", 0)
    monkeypatch.setattr(Database, "__init__", built)
    monkeypatch.setattr(Rescorer, "run", rescored)
    gc.disable()
    try:
        result = lab.run(
            [poor_link(), *OF_ONE, *OF_TWO], proteins=PROTEOME, database__specificity=specificity
        )
    finally:
        gc.enable()
    assert counts(result)["precursors searched again"] and databases and not alive
