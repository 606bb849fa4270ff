"""Every table, export and view of a run holds the same links, also after curation and in native numbering."""

from collections import Counter

import networkx as nx
import polars as pl
import pytest

from annika import Workflow
from annika.comparison.run import compare
from annika.proteins.sequences import Proteins
from annika.simulation import Settings, simulate
from tests.exported_links import COLUMNS, links_by_file
from tests.made_up_links import chain, distances, write_structure
from tests.small_runs import run_with

RESULTS = {"results": "validator"}
NODES = {
    **{name: {"type": f"{name}_exporter", "inputs": RESULTS} for name in ("xiview", "mzid", "annika_table")},
    **{name: {"type": f"{name}_exporter", "inputs": RESULTS} for name in ("skyline", "restraint", "xifdr")},
    "structure": {"type": "structure_mapper", "inputs": RESULTS},
    **{name: {"type": name, "inputs": RESULTS | {"distances": "structure"}} for name in ("paper", "report")},
}


class Search:
    def __init__(self, folder, spectra, fasta, structure, numbering):
        self.folder, self.files, self.structure = folder, (spectra, fasta), structure
        self.settings = {"structure.paths": str(structure), "database.numbering": numbering}

    def run(self, **more):
        nodes = {name: node | {"inputs": dict(node["inputs"])} for name, node in NODES.items()}
        return run_with(nodes, "dsso_ms2", *self.files, self.folder / "out", self.settings | more, threads=1)


@pytest.fixture(params=["BSA", "proteome"])
def search(request, tmp_path):
    if request.param == "BSA":  # numbered as the mature protein
        data = request.getfixturevalue("data")
        files = (
            data / name for name in ("bsa_dsso/spectra.mgf", "bsa_dsso/bsa.fasta", "structures/4F5S.pdb.gz")
        )
        return Search(tmp_path, *files, {"BSA": -24})
    settings = Settings(spectra=500, proteins=12, isoforms=2, paralogue_share=0.3, homomeric_share=0.1)
    files = simulate(settings, tmp_path)
    proteins = Proteins.searched_elsewhere([files.fasta]).by_accession
    chains = (
        chain(f"C{at}", each.sequence, origin=(9 * at, 0, 0)) for at, each in enumerate(proteins.values())
    )
    structure = write_structure(tmp_path / "model.cif", *chains)
    numbering = {name: 100 if at % 2 else -40 for at, name in enumerate(proteins)}
    return Search(tmp_path, files.spectra, files.fasta, structure, numbering)


def the_links(result):
    """The links on which all files agree. The network and the lists of spectra must count them too."""
    by_file = links_by_file(result.out)
    links, table = by_file["crosslinks.csv"], result.crosslinks.filter(confidence="high")
    assert len(by_file) == 8 and by_file == dict.fromkeys(by_file, links) and len(links) == len(table)

    network = nx.read_graphml(result.out / "network.graphml")
    drawn = {frozenset([name]): count for name, count in network.nodes(data="intra_links") if count}
    drawn |= {frozenset(pair): count for *pair, count in network.edges(data="crosslink_count")}
    assert drawn == Counter(frozenset(name for name, _ in link) for link in links)
    assert set(network) == {name for link in links for name, _ in link}

    csms = result.csms.filter(
        pl.col("crosslink_id").is_in(table["crosslink_id"].implode()), confidence="high"
    )
    for name, separator in (("xiview.csv", ","), ("skyline.ssl", "\t"), ("ms_annika_csms.tsv", "\t")):
        assert len(pl.read_csv(result.out / name, separator=separator, infer_schema=False)) == len(csms)
    return links


def test_all_files_hold_the_same_links(search):
    first = search.run()
    links, measured = the_links(first), distances(first)
    assert len(links) > 30 and measured["distance"].count() > 0.8 * len(links)
    assert not any("FASTA" in text for text in first.warnings)

    fasta = search.files[1]
    again = Workflow.load("revalidate").run(
        first.out, fasta, search.folder / "again", 1, structure=search.structure
    )
    assert distances(again).equals(measured)
    compared = compare([first.out, again.out], [fasta], search.folder / "compared")
    assert compared.in_all == len(compared.table) == len(links)
    if "BSA" in search.settings["database.numbering"]:
        # The crystal has the mature protein's numbers.
        exact = measured.filter(site="exact").drop_nulls("distance")
        assert exact["residue_a"].equals(exact["protein_link_a"])
        assert {
            frozenset([(a, int(x)), (b, int(y))]) for a, x, b, y in compared.table[COLUMNS].rows()
        } == links

    rejected = first.crosslinks.filter(confidence="high")[[0, 7]]
    spectra = len(pl.read_csv(first.out / "xifdr.csv", infer_schema=False))
    rejected.select(*COLUMNS, decision=pl.lit("reject")).write_csv(search.folder / "verdicts.csv")
    curated = search.run(**{"validator.decisions": str(search.folder / "verdicts.csv")})
    assert curated.record["batches_reused"] == curated.record["batches"] > 0
    remaining = the_links(curated)
    assert remaining < links and links - remaining == {
        frozenset((link[f"group_{side}"], int(link[f"protein_link_{side}"].split(";")[0])) for side in "ab")
        for link in rejected.iter_rows(named=True)
    }
    assert (
        len(pl.read_csv(curated.out / "xifdr.csv", infer_schema=False))
        == spectra - rejected["csm_count"].sum()
    )
