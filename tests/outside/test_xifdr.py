"""The xifdr package, given our export, arrives at our td_minus_dd q-values."""

import polars as pl
import pytest

from tests.exported_runs import export, exported
from tests.outside.environments import run_outside

SCRIPT = """
import json, sys
import polars as pl
from xifdr.fdr import single_grouped_fdr
from xifdr.utils.column_preparation import prepare_columns

names = {"peptide{}": "sequence", "peptide link {}": "link_pos", "is decoy {}": "decoy",
         "accession{}": "protein", "peptide position {}": "start_pos"}
csms = pl.read_csv(sys.argv[1]).rename({a.format(n): f"{b}_p{n}" for a, b in names.items() for n in "12"})
starts = pl.col("start_pos_p1", "start_pos_p2").cast(pl.String).str.split(";").cast(pl.List(pl.Int64))
csms = prepare_columns(csms.with_columns(starts))
# annika counts overlapping peptides among the intra links.
csms = csms.with_columns(pl.col("fdr_group").replace("overlapping", "self"))
csms = csms.with_columns(q=single_grouped_fdr(csms).clip(0, 1))
print(json.dumps(csms.select("psmid", "fdr_group", "q").to_dicts()))
"""


def test_q_values_and_link_types_agree(tmp_path_factory, tmp_path):
    searched = exported("mgf", tmp_path_factory)
    by_decoys = {"validator.estimator": "td_minus_dd", "validator.use_pep": False}
    # xifdr can cut between equal scores and annika cannot, so the two are compared on scores that all differ.
    csms = pl.read_parquet(searched.out / "csms.parquet")
    csms.with_columns(score=pl.col("score").rank("ordinal") * 1.0).write_parquet(
        tmp_path / "distinct.parquet"
    )
    run = export("revalidate", tmp_path / "distinct.parquet", searched.fasta, tmp_path, by_decoys, ["xifdr"])
    theirs = pl.DataFrame(run_outside("pyxlms", SCRIPT, run.out / "xifdr.csv"))
    both = run.csms.with_columns(psmid=pl.format("{}:{}", "spectrum_file", "spectrum_index")).join(
        theirs, "psmid"
    )
    assert len(both) == len(theirs) == len(run.csms)
    assert set(both.select("link_type", "fdr_group").rows()) == {("intra", "self"), ("inter", "between")}
    assert both["q_value"].n_unique() > 5
    assert both["q"].to_list() == pytest.approx(both["q_value"].to_list(), abs=1e-6)
