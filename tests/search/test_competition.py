"""The competition: single peptides that weigh what a cross-link does, ties, and the sites of loop-links."""

import polars as pl
import pytest

from annika.chemistry.enzymes import Enzyme
from annika.proteins.digest import decoy_of
from tests.ideal_spectra import (
    DSS,
    PROTEINS,
    PROTON,
    STEP,
    WATER,
    Spectrum,
    crosslink,
    ladder,
    loop_link,
    single,
    weight,
)

LEFT, RIGHT = "ETYGDNADWFEKQEPER", "NEKWLSHFDDSPDLPR"
NEIGHBOURS = f"MAGR{LEFT}{RIGHT}{PROTEINS['ONE']}"
TOO_LONG = {"database__max_length": 20, "database__missed_cleavages": 1}


def outer_ions(left, right, shift):
    """The ions that a link between the two peptides shares with their stretch, mono-linked."""
    ions = ladder(left, series="b")[:8] + ladder(right, series="y")[-8:]
    return Spectrum(weight(left + right) + shift, 4).add(ions)


@pytest.mark.parametrize("limits", [{}, TOO_LONG], ids=["in the database", "beyond the digest's limits"])
def test_the_uncut_stretch_wins_unless_ions_show_the_link(lab, limits):
    linked = crosslink((LEFT, 12), (RIGHT, 3), DSS, ())
    spectra = [outer_ions(LEFT, RIGHT, DSS + WATER), single(LEFT + RIGHT, 20, DSS + WATER), linked]
    result = lab.run(spectra, "dss", {"ONE": NEIGHBOURS}, **limits)
    assert result.csms.filter(rank=1)["scan"].to_list() == [3]
    psms = result.psms.sort("scan")
    assert psms.select("peptide", "kind", "protein_start").rows() == [(LEFT + RIGHT, "mono", "5")] * 2
    assert psms["modified"][1] == f"{LEFT}NEK[+156.078644]{RIGHT[3:]}"
    assert psms["lead"].min() > 3  # the stretch is not its own rival


def test_a_decoys_stretch_competes_alike(lab):
    protein = decoy_of(NEIGHBOURS, [Enzyme("trypsin")])
    decoy = decoy_of(protein, [Enzyme("trypsin")])
    assert LEFT + RIGHT in decoy
    result = lab.run(outer_ions(LEFT, RIGHT, DSS + WATER), "dss", {"ONE": protein}, **TOO_LONG).results
    assert result.csms.is_empty()
    assert result.psms.select("peptide", "kind", "decoy").rows() == [(LEFT + RIGHT, "mono", True)]


def test_with_a_zero_length_linker_the_stretch_is_a_plain_peptide(lab):
    result = lab.run(outer_ions(LEFT, RIGHT, 0), "dss", {"ONE": NEIGHBOURS}, linker="EDC", **TOO_LONG)
    assert result.csms.is_empty()
    assert result.psms.select("peptide", "kind").rows() == [(LEFT + RIGHT, "linear")]


def test_a_peptide_stated_at_twice_its_charge_is_no_link_to_its_copy(lab):
    """Two isotopes make up for the two hydrogens that a disulfide lacks."""
    peptide, bridge = "SDLLEHICDVAHTDVR", -2.01565
    doubled = single(peptide)
    doubled.mass, doubled.charge = 2 * weight(peptide), 4
    assert doubled.mz == pytest.approx((2 * weight(peptide) + bridge + 2 * STEP) / 4 + PROTON, rel=3e-6)
    real = crosslink((peptide, 8), (peptide, 8), bridge, ())
    real.charge = 4
    result = lab.run(
        [doubled, real],
        "dss",
        {"ONE": f"MAGR{peptide}{PROTEINS['ONE']}"},
        linker={"name": "SS", "bridge": "H-2", "sites": ["C"]},
        database__fixed_modifications=[],
    )
    assert result.csms.filter(rank=1).select("scan", "peptide_a", "peptide_b").rows() == [
        (2, peptide, peptide)
    ]
    assert result.psms.select("scan", "peptide", "kind", "charge", "isotope_offset").rows() == [
        (1, peptide, "linear", 2, 0)
    ]


def test_a_loop_links_sites_are_as_sure_as_its_ions(lab):
    peptide = "AVDKTEWGYKKSFHDNLR"  # with K at 4, 10 and 11
    spectra = [loop_link(peptide, 4, 10), loop_link(peptide, 10, 11)]
    spectra.append(Spectrum(weight(peptide) + DSS).add(ladder(peptide, series="y")[-5:]))
    psms = lab.run(spectra, "dss", {"ONE": f"MAGR{peptide}{PROTEINS['ONE']}"}).psms.sort("scan")

    def chances(row, side):
        items = (item.split(":") for item in psms[f"site_chances_{side}"][row].split(";"))
        return {int(position): float(chance) for position, chance in items}

    assert psms.select("link_a", "link_b").rows()[:2] == [(4, 10), (10, 11)]
    assert psms.select(pl.col("site_probability") > 0.8).to_series().to_list() == [True, True, False]
    assert min(chances(0, "a")[4], chances(0, "b")[10], chances(1, "a")[10]) > 0.8
    assert min(chances(2, "b")[10], chances(2, "b")[11]) > 0.05  # no ion lies between them
    assert sum(chances(2, "b").values()) == pytest.approx(1, abs=0.01)


def test_the_order_of_the_linkers_changes_no_match(lab):
    """A plain peptide ties between the linkers, and must not go to the first."""
    spectra = [crosslink(), crosslink(bridge=DSS, stubs=()), single("SPLQEDVHYAR")]
    one, other = (lab.run(spectra, linker=linkers) for linkers in (["DSSO", "DSS"], ["DSS", "DSSO"]))
    assert one.csms.filter(rank=1)["linker"].to_list()[:2] == ["DSSO", "DSS"]
    assert "SPLQEDVHYAR" in one.psms["peptide"]
    assert one.csms.equals(other.csms) and one.psms.equals(other.psms)
