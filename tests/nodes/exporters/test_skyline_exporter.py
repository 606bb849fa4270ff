import gzip

import polars as pl
import pytest
from pyteomics import mgf

from annika.results.schema import CSM_SCHEMA, conform
from tests.ideal_spectra import PROTEINS, crosslink
from tests.small_runs import run_with
from tests.spectra import writers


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


@pytest.mark.parametrize("name", ["run.mgf", "run.mgf.gz", "frames.mzML"])
def test_a_spectrum_is_found_by_its_index_in_an_mgf_file(tmp_path, name):
    linked, other = crosslink(), crosslink(bridge=500.0, stubs=())
    if name.endswith("mzML"):
        text = writers.mzml(other.as_mzml(40), linked.as_mzml(41)).replace("scan=41", "frame=7 scan=41")
    else:
        text = other.as_mgf(40) + linked.as_mgf(41)
    spectra = writers.write(tmp_path, gzip.compress(text.encode()) if name.endswith("gz") else text, name)
    fasta = writers.write(tmp_path, "".join(f">{n}\n{s}\n" for n, s in PROTEINS.items()), "proteins.fasta")
    nodes = {"skyline": {"type": "skyline_exporter", "inputs": {"results": "validator"}}}
    result = run_with(nodes, "dsso_ms2", spectra, fasta, tmp_path / "out", threads=1)
    ((file, index),) = pl.read_csv(result.out / "skyline.ssl", separator="\t").select("file", "scan").rows()
    assert (file, index) == ((str(spectra), 1) if name == "run.mgf" else ("skyline.mgf", 0))
    with mgf.read(str(result.out / file), use_index=False) as entries:
        precursor = list(entries)[index]["params"]["pepmass"][0]
    assert precursor == pytest.approx(result.csms.filter(confidence="high")["precursor_mz"].item())
