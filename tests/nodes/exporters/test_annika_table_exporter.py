from collections import Counter

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from annika.results.schema import PAIR_COLUMNS
from tests.handing_on import TABLE_NODE, simulated_search, tab_rows
from tests.small_runs import run_with

EVERYTHING = {"validator.use_pep": False, "validator.include_decoys": True, "tables.confidence": "low"}


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    return simulated_search(tmp_path_factory.mktemp("search"), TABLE_NODE, "dsso_ms2", EVERYTHING)[1]


def test_our_reader_reads_the_csms_back(searched, tmp_path):
    again = run_with(
        TABLE_NODE, "revalidate", searched.out / "ms_annika_csms.tsv", None, tmp_path / "out", EVERYTHING
    )
    columns = [
        *PAIR_COLUMNS,
        "modified_a",
        "modified_b",
        "scan",
        "charge",
        "isotope_offset",
        "score",
        "q_value",
    ]
    assert searched.csms["decoy_b"].any() and searched.csms["modified_a"].str.contains("Oxidation").any()
    assert_frame_equal(again.csms.select(columns), searched.csms.select(columns))


def test_by_default_only_high_targets_are_written(searched, tmp_path):
    result = run_with(TABLE_NODE, "revalidate", searched.out, None, tmp_path / "out")
    csms, links = (tab_rows(result.out / f"ms_annika_{name}.tsv") for name in ("csms", "crosslinks"))
    assert 0 < len(csms) == len(result.results.accepted().csms) < len(searched.csms)
    assert len(links) == result.crosslinks.filter(confidence="high").height
    assert {(link["Confidence"], link["Decoy"]) for link in links} == {("High", "False")}


def test_no_rows_and_no_formulas(searched, tmp_path):
    table = pl.read_parquet(searched.out / "csms.parquet").with_columns(spectrum_file=pl.lit("=1+1"))
    for name, rows, files in (("none", table.clear(), set()), ("all", table, {"'=1+1"})):
        rows.write_parquet(tmp_path / "csms.parquet")
        result = run_with(TABLE_NODE, "revalidate", tmp_path / "csms.parquet", None, tmp_path / name)
        assert {row["Spectrum File"] for row in tab_rows(result.out / "ms_annika_csms.tsv")} == files


def test_the_tables_are_spelled_as_ms_annikas_own(data, tmp_path):
    folder = data / "annika_dsso"
    settings = EVERYTHING | {"validator.separate_intra_inter": False, "validator.group_by": "peptide"}
    result = run_with(TABLE_NODE, "revalidate", folder / "csms.xlsx", None, tmp_path / "out", settings)

    def both(name):
        theirs = pl.read_excel(folder / f"{name}.xlsx", infer_schema_length=0)
        ours = pl.read_csv(result.out / f"ms_annika_{name}.tsv", separator="\t", infer_schema=False)
        assert ours.columns == theirs.columns
        # We list the leading protein first.
        places = pl.col("^([AB] in protein|In protein [AB])$").str.split(";").list.sort().list.join(";")
        return ours.with_columns(places), theirs.with_columns(places)

    ours, theirs = both("csms")
    same = ["Sequence", "Crosslink Type", "A in protein", "B in protein", "Alpha T/D", "Modifications A"]
    assert_frame_equal(ours.select(same), theirs.select(same))

    def links(table):
        sides = (table.select(f"Sequence {side}", f"In protein {side}").rows() for side in "AB")
        facts = table.select("# CSMs", "# Proteins", "Confidence", pl.col("Decoy").str.to_lowercase()).rows()
        return Counter((frozenset(pair), rest) for *pair, rest in zip(*sides, facts, strict=True))

    ours, theirs = both("crosslinks")
    assert links(ours) == links(theirs)
