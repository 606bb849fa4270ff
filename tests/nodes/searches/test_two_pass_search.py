import numpy as np
import pytest
from pyteomics import mass

from annika import InputError
from tests.ideal_spectra import (
    ALPHA,
    ALPHA_BETA,
    BETA,
    DSS,
    PROTEINS,
    WATER,
    Spectrum,
    crosslink,
    ladder,
    weight,
)

HEAVY = {"mass_data": mass.nist_mass | {"N": {0: mass.nist_mass["N"][15]}}}


def dss_link(**options):
    return crosslink(bridge=DSS, stubs=(), **options)


def test_a_link_gets_xcorr_and_e_values(lab):
    csm = lab.run(dss_link().noise(100), "dss").csms.row(0, named=True)
    assert (csm["peptide_a"], csm["peptide_b"], csm["score_type"]) == (ALPHA, BETA, "xcorr")
    assert csm["search_score"] == min(csm["score_a"], csm["score_b"]) > 1
    assert max(csm["e_value"], csm["e_value_a"], csm["e_value_b"]) < 1e-3


@pytest.mark.parametrize(
    ("linker", "bridge", "site", "allowed"),
    [("EDC", -WATER, 8, True), ("EDC", -WATER, 5, False), ("SDA", 82.041865, 2, True)],
)
def test_linkers_with_different_ends(lab, linker, bridge, site, allowed):
    links = lab.links(crosslink(b=(BETA, site), bridge=bridge, stubs=()), "dss", linker=linker)
    assert (links == [(ALPHA, 5, BETA, site)]) == allowed


def test_either_peptide_may_take_either_end(lab):
    spectrum = crosslink(a=("SPLQEDVHYAR", 6), bridge=-WATER, stubs=())
    assert lab.links(spectrum, "dss", linker="EDC") == [("SPLQEDVHYAR", 6, BETA, 5)]


def test_top_count(lab):
    # A third peptide explains more than either linked one, but nothing completes it.
    spectrum = Spectrum(dss_link().mass).add(ladder(ALPHA, 5, [])).add(ladder(BETA, 5, [weight(ALPHA) + DSS]))
    spectrum.add(ladder("TTYLDKWNEFAGR", 6, []), height=1000)
    assert lab.links(spectrum, "dss", search__top_count=1) == []
    assert lab.links(spectrum, "dss") == ALPHA_BETA


def test_ion_trap_spectra_take_wide_bins(lab):
    spectrum = dss_link()
    errors = np.random.default_rng(0).uniform(-0.2, 0.2, len(spectrum.peaks))
    spectrum.peaks = {mz + error: 100 for mz, error in zip(spectrum.peaks, errors, strict=True)}

    def xcorr(**overrides):
        csms = lab.run(spectrum, "dss", ms2_tolerance="0.5 Da", **overrides).csms
        assert csms.select("peptide_a", "link_a", "peptide_b", "link_b").rows() == ALPHA_BETA
        return csms["score_a"][0]

    assert xcorr() > 3 * xcorr(search__fragment_bin_size=0.01)
    assert xcorr() > xcorr(search__fragment_bin_offset=0.95)


def test_e_value_depth_changes_the_fit_and_not_the_score(lab):
    few, many = (lab.run(dss_link().noise(300), "dss", search__e_value_depth=n).csms for n in (100, 5000))
    assert few["score_a"][0] == many["score_a"][0]
    assert few["e_value"][0] != many["e_value"][0]


def test_dimers_compete_on_request(lab):
    one, other = "SPLQEDVHYAR", "HEGTVADNPK"
    spectrum = Spectrum(weight(one) + weight(other)).add(ladder(one) + ladder(other))
    assert "dimer" not in lab.run(spectrum, "dss").psms["kind"]
    psms = lab.run(spectrum, "dss", search__search_dimers=True).psms
    assert psms.select("kind", "peptide", "partner").rows() == [("dimer", one, other)]


@pytest.mark.parametrize("workflow", ["dss_15n", "dsso_ms2"])
def test_light_and_heavy_forms_of_one_protein(lab, workflow):
    other, spectra = "TTYLDKWNEFAGR", []
    bridge = DSS if workflow == "dss_15n" else 158.003765
    for a, b in (({}, {}), (HEAVY, {}), (HEAVY, HEAVY)):
        spectrum = Spectrum(weight(other, **a) + weight(ALPHA, **b) + bridge)
        spectrum.add(ladder(other, 6, [weight(ALPHA, **b) + bridge], **a))
        spectra.append(spectrum.add(ladder(ALPHA, 5, [weight(other, **a) + bridge], **b)))
    proteins = {"ONE": PROTEINS["ONE"], "15n-ONE": PROTEINS["ONE"]}
    csms = lab.run(spectra, workflow, proteins, database__heavy_label="15n-").csms
    assert csms.select("heavy_a", "heavy_b", "proteins_a", "proteins_b", "link_type").rows() == [
        (False, False, "ONE", "ONE", "intra"),
        (True, False, "15n-ONE", "ONE", "inter"),
        (True, True, "15n-ONE", "15n-ONE", "intra"),
    ]


def test_a_heavy_label_that_marks_nothing_is_refused(lab):
    with pytest.raises(InputError, match=">15n-ONE"):
        lab.run(dss_link(), "dss_15n")
