import codecs
import gzip

import numpy as np
import pytest
from pyteomics.mgf import MGF

from annika import InputError
from annika.notes import Notes
from annika.spectra.formats import read_scans
from tests.spectra.writers import INTENSITY, MZ, described, ions, read

CLEAN = ions("TITLE=café.7.7.3\nPEPMASS=500.25 1e5\nCHARGE=3+") + ions("TITLE=b\nPEPMASS=600.5\nCHARGE=2+")


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("latin-1"),
        gzip.compress(CLEAN.encode()),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", " \n\n  "),
        CLEAN.replace("5 ", "5\t"),
        CLEAN.replace("=", " = "),
        CLEAN.lower(),
        CLEAN.replace("\n", "\n# BEGIN IONS\n; a\n! b\n/ c\n"),
        CLEAN.replace("END IONS\n", "END IONS"),
        CLEAN.replace("BEGIN", "\ufeffMASS=Monoisotopic\nBEGIN") + "\x1a",
        CLEAN.replace("200.5 10\n300.25 30", "300.25 3e1\n250 0\n+2.005E+02 10."),
    ],
    ids=lambda _: "",
)
def test_ways_of_saving_give_the_same_scans(tmp_path, saved):
    peaks = list(MZ), list(INTENSITY)
    assert described(read(tmp_path, saved)) == [
        (0, "café.7.7.3", 7, 500.25, (3,), *peaks),
        (1, "b", None, 600.5, (2,), *peaks),
    ]


@pytest.mark.parametrize(
    ("settings", "number"),
    [
        ("TITLE=run.1.1.2\nSCANS=12", 12),
        ("SCANS=12-15", 12),
        ("TITLE=run.5.12.12.3.0.dta\nSCANS=-1", 12),
        ("TITLE=run.0012.0014.3.dta", 12),
        ('TITLE=run.12.12. File:"run.raw"', 12),
        ("TITLE=controllerType=0 controllerNumber=1 scan=12 [PRECURSOR=scan=11]", 12),
        ('TITLE=File: "run.raw"; SpectrumID: "3"; scans: "12"', 12),
        ("TITLE=File193 Spectrum1719 scans: 12", 12),
        ("TITLE=4: Scan 12 (rt=17.1) [run.raw]", 12),
        ("TITLE=Locus:1.1.1.1234.2", None),
        ("TITLE=Cmpd 4, +MS2(500.25), 25.6 min", None),
        ("TITLE=BEGIN IONS", None),
        ("PEPMASS=500", None),
    ],
)
def test_scan_number(tmp_path, settings, number):
    assert [scan.number for scan in read(tmp_path, ions(settings))] == [number]


@pytest.mark.parametrize(
    ("settings", "charges"),
    [
        ("CHARGE=3", (3,)),
        ("CHARGE=+3", (3,)),
        ("CHARGE=3.0", (3,)),
        ("CHARGE=2+ and 3+", (2, 3)),
        ("CHARGE=2+, 3+ and 4+", (2, 3, 4)),
        ("CHARGE=2-", (-2,)),
        ("PEPMASS=500 100 4+\nCHARGE=2+", (4,)),
        ("CHARGE=0", ()),
        ("CHARGE=", ()),
    ],
)
def test_charges(tmp_path, settings, charges):
    assert read(tmp_path, ions(settings))[0].charges == charges


def test_each_run_in_a_file_may_state_a_charge_for_all_its_spectra(tmp_path):
    bare = ions("PEPMASS=500\nSCANS=1")
    text = f"CHARGE=2+\n{bare}{ions()}CHARGE=4+\n{bare}"
    assert [scan.charges for scan in read(tmp_path, text)] == [(2,), (3,), (4,)]
    assert [scan.charges for scan in read(tmp_path, text, only={2})] == [(4,)]


def test_third_column_is_a_charge_where_it_looks_like_one(tmp_path):
    peaks = "7 1 3\n1 1 1\n2 1 2+\n3 1 1.0\n4 1\n5 1 y3\n6 1 2.5\n8 1 60000"
    assert read(tmp_path, ions(peaks=peaks))[0].peak_charge.tolist() == [1, 2, 1, 0, 0, 0, 3, 0]


@pytest.mark.parametrize(
    ("settings", "field", "value"),
    [
        ("RTINSECONDS=90", "rt_minutes", 1.5),
        ("RTINSECONDS=90.0-95.5", "rt_minutes", 1.5),
        ("RTINSECONDS=6e-1", "rt_minutes", 0.01),
        ("RTINMINUTES=2", "rt_minutes", 2),
        ("ION_MOBILITY=500.25 1046 1.25", "ion_mobility", 1.25),
        ("TITLE=Cmpd 1, 1/K0=0.98, #12", "ion_mobility", 0.98),
        ("FAIMS_CV=-50", "compensation_voltage", -50),
        ("ACTIVATION=ethcd", "activation", "EThcD"),
        ("INSTRUMENT=ETD-TRAP", "activation", "ETD"),
        ("TITLE=FTMS ms2 500.25@cid25.00 [100-2000]", "activation", "CID"),
        ("TITLE=my_HCD_and_ETD_run.1.1.2", "activation", None),
        ("MSLEVEL=1", "level", 1),
    ],
)
def test_other_settings(tmp_path, settings, field, value):
    assert getattr(read(tmp_path, ions(settings))[0], field) == value


def test_a_second_precursor_is_warned_of(tmp_path):
    notes = Notes()
    assert read(tmp_path, ions("PEPMASS=500\nPEPMASS=501"), notes)[0].precursor_mz == 500
    assert "several PEPMASS" in notes.warnings[0]


@pytest.mark.parametrize("spelling", ["{:.4f}", "{:.10f}", "{:.8e}", "{!r}"])
def test_numbers_are_rounded_as_python_rounds_them(tmp_path, spelling):
    words = [
        spelling.format(mz) for mz in np.sort(np.random.default_rng(1).uniform(100, 5000, 5000)).tolist()
    ]
    (scan,) = read(tmp_path, ions(peaks="\n".join(f"{word} {word}" for word in words)))
    assert scan.mz.tolist() == [float(word) for word in words]
    assert np.array_equal(scan.intensity, scan.mz.astype(np.float32))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ions() + ions()[:-12], r"line 8 \(spectrum 2\).*cut short"),
        (ions() + "BEGIN IO", "line 8 .*outside"),
        (ions()[:-9] + ions(), r"line 1 \(spectrum 1\).*no END IONS"),
        (ions() + ions()[11:], "line 7 .*'END IONS' is neither"),
        ("100 1\n" + ions(), "line 1 .*outside"),
        (ions(peaks="1 1\n200,5 10,0"), "line 5 .*'200,5 10,0'"),
        (ions(peaks="200.5 10,5"), "line 4 .*neither a peak"),
        (ions(peaks="200.5"), "line 4 .*neither a peak"),
        (ions(peaks="200.5 nan"), "line 4 .*neither a peak"),
        (ions(peaks="200.5 1e99"), "intensity"),
        (ions(peaks="-200.5 1"), "m/z is -200.5"),
        (ions("PEPMASS=500,25"), "line 2 .*decimal point"),
        (ions("PEPMASS=inf"), "no precursor m/z"),
        (ions("TITLE=a\nCHARGE=many"), "line 3 .*no charge"),
    ],
    ids=lambda _: "",
)
def test_faults_are_named_with_their_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"run.txt, .*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "name",
    [
        "bsa_dsso/spectra",
        "linear/human_hcd",
        "readers/proteome_discoverer",
        "readers/proteome_discoverer_old",
        "readers/tab_separated",
        "readers/thermorawfileparser",
    ],
)
def test_real_files_agree_with_pyteomics(data, name):
    path = data / f"{name}.mgf"
    with MGF(str(path)) as spectra:
        for scan, other in zip(read_scans(path), spectra, strict=True):
            stated, kept = other["params"], other["intensity array"] > 0
            assert (scan.native_id, scan.precursor_mz) == (stated["title"], stated["pepmass"][0])
            assert scan.charges == tuple(stated.get("charge", ()))
            assert np.array_equal(scan.mz, np.sort(other["m/z array"][kept]))
            assert scan.intensity.sum(dtype=float) == pytest.approx(other["intensity array"].sum())


def test_utf_16_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"encoding UTF-16.* Save it as UTF-8"):
        read(tmp_path, CLEAN.encode("utf-16"))
