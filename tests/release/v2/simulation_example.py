from pathlib import Path

from annika import Workflow
from annika.simulation import Settings, assess, simulate

run = simulate(Settings(spectra=5000, linker="DSBU"), Path("sim"))
result = Workflow.load("dsbu_ms2").run(run.spectra, run.fasta, "results")
print(assess(run.truth, csms=result.csms, crosslinks=result.crosslinks, fdr=0.01))
