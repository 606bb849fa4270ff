import re
from collections import Counter

import polars as pl
import pytest

from annika.chemistry.linkers import preset
from annika.chemistry.proforma import ModifiedPeptide
from annika.simulation import Settings, simulate
from tests.simulation.test_run import answers, proteins


@pytest.fixture
def sample(tmp_path):
    def run(**settings):
        return simulate(Settings(**{"spectra": 400, "proteins": 12} | settings), tmp_path)

    return run


def linked_pairs(run):
    links = answers(run).filter(link_type="inter")
    return {frozenset(pair) for pair in links.select("proteins_a", "proteins_b").rows()}


def test_abundances_can_be_far_apart(sample):
    def top_share(spread):
        names = answers(sample(abundance_spread=spread))["proteins_a"].drop_nulls()
        return Counter(names).most_common(1)[0][1] / len(names)

    assert top_share(0) < 0.2 < 0.4 < top_share(4)


def test_some_proteins_show_only_in_links(sample):
    truth = answers(sample(linked_only_share=0.25, abundance_spread=0, crosslink_share=0.5))
    singles = truth.filter(pl.col("kind").is_in(["linear", "mono", "loop"]))
    assert singles["proteins_a"].n_unique() == 9
    assert truth.filter(kind="crosslink")["proteins_a"].n_unique() == 12


def test_links_gather_in_complexes_beside_lone_ones(sample):
    linked = {"crosslink_share": 1, "inter_share": 1, "abundance_spread": 0, "complex_size": 5}
    pairs = linked_pairs(sample(**linked))
    complexes = {frozenset().union(*(pair for pair in pairs if name in pair)) for name in set().union(*pairs)}
    assert sorted(map(len, complexes)) == [5, 7]
    assert len(linked_pairs(sample(**linked, lone_share=0.5))) > len(pairs) + 10


def test_molecules_of_missing_proteins_count_as_absent(sample):
    run = sample(missing_share=1 / 3, crosslink_share=1)
    truth, has_a, has_b = answers(run), *(pl.col(f"proteins_{side}").is_not_null() for side in "ab")
    assert len(proteins(run)) == 8
    assert set(truth.select("kind", has_a, has_b).rows()) == {
        ("crosslink", True, True),
        ("half_absent", True, False),
        ("absent_pair", False, False),
    }


def test_quality_scales_every_scan(sample):
    good, poor = (answers(sample(spectra=50, quality=quality))["quality"] for quality in (1, 0.5))
    assert poor.to_list() == pytest.approx((good / 2).to_list(), abs=1e-5)


def truth_of(tmp_path, **settings):
    files = simulate(Settings(spectra=300, proteins=5, crosslink_share=0.9, **settings), tmp_path)
    proteins = dict(re.findall(r">(\w+).*\n(\w+)", files.fasta.read_text()))
    links = pl.read_csv(files.truth, infer_schema_length=None).filter(kind="crosslink").to_dicts()
    for link in links:
        start = int(link["protein_link_a"]) - link["link_a"]
        protein = proteins[link["proteins_a"]]
        assert protein.startswith(link["peptide_a"], start)
        end = start + len(link["peptide_a"])
        link |= {"start": start, "before": protein[start - 1], "after": protein[end : end + 1]}
        spelled = sum(ModifiedPeptide.parse(link[f"modified_{side}"]).mass for side in "ab")
        assert spelled + preset(link["linker"]).mass() == pytest.approx(link["calculated_mass"], abs=1e-4)
    return links


def test_two_linkers_silac_and_mono_links_on_pairs(tmp_path):
    links = truth_of(tmp_path, linker="DSBU", second_linker="DSBU-d12", label="SILAC", mono_linked_share=0.5)
    assert {link["linker"] for link in links} == {"DSBU", "DSBU-d12"}
    assert len({(link["label_a"], link["label_b"]) for link in links}) == 4
    for link in links:
        heavy = link["modified_a"].count("K[+8.014199]")
        assert heavy == link["peptide_a"].count("K") * (link["label_a"] == "heavy")
    assert 0.3 < sum(bool(re.search(r"\+\d{3}", link["modified_a"])) for link in links) / len(links) < 0.7


def test_tmt_is_on_every_amine_but_the_linked_one(tmp_path):
    for link in truth_of(tmp_path, label="TMT"):
        assert link["modified_a"].count("TMT6plex") == link["peptide_a"].count("K")


def test_a_last_lysine_is_linked_only_before_an_asp(tmp_path):
    links = truth_of(tmp_path, enzyme="trypsin+asp-n")
    assert {link["after"] for link in links if link["link_a"] == len(link["peptide_a"])} - {""} == {"D"}


def test_semi_specific_peptides_and_mature_chains(tmp_path):
    inner = [link for link in truth_of(tmp_path, semi_share=0.5) if link["start"] > 1 and link["after"]]
    ends = {(link["before"] in "KR", link["peptide_a"][-1] in "KR") for link in inner}
    assert ends == {(True, True), (True, False), (False, True)}
    links = truth_of(tmp_path, mature_share=1)
    assert min(link["start"] for link in links) >= 15
    assert any(link["link_a"] == 1 and link["peptide_a"][0] != "K" for link in links)
