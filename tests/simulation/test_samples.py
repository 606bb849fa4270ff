from collections import Counter

import polars as pl
import pytest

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
