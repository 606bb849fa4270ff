"""A high row is true as written: its sites, its class, and the CSMs behind it."""

import numpy as np
import polars as pl
import pytest

from tests.confidence.made_up_matches import csms_of, psms_of, validated
from tests.ideal_spectra import ALPHA, DSS, Spectrum, ladder, loop_link, weight

CLAIM = ("site", "possible_links_a", "possible_links_b")


def with_chances(chances, **columns):
    stated = float(dict(item.split(":") for item in chances.split(";")).get("2", 0))
    sites = {"site_chances_a": chances, "site_probability_a": stated}
    sites |= {"site_chances_b": "2:1.0", "site_probability_b": 1.0}
    return csms_of(peptide_a=["AKSKR"], protein_link_a="12", **sites | columns)


@pytest.mark.parametrize(
    ("chances", "claim"),
    [
        ("2:0.999;4:0.001", ("exact", "12", "2")),
        ("2:0.7;4:0.3", ("range", "12;14", "2")),
        ("2:0.5;3:0.05;4:0.449;5:0.001", ("range", "12;13;14", "2")),
        ("2:0.0007;3:0.9993", ("range", "12;13", "2")),  # the stated site is never outside the range
    ],
)
def test_a_link_claims_the_sites_that_its_spectra_allow(chances, claim):
    links = validated(with_chances(chances)).crosslinks
    assert links.select(*CLAIM, "confidence").rows() == [(*claim, "high")]


def test_the_q_value_counts_the_chance_of_a_site_outside_the_claim():
    sure, nearly = (validated(with_chances(text)).crosslinks for text in ("2:1.0", "2:0.998;4:0.002"))
    assert nearly["site"].item() == "exact"
    assert nearly["q_value"].item() - sure["q_value"].item() == pytest.approx(0.002, abs=1e-4)


def test_an_unsure_site_with_no_list_of_the_others_may_be_anywhere_in_the_peptide():
    links = validated(with_chances("2:0.6", site_chances_a=None)).crosslinks
    assert links.select(CLAIM).rows() == [("range", "11;12;13;14;15", "2")]


def test_a_loop_link_claims_its_sites_in_the_same_way():
    sites = {"link_a": 2, "link_b": 4, "site_chances_a": "2:1.0", "site_chances_b": "4:0.6;5:0.4"}
    psms = psms_of(
        peptide=["AKSKKR"], proteins="A", protein_start="11", kind="loop", site_probability=0.6, **sites
    )
    loops = validated(csms_of(log_odds=[9.0]), psms).loop_links
    assert loops.select(*CLAIM, "confidence").rows() == [("range", "12", "14;15", "high")]


def test_a_loop_link_whose_ions_leave_a_site_open_is_a_range(lab):
    peptide, proteins = "AVDFKTEKGKYSQLR", {"ONE": "MSTEFNQGHVRAVDFKTEKGKYSQLRSPLQEDVHYAR"}
    loops = lab.run(loop_link(peptide, 5, 10, DSS), "dss", proteins).loop_links
    assert set(loops["possible_links_b"].item().split(";")) >= {"21"}
    assert 0 < loops["site_probability"].item() <= 1
    vague = loop_link(peptide, 5, 13, DSS)  # no ion from between the last two lysines and the end
    assert lab.run(vague, "dss", proteins).loop_links["site"].item() == "range"


def many_and_one_poor(**columns):
    numbers = [str(number) for number in range(10, 410)]
    distinct = {"peptide_a": [f"AK{each}" for each in numbers], "protein_link_a": numbers}
    return csms_of(log_odds=np.r_[np.full(399, 12.0), -9.0], proteins_a=numbers, **distinct | columns)


def test_no_number_of_good_matches_makes_a_likely_wrong_one_high():
    results = validated(many_and_one_poor())
    for table in (results.csms, results.crosslinks, results.protein_pairs):
        assert table["pep"].mean() < 0.01 < 0.5 < table["pep"].max()
        assert table["confidence"].to_list() == ["high"] * 399 + ["low"]


def test_homomeric_links_have_an_fdr_of_their_own():
    numbers = [str(number) for number in range(100, 4100, 10)]
    peptides = [f"AK{number}" for number in numbers]
    csms = csms_of(
        log_odds=np.r_[np.full(398, 12.0), 1.0, 1.0],
        peptide_a=peptides,
        peptide_b=["CKR"] * 399 + peptides[-1:],
        proteins_b="A",
        protein_link_a=numbers,
        protein_link_b=["2"] * 399 + numbers[-1:],
    )
    plain, homomeric = validated(csms).crosslinks.tail(2).sort("homomeric").rows(named=True)
    assert (plain["homomeric"], plain["confidence"]) == (False, "high")
    assert (homomeric["homomeric"], homomeric["link_type"]) == (True, "intra")
    assert homomeric["q_value"] >= homomeric["pep"] > plain["pep"]


def test_a_light_protein_linked_to_its_heavy_twin_is_homomeric():
    links = validated(csms_of(proteins_b=["15n-A"], heavy_b=True)).crosslinks
    assert links.select("link_type", "homomeric").rows() == [("inter", True)]


@pytest.mark.parametrize("confidence", ["high", "medium"])
def test_accepted_links_and_accepted_csms_name_one_another(confidence):
    random = np.random.default_rng(1)
    odds = random.normal(1, 3, 900)
    csms = csms_of(
        log_odds=odds,
        peptide_a=[f"AK{number}" for number in range(900)],
        protein_link_a=random.integers(300, size=900).astype(str),
        decoy_b=random.random(900) < 1 / (2 + np.exp(odds)),
    )
    links, members = validated(csms).accepted(confidence)
    assert len(members) > len(links) > 20
    columns = ["crosslink_id", "protein_link_a"]
    assert set(members.select(columns).rows()) == set(links.select(columns).rows())


def test_a_link_counts_the_linkers_and_files_of_its_accepted_csms():
    columns = {"linker": ["DSSO", "DSBU", "DSS"], "spectrum_file": ["one", "two", "three"]}
    links = validated(csms_of(log_odds=[12.0, 12.0, -9.0], **columns)).crosslinks
    assert links.select("linkers", "files_identified", "csm_count").rows() == [("DSBU;DSSO", 2, 3)]


def test_without_a_rescorer_no_log_odds_are_added_to_the_search_score():
    csms = csms_of(peptide_a=["AKR", "AKRGGR"], log_odds=[3.0, 3.0])
    results = validated(csms.with_columns(score=pl.Series([2.5, 2.0])))
    assert results.crosslinks["score"].item() == results.protein_pairs["score"].item() == 2.5


def test_a_mono_link_of_the_bridges_mass_is_no_loop_link_where_a_bond_shows_no_ions(lab):
    bridge, peptide = 82.041865, ALPHA  # SDA leaves this on one residue, or between two
    ions = ladder(peptide, 5, [bridge])
    gapped = Spectrum(weight(peptide) + bridge, 2).add(ions[:8] + ions[10:])
    assert lab.run(gapped, "dss", linker="SDA").psms["kind"].to_list() == ["mono"]
