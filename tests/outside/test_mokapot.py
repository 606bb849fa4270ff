"""mokapot learns from the Percolator files."""

from annika.simulation import Settings, simulate
from tests.handing_on import KOJAK_NODES, tab_rows
from tests.outside.environments import run_outside
from tests.small_runs import run_with

BREW = """
import json, sys
import mokapot

psms = mokapot.read_pin(sys.argv[1:])
model = mokapot.PercolatorModel(train_fdr=0.05, max_iter=2, rng=1)
accepted = mokapot.brew(psms, model, test_fdr=0.05, rng=1)[0].psms
print(json.dumps([len(psms.data), int((accepted["mokapot q-value"] <= 0.05).sum())]))
"""


def test_mokapot_accepts_nearly_as_many_links_as_we_do(tmp_path):
    run_outside("mokapot", "print(0)")
    files = simulate(Settings(spectra=1500, linker="DSS"), tmp_path / "simulated")
    nodes = {"percolator": KOJAK_NODES["percolator"]}
    result = run_with(nodes, "dss", files.spectra, files.fasta, tmp_path / "out")
    pins = [result.out / f"results.perc.{kind}.pin" for kind in ("intra", "inter")]
    read, accepted = run_outside("mokapot", BREW, *pins)
    assert read == sum(len(tab_rows(pin)) for pin in pins)
    assert accepted > 0.7 * result.csms.filter(confidence="high").height
