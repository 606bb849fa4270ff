import re

import polars as pl
import pytest
from pyteomics import fasta, mgf

from annika import InputError
from annika.spectra.formats import read_scans
from annika_nodes.exporters.xi_format import xi_sequence
from tests.exported_runs import RUNS, TWO_SITES, export, exported
from tests.made_up_links import csm, protein, through


def table(run, name="xiview.csv"):
    return pl.read_csv(run.out / name, infer_schema=False)


@pytest.mark.parametrize(
    ("proforma", "spelled"),
    [
        ("AC[Carbamidomethyl]M[Oxidation]S[Phospho]K", "ACcmMoxSphosphoK"),
        ("[Acetyl]-PEK-[Amidated]", "PacetylEKamidated"),
        ("PE[+14.016]K[-1.5]", "PE(14.01600)K(-1.50000)"),
        ("[Acetyl]-M[Oxidation]K", "M(58.00548)K"),
        ("<15N>C[Carbamidomethyl]R", "C(58.01850)R(3.98814)"),
    ],
)
def test_modifications_follow_their_residue(proforma, spelled):
    assert xi_sequence(proforma) == spelled


@pytest.mark.parametrize("name", RUNS)
def test_each_accepted_csm_has_its_row_its_spectrum_and_its_proteins(name, tmp_path_factory):
    run = exported(name, tmp_path_factory)
    rows, csms = table(run), run.accepted.sort("spectrum_file", "spectrum_index")
    with mgf.read(str(run.out / "xiview.mgf"), use_index=True) as spectra:
        precursors = [spectra[int(index)]["params"]["pepmass"][0] for index in rows["ScanId"]]
    assert precursors == rows["ExpMz"].cast(pl.Float64).to_list() == csms["precursor_mz"].to_list() != []
    with fasta.read(str(run.out / "xiview.fasta")) as entries:
        sequences = {re.sub(r"^sp\||\|\w+$", "", header.split()[0]): residues for header, residues in entries}
    for row, match in zip(rows.iter_rows(named=True), csms.iter_rows(named=True), strict=True):
        for number, side in ("1a", "2b"):
            peptide = re.sub("[^A-Z]", "", row[f"PepSeq{number}"])
            assert (peptide, int(row[f"LinkPos{number}"])) == (
                match[f"peptide_{side}"],
                match[f"link_{side}"],
            )
            places = zip(row[f"Protein{number}"].split(";"), row[f"PepPos{number}"].split(";"), strict=True)
            assert all(sequences[owner].startswith(peptide, int(start) - 1) for owner, start in places)


def test_the_peaks_are_those_of_the_right_file(tmp_path_factory):
    run = exported("mgf", tmp_path_factory)
    searched = {"b/run 1.mgf": "b_run 1.mgf", "a/run 1.mgf": "a_run 1.mgf", "run 1.mgf.gz": "run 1.mgf.gz"}
    scans = {name: list(read_scans(run.out / copy)) for name, copy in searched.items()}
    keys = sorted(run.accepted.select("spectrum_file", "spectrum_index").rows())
    assert {name for name, _ in keys} == searched.keys()
    for (name, index), written in zip(keys, read_scans(run.out / "xiview.mgf"), strict=True):
        assert written.mz == pytest.approx(scans[name][index].mz, abs=1e-6)
        assert written.intensity.tolist() == scans[name][index].intensity.tolist()


def test_awkward_links(tmp_path_factory):
    rows = table(exported("awkward", tmp_path_factory))
    assert rows["IonTypes"].to_list() == ["peptide;b;y", "peptide;c;z", "peptide;b;y", "peptide;b;y"]
    assert rows["Protein2"][0] == "'42"  # of the three proteins that hold the peptide, the leading one
    assert rows.select("PepSeq1", "PepSeq2").row(2) == (TWO_SITES, f"A(0.0){TWO_SITES[1:]}")
    assert rows.select("PepPos1", "LinkPos1").row(3) == ("1", "1")


def test_a_range_and_a_place_in_another_group_are_ambiguous_and_other_members_are_left_out(tmp_path):
    proteins = {"=P": protein(1), "Q": protein(2), "Q-2": protein(2), "R": protein(3)}
    proteins["R"] += proteins["=P"][46:53]
    members = {"proteins_b": "Q;Q-2", "protein_link_b": "10;10"}
    unclear = {"site_chances_a": "4:0.6;7:0.4", "site_probability_a": 0.6}
    csms = [
        csm(proteins, ("=P", 20), ("Q", 10)) | members | unclear,
        csm(proteins, ("=P", 50), ("Q", 10)) | members | {"proteins_a": "=P;R", "protein_link_a": "50;124"},
        csm(proteins, ("R", 10), ("R", 30)),
    ]
    result = through("xiview_exporter", tmp_path, proteins, csms, links_only=True)
    assert table(result).select("AbsPos1", "Protein1", "Protein2", "Site", "PossibleLinks1").rows()[:2] == [
        ("20;23", "'=P;'=P", "Q", "range", "20;23"),
        ("50;124", "'=P;R", "Q", "exact", "50"),
    ]
    assert re.findall(r"(?m)^>(\S+)", (result.out / "xiview.fasta").read_text()) == ["'=P", "R", "Q"]


def test_links_only_needs_no_fasta_and_follows_the_confidence(tmp_path_factory, tmp_path):
    searched = exported("mgf", tmp_path_factory)
    counts = []
    for confidence, levels in (("high", ["high"]), ("low", ["high", "medium", "low"])):
        overrides = {"links.confidence": confidence}
        run = export("revalidate", searched.out / "csms.parquet", None, tmp_path, overrides, ["links"])
        links = run.crosslinks.filter(pl.col("confidence").is_in(levels))
        columns = ("protein_link_a", "protein_link_b", "proteins_a", "proteins_b")
        loops = table(run, "loop_links.csv").filter(pl.col("confidence").is_in(levels))
        loops = loops.with_columns(proteins_a="proteins", proteins_b="proteins")
        links = pl.concat([links[columns], loops[columns]])
        first = pl.all().str.extract("^([^;]*)")
        assert (
            table(run, "links_xiview.csv")[:, :4].select(first).rows() == links[columns].select(first).rows()
        )
        assert [path.name for path in run.out.glob("*xiview*")] == ["links_xiview.csv"]
        counts.append(len(links))
    assert 0 < counts[0] < counts[1]


def test_a_table_has_no_peaks(tmp_path_factory, tmp_path):
    searched = exported("mgf", tmp_path_factory)
    with pytest.raises(InputError, match=r"no peaks.*--set xiview.links_only=true"):
        export("revalidate", searched.out / "csms.parquet", searched.fasta, tmp_path, exporters=["xiview"])


def test_another_fasta_and_links_without_a_position_are_reported(tmp_path_factory, tmp_path):
    searched, other = exported("mgf", tmp_path_factory), exported("awkward", tmp_path_factory)
    best = pl.col("score") == searched.accepted["score"].max()
    blanked = (pl.when(~best).then(name).alias(name) for name in ("proteins_a", "protein_link_a"))
    searched.csms.with_columns(blanked).write_parquet(tmp_path / "csms.parquet")
    run = export("revalidate", tmp_path / "csms.parquet", other.fasta, tmp_path, exporters=["links"])
    warnings = "\n".join(run.record["warnings"])
    assert "the FASTA lacks SIM" in warnings
    assert "name no protein position" in warnings
    assert not table(run, "links_xiview.csv")["AbsPos1"].has_nulls()


def test_no_hits(tmp_path_factory, tmp_path):
    searched = exported("ms3", tmp_path_factory)
    overrides = {"validator.min_peptide_score": 1e6, "validator.high_fdr": 0, "mzid.passing_only": True}
    run = export("dsso_ms2_ms3", searched.out / "spectra.mzML", searched.fasta, tmp_path, overrides)
    for name in ("xiview.csv", "links_xiview.csv", "xifdr.csv"):
        assert (len(table(run, name)), table(run, name).columns) == (0, table(searched, name).columns)
    assert (run.out / "xiview.mgf").read_bytes() == b""
    assert (run.out / "results.mzid").read_text().endswith("</MzIdentML>\n")
    assert "holds no CSM" in run.remarks("mzid")
