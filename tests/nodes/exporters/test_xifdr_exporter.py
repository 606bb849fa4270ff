import polars as pl

from tests.exported_runs import export, exported, sites


def table(run):
    return pl.read_csv(run.out / "xifdr.csv", infer_schema=False)


def test_every_first_csm_is_written_with_decoys_tied_to_their_targets(tmp_path_factory):
    run = exported("mgf", tmp_path_factory)
    rows = table(run)
    assert rows["psmid"].is_unique().all()
    assert "true" in rows["is decoy 1"]
    for row, csm in zip(rows.iter_rows(named=True), run.csms.iter_rows(named=True), strict=True):
        assert (row["run"], int(row["scan"]), float(row["score"])) == (
            csm["spectrum_file"],
            csm["scan"],
            csm["score"],
        )
        for number, side in ("1a", "2b"):
            prefix, link = "REV_" * csm[f"decoy_{side}"], int(row[f"peptide link {number}"])
            written = sites(row[f"accession{number}"], row[f"peptide position {number}"])
            ours = sites(csm[f"proteins_{side}"], csm[f"protein_link_{side}"])
            assert written == [(prefix + protein, position - link + 1) for protein, position in ours]


def test_a_users_text_cannot_become_a_formula_and_a_missing_scan_number_is_the_index(
    tmp_path_factory, tmp_path
):
    csms = exported("mzml", tmp_path_factory).csms
    csms.with_columns(spectrum_file=pl.lit("=1+1")).drop("scan").write_parquet(tmp_path / "csms.parquet")
    rows = table(export("revalidate", tmp_path / "csms.parquet", None, tmp_path, exporters=["xifdr"]))
    assert set(rows["run"]) == {"'=1+1"}
    assert rows["scan"].cast(pl.Int64).to_list() == csms["spectrum_index"].to_list()
