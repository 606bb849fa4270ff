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


def test_absent_isoforms_change_the_database_and_not_the_spectra(tmp_path):
    plain, extended = (
        simulate(Settings(spectra=100, proteins=6, isoforms=number), tmp_path / str(number))
        for number in (0, 3)
    )
    assert plain.spectra.read_bytes() == extended.spectra.read_bytes()
    assert len(set(proteins(extended).values())) == 4 * len(proteins(plain))
    truth = answers(extended).filter(kind="crosslink")
    assert truth["proteins_a"].str.contains("-2").mean() > 0.5
    assert set(truth["source_a"]) <= set(proteins(plain))


def test_the_truth_names_the_relative_and_the_residue_that_a_link_came_from(sample):
    run = sample(
        present_isoform_share=0.5, paralogue_share=1 / 3, mature_share=0.5, abundance_spread=0, spectra=800
    )
    truth, sequences = answers(run).filter(pl.col("kind").is_in(["crosslink", "loop"])), proteins(run)
    assert len(sequences) == 12 + 6 + 4
    assert truth["source_a"].n_unique() == 12 + 6 + 2
    for row in truth.to_dicts():
        assert sequences[row["source_a"]].startswith(row["peptide_a"], row["source_link_a"] - row["link_a"])
        if row["kind"] == "loop":
            assert row["source_link_b"] - row["source_link_a"] == row["link_b"] - row["link_a"]
    isoforms = truth.filter(pl.col("source_a").str.ends_with("-2"))
    assert 0.05 < (isoforms["proteins_a"] == isoforms["source_a"]).mean() < 0.5


@pytest.mark.parametrize("linker", ["DSSO", "SDA"])
def test_homomeric_links_join_a_peptide_to_its_copy_or_to_one_that_overlaps_it(sample, linker):
    truth = answers(sample(linker=linker, homomeric_share=0.5, inter_share=0, crosslink_share=1))
    assert truth["homomeric"].to_list() == truth["overlapping"].to_list()
    assert 0.35 < truth["homomeric"].mean() < 0.7
    homomeric = truth.filter("homomeric")
    assert set(homomeric["peptide_a"] == homomeric["peptide_b"]) == {True, False}


def test_random_by_products_sit_on_a_quarter_of_the_same_peptides(tmp_path):
    plain, links = truth_of(tmp_path), truth_of(tmp_path, by_products=8)
    assert [link["peptide_a"] for link in links] == [link["peptide_a"] for link in plain]
    masses = [link[f"by_product_{side}"] for link in links for side in "ab"]
    assert 0.2 < 1 - masses.count(None) / len(masses) < 0.3
    assert len(set(masses) - {None}) == 8
    assert set(masses) & {link["by_product_a"] for link in truth_of(tmp_path, by_products=8, seed=2)} == {
        None
    }


def test_stated_by_products_sit_on_their_sites(tmp_path):
    links = truth_of(tmp_path, by_products="+14.016 (DE); Carbamyl (N-term)", by_product_share=1)
    found = {
        (round(link["by_product_a"]), link["by_product_site_a"]) for link in links if link["by_product_a"]
    }
    assert found == {(14, "D"), (14, "E"), (43, "N-term")}
    with pytest.raises(ValueError, match="is no modification"):
        Settings(by_products="methyl")


def test_failed_experiments_change_what_is_picked(sample):
    def shares(failure):
        truth = answers(sample(failure=failure))
        return Counter({kind: n / len(truth) for kind, n in Counter(truth["kind"]).items()}), set(
            truth["charge"]
        )

    assert shares("little_linking")[0]["linear"] > 0.9
    assert shares("mostly_mono_links")[0]["mono"] > 0.6
    kinds, charges = shares("low_charges")
    assert charges == {2}
    assert kinds["crosslink"] < 0.03


def test_an_amine_reactive_end_can_sit_on_a_hydroxyl(tmp_path):
    links = truth_of(tmp_path, linker="DSS", sty_share=0.3)
    residues = Counter(link[f"peptide_{side}"][link[f"link_{side}"] - 1] for link in links for side in "ab")
    assert 0.2 < sum(residues[letter] for letter in "STY") / residues.total() < 0.4
