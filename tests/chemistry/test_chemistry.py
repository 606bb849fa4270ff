import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError
from pyteomics import mass

from annika.chemistry.enzymes import Enzyme
from annika.chemistry.linkers import LinkerChoice, preset, presets
from annika.chemistry.masses import PROTON, RESIDUE_FORMULAS, WATER, composition, mass_of, residue_mass
from annika.chemistry.modifications import Modification
from annika.chemistry.proforma import ModifiedPeptide
from annika.chemistry.tolerance import Tolerance

# Unimod and XLMOD.
BRIDGES = {"DSSO": 158.003765, "DSBU": 196.084792, "DSBSO": 308.03883, "CDI": 25.979265, "DSS": 138.06808}
BRIDGES |= {"BS3": 138.06808, "DSG": 96.021129, "PhoX": 209.97181, "EDC": -18.010565, "SDA": 82.041865}
BRIDGES |= {"ADH": 138.090546, "DHSO": 186.057532}
BRIDGES |= {"BS3-d4": 142.093187, "DSS-d12": 150.143401, "DSBU-d12": 208.160113}
BRIDGES |= {"disulfide": -2.01565, "dityrosine": -2.01565, "BPA": 0}
QUENCHERS = {"water": 18.010565, "ammonia": 17.026549, "tris": 121.073893, "alkene": 0}


@pytest.mark.parametrize("residue", "ACDEFGHIKLMNOPQRSTUVWY")
def test_residue_masses(residue):
    assert residue_mass(residue) == pytest.approx(mass.std_aa_mass[residue], abs=1e-5)
    assert composition(RESIDUE_FORMULAS[residue]) == dict(mass.std_aa_comp[residue])


def test_every_preset_weighs_what_is_published():
    assert {name: linker.mass() for name, linker in presets().items()} == pytest.approx(BRIDGES, abs=1e-5)
    for linker in presets().values():
        for name, mono_link in linker.mono_link_masses().items():
            assert mono_link - linker.mass() == pytest.approx(QUENCHERS[name], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "distances"),
    [
        ("dsso", [31.972071, 49.982636]),
        ("BuUrBu", [25.979265]),
        ("DSBSO", [182.007136, 200.017701]),
        ("DSS", []),
    ],
)
def test_doublet_distances(name, distances):
    assert preset(name).doublet_distances == pytest.approx(distances, abs=1e-5)


def test_an_extra_distance_that_the_linker_has_adds_no_stub():
    assert preset("DSSO").resolved(True, [49.982635]).stubs == preset("DSSO").stubs


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"stubs": {"A": 54.01, "T": 80, "S": 103.99}}, "add up to 134.0100"),
        ({"stub_pairs": [["A", "S"]]}, "'T' has no partner"),
        ({"stub_pairs": [["A", "Q"]]}, "'Q'"),
        ({"bridge": "C6Xx"}, "neither a mass nor a formula"),
        ({"sites": "K, N-trem"}, "is no site"),
        ({"preset": "DSSOO"}, "Did you mean 'DSSO'"),
    ],
)
def test_a_faulty_linker_is_explained(changes, complaint):
    with pytest.raises(ValidationError, match=complaint):
        TypeAdapter(LinkerChoice).validate_python({"preset": "DSSO"} | changes)


@pytest.mark.parametrize(
    ("text", "total", "b_ions", "y_ions"),
    [  # as on Kojak's poster
        ("SAVVKVK", 729.47, [88.039, 159.076, 258.144, 357.213, 485.308, 584.376],
         [147.112, 246.181, 374.276, 473.344, 572.413, 643.450]),
        ("<15N>SAVVKVK", 738.45, [89.036, 161.070, 261.135, 361.201, 491.290, 591.355],
         [149.106, 249.172, 379.261, 479.326, 579.392, 651.426]),
    ],
)  # fmt: skip
def test_light_and_heavy_ladders(text, total, b_ions, y_ions):
    peptide = ModifiedPeptide.parse(text)
    residues = peptide.residue_masses()
    assert round(peptide.mass, 2) == total
    assert np.cumsum(residues[:-1]) + PROTON == pytest.approx(b_ions, abs=1.1e-3)
    assert np.cumsum(residues[:0:-1]) + WATER + PROTON == pytest.approx(y_ions, abs=1.1e-3)


@pytest.mark.parametrize("text", ["PEPK", "<15N>[Acetyl]-PEM[Oxidation]K[+176.01433][Methyl]R-[-0.984]"])
def test_proforma_round_trip(text):
    assert str(ModifiedPeptide.parse(text)) == text


@pytest.mark.parametrize(
    ("text", "weight", "sites"),
    [
        ("oxidation (m)", 15.994915, ("M",)),
        ("+14.016 (DE)", 14.016, ("D", "E")),
        ("C2H2O (K, protein n-terminus)", 42.010565, ("K", "Protein N-term")),
    ],
)
def test_modifications(text, weight, sites):
    modification = Modification.parse(text)
    assert (modification.mass(), modification.sites) == (pytest.approx(weight, abs=1e-6), sites)


def test_average_masses():
    assert mass_of("C6H6O3S", monoisotopic=False) == pytest.approx(158.175, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "width"), [("10 ppm", 0.01), ("10PPM", 0.01), ("0.02 Da", 0.02), (".5da", 0.5)]
)
def test_tolerances(text, width):
    assert Tolerance.parse(text).width(1000) == pytest.approx(width)


@pytest.mark.parametrize("text", ["10", "ppm", "-5 ppm", "0 ppm", "10 Da", "0,02 Da", "nan ppm"])
def test_faulty_tolerances(text):
    with pytest.raises(ValueError, match="ppm"):
        Tolerance.parse(text)


@pytest.mark.parametrize(
    ("text", "cuts"), [("Trypsin", [4]), ("trypsin/p", [2, 4]), ("AspN", [4]), ("[K]", [2]), ("(?=P)", [2])]
)
def test_enzymes(text, cuts):
    assert Enzyme.parse(text).cuts("AKPRDA") == cuts


@pytest.mark.parametrize(
    ("text", "complaint"), [("tripsin", "'trypsin'"), ("(K+)+", "repetition"), ("[K", "valid")]
)
def test_faulty_enzymes(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        Enzyme.parse(text)


@pytest.mark.parametrize(
    ("alias", "name", "xlmod"),
    [("Sulfo SDA", "SDA", "02136"), ("DMTMM", "EDC", "02208"), ("DSS-d0", "DSS", "02001")],
)
def test_another_name_of_a_preset_keeps_its_own_term(alias, name, xlmod):
    assert (preset(alias).name, preset(alias).xlmod) == (name, xlmod)


def test_a_preset_with_another_bridge_is_another_reagent():
    linker = TypeAdapter(LinkerChoice).validate_python({"preset": "DSS", "bridge": "C8D12H-2O2"})
    assert (linker.name, linker.xlmod) == ("DSS+12.08", None)
    assert linker.mono_link_masses() == pytest.approx(preset("DSS-d12").mono_link_masses())
