import logging
import re

import numpy as np
import polars as pl
import pytest

from annika import InputError, Workflow
from annika.simulation import Settings, assess, simulate
from tests.benchmarks.off_runs import BSA, TRAPPED
from tests.report.pages import document, reported
from tests.shifted import shifted
from tests.small_runs import search

SMALL = {"spectra": 150, "proteins": 6, "seed": 101}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return simulate(Settings(**SMALL), tmp_path_factory.mktemp("plain"))


@pytest.fixture(scope="module")
def unshifted(plain, tmp_path_factory):
    return search("dsso_ms2", plain.spectra, plain.fasta, out=tmp_path_factory.mktemp("unshifted"))


@pytest.fixture(scope="module")
def drifting(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drifting")
    files = simulate(
        Settings(**SMALL, precursor_offset_ppm=22, fragment_offset_ppm=-25, drift_ppm=25), folder
    )
    return files, reported("dsso_ms2", files.spectra, files.fasta, folder)


def true_csms(files, result):
    return assess(files.truth, csms=result.csms).filter(link_type="all")["true"].item()


def calibration(result):
    return pl.read_csv(result.out / "calibration.csv")


def said(result):
    return " ".join(text for text in result.warnings if not text.startswith("Too few"))


def test_a_run_that_fits_gets_no_warning(unshifted):
    assert said(unshifted) == ""
    assert calibration(unshifted).columns == [
        *("spectrum_file", "matches", "precursor_offset_ppm", "precursor_spread_ppm"),
        *("fragment_offset_ppm", "fragment_spread_ppm", "applied"),
    ]


def test_a_drifting_run_is_mended_and_keeps_its_own_precursors(plain, unshifted, drifting):
    files, result = drifting
    assert true_csms(files, result) >= true_csms(plain, unshifted) - 1 > 25
    assert said(result) == ""
    csms = result.csms.filter(confidence="high").join(pl.read_csv(files.truth), on="spectrum_index")
    assert (csms["precursor_mz"] - csms["precursor_mz_right"]).abs().max() < 2e-6
    assert csms["precursor_error_ppm"].abs().median() < 1.5 < 15 < csms["precursor_error_ppm_right"].median()


def test_the_report_plots_the_errors_and_labels_corrected_peaks(drifting):
    out = drifting[1].out
    plots = {each["id"]: each["plot"] for _, row in document(out, "overview")["charts"] for each in row}
    before, after = (series["y"] for series in plots["calibration-precursor"]["series"])
    assert np.argmax(after) in range(18, 22)
    assert np.argmax(before) > 25
    scans = (scan for number in range(30) for scan in document(out, f"spectrum/{number}"))
    assert abs(np.median([error for scan in scans for error in scan["ions"]["error_ppm"]])) < 1


def test_each_file_gets_its_own_offsets(plain, unshifted, tmp_path):
    files = [shifted(plain.spectra, tmp_path / f"{ppm}.mgf", ppm, -ppm) for ppm in (30, -30)]
    result = search("dsso_ms2", files, plain.fasta, out=tmp_path / "out", threads=2)
    offsets = calibration(result).select("^.*_offset_ppm$").to_numpy()
    own = calibration(unshifted).select("^.*_offset_ppm$").to_numpy()
    assert offsets - own == pytest.approx(np.array([[30, -30], [-30, 30]]), abs=0.5)
    found = result.csms.filter(confidence="high")["spectrum_file"].value_counts()["count"]
    assert len(found) == 2 and found.min() >= unshifted.csms.filter(confidence="high").height - 2


def test_ms3_scans_get_their_own_analysers_error(tmp_path):
    offsets = {"precursor_offset_ppm": 20, "fragment_offset_ppm": -25, "ion_trap_offset_ppm": 250}
    files = simulate(Settings(**SMALL, acquisition="ms3_ion_trap", **offsets), tmp_path)
    result = search("dsso_ms2_ms3", files.spectra, files.fasta)
    (remark,) = result.record["nodes"]["calibrator"]["remarks"]
    assert float(re.search(r"ion trap MS3 peaks by (\S+)", remark)[1]) == pytest.approx(-250, abs=40)
    assert result.csms.filter(confidence="high")["ms3_scans"].count() > 25
    narrow = search("dsso_ms2_ms3", files.spectra, files.fasta, {"search.ms3_tolerance": "20 ppm"})
    assert '--set search.ms3_tolerance="0.5 Da"' in said(narrow)
    assert said(search("dsso_ms2", files.spectra, files.fasta)).count("Use dsso_ms2_ms3") == 1


def test_too_few_matches_leave_a_file_alone(plain, tmp_path):
    result = search(
        "dsso_ms2", shifted(plain.spectra, tmp_path / "few.mgf", 5, 5, slice(3)), plain.fasta, out=tmp_path
    )
    assert calibration(result)["applied"].to_list() == [False]
    assert "left as they are: too few" in result.record["nodes"]["calibrator"]["remarks"][0]


def test_another_linker_is_named_once_and_before_the_search(plain, caplog):
    with caplog.at_level(logging.WARNING, "annika"):
        result = search("dss", plain.spectra, plain.fasta)
    assert said(result).count("the workflow dsso_ms2 and --set linker=DSSO") == 1
    assert "linker=DSSO" in caplog.records[0].message and caplog.records[0].early


def test_a_bridge_of_nearly_the_same_mass_does_not_pass_for_an_offset(tmp_path):
    files = simulate(Settings(**SMALL, linker="DSS"), tmp_path)
    result = search("dss", files.spectra, files.fasta, {"linker": "ADH"}, tmp_path / "out")
    assert "linker=DSS" in said(result)
    true = pl.read_csv(files.truth)["precursor_error_ppm"].median()
    assert calibration(result)["precursor_offset_ppm"].item() == pytest.approx(true, abs=0.5)


def test_a_narrow_tolerance_is_pointed_out_and_kept(plain):
    result = search(
        "dsso_ms2", plain.spectra, plain.fasta, {"ms1_tolerance": "1 ppm", "ms2_tolerance": "5 ppm"}
    )
    assert re.search(r'--set ms1_tolerance="[3-6] ppm".*--set ms2_tolerance="1\d ppm"', said(result))
    assert result.csms["precursor_error_ppm"].abs().max() <= 1.001


def test_wrong_charges_are_found_out_and_the_advice_works(plain, tmp_path):
    path = tmp_path / "wrong.mgf"
    path.write_text(re.sub(r"CHARGE=\d", "CHARGE=1", plain.spectra.read_text()))
    assert "--set spectra.trust_charges=false" in said(search("dsso_ms2", path, plain.fasta))
    result = search("dsso_ms2", path, plain.fasta, {"spectra.trust_charges": False})
    assert true_csms(plain, result) > 25 and said(result) == ""


def test_ion_trap_peaks_are_told_by_their_scatter(plain, tmp_path):
    random = np.random.default_rng(101)
    path = shifted(plain.spectra, tmp_path / "trap.mgf", 0, lambda mz, _: random.normal(0, 1e5 / mz))
    assert '--set ms2_tolerance="0.5 Da"' in said(search("dsso_ms2", path, plain.fasta))
    assert "tolerance" not in said(search("dsso_ms2", path, plain.fasta, {"ms2_tolerance": "0.5 Da"}))


def test_a_foreign_fasta_is_pointed_out_once(plain, tmp_path):
    other = simulate(Settings(spectra=1, proteins=6, seed=102), tmp_path)
    assert said(search("dsso_ms2", plain.spectra, other.fasta)).count("FASTA") == 1


def test_survey_tolerance(plain, tmp_path):
    path = shifted(plain.spectra, tmp_path / "far.mgf", 110, 110)
    assert "calibrator.survey_tolerance" in said(search("dsso_ms2", path, plain.fasta))
    assert (
        true_csms(plain, search("dsso_ms2", path, plain.fasta, {"calibrator.survey_tolerance": "150 ppm"}))
        > 25
    )
    with pytest.raises(InputError, match="write it in ppm"):
        Workflow.load("dsso_ms2", {"calibrator.survey_tolerance": "0.1 Da"})


def test_a_resumed_run_surveys_nothing(plain, unshifted, monkeypatch):
    from annika_nodes.searches import calibrator

    monkeypatch.setattr(calibrator, "survey_files", None)
    before = calibration(unshifted)
    assert calibration(search("dsso_ms2", plain.spectra, plain.fasta, out=unshifted.out)).equals(before)


def test_real_spectra_that_drift_far_off_are_mended(data, tmp_path):
    path = shifted(BSA, tmp_path / "off.mgf", lambda mz, time: 35 - 25 * time, -35)
    csms = search("dsso_ms2", path, TRAPPED[:1]).csms
    assert csms.filter(confidence="high", decoy_a=False, decoy_b=False).height >= 405


def off_for_a_fifth(mz, time):
    return 20 * (0.5 < time < 0.7)


def test_a_stretch_with_a_lost_lock_mass_is_corrected_and_named(plain, unshifted, tmp_path):
    path = shifted(plain.spectra, tmp_path / "lost.mgf", off_for_a_fifth, off_for_a_fifth)
    result = search("dsso_ms2", path, plain.fasta, out=tmp_path / "out")
    # The stretch is spectra 75 to 104. Its very edges lie somewhere between two of the survey's matches.
    inside = pl.col("spectrum_index").is_between(78, 101)
    found, known = (each.csms.filter(inside, confidence="high")["scan"] for each in (result, unshifted))
    assert set(found) >= set(known) and len(known) >= 4
    assert re.search(
        r"jumps by \+(19|20|21) ppm at 0.[12] min, then -(19|20|21) ppm at 0.2 min", said(result)
    )
    errors = pl.read_csv(result.out / "quality.csv").select("^precursor_error_ppm_.$").row(0)
    assert max(errors) - errors[0] > 15


def test_a_stretch_that_no_curve_follows_is_named(plain, tmp_path, monkeypatch):
    monkeypatch.setattr("annika.calibration.fitting.fit_curve", lambda errors: None)
    result = search("dsso_ms2", shifted(plain.spectra, tmp_path / "lost.mgf", off_for_a_fifth), plain.fasta)
    assert re.search(
        r"From about 0.2 min to 0.2 min, .* off by up to \+\d\d ppm.*ms1_tolerance", said(result)
    )


def test_a_file_is_calibrated_alike_whatever_is_searched_with_it(plain, unshifted, tmp_path):
    others = [shifted(plain.spectra, tmp_path / f"{ppm}.mgf", ppm, ppm, slice(20)) for ppm in (10, 20, 30)]
    result = search("dsso_ms2", [plain.spectra, *others], plain.fasta, out=tmp_path / "out")
    assert calibration(result).filter(spectrum_file=plain.spectra.name).equals(calibration(unshifted))


@pytest.mark.parametrize(
    ("used", "searched", "advised"),
    [
        ("trypsin", "lys-c", "trypsin"),
        ("trypsin", "glu-c", "trypsin"),
        ("trypsin+asp-n", "trypsin", '"[trypsin, asp-n]"'),
    ],
)
def test_a_wrong_enzyme_is_named_with_the_value_to_set(tmp_path, used, searched, advised):
    files = simulate(Settings(**SMALL, enzyme=used), tmp_path)
    result = search("dsso_ms2", files.spectra, files.fasta, {"database.enzyme": searched})
    assert said(result).count(f"--set database.enzyme={advised}.") == 1
    assert "unspecific" not in said(result)


def test_an_enzyme_too_many_is_named(plain):
    result = search("dsso_ms2", plain.spectra, plain.fasta, {"database.enzyme": ["trypsin", "chymotrypsin"]})
    assert "are not cut. Search with --set database.enzyme=trypsin." in said(result)


def test_an_error_is_corrected_only_if_it_matters_beside_the_tolerance(plain, unshifted, tmp_path):
    assert 1 < abs(calibration(unshifted)["precursor_offset_ppm"].item()) < 3.2
    assert calibration(unshifted)["applied"].to_list() == [False]
    narrow = search("dsso_ms2", plain.spectra, plain.fasta, {"ms1_tolerance": "3 ppm"}, tmp_path)
    assert calibration(narrow)["applied"].to_list() == [True]


def test_a_wrong_enzyme_is_named_though_it_finds_nothing_in_a_large_database(tmp_path):
    database = simulate(Settings(spectra=1, proteins=400, seed=7), tmp_path / "database").fasta
    files = simulate(Settings(spectra=200, proteins=10, fasta=database), tmp_path)
    result = search("dsso_ms2", files.spectra, files.fasta, {"database.enzyme": "glu-c"})
    assert "--set database.enzyme=trypsin." in said(result)
