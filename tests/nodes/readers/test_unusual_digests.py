"""Unspecific digests, residues of the user's own, and the linkers that need no reagent."""

import re

import pytest
from pyteomics import mass

from annika import InputError, Workflow
from annika.chemistry.proforma import ModifiedPeptide
from tests.ideal_spectra import ALPHA, BETA, DSS, PROTEINS, Lab, crosslink

BPA = {"X": "C16H13NO2"}
WITH_BPA = {**mass.std_aa_comp, "X": mass.Composition(formula=BPA["X"])}
TWO_HYDROGENS = mass.calculate_mass(formula="H2")


def with_residue(letter):
    """The proteins and their two peptides, with this letter in place of each linked K."""
    alpha, beta = (peptide.replace("K", letter) for peptide in (ALPHA, BETA))
    proteins = {name: text.replace(ALPHA, alpha).replace(BETA, beta) for name, text in PROTEINS.items()}
    return proteins, alpha, beta


def test_peptides_that_were_cut_anywhere_are_linked(tmp_path):
    alpha, beta = "GHVRAVDFKTEW", "NQKAHEDRFF"
    spectrum = crosslink((alpha, 9), (beta, 3), DSS, stubs=())
    assert Lab(tmp_path).links(spectrum, "dss", database__specificity="none") == [(alpha, 9, beta, 3)]
    assert Lab(tmp_path).links(spectrum, "dss", database__specificity="semi") == []


def test_an_unspecific_digest_of_a_proteome_is_refused_before_it_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr("annika.proteins.building.lay_out", None)
    proteins = {f"P{number}": "ACDEFGHIKL" * 50 for number in range(300)}
    with pytest.raises(InputError, match=r"database.specificity is none.* 150,000 residues"):
        Lab(tmp_path).run(crosslink(), "dss", proteins, database__specificity="none")


def test_bpa_is_linked_to_any_residue_and_spelled_with_its_mass(tmp_path):
    proteins, alpha, _ = with_residue("X")
    proteins["TWO"] = PROTEINS["TWO"]
    spectrum = crosslink((alpha, 5), (BETA, 4), 0.0, stubs=(), aa_comp=WITH_BPA)
    result = Lab(tmp_path).run(spectrum, "dss", proteins, linker="BPA", database__residues=BPA)
    (csm,) = result.csms.filter(confidence="high").to_dicts()
    assert (csm["modified_a"], csm["link_a"], csm["link_b"]) == ("AVDFX[+251.094629]TEWGYSR", 5, 4)
    spelled = sum(ModifiedPeptide.parse(csm[f"modified_{side}"]).mass for side in "ab")
    assert spelled == pytest.approx(spectrum.mass, abs=1e-4)
    with pytest.raises(InputError, match=r"database.residues=\{X: C16H13NO2\}"):
        Lab(tmp_path).run(spectrum, "dss", proteins, linker="BPA")
    with pytest.raises(InputError, match="no protein of the FASTA holds it"):
        Lab(tmp_path).run(spectrum, "dss", linker="BPA", database__residues=BPA)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"database.residues": {"K": "C6H12N2O"}}, "'K' cannot be defined"),
        ({"database.residues": {"X": "Bpa"}}, "neither a mass nor a formula"),
        ({"database.residues": {"X": 251.09}}, "and not as a mass"),
        ({"database.residues": {"X": "CH2"}}, "the whole amino acid less water"),
        ({"database.variable_modifications": "Oxidation (X)"}, "X, which has no formula"),
    ],
)
def test_a_residue_that_cannot_be_searched_is_refused(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        Workflow.load("dss", settings)


def test_dityrosine(tmp_path):
    proteins, alpha, beta = with_residue("Y")
    spectrum = crosslink((alpha, 5), (beta, 5), -TWO_HYDROGENS, stubs=())
    assert Lab(tmp_path).links(spectrum, "dss", proteins, linker="dityrosine") == [(alpha, 5, beta, 5)]


def test_disulfides_are_found_with_the_settings_that_the_refusal_gives(tmp_path):
    proteins, alpha, beta = with_residue("C")
    spectrum = crosslink((alpha, 5), (beta, 5), -TWO_HYDROGENS, stubs=())
    with pytest.raises(InputError, match="Carbamidomethyl") as refusal:
        Lab(tmp_path).run(spectrum, "dss", proteins, linker="disulfide")
    advice = dict(re.findall(r'--set "(.*?)=(.*?)"', str(refusal.value)))
    advice = {key: [name for name in text[1:-1].split(", ") if name] for key, text in advice.items()}
    assert Lab(tmp_path).links(spectrum, "dss", proteins, linker="disulfide", **advice) == [
        (alpha, 5, beta, 5)
    ]
