import polars as pl
import pytest
import xlsxwriter
from polars.testing import assert_frame_equal

from annika import InputError, Workflow
from annika.curation import (
    DECISION_COLUMNS,
    apply_decisions,
    read_decisions,
    verdict_summary,
    write_decisions,
)
from annika.notes import Notes
from tests.made_up_links import csm, protein, write_inputs
from tests.small_runs import search

PROTEINS = {"P": protein(1), "Q": protein(2), "R": protein(3), "P-2": protein(1)}
HEADER = "proteins_a,protein_link_a,proteins_b,protein_link_b,decision,note\n"
SHARED = {"proteins_a": "P;P-2", "protein_link_a": "50;50"}
CSMS = [
    csm(PROTEINS, ("P", 10), ("P", 20)),
    csm(PROTEINS, ("P", 20), ("P", 10)),
    csm(PROTEINS, ("P", 30), ("P", 40)),
    csm(PROTEINS, ("P", 50), ("Q", 10)) | SHARED,
    csm(PROTEINS, ("Q", 20), ("R", 20)),
    csm(PROTEINS, ("Q", 90), ("R", 90), decoy_a=True),
    csm(PROTEINS, ("Q", 30), ("R", 30)),
]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return write_inputs(tmp_path_factory.mktemp("curation"), PROTEINS, CSMS)


@pytest.fixture(scope="module")
def results(inputs):
    found = search("revalidate", *inputs, threads=1).results
    assert found.crosslinks.filter(decoy_a=False)["confidence"].to_list() == [*["high"] * 4, "low"]
    return found


@pytest.fixture
def decide(results, tmp_path):
    def apply(rows):
        (tmp_path / "decisions.csv").write_text(HEADER + rows)
        notes = Notes()
        return apply_decisions(results, read_decisions(tmp_path / "decisions.csv"), notes), notes

    return apply


def pair_confidences(results):
    pairs = results.protein_pairs.filter(decoy_a=False, decoy_b=False)
    return {a + b: confidence for a, b, confidence in pairs.select("group_a", "group_b", "confidence").rows()}


def test_a_rejected_link_takes_its_csms_along_and_changes_nothing_else(results, decide):
    curated, notes = decide("P,20,P,10,Reject,=noisy\n")
    assert curated.crosslinks.select("confidence", "decision", "note").row(0) == (
        "rejected",
        "reject",
        "=noisy",
    )
    assert curated.csms["confidence"].to_list()[:2] == ["rejected"] * 2
    assert_frame_equal(curated.crosslinks[1:], results.crosslinks[1:])
    assert_frame_equal(curated.csms[2:], results.csms[2:])
    assert_frame_equal(curated.protein_pairs, results.protein_pairs)
    assert len(curated.accepted("low").crosslinks) == 4 and not notes.warnings
    assert verdict_summary(curated) == "On inspection, 1 link was rejected."
    assert verdict_summary(results) is None


def test_a_protein_pair_is_no_surer_than_its_remaining_links(results, decide):
    assert pair_confidences(results) == {"PP": "high", "PQ": "high", "QR": "high"}
    curated, _ = decide("P,50,Q,10,reject,\nQ,20,R,20,reject,\n")
    assert pair_confidences(curated) == {"PP": "high", "PQ": "rejected", "QR": "low"}
    assert pair_confidences(decide("Q,30,R,30,reject,\n")[0]) == pair_confidences(results)


def test_keeping_raises_no_confidence(results, decide):
    curated, _ = decide("Q,30,R,30,keep,looks fine\nP,30,P,40,,only a note\n")
    assert curated.crosslinks["confidence"].equals(results.crosslinks["confidence"])
    assert curated.crosslinks.drop_nulls("note").select("decision", "note").rows() == [
        (None, "only a note"),
        ("keep", "looks fine"),
    ]


@pytest.mark.parametrize("side", ["P;P-2,50;50", "P-2;P,50;50", "P,50", "P-2,50"])
def test_a_verdict_finds_its_link_under_any_member_of_the_group(decide, side):
    curated, _ = decide(f"Q,10,{side},reject,\n")
    assert curated.crosslinks.filter(confidence="rejected")["protein_link_b"].to_list() == ["10"]


def test_a_verdict_that_matches_no_target_link_is_named(results, decide):
    curated, notes = decide("P,10,P,20,keep,\nP,-11,Q,20,reject,\nQ,90,R,90,reject,\n")
    assert "P -11 to Q 20 (decisions.csv, line 3); Q 90 to R 90 (decisions.csv, line 4)" in notes.warnings[0]
    assert curated.crosslinks["confidence"].equals(results.crosslinks["confidence"])


def test_a_file_with_no_verdicts_changes_nothing(results, decide):
    curated, notes = decide("")
    assert_frame_equal(curated.crosslinks, results.crosslinks)
    assert not notes.warnings


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("P,10,P,20,maybe,\n", "line 2: decision is 'maybe'. Write reject or keep"),
        ("P,10,P,,reject,\n", "line 2: protein_link_b is empty"),
        ("P;Q,10,P,20,reject,\n", "one position for each protein"),
        (
            "P,10,P,20,reject,\nP,20,P,10,keep,\n",
            "line 2 and decisions.csv, line 3: .* both rejected and kept",
        ),
    ],
)
def test_a_faulty_verdict_is_refused(decide, rows, message):
    with pytest.raises(InputError, match=message):
        decide(rows)


def test_what_is_written_is_read_back_also_from_a_workbook(tmp_path):
    rows = [("=P", "-3", "A;B", "-3;7", "reject", '=1+1, "twice"'), ("SEPT2", "0", "Q", "5", "keep", None)]
    write_decisions(pl.DataFrame(rows, DECISION_COLUMNS, orient="row"), tmp_path / "a.csv")
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"strings_to_formulas": False}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["My verdicts"], map(str.upper, DECISION_COLUMNS), *rows]):
            sheet.write_row(number, 0, list(row))
    for name in ("a.csv", "a.xlsx"):
        assert read_decisions(tmp_path / name).select(DECISION_COLUMNS).rows() == rows


def test_an_edited_copy_of_the_table_curates_a_run_and_revalidation_warns_of_it(inputs, tmp_path):
    first = Workflow.load("revalidate").run(*inputs, tmp_path / "out", 1)
    links = pl.read_csv(first.out / "crosslinks.csv", infer_schema=False)
    links[0, "decision"] = "reject"
    links.write_csv(tmp_path / "mine.csv", separator=";")
    curated = Workflow.load("revalidate").run(*inputs, tmp_path / "out", 1, decisions=tmp_path / "mine.csv")
    assert curated.crosslinks["confidence"].to_list() == ["rejected", *["high"] * 3, "low"]
    assert len(pl.read_csv(curated.out / "xiview.csv")) == 3
    again = search("revalidate", curated.out, None, threads=1)
    assert any("has 1 rejected links" in text and "--decisions" in text for text in again.warnings)
