import gc

import pytest

from annika.proteins.database import Database
from annika.workflow.running.batches import Batches
from tests.ideal_spectra import (
    ALKENE,
    ALPHA,
    ALPHA_BETA,
    BETA,
    DSSO,
    PROTEINS,
    STEP,
    THIOL,
    WATER,
    Spectrum,
    crosslink,
    ladder,
    single,
    weight,
)
from tests.spectra.writers import mzml


def first(result):
    return result.csms.filter(rank=1).row(0, named=True)


def test_a_csm_names_residues_proteins_and_precursor(lab):
    spectrum = crosslink().noise(60)
    spectrum.mass *= 1 + 3e-6
    csm = first(lab.run(spectrum))
    expected = {"scan": 1, "spectrum_index": 0, "charge": 3, "linker": "DSSO", "link_type": "inter"}
    expected |= {"peptide_a": ALPHA, "link_a": 5, "proteins_a": "ONE", "protein_link_a": "16"}
    expected |= {"peptide_b": BETA, "link_b": 5, "proteins_b": "TWO", "protein_link_b": "16"}
    assert {name: csm[name] for name in expected} == expected
    assert csm["precursor_error_ppm"] == pytest.approx(3, abs=0.05)
    assert csm["search_score"] == min(csm["score_a"], csm["score_b"]) > 50


def test_a_shared_peptide_keeps_every_protein_and_position(lab):
    csm = first(lab.run(crosslink(), proteins=PROTEINS | {"BOTH": f"GGR{ALPHA}{BETA}{ALPHA}"}))
    assert (csm["proteins_a"], csm["protein_link_a"]) == ("BOTH;BOTH;ONE", "8;30;16")
    assert csm["link_type"] == "intra"


@pytest.mark.parametrize("site", [6, 12])
def test_the_link_site_is_placed(lab, site):
    csm = first(lab.run(crosslink(a=("FFGETKSDYAVKQLNWR", site))))
    assert csm["link_a"] == site
    assert csm["site_probability_a"] > 0.99


def test_a_site_that_no_ion_settles_is_unsure(lab):
    long = "FFGETKSDYAVKQLNWR"
    spectrum = Spectrum(weight(long) + weight(BETA) + DSSO).add(ladder(BETA, 5, [ALKENE]))
    spectrum.add(set(ladder(long, 6, [ALKENE])) & set(ladder(long, 12, [ALKENE])))
    assert 0.5 <= first(lab.run(spectrum))["site_probability_a"] < 0.95


def test_a_linked_lysine_is_not_cleaved(lab):
    assert "FFGETK" not in lab.run(crosslink(b=("FFGETK", 6))).csms["peptide_b"]
    assert lab.links(crosslink(b=("HEGTVADNPK", 10))) == [(ALPHA, 5, "HEGTVADNPK", 10)]  # it ends its protein


@pytest.mark.parametrize(("peptide", "position"), [("MADYWPNESLR", "1"), ("ADYWPNESLR", "2")])
def test_n_terminal_links_with_and_without_the_first_met(lab, peptide, position):
    spectrum = crosslink(b=(peptide, 1))
    csm = first(lab.run(spectrum))
    assert (csm["peptide_b"], csm["link_b"], csm["protein_link_b"]) == (peptide, 1, position)
    assert lab.links(spectrum, n_terminal_links=False) == []


def test_ms1_tolerance(lab):
    spectrum = crosslink()
    spectrum.mass *= 1 + 15e-6
    assert lab.links(spectrum) == []
    assert lab.links(spectrum, search__ms1_tolerance="20 ppm") == ALPHA_BETA


def test_ms2_tolerance(lab):
    assert lab.links(crosslink().moved(30)) == []
    assert lab.links(crosslink().moved(30), search__ms2_tolerance="40 ppm") == ALPHA_BETA


def test_max_precursor_offset(lab):
    spectrum = crosslink()
    spectrum.mass += 4 * STEP
    assert lab.links(spectrum) == []
    csm = first(lab.run(spectrum, max_precursor_offset=4))
    assert (csm["isotope_offset"], round(csm["precursor_error_ppm"])) == (4, 0)


def test_an_unknown_charge_is_found(lab):
    spectrum = crosslink()
    spectrum.charge, spectrum.stated_charge = 4, False
    assert first(lab.run(spectrum))["charge"] == 4


def test_rescue_finds_links_without_doublets(lab):
    spectrum = crosslink(doublets="", stubs=[THIOL])
    assert lab.links(spectrum, search__rescue=False, detector__doublet_selection="indication") == []
    assert lab.links(spectrum, detector__doublet_selection="indication") == ALPHA_BETA


def test_ions_that_carry_the_whole_partner_count(lab):
    csm = first(lab.run(crosslink(stubs=())))
    assert csm["matched_ions_a"] >= 2 * (len(ALPHA) - 1) - 1  # b1 does not form


def test_equal_sequence_penalty_tells_before_and_after_rescoring(lab):
    spectra = [crosslink(b=(ALPHA, 5)), crosslink()]
    plain, halved = (lab.run(spectra, search__equal_sequence_penalty=factor).csms for factor in (1, 0.5))
    assert plain.select("peptide_b", "overlapping", "link_type").row(0) == (ALPHA, True, "intra")
    assert (halved["search_score"] / plain["search_score"]).to_list() == pytest.approx([0.5, 1], abs=1e-3)
    assert halved["score"][0] < 0.51 * plain["score"][0]


def test_max_rank_lists_runners_up(lab):
    proteins = PROTEINS | {"TWIN": "GGRLGNQKAHEDR"}  # BETA with its first two residues swapped
    csms = lab.run(crosslink(), proteins=proteins, validator__top_csms=3).csms
    assert csms.select("rank", "peptide_b").rows() == [(1, BETA), (2, "LGNQKAHEDR")]
    assert lab.run(crosslink(), proteins=proteins, validator__top_csms=3, search__max_rank=1).csms.height == 1


@pytest.mark.parametrize("workflow", ["dsso_ms2", "dss"])
def test_single_peptides_compete_for_the_spectrum(lab, workflow):
    long = "FFGETKSDYAVKQLNWR"
    loop = Spectrum(weight(long) + DSSO).add(set(ladder(long, 6, [DSSO])) & set(ladder(long, 12, [DSSO])))
    spectra = [single("SPLQEDVHYAR"), single(ALPHA, 5, DSSO + WATER), loop]
    result = lab.run(spectra, workflow, linker="DSSO")
    assert result.csms.is_empty()
    assert result.psms.select("kind", "peptide", "link_a", "link_b").rows() == [
        ("linear", "SPLQEDVHYAR", None, None),
        ("mono", ALPHA, 5, None),
        ("loop", long, 6, 12),
    ]


def test_a_mono_link_beats_two_neighbouring_peptides_of_the_same_mass(lab):
    result = lab.run(single(ALPHA + "TTYLDKWNEFAGR", 5, DSSO + WATER))
    assert (result.csms.height, result.psms["kind"].to_list()) == (0, ["mono"])


@pytest.mark.parametrize("workflow", ["dsso_ms2", "dss"])
def test_two_neighbouring_peptides_beat_the_mono_link_if_their_own_ions_are_there(lab, workflow):
    spectrum = crosslink(b=("TTYLDKWNEFAGR", 6), stubs=())
    assert lab.links(spectrum, workflow, linker="DSSO") == [("TTYLDKWNEFAGR", 6, ALPHA, 5)]


def test_a_near_miss_scores_less_if_the_ions_of_the_true_partner_are_there(lab):
    absent = "QNLGKHEADR"  # BETA's residues in another order
    near_miss = crosslink(b=(absent, 5))
    own_ions = set(crosslink().peaks)
    shared = {
        mz: height for mz, height in near_miss.peaks.items() if min(abs(mz - x) for x in own_ions) < 1e-3
    }
    full, bare = (first(lab.run(each)) for each in (near_miss, Spectrum(near_miss.mass, peaks=shared)))
    assert full["peptide_b"] == bare["peptide_b"] == BETA
    assert full["unknown_evidence"] > bare["unknown_evidence"] + 5
    assert full["score"] < bare["score"]


def test_a_linker_of_ones_own(lab):
    linker = {"name": "Mine", "bridge": 200.1, "sites": "K", "stubs": {"x": 80.04, "y": 120.06}}
    spectrum = crosslink(bridge=200.1, stubs=(80.04, 120.06))
    assert lab.links(spectrum) == []
    assert lab.links(spectrum, "dsso_ms2_classic", linker=linker | {"stub_pairs": [["x", "y"]]}) == ALPHA_BETA


@pytest.mark.parametrize(("activation", "series"), [("ETD", "cz"), ("EThcD", "bycz"), ("CID", "by")])
def test_the_activation_decides_the_ion_series(lab, activation, series):
    assert (
        first(lab.run(crosslink(series="bycz"), spectra__activation=activation))["matched_series"] == series
    )


def test_scans_of_one_precursor_support_one_another(lab):
    cid = Spectrum(crosslink().mass, activation="CID").add(ladder(ALPHA, 5, [ALKENE]))
    etd = Spectrum(cid.mass, activation="ETD").add(ladder(BETA, 5, [weight(ALPHA) + DSSO], "cz"))
    assert lab.links(mzml(cid.as_mzml(1))) == lab.links(mzml(etd.as_mzml(1))) == []
    assert lab.links(mzml(cid.as_mzml(1), etd.as_mzml(2))) == ALPHA_BETA * 2


def test_the_database_is_freed_before_the_batches_are_joined(lab, monkeypatch):
    def databases():
        return sum(type(each) is Database for each in gc.get_objects())

    gc.collect()
    before, at_join, join = databases(), [], Batches.join
    monkeypatch.setattr(Batches, "join", lambda *arguments: at_join.append(databases()) or join(*arguments))
    lab.run(crosslink())
    assert at_join[-1] == before  # the final stage still needs it at the first join


def test_a_peptide_linked_to_itself_beats_a_weak_partner_of_its_mass(lab):
    twin = "DVAFKTEWGSYR"  # ALPHA's residues in another order, so it shares the stub peaks and most ions
    spectrum = crosslink(b=(ALPHA, 5)).add(ladder(twin, 5, [ALKENE], "b")[1:2], height=5)
    csm = first(lab.run(spectrum, proteins=PROTEINS | {"ONE": PROTEINS["ONE"] + twin}))
    assert (csm["peptide_a"], csm["peptide_b"]) == (ALPHA, ALPHA)
    assert csm["lead"] > 2
