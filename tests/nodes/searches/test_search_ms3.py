import pytest

from annika.chemistry.enzymes import Enzyme
from annika.proteins.digest import decoy_of
from annika.simulation import Settings, mark_csms, simulate
from tests.ideal_spectra import (
    ALKENE,
    ALPHA,
    ALPHA_BETA,
    BETA,
    PROTEINS,
    STEP,
    THIOL,
    Spectrum,
    crosslink,
    ladder,
    weight,
)
from tests.small_runs import search
from tests.spectra.writers import mzml

MS3 = "dsso_ms2_ms3"


def run_text(ms2=None, peptides=(ALPHA, BETA), envelope=(1, 0.8, 0.4), spacing=STEP, picked=0, **options):
    """An MS2 with the released peptides at 2+, by default nothing else, and an MS3 for some of them."""
    ms2, scans = ms2 or Spectrum(crosslink().mass, 4), []
    for sequence, stub in ((ALPHA, ALKENE), (BETA, THIOL)):
        for step, share in enumerate(envelope):
            ms2.add([weight(sequence) + stub + step * spacing], 1000 * share, charge=2)
        if sequence in peptides:
            ms3 = Spectrum(weight(sequence) + stub + picked * spacing, 2, activation="CID")
            ms3.stated_charge = options.get("stated_charge", True)
            ms3.add([ion + options.get("error", 0) for ion in ladder(sequence, 5, [stub])])
            stated = ms2.mz if options.get("states_ms1") else None
            scans.append(ms3.as_mzml(len(scans) + 2, 3, 1, stated, ms3.mz))
    return mzml(ms2.as_mzml(1), *scans)


def test_approach(lab):
    result = lab.run(run_text(), MS3)
    assert result.csms.select("peptide_a", "peptide_b", "ms3_scans").rows() == [(ALPHA, BETA, "2;3")]
    assert lab.links(run_text(), MS3, search__approach="ms2") == []
    assert any("ms2_ms3" in text for text in lab.run(run_text(), MS3, search__approach="ms2").warnings)


def test_ms3_tolerance(lab):
    assert lab.links(run_text(error=0.2), MS3) == ALPHA_BETA
    assert lab.links(run_text(error=0.2), MS3, search__ms3_tolerance="20 ppm") == []
    assert lab.links(run_text(), MS3, search__ms3_tolerance="20 ppm") == ALPHA_BETA


def test_precursor_selection(lab):
    assert lab.links(run_text(states_ms1=True), MS3) == []
    assert lab.links(run_text(states_ms1=True), MS3, search__precursor_selection="ms1") == ALPHA_BETA


def test_isotope_tolerance(lab):
    text = run_text(picked=1, spacing=STEP + 0.03)
    assert lab.links(text, MS3) == []
    assert lab.links(text, MS3, search__isotope_tolerance=0.02) == ALPHA_BETA


def test_max_intensity_difference(lab):
    text = run_text(picked=1, envelope=(0.2, 1, 0.5))
    assert lab.links(text, MS3) == []
    assert lab.links(text, MS3, search__max_intensity_difference=0.1) == ALPHA_BETA


def test_max_precursor_charge(lab):
    assert lab.links(run_text(stated_charge=False), MS3) == ALPHA_BETA
    assert lab.links(run_text(stated_charge=False), MS3, search__max_precursor_charge=1) == []


def test_one_ms3_is_enough_if_the_ms2_shows_the_other_peptide(lab):
    ms2 = Spectrum(crosslink().mass, 4).add(ladder(BETA, 5, [THIOL]))
    csms = lab.run(run_text(ms2, peptides=[ALPHA]), MS3).csms
    assert csms.select("peptide_a", "peptide_b", "ms3_scans").rows() == [(ALPHA, BETA, "2")]


def test_create_ms2_spectra(lab):
    # With the Detector blind to these peaks, only the MS3 precursors give the masses.
    text, blind = run_text(crosslink(doublets="")), {"detector__min_charge": 5, "search__rescue": False}
    on, off = (lab.run(text, MS3, search__create_ms2_spectra=flag, **blind).csms for flag in (True, False))
    assert on["score_a"][0] > on["unboosted_score_a"][0]
    assert off["score_a"][0] == off["unboosted_score_a"][0] < on["score_a"][0]


@pytest.mark.parametrize("boost", [0, 20, 50])
def test_boost_applies_where_ms2_and_ms3_agree(lab, boost):
    csm = lab.run(run_text(crosslink(), peptides=[ALPHA]), MS3, search__boost=boost).csms.row(0, named=True)
    assert csm["score_a"] == pytest.approx(csm["unboosted_score_a"] * (1 + boost / 100), abs=1e-3)
    assert csm["score_b"] == csm["unboosted_score_b"]


def test_a_decoy_scores_exactly_like_a_target(lab):
    # The decoy of a decoy is the protein itself.
    reversed_proteins = {name: decoy_of(sequence, [Enzyme("trypsin")]) for name, sequence in PROTEINS.items()}
    columns = [
        "peptide_a",
        "peptide_b",
        "score_a",
        "score_b",
        "unboosted_score_a",
        "search_score",
        "ms3_scans",
    ]
    target, decoy = (
        lab.run(run_text(crosslink()), MS3, proteins, validator__include_decoys=True).csms
        for proteins in (PROTEINS, reversed_proteins)
    )
    assert decoy.select("decoy_a", "decoy_b").rows() == [(True, True)]
    assert decoy.select(columns).equals(target.select(columns))


def test_a_file_without_ms3_says_so_and_is_searched(lab):
    result = lab.run(crosslink(), MS3)
    assert result.csms["peptide_a"].to_list() == [ALPHA]
    assert any("has no MS3 scans" in text for text in result.warnings)
    assert not any("has no MS3 scans" in text for text in lab.run(run_text(), MS3).warnings)


def test_ms3_scores_higher_wherever_the_batch_boundaries_fall(tmp_path):
    run = simulate(Settings(spectra=300, proteins=30, acquisition="ms3_ion_trap"), tmp_path)
    whole, pieces, ms2 = (
        search(MS3, run.spectra, run.fasta, overrides).csms
        for overrides in ({}, {"spectra.batch_size": 17}, {"search.approach": "ms2"})
    )
    assert whole.equals(pieces)
    # In so small a run one decoy moves the 1% cut-off by much, so the scores of the true CSMs are compared.
    scores, ms2_scores = (mark_csms(run.truth, csms).filter("true")["search_score"] for csms in (whole, ms2))
    assert len(scores) >= len(ms2_scores) > 80
    assert scores.median() > 1.5 * ms2_scores.median()
