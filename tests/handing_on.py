"""A small search with the exporters for other tools behind it, and readers for their files."""

import csv

from annika.simulation import Settings, simulate
from tests.small_runs import run_with

KOJAK_INPUTS = {"csms": "search", "psms": "search.psms"}
KOJAK_NODES = {
    name: {"type": f"{name}_exporter", "inputs": KOJAK_INPUTS} for name in ("kojak", "percolator", "pepxml")
}
TABLE_NODE = {"tables": {"type": "annika_table_exporter", "inputs": {"results": "validator"}}}


def simulated_search(folder, nodes, workflow, overrides=None, **settings):
    """The simulated files, and the result."""
    files = simulate(Settings(**{"spectra": 300, "proteins": 20} | settings), folder / "simulated")
    return files, run_with(nodes, workflow, files.spectra, files.fasta, folder / "out", overrides)


def tab_rows(path, skip=0):
    """Cells beyond the header are a list under the key None."""
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()[skip:], delimiter="\t"))
