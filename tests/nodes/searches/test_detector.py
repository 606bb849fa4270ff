import polars as pl
import pytest

from annika import InputError
from tests.ideal_spectra import (
    ALKENE,
    ALPHA,
    ALPHA_BETA,
    BETA,
    DSSO,
    PROTON,
    STEP,
    THIOL,
    Spectrum,
    crosslink,
    ladder,
    single,
    weight,
)
from tests.small_runs import search
from tests.spectra.writers import mzml

CLASSIC = "dsso_ms2_classic"


def doublets(lab, spectra, **overrides):
    result = lab.run(spectra, CLASSIC, detector__persist_doublets=True, **overrides)
    return pl.read_csv(result.out / "doublets.csv")


def routed(lab, spectra, **overrides):
    return lab.run(spectra, CLASSIC, **overrides).record["nodes"]["detector"]["counts"][
        "routed as cross-linked"
    ]


def bare(*, a=(), b=(), **peaks):
    """A cross-link's precursor, with just these stubs on each whole peptide."""
    spectrum = Spectrum(weight(ALPHA) + weight(BETA) + DSSO)
    return spectrum.add([weight(ALPHA) + s for s in a] + [weight(BETA) + s for s in b], **peaks)


def test_doublets_csv_is_written_only_on_request_and_gives_the_peptide_masses(lab):
    assert not (lab.run(crosslink(), CLASSIC).out / "doublets.csv").exists()
    best = (
        doublets(lab, bare(a=(ALKENE, THIOL), b=(ALKENE, THIOL))).filter(mode="evidence").row(0, named=True)
    )
    masses = sorted([best["peptide_mass"], best["partner_mass"]])
    assert masses == pytest.approx([weight(BETA), weight(ALPHA)], abs=1e-4)
    assert best["heavy_mz"] - best["light_mz"] == pytest.approx(31.972071, abs=1e-4)


@pytest.mark.parametrize(
    ("selection", "one_doublet", "one_peak_each"),
    [("evidence", 0, 1), ("indication", 1, 0), ("combined", 1, 1)],
)
def test_doublet_selection(lab, selection, one_doublet, one_peak_each):
    assert routed(lab, bare(a=(ALKENE, THIOL)), detector__doublet_selection=selection) == one_doublet
    assert routed(lab, bare(a=[ALKENE], b=[THIOL]), detector__doublet_selection=selection) == one_peak_each


def test_top_doublets_keeps_the_most_intense(lab):
    spectrum = bare()
    for mass, height in ((700.3, 10), (900.4, 1000), (1100.5, 100)):
        spectrum.add([mass + ALKENE, mass + THIOL], height)
    kept = doublets(lab, spectrum, detector__top_doublets=2, detector__doublet_selection="indication")
    assert kept["peptide_mass"].to_list() == pytest.approx([900.4, 1100.5])


def test_top_evidence(lab):
    spectrum = bare()
    for mass in (700.3, 900.4, 1100.5):
        spectrum.add([mass + ALKENE, spectrum.mass - DSSO - mass + THIOL])
    found = [
        doublets(lab, spectrum, detector__top_evidence=top, detector__doublet_selection="evidence").height
        for top in (1, 3)
    ]
    assert found == [1, 3]


def test_min_charge_needs_an_envelope_of_that_charge(lab):
    envelopes = bare(a=(ALKENE, THIOL), charge=2, isotopes=(1, 0.8, 0.3))
    assert set(doublets(lab, envelopes)["light_charge"]) == {2}
    assert [routed(lab, envelopes, detector__min_charge=least) for least in (2, 3)] == [1, 0]
    assert [routed(lab, bare(a=(ALKENE, THIOL)), detector__min_charge=least) for least in (0, 1)] == [1, 0]


def test_a_peak_charge_from_the_file_is_used(lab):
    lines = "\n".join(f"{(weight(ALPHA) + stub) / 2 + PROTON} 100 2" for stub in (ALKENE, THIOL))
    text = f"BEGIN IONS\nPEPMASS={bare().mz}\nCHARGE=3+\n{lines}\nEND IONS\n"
    assert routed(lab, text, detector__min_charge=2) == 1


def test_diagnostic_ions_route_a_spectrum_without_doublets(lab):
    spectrum = bare().add([187.09 - PROTON, 400.2 - PROTON])
    assert routed(lab, spectrum) == 1
    assert routed(lab, spectrum, detector__diagnostic_ions=[]) == 0
    assert routed(lab, spectrum, detector__diagnostic_ions=[400.2]) == 1


def test_extra_doublet_distances_reach_the_search_and_the_log(lab):
    spectrum = crosslink(stubs=(ALKENE, ALKENE + 40.5))
    only_indications = {"detector__doublet_selection": "indication", "detector__diagnostic_ions": []}
    found = doublets(lab, spectrum, detector__extra_doublet_distances=[40.5], **only_indications)
    assert (found["peptide_mass"] - weight(ALPHA)).abs().min() < 1e-3
    assert lab.run(spectrum, CLASSIC).csms["stub_peaks_a"].to_list() == [1]
    result = lab.run(spectrum, CLASSIC, detector__extra_doublet_distances=[40.5], **only_indications)
    assert result.csms["stub_peaks_a"].to_list() == [2]
    assert "40.500000" in result.record["nodes"]["search"]["remarks"][0]


def test_ms2_tolerance(lab):
    spectrum = bare(a=[ALKENE]).add([(weight(ALPHA) + THIOL) * (1 + 15e-6)])
    assert [routed(lab, spectrum, detector__ms2_tolerance=width) for width in ("10 ppm", "20 ppm")] == [0, 1]


def test_max_precursor_offset(lab):
    spectrum = bare(a=[ALKENE], b=[THIOL])
    spectrum.mass += 2 * STEP
    assert routed(lab, spectrum, max_precursor_offset=1) == 0
    assert set(doublets(lab, spectrum, max_precursor_offset=2)["isotope_offset"]) == {2}


@pytest.mark.parametrize(
    ("survey_has_it", "theoretical", "found"), [(1, False, 1), (0, False, 0), (0, True, 1)]
)
def test_theoretical_ms1_peaks(lab, survey_has_it, theoretical, found):
    spectrum = crosslink()
    survey = Spectrum(1000).add([spectrum.mass + STEP] + [spectrum.mass] * survey_has_it, charge=3)
    spectrum.mass += STEP
    text = mzml(survey.as_mzml(1, level=1), spectrum.as_mzml(2, parent=1))
    assert lab.links(text, detector__theoretical_ms1_peaks=theoretical) == ALPHA_BETA * found


def test_observed_offsets_without_ms1_scans_give_a_warning(lab):
    assert any(
        "no MS1" in text for text in lab.run(crosslink(), detector__theoretical_ms1_peaks=False).warnings
    )


def test_ms1_tolerance_decides_whether_a_survey_peak_counts(lab):
    spectrum = crosslink()
    survey = Spectrum(1000).add([spectrum.mass * (1 + 7e-6)], charge=3)
    spectrum.mass += STEP
    text = mzml(survey.as_mzml(1, level=1), spectrum.as_mzml(2, parent=1))
    for width, found in (("5 ppm", []), ("10 ppm", ALPHA_BETA)):
        assert lab.links(text, detector__theoretical_ms1_peaks=False, detector__ms1_tolerance=width) == found


def test_average_masses(lab):
    spectrum = crosslink(bridge=158.175, stubs=(54.0474, 86.1124), average=True)
    assert lab.links(spectrum, CLASSIC) == []
    assert lab.links(spectrum, CLASSIC, monoisotopic=False) == ALPHA_BETA
    masses = doublets(lab, spectrum, detector__monoisotopic=False)["peptide_mass"]
    assert (masses - weight(ALPHA, average=True)).abs().min() < 0.01


def test_the_linker_sets_the_distance(lab):
    spectrum = bare(a=(85.052764, 111.032028))
    assert [routed(lab, spectrum, linker=name) for name in ("DSSO", "DSBU")] == [0, 1]


def test_other_spectra_go_to_the_linear_search(lab):
    result = lab.run([crosslink(), single("SPLQEDVHYAR")], CLASSIC, detector__doublet_selection="indication")
    assert result.record["nodes"]["linear"]["counts"]["spectra searched"] == 1
    assert result.psms.select("scan", "peptide").rows() == [(2, "SPLQEDVHYAR")]


def test_a_linker_that_does_not_cleave_is_refused_with_the_fix(lab):
    with pytest.raises(InputError, match="use the workflow dss"):
        lab.run(crosslink(), linker="DSS")


def test_a_plain_peptides_ions_that_look_like_stubs_are_not_routed(lab):
    plain = single("SPLQEDVHYARTEK")
    ions = ladder("SPLQEDVHYARTEK", 0, [0.0])
    plain.add([mass - 18.010565 for mass in ions], height=50)
    chances = doublets(lab, plain)["chance"]
    assert len(chances) and chances.min() > 0.05
    assert routed(lab, plain) == 0
    assert doublets(lab, crosslink())["chance"].min() < 1e-4


def test_a_diagnostic_ion_must_stand_out(lab):
    crowd = [150.3 + 3.7 * step for step in range(15)]
    assert [routed(lab, bare().add(crowd, 100).add([187.09 - PROTON], height)) for height in (10, 1000)] == [
        0,
        1,
    ]


def test_real_spectra_without_a_linker_are_seldom_routed(data):
    result = search(CLASSIC, data / "linear/human_hcd.mgf", data / "bsa_dsso/bsa.fasta")
    assert result.record["nodes"]["detector"]["counts"]["routed as cross-linked"] <= 50
