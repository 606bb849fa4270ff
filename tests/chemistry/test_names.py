import gzip
from importlib.metadata import distribution

import pytest
from lxml import etree

from annika.chemistry import unimod
from annika.chemistry.masses import composition, mass_of
from annika.chemistry.modifications import Modification
from annika.chemistry.proforma import ModifiedPeptide


def test_every_name_of_unimod_weighs_what_unimod_says_and_survives_proforma():
    tables = etree.fromstring(gzip.decompress(distribution("psims").locate_file(unimod._TABLES).read_bytes()))
    stated = {int(row.get("record_id")): row.get("mono_mass") for row in tables.iter("{*}modifications_row")}
    assert len(unimod.entries()) > 1400
    for name, entry in unimod.entries().items():
        modification = Modification.parse(f"{name} (K)")
        assert modification.mass() == pytest.approx(float(stated[entry.accession]), abs=1e-3), name
        spelled = ModifiedPeptide.parse(f"K[{modification.label}]")
        assert spelled.mass - ModifiedPeptide("K").mass == pytest.approx(modification.mass(), abs=1e-6)


def test_the_common_names_are_unimods():
    for name, (accession, formula) in unimod.COMMON.items():
        entry = unimod.entries()[name]
        assert (accession, composition(formula)) == (entry.accession, composition(entry.formula))


def test_letter_case_and_typos():
    assert str(Modification.parse("tmt6PLEX (K)")) == "TMT6plex (K)"
    with pytest.raises(ValueError, match="Did you mean 'TMT6plex'"):
        Modification.parse("TMT6plx (K)")
    with pytest.raises(ValueError, match="Any name from Unimod"):
        Modification.parse("qqqqqqqq (K)")


@pytest.mark.parametrize(
    ("formula", "weight"),
    [
        ("H(-2) 2H(12) C(8) O(2)", 150.143401),
        ("C8D12H-2O2", 150.143401),
        ("H(10) C(2) 13C(6) O(2)", 144.088209),
        ("H(10)C(2)13C(6)O(2)", 144.088209),
        ("C2 13C6 H10 O2", 144.088209),
        ("C 8 H 10 O 2", 138.06808),
        ("C12H25OH", 186.198365),
        ("C8H15NO", 141.115364),
    ],
)
def test_formulas(formula, weight):
    assert mass_of(formula) == pytest.approx(weight, abs=2e-6)


@pytest.mark.parametrize("formula", ["C213C6H10O2", "C2H1013C6O2", "H62H4C8O2", "C 2H 3", "C8 10H", "2C", ""])
def test_a_formula_that_can_be_misread_is_refused(formula):
    with pytest.raises(ValueError, match=r"two ways|neither"):
        mass_of(formula)
