import re
import zlib

import numpy as np
import pytest
from psims.controlled_vocabulary.controlled_vocabulary import obo_cache
from pyteomics.mzml import MzML

from annika import InputError
from annika.notes import Notes
from annika.spectra.formats import read_scans
from tests.spectra import writers
from tests.spectra.writers import (
    CID,
    ETD,
    HCD,
    array,
    binary,
    described,
    mzml,
    precursor,
    read,
    spectrum,
    term,
)

CLEAN = mzml(spectrum(1), spectrum(2), header="<!-- café -->")
INDEX = '<indexList><index><offset idRef="scan=1">1</offset></index></indexList>'
INDEXED = CLEAN.replace("<mzML", "<indexedmzML><mzML") + f"{INDEX}</indexedmzML>"
MZ_ARRAY, INTENSITY_ARRAY, ZLIB = "MS:1000514", "MS:1000515", "MS:1000574"


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN,
        INDEXED,
        CLEAN.encode("latin-1"),
        CLEAN.replace("\n", ""),
        CLEAN.replace('"', "'"),
        CLEAN.replace("<spectrum ", "<spectrum\r\n"),
        re.sub(r"<(/?)(?=\w)", r"<\1ns0:", CLEAN).replace("xmlns", "xmlns:ns0"),
    ],
    ids=lambda _: "",
)
def test_ways_of_saving_give_the_same_scans(tmp_path, saved):
    rest = 500.25, (3,), list(writers.MZ), list(writers.INTENSITY)
    assert described(read(tmp_path, saved)) == [(0, "scan=1", 1, *rest), (1, "scan=2", 2, *rest)]


def test_terms_may_come_from_a_group(tmp_path):
    terms = term("MS:1000523") + term(ZLIB)
    header = (
        f'<referenceableParamGroupList count="1"><referenceableParamGroup id="g">{terms}'
        "</referenceableParamGroup></referenceableParamGroupList>"
    )
    referring = spectrum(1).replace(terms, '<referenceableParamGroupRef ref="g"/>')
    assert tuple(read(tmp_path, mzml(referring, header=header))[0].mz) == writers.MZ
    with pytest.raises(InputError, match="parameter group 'g'"):
        read(tmp_path, mzml(referring))


def test_charge_array_follows_its_peaks(tmp_path):
    charges = binary(np.array([3, 1, 2], "<i4").tobytes(), "MS:1000516", "MS:1000519")
    arrays = array([3, 1, 2], MZ_ARRAY) + array([1, 1, 0], INTENSITY_ARRAY) + charges
    (scan,) = read(tmp_path, mzml(spectrum(1, arrays=arrays + array([9], "MS:1002743"))))
    assert (scan.mz.tolist(), scan.peak_charge.tolist()) == ([1, 3], [1, 3])


# Encoded by the reference implementation, through pynumpress.
LINEAR = bytes.fromhex("40bf400000000000a0440c00d0711800b072e3285c221206b07b")
INTEGERS = bytes.fromhex("8775c213071112e416cb")
LOGGED = bytes.fromhex("40af40000000000000007e202c5951ae23ff")


@pytest.mark.parametrize(
    "intensities",
    [
        binary(INTEGERS, INTENSITY_ARRAY, "MS:1002313"),
        binary(LOGGED, INTENSITY_ARRAY, "MS:1002314"),
        binary(zlib.compress(LOGGED), INTENSITY_ARRAY, "MS:1002748"),
        binary(zlib.compress(LOGGED), INTENSITY_ARRAY, "MS:1002314", ZLIB),
    ],
    ids=lambda _: "",
)
def test_numpress(tmp_path, intensities):
    arrays = binary(LINEAR, MZ_ARRAY, "MS:1002312") + intensities
    (scan,) = read(tmp_path, mzml(spectrum(1, mz=range(5), arrays=arrays)))
    assert scan.mz.tolist() == [200.25, 200.75, 350.125, 1999.0]  # the first peak's intensity is zero
    assert scan.intensity == pytest.approx([7, 300, 70000, 12345678], rel=2e-4)


def test_times_voltages_and_mobility(tmp_path):
    mobile = precursor(
        charge=None, more=term("MS:1002815", 1.25) + term("MS:1000633", 2) + term("MS:1000633", 4)
    )
    in_seconds = spectrum(2, 2, mobile, time=90, more=term("MS:1001581", -50))
    first, second = read(
        tmp_path, mzml(spectrum(1, time=2), in_seconds.replace(writers.MINUTE, writers.SECOND))
    )
    assert (first.rt_minutes, first.compensation_voltage, first.ion_mobility) == (2, None, None)
    assert (second.rt_minutes, second.compensation_voltage, second.ion_mobility) == (1.5, -50, 1.25)
    assert second.charges == (2, 4)


@pytest.mark.parametrize(
    ("methods", "filter_string", "activation"),
    [
        ([CID], None, "CID"),
        ([HCD], None, "HCD"),
        ([ETD, "MS:1000045"], None, "ETD"),
        ([ETD, "MS:1002678"], None, "EThcD"),
        ([ETD, CID], None, "EThcD"),
        (["MS:1002631"], None, "EThcD"),
        ([ETD], "FTMS ms2 500.25@etd30.00@hcd20.00 [100-2000]", "EThcD"),
        ([ETD], "ITMS + c NSI d sa Full ms2 500.25@etd30.00 [100-2000]", "EThcD"),
        ([CID], "FTMS ms2 500.25@hcd30.00 [100-2000]", "HCD"),
        ([], None, None),
    ],
)
def test_activation(tmp_path, methods, filter_string, activation):
    text = mzml(spectrum(1, 2, precursor(methods=methods), more=term("MS:1000512", filter_string)))
    assert read(tmp_path, text)[0].activation == activation


def test_doubts_are_warned_of(tmp_path):
    notes = Notes()
    read(tmp_path, CLEAN.replace(writers.MINUTE, "").replace('count="2"', 'count="3"'), notes)
    assert "read as minutes" in notes.warnings[0]
    assert "announces 3 spectra but holds 2" in notes.warnings[1]


def with_mz_array(mz_array):
    return mzml(spectrum(1, arrays=mz_array + array([1, 1, 1], INTENSITY_ARRAY)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN[: CLEAN.index("</spectrumList>")], "without </mzML>"),
        (INDEXED[:-20], "without </indexedmzML>"),
        (CLEAN.replace("</spectrum>", "", 1), "line 4 .*never closed"),
        (CLEAN.replace("</scanList>", "", 1), "XML is damaged"),
        (CLEAN.replace('Length="3"', 'Length="4"'), "where it states 4"),
        (CLEAN.replace('Length="3"', 'Length="900000000"'), "limit"),
        (with_mz_array(""), "0 m/z values and 3 intensities"),
        (with_mz_array(array([1, np.nan, 3], MZ_ARRAY)), "m/z is nan"),
        (with_mz_array(array(np.zeros(100_000), MZ_ARRAY)), "longer than the scan states"),
        (with_mz_array(binary(zlib.compress(bytes(24))[:-2], MZ_ARRAY, ZLIB)), "cut short"),
        (with_mz_array(binary(bytes(24), MZ_ARRAY)), "32-bit or 64-bit"),
        (with_mz_array(binary(LINEAR[:7], MZ_ARRAY, "MS:1002312")), "numpress array is damaged"),
        (with_mz_array(binary(LINEAR[:18], MZ_ARRAY, "MS:1002312")), "it has 2 m/z values"),
        (CLEAN.replace(f'"{ZLIB}"', '"MS:1009999" name="lz4 compression"'), "lz4.*msconvert --zlib"),
    ],
    ids=lambda _: "",
)
def test_damage_is_an_error(tmp_path, text, message):
    with pytest.raises(InputError, match=f"run.txt, .*{message}"):
        read(tmp_path, text)


def test_entities_are_not_expanded(tmp_path):
    text = CLEAN.replace("<mzML", '<!DOCTYPE mzML [<!ENTITY e "scan=9">]><mzML').replace("scan=1", "&e;")
    with pytest.raises(InputError, match="Entity 'e' not defined"):
        read(tmp_path, text)


@pytest.mark.parametrize("name", ["ecoli_dsso/spectra", "bsa_dsso_ms3/ms2_ms3", "readers/ms3_tmt"])
def test_real_files_agree_with_pyteomics(data, name, monkeypatch):
    monkeypatch.setattr(obo_cache, "use_remote", False)  # or it downloads the vocabulary
    path = data / f"{name}.mzML"
    with MzML(str(path), use_index=False) as spectra:
        for scan, other in zip(read_scans(path), spectra, strict=True):
            assert (scan.native_id, scan.level) == (other["id"], other["ms level"])
            assert scan.rt_minutes == other["scanList"]["scan"][0]["scan start time"]
            assert np.array_equal(scan.mz, other["m/z array"][other["intensity array"] > 0])
            if scan.level > 1:
                ion = other["precursorList"]["precursor"][0]["selectedIonList"]["selectedIon"][0]
                assert scan.precursor_mz == ion["selected ion m/z"]


def test_real_numpress_gives_the_base_peaks_that_the_file_states(data):
    path = data / "readers/numpress.mzML"
    stated = re.findall(r'name="base peak m/z" value="([^"]+)', path.read_text("utf-8"))
    pairs = [(scan, float(mz)) for scan, mz in zip(read_scans(path), stated, strict=True) if scan.level == 2]
    assert [scan.mz[scan.intensity.argmax()] for scan, _ in pairs] == pytest.approx(
        [mz for _, mz in pairs], abs=0.01
    )
