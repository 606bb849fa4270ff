import numpy as np
import polars as pl
import pytest

from annika import InputError
from annika.results.pairs import with_link_type
from annika.results.schema import CSM_SCHEMA, conform
from annika.workflow.context import Context, Step
from annika_nodes.validation.validator import Validator
from tests.ideal_spectra import ALPHA, Spectrum, crosslink, single

KINDS = {"TT": (False, False), "TD": (False, True), "DD": (True, True)}


def table(kinds, **columns):
    """CSMs of distinct inter links, best first."""
    count = len(kinds := kinds.split())
    rows = {"spectrum_file": "run.mgf", "spectrum_index": range(count), "rank": 1}
    rows |= dict.fromkeys(["score", "search_score", "score_a", "score_b"], np.arange(count, 0.0, -1))
    rows |= {"peptide_a": ["AK" + "G" * number for number in range(count)], "peptide_b": "CKR"}
    rows |= {"protein_link_a": [str(100 + number) for number in range(count)], "protein_link_b": "2"}
    rows |= {
        "link_a": 2,
        "link_b": 2,
        "proteins_a": "A",
        "proteins_b": "B",
        "heavy_a": False,
        "heavy_b": False,
    }
    rows |= {f"decoy_{side}": [KINDS[kind][index] for kind in kinds] for index, side in enumerate("ab")}
    return conform(with_link_type(pl.DataFrame(rows | columns)), CSM_SCHEMA)


@pytest.fixture
def validate(tmp_path):
    def validate(csms, **parameters):
        node = Validator(Validator.Config(**parameters))
        validate.context = Context(Step("validator", "validator", node, {}), [], [], tmp_path)
        return node.run(validate.context, csms)["results"]

    return validate


VECTOR = "TT TT TT TT TD TT TT TD DD TT"


def test_estimators(validate):
    q_values = validate(table(VECTOR), estimator="td_minus_dd").csms["q_value"]
    assert q_values.to_list() == pytest.approx([0] * 4 + [1 / 7] * 6)
    assert validate(table(VECTOR)).csms["q_value"].to_list() == pytest.approx(
        [0] * 4 + [1 / 6] * 3 + [1 / 3, 3 / 7, 3 / 7]
    )


@pytest.mark.parametrize("estimator", ["all_decoys", "td_minus_dd"])
@pytest.mark.parametrize("seed", range(3))
def test_q_values_agree_with_trying_every_cut_off(validate, estimator, seed):
    random = np.random.default_rng(seed)
    kinds, scores = random.choice(list(KINDS), 150, p=[0.7, 0.22, 0.08]), random.integers(0, 40, 150) * 1.0

    def fdr(cut_off):
        tt, td, dd = ((kinds[scores >= cut_off] == kind).sum() for kind in KINDS)
        return np.clip((td + dd if estimator == "all_decoys" else td - dd) / tt, 0, 1) if tt else 1

    expected = [min(fdr(cut_off) for cut_off in scores if cut_off <= score) for score in scores]
    found = validate(table(" ".join(kinds), score=scores), estimator=estimator).csms["q_value"]
    assert found.to_list() == pytest.approx(expected)


def test_thresholds(validate):
    results = validate(table(VECTOR), high_fdr=0.2, medium_fdr=0.4)
    assert results.csms["confidence"].to_list() == ["high"] * 7 + ["medium"] + ["low"] * 2
    assert validate.context.notes.counts["high inter CSMs: TD"] == 1
    assert "Too few matches" in validate.context.notes.warnings[0]


def test_nothing_is_accepted_if_no_cut_off_meets_the_limit(validate):
    assert set(validate(table("TD TT TD TT")).csms["confidence"]) == {"low"}


def test_include_decoys(validate, tmp_path):
    for include, rows in ((False, 7), (True, 10)):
        validate(table(VECTOR), include_decoys=include)
        assert [pl.read_csv(tmp_path / f"{name}.csv").height for name in ("csms", "crosslinks")] == [rows] * 2
        assert pl.read_parquet(tmp_path / "csms.parquet").height == 10


def test_separate_intra_inter(validate):
    csms = table("TD TT TT", proteins_b=["B", "A", "A"])
    assert validate(csms).csms["q_value"].to_list() == [1, 0, 0]
    assert validate(csms, separate_intra_inter=False).csms["q_value"].to_list() == [0.5] * 3


def test_a_protein_with_its_own_decoy_is_intra():
    assert table("TD TD", proteins_b=["A", "B"])["link_type"].to_list() == ["intra", "inter"]


def test_group_by(validate):
    csms = table("TT TT", protein_link_a="100")  # a missed cleavage: two peptides, one residue
    assert validate(csms).crosslinks.select("csm_count", "score").rows() == [(2, 2.0)]
    assert validate(csms, group_by="peptide").crosslinks["csm_count"].to_list() == [1, 1]


def test_the_order_of_the_sides_does_not_split_a_crosslink(validate):
    sides = {"proteins_a": ["A", "B"], "proteins_b": ["B", "A"]}
    csms = table("TT TT", protein_link_a=["5", "9"], protein_link_b=["9", "5"], **sides)
    assert validate(csms).crosslinks["csm_count"].to_list() == [2]


def test_each_level_has_its_own_fdr(validate):
    results = validate(table("TT TT TT TD TT", protein_link_a=["1", "1", "2", "3", "4"]))
    last = [level["q_value"][-1] for level in (results.csms, results.crosslinks, results.protein_pairs)]
    assert last == pytest.approx([1 / 4, 1 / 3, 1])
    assert results.protein_pairs["crosslink_count"].to_list() == [3, 1]


def ranked():
    scores = [100.0, 80.0, 40.0]
    return table("TT TD TT", spectrum_index=0, rank=[1, 2, 3], search_score=scores)


def test_top_csms_lists_runners_up_that_never_enter_the_fdr(validate):
    assert validate(ranked()).csms.height == 1
    results = validate(ranked(), top_csms=3)
    assert results.csms["q_value"].to_list() == [0, None, None]
    assert results.crosslinks.height == 1


def test_delta_cn(validate):
    assert validate(ranked(), top_csms=3, delta_cn=0.5).csms["rank"].to_list() == [1, 2]


def test_min_peptide_score_filters_before_the_estimate(validate):
    results = validate(table("TT TD TT", score_b=[50.0, 5.0, 50.0], score_a=60.0), min_peptide_score=10)
    assert results.csms["q_value"].to_list() == [0, 0]
    assert validate.context.notes.counts["CSMs dropped by the filters"] == 1


def test_prefix(validate, tmp_path):
    validate(table("TT"), prefix="strict_")
    assert (tmp_path / "strict_crosslinks.csv").exists()


def test_a_protein_name_cannot_become_a_formula(validate, tmp_path):
    validate(table("TT", proteins_a="=1+1"))
    assert pl.read_csv(tmp_path / "protein_pairs.csv")["proteins_a"][0] == "'=1+1"


def test_an_fdr_in_percent_is_explained(lab):
    with pytest.raises(InputError, match=r"write 0\.05 for 5%"):
        lab.run(crosslink(), validator__medium_fdr=5)


def warnings(result):
    return " ".join(result.warnings)


def test_errors_at_the_edge_of_a_tolerance_are_pointed_out(lab):
    off = crosslink()
    off.mass *= 1 - 8e-6
    assert "-8.0 ppm" in warnings(lab.run([off] * 10))
    assert 'ms2_tolerance="40 ppm"' in warnings(lab.run([crosslink().moved(15)] * 10))
    assert "edge" not in warnings(lab.run([crosslink()] * 10))


def test_doublets_of_another_linker_are_pointed_out(lab):
    spectra = [crosslink(bridge=196.084792, stubs=(85.052764, 111.032028))] * 10
    for workflow in ("dsso_ms2", "dss"):
        assert "--set linker=DSBU" in warnings(lab.run(spectra, workflow))


@pytest.mark.parametrize(
    ("spectrum", "hint"),
    [
        (Spectrum(2000).noise(50), "check the FASTA"),
        (single("SPLQEDVHYAR"), "hardly any carries DSSO"),
        (single(ALPHA, 5, 176.01433), "the linker and the database fit"),
    ],
)
def test_a_run_without_links_says_what_it_did_find(lab, spectrum, hint):
    assert hint in warnings(lab.run([spectrum] * 10))
