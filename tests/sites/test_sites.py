"""Which residue holds the link, from ideal spectra."""

import polars as pl
import pytest

from tests.ideal_spectra import ALKENE, BETA, DSSO, PROTEINS, THIOL, Spectrum, crosslink, ladder, weight

TWO_SITES = "AVDFKTEWGKYSNHR"
START = len(PROTEINS["ONE"])
WITH_TWO_SITES = PROTEINS | {"ONE": PROTEINS["ONE"] + TWO_SITES}


def unclear():
    """No ion between the two lysines."""
    ions = ladder(TWO_SITES, 10, (ALKENE,))
    spectrum = Spectrum(weight(TWO_SITES) + weight(BETA) + DSSO).add(ions[:8] + ions[18:])
    return spectrum.add(ladder(BETA, 5, (ALKENE, THIOL))).add([weight(TWO_SITES) + ALKENE], height=900)


def link_of(lab, spectra, **overrides):
    return lab.run(spectra, proteins=WITH_TWO_SITES, **overrides).crosslinks.row(0, named=True)


def test_a_clear_site_has_one_possible_link(lab):
    link = link_of(lab, crosslink((TWO_SITES, 10)))
    assert link["possible_links_a"] == link["protein_link_a"] == str(START + 10)
    assert link["q_value"] <= link["site_q_value"] < 0.01


def test_a_link_with_an_unclear_site_is_kept_and_says_so(lab):
    link = link_of(lab, unclear())
    assert link["confidence"] == "high"
    assert link["possible_links_a"] == f"{START + 5};{START + 10}"
    assert link["site_q_value"] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("workflow", ["dsso_ms2", "dsso_ms2_classic"])
def test_the_only_lysine_is_not_sure_if_the_ions_speak_against_it(lab, workflow):
    sequence = "AVDFTEWGKYSR"
    proteins = PROTEINS | {"THREE": f"MGGPPR{sequence}"}
    link = lab.run(crosslink((sequence, 1)), workflow, proteins).crosslinks.row(0, named=True)
    assert link["link_a"] == 9
    assert link["site_probability"] < 0.2
    assert "7" in link["possible_links_a"].split(";")


@pytest.mark.parametrize("site", [5, 10])
def test_clear_spectra_settle_an_unclear_one(lab, site):
    spectra = [crosslink((TWO_SITES, site))] * 2 + [unclear()]
    pooled, alone = (
        lab.run(spectra, proteins=WITH_TWO_SITES, pool_sites=pool).csms for pool in (True, False)
    )
    assert pooled.select("link_a", "protein_link_a").rows() == [(site, str(START + site))] * 3
    assert pooled["site_probability_a"][2] > 0.85 > alone["site_probability_a"][2]


def test_a_moved_csm_gets_the_new_sites_ion_counts(lab):
    # One faint ion, far off its mass and lost among noise, speaks for the later lysine.
    odd = unclear().noise(250, height=60).add([ladder(TWO_SITES, 10, (ALKENE,))[13] * (1 + 16e-6)], height=2)
    spectra = [crosslink((TWO_SITES, 5))] * 4 + [odd]
    pooled, alone = (
        lab.run(spectra, proteins=WITH_TWO_SITES, pool_sites=pool).csms[4] for pool in (True, False)
    )
    assert (alone["link_a"].item(), pooled["link_a"].item()) == (10, 5)
    assert pooled["matched_ions_a"].item() == alone["matched_ions_a"].item() - 1
    assert pooled["coverage_a"].item() == pytest.approx(alone["coverage_a"].item() - 1 / 14)


def test_a_clear_spectrum_keeps_its_own_site(lab):
    spectra = [crosslink((TWO_SITES, 5))] * 5 + [crosslink((TWO_SITES, 10))]
    assert lab.run(spectra, proteins=WITH_TWO_SITES).csms["link_a"].to_list() == [5] * 5 + [10]


def test_the_two_ends_of_a_linker_take_different_residues(lab):
    spectrum = crosslink(b=(BETA, 8), bridge=82.041865, stubs=())
    csm = lab.run(spectrum, "dss", linker="SDA").csms.select(
        "link_a", "link_b", pl.col("^site_probability.*$")
    )
    assert csm.row(0) == pytest.approx((5, 8, 1, 1), abs=0.1)
