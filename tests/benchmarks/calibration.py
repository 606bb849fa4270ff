"""E-values of spectra that have no true answer in the database."""

import polars as pl

from tests.benchmarks.common import DATABASES, percent, print_table, simulated
from tests.real_data import DATA
from tests.small_runs import search

LEVELS = (0.1, 0.01)
MAX_SPECTRA = 5000


def rows(name, spectra):
    result = search("dss", spectra, [DATABASES["ecoli"]], {"validator.include_decoys": True})
    csms = result.csms.filter(rank=1)
    columns = {
        "pair": csms["e_value"],
        "heavier peptide": csms["e_value_a"],
        "lighter peptide": csms["e_value_b"],
        "single peptide": result.psms["e_value"],
        "any winner": pl.concat([csms["e_value"], result.psms["e_value"]]),
    }
    for kind, values in columns.items():
        shares = {f"Under {level}": percent((values < level).sum(), len(values)) for level in LEVELS}
        yield {"Spectra": name, "E-value of": kind, "Matches": len(values)} | shares


def e_values(options, work):
    invented = simulated(
        work, "dss", "sample", spectra=min(options.spectra, MAX_SPECTRA), seed=options.seeds[0]
    )
    sets = {
        "Simulated, invented proteins": invented.spectra,
        "Real, human without linker": DATA / "linear/human_hcd.mgf",
        "Real, BSA with DSSO": DATA / "bsa_dsso/spectra.mgf",
    }
    print_table(
        "E-values of dss against E. coli, which holds no answer",
        (row for name, spectra in sets.items() for row in rows(name, spectra)),
    )
