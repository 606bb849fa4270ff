"""Every term of PSI-MS for an activation or a compression is understood, warned of or refused."""

import gzip
import re
import zlib
from importlib.metadata import distribution

import numpy as np
import pytest

from annika import InputError
from annika.notes import Notes
from annika.spectra.formats import mzml as reader
from tests.ideal_spectra import ALPHA_BETA, DSS, crosslink
from tests.spectra import writers
from tests.spectra.writers import HCD, MZ, array, binary, ions, mzml, precursor, read, spectrum

UNKNOWN_METHODS = {
    "plasma desorption",
    "photodissociation",
    "ultraviolet photodissociation",
    "negative electron transfer dissociation",
}


@pytest.fixture(scope="module")
def below():
    path = distribution("psims").locate_file("psims/controlled_vocabulary/vendor/psi-ms.obo.gz")
    terms = gzip.decompress(path.read_bytes()).decode().split("[Term]")[1:]

    def descendants(parent):
        children = (re.search(r"id: (.*)\nname: (.*)", text) for text in terms if f"is_a: {parent} " in text)
        return {key: name for one in children for key, name in [one.groups(), *descendants(one[1]).items()]}

    return descendants


def activated(folder, text):
    notes = Notes()
    return read(folder, text, notes)[0].activation, " ".join(notes.warnings)


def test_every_method_of_dissociation(tmp_path, below):
    methods = below("MS:1000044") | below("MS:1003181")
    assert len(methods) > 20
    for accession, name in methods.items():
        found, warning = activated(tmp_path, mzml(spectrum(1, 2, precursor(methods=[accession]))))
        if name in UNKNOWN_METHODS:
            assert found is None and accession in warning
        else:
            assert not warning and found in (("ETD", "EThcD") if "electron" in name else ("CID", "HCD")), name


def test_energies_and_gases_are_no_methods(tmp_path):
    text = mzml(spectrum(1, 2, precursor(methods=[HCD, "MS:1000419"])))
    text = text.replace("</activation>", writers.term("MS:1002013", 25.0) + "</activation>")
    assert activated(tmp_path, text) == ("HCD", "")


@pytest.mark.parametrize(
    ("text", "activation", "named"),
    [
        (mzml(spectrum(1, 2, precursor(methods=[HCD, "MS:1999999"]))), "HCD", "MS:1999999"),
        (mzml(spectrum(1, more=writers.term("MS:1000512", "FTMS ms2 500.25@uvpd25.00"))), None, "UVPD"),
        (writers.mzxml(writers.scan(1).replace("ETD+SA", "UVPD")), None, "UVPD"),
        (ions("PEPMASS=500\nACTIVATION=uvpd+hcd"), "HCD", "UVPD"),
        ("FRAGMENTATION=CTD\n" + ions(), None, "CTD"),
        (ions("PEPMASS=500\nACTIVATION=EAD"), "ETD", None),
        (ions("PEPMASS=500\nACTIVATION=stepped HCD\nINSTRUMENT=ESI-QUAD-TOF"), "HCD", None),
    ],
    ids=lambda _: "",
)
def test_an_unknown_activation_is_warned_of_in_every_format(tmp_path, text, activation, named):
    found, warning = activated(tmp_path, text)
    assert found == activation
    assert f"activation is '{named}'" in warning if named else not warning


def test_ead_is_searched_with_c_and_z_ions(lab):
    text = mzml(crosslink(bridge=DSS, stubs=(), series="cz").as_mzml(1)).replace(HCD, "MS:1003294")
    assert lab.links(text, "dss") == ALPHA_BETA


def test_every_compression(tmp_path, below):
    def stored(*terms):
        packed = binary(zlib.compress(np.array(MZ).tobytes()), "MS:1000514", "MS:1000523", *terms)
        return mzml(spectrum(1, arrays=packed + array([1, 1, 1], "MS:1000515")))

    assert tuple(read(tmp_path, stored("MS:1003088"))[0].mz) == MZ
    refused = below("MS:1000572").keys() - reader.COMPRESSIONS
    assert refused
    for accession in refused & reader.OTHER_COMPRESSIONS:  # even beside zlib, which would give wrong numbers
        with pytest.raises(InputError, match=f"{accession}' is not supported"):
            read(tmp_path, stored(accession, reader.ZLIB))
    for accession in refused:
        name = below("MS:1000572")[accession]
        with pytest.raises(InputError, match="is not supported"):
            read(tmp_path, stored(accession).replace(f'"{accession}"', f'"{accession}" name="{name}"'))
