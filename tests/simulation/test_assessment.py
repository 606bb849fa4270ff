import polars as pl
import pytest

from annika import InputError
from annika.results.schema import CSM_SCHEMA, conform
from annika.simulation import assess, mark_csms
from annika.simulation.truth import TRUTH_COLUMNS


def row(index, a, b, **changes):
    """Each side is a peptide, its proteins and its positions in them."""
    sides = {
        f"{name}_{side}": value
        for side, values in zip("ab", (a, b), strict=True)
        for name, value in zip(("peptide", "proteins", "protein_link"), values, strict=True)
    }
    flags = dict.fromkeys(["decoy_a", "decoy_b", "heavy_a", "heavy_b"], False)
    link_type = "intra" if a[1] == b[1] else "inter"
    return (
        {"spectrum_index": index, "link_type": link_type, "q_value": 0.0, "linker_mass": 138.068}
        | sides
        | flags
        | changes
    )


ONE, TWO, THREE = ("AKILR", "P", "10"), ("GKGKR", "P", "20"), ("VKVVR", "Q", "5")


def table(*rows):
    return conform(pl.DataFrame(rows), CSM_SCHEMA)


@pytest.fixture
def truth(tmp_path):
    rows = [row(index, ONE, other, kind="crosslink") for index, other in enumerate([TWO, TWO, THREE])]
    rows.append(row(3, TWO, THREE, kind="half_absent"))
    conform(pl.DataFrame(rows), pl.Schema(TRUTH_COLUMNS)).write_csv(tmp_path / "truth.csv")
    return tmp_path / "truth.csv"


def test_a_csm_is_true_with_its_spectrums_peptides_and_labels(truth):
    csms = table(
        row(0, TWO, ("AKLLR", "P", "10")),
        row(0, ONE, THREE),
        row(1, ONE, TWO, heavy_a=True),
        row(1, ONE, TWO, decoy_b=True),
        row(3, TWO, THREE),
        row(1, ONE, TWO, label_a="heavy"),
        row(1, ONE, TWO, linker_mass=150.143),
    )
    assert mark_csms(truth, csms)["true"].to_list() == [True] + [False] * 6


def test_only_targets_within_the_fdr_are_counted(truth):
    csms = table(
        row(0, ONE, TWO, q_value=0.01),
        row(1, ONE, TWO, q_value=0.02),
        row(1, ONE, THREE, q_value=None),
        row(2, ONE, THREE, decoy_a=True),
        row(3, TWO, THREE),
    )
    assert assess(truth, csms=csms).rows() == [
        ("csms", "intra", 1, 0, 2, None),
        ("csms", "inter", 0, 1, 1, None),
        ("csms", "all", 1, 1, 3, None),
    ]
    assert assess(truth, csms=csms, fdr=0.05)["true"].to_list() == [2, 0, 2]


def test_a_crosslink_is_true_by_any_listed_site_and_misplaced_ones_are_told_apart(truth):
    links = table(
        row(0, ("VKVVR", "X;Q", "7;5"), ("AKILRK", "P", "10")),
        row(0, ONE, ("GKGKR", "P", "22")),
        row(0, TWO, THREE),
    )
    assert assess(truth, crosslinks=links).drop("level").rows() == [
        ("intra", 0, 1, 1, 1),
        ("inter", 1, 1, 1, 0),
        ("all", 1, 2, 2, 1),
    ]


def test_protein_pairs_need_no_peptides(truth):
    pairs = table(row(0, THREE, ONE), row(0, THREE, THREE)).drop("peptide_a", "peptide_b", "protein_link_a")
    assert assess(truth, protein_pairs=pairs).select("true", "false").rows() == [(0, 1), (1, 0), (1, 1)]


def test_an_empty_result_finds_nothing(truth):
    empty = CSM_SCHEMA.to_frame()
    counts = assess(truth, csms=empty, crosslinks=empty, protein_pairs=empty)
    assert counts.filter(link_type="all").select("true", "false", "present").rows() == [
        (0, 0, 3),
        *[(0, 0, 2)] * 2,
    ]


def test_another_file_is_not_taken_for_the_answers(tmp_path):
    (tmp_path / "csms.csv").write_text("a,b\n1,2\n")
    with pytest.raises(InputError, match="no table of known answers"):
        assess(tmp_path / "csms.csv")


def test_a_loop_link_is_true_at_both_its_residues(tmp_path):
    known = row(0, ("AKGKGKR", "P;Q", "11;31"), ONE, kind="loop", link_a=2, link_b=6)
    conform(pl.DataFrame([known]), pl.Schema(TRUTH_COLUMNS)).write_csv(tmp_path / "truth.csv")
    found = [("AKGKGKR", "Q", "31", "35"), ("AKGKGKR", "P", "11", "13"), ("VKVKR", "P", "50", "52")]
    loops = pl.DataFrame(found, ["peptide", "proteins", "protein_link_a", "protein_link_b"], orient="row")
    counts = assess(tmp_path / "truth.csv", loop_links=loops.with_columns(decoy=False, q_value=0.0))
    assert counts.rows() == [("loop_links", "all", 1, 2, 1, 1)]
