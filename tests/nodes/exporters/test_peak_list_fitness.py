import gzip
import re
import zlib

import numpy as np
import pytest
from pyteomics import mgf

from annika_nodes.exporters.mzid.fitness import obstacle
from tests.exported_runs import UNFIT, exported
from tests.spectra.writers import ions, read, write

PLAIN = "COM=Müller\n" + "".join(
    ions(f"TITLE=run.{number} é\nPEPMASS=50{number}.25 1e4\nCHARGE=3+\nRTINSECONDS=9.5")
    for number in range(3)
)
EVERY = range(100_000)


@pytest.mark.parametrize(
    "saved",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n"),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("5 10", "5\t10\t2+ ").replace("END IONS", "\nEND IONS\n"),
        PLAIN.replace("3+", "2+ and 3+").replace("PEPMASS", "pepmass"),
    ],
    ids=lambda _: "",
)
def test_what_passes_is_read_alike_by_the_library_that_pride_uses(tmp_path, saved):
    path = write(tmp_path, saved, "run.mgf")
    assert obstacle(path, EVERY) is None
    with mgf.read(str(path), use_index=True) as theirs:
        for scan in read(tmp_path, saved):
            assert theirs[scan.index]["params"]["pepmass"][0] == scan.precursor_mz
            assert np.array_equal(theirs[scan.index]["m/z array"], scan.mz)


@pytest.mark.parametrize(
    ("saved", "reason"),
    [
        (PLAIN.replace("run.1", "run.0"), "repeated titles"),
        (PLAIN.replace("TITLE=run.0 é", "TITLE= "), "missing or"),
        (PLAIN.replace("TITLE=run.0", "title=run.0"), "missing or"),
        ("TITLE=all\n" + PLAIN, "before its first"),
        (PLAIN.encode("cp1252"), "UTF-8"),
        (PLAIN.replace("\n", "\r"), "line ends"),
        (PLAIN.replace("BEGIN IONS", "begin ions", 1), "spectrum 1$"),
        (PLAIN.replace("run.1", "BEGIN IONS"), "spectrum 2$"),
        (gzip.compress(PLAIN.encode()), "gzipped"),
    ],
    ids=lambda _: "",
)
def test_faults_that_shift_the_count_matter_in_any_spectrum(tmp_path, saved, reason):
    assert re.search(reason, obstacle(write(tmp_path, saved, "run.mgf"), {2}))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("9.5", "9.5-12"),
        ("PEPMASS=", "PEPMASS = "),
        ("CHARGE=3+", "CHARGE=3.0"),
        ("CHARGE=3+", "PEPMASS=600"),
        ("200.5 10", "200.5 10 1.0"),
        ("200.5 10", "200.5 10 y3"),
        ("END IONS", "End Ions"),
    ],
)
def test_other_faults_matter_only_in_spectra_that_are_referred_to(tmp_path, old, new):
    path = write(tmp_path, PLAIN.replace(old, new, 1), "run.mgf")
    assert (obstacle(path, {1, 2}), obstacle(path, {0})) == (
        None,
        "has lines in an unusual form in spectrum 1",
    )


def test_mzml(tmp_path, tmp_path_factory):
    text = (exported("mzml", tmp_path_factory).out / "spectra.mzML").read_text(encoding="utf-8")
    ms2 = {scan.index for scan in read(tmp_path, text) if scan.level == 2}
    first, second = re.findall(r' id="([^"]*scan=\d+)"', text)[:2]
    assert obstacle(write(tmp_path, zlib.compress(text.encode(), wbits=31), "run.mzML.gz"), ms2) is None
    for old, new, reason in (
        (f' id="{second}"', f' id="{first}"', "repeated spectrum ids"),
        ('<selectedIonList count="1"', '<selectedIonList count="2"', "one selected ion"),
        ('name="selected ion m/z"', 'name="m/z"', "usual terms"),
        ('name="zlib compression"', 'name="zstd compression"', "other than zlib"),
        ('"', "'", "unusual form"),
    ):
        assert reason in obstacle(write(tmp_path, text.replace(old, new), "run.mzML"), ms2)


def test_the_log_says_why_each_file_is_replaced(tmp_path_factory):
    run = exported("unfit", tmp_path_factory)
    replaced = re.findall(r"spectra of (\S+) are in results_peaks.mgf.* which (.*)", run.remarks("mzid"))
    assert [name for name, _ in replaced] == [*UNFIT]
    assert all(UNFIT[name] in reason for name, reason in replaced)
    assert set(run.accepted["spectrum_file"]) == {*UNFIT, "plain.mzML", "plain.mgf"}
