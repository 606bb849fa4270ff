import polars as pl

from annika.results.schema import CSM_SCHEMA, conform
from tests.small_runs import run_with


def test_accepted_csms_are_spelled_as_skyline_reads_them(tmp_path):
    csm = {
        **{"spectrum_file": "run.mzML", "charge": 4, "linker": "DSS", "linker_mass": 138.06808, "rank": 1},
        **{"peptide_a": "CCTKPESER", "modified_a": "[Acetyl]-C[Carbamidomethyl]C[Carbamidomethyl]TKPESER"},
        **{"peptide_b": "EKVLTSSAR", "modified_b": "EKVLTSSAR", "link_a": 4, "link_b": 2, "decoy_b": False},
        **{"proteins_a": "P", "proteins_b": "P", "protein_link_a": "4", "protein_link_b": "22"},
        **{"heavy_a": False, "heavy_b": False},
    }
    rows = [
        csm
        | {
            "spectrum_index": index,
            "scan": 100 + index,
            "score": score,
            "search_score": score,
            "decoy_a": decoy,
        }
        for index, (score, decoy) in enumerate([(90.0, False), (20.0, True), (10.0, False)])
    ]
    conform(pl.DataFrame(rows), CSM_SCHEMA).write_parquet(tmp_path / "csms.parquet")
    nodes = {"skyline": {"type": "skyline_exporter", "inputs": {"results": "validator"}}}
    run_with(nodes, "revalidate", tmp_path / "csms.parquet", None, tmp_path / "out")
    assert (tmp_path / "out/skyline.ssl").read_text().splitlines() == [
        "file\tscan\tcharge\tsequence\tscore-type\tscore",
        "run.mzML\t100\t4\tC[+99.032028]C[+57.021464]TKPESER-EKVLTSSAR-[+138.068080@4,2]\tUNKNOWN\t0.0",
    ]
