"""Yield and true error at a stated 1%: run this before and after any change to the search or the FDR.

It covers the real sets, each left out of the fit; real spectra that were thinned; and small and large
simulations, where it also holds `pep` against the truth. A link counts as true if it is true as written.
"""

import argparse
import logging
from unittest.mock import patch

import polars as pl

from annika.confidence.levels import LINK_CLASS
from annika.simulation import assess
from annika_nodes.readers import protein_database
from tests.benchmarks import thinned
from tests.benchmarks.common import (
    DATABASES,
    add_work_option,
    percent,
    print_table,
    require_databases,
    simulated,
    work_folder,
)
from tests.benchmarks.proteome import SAMPLE, SAMPLES, LastDatabase
from tests.benchmarks.trapped import SEARCHES
from tests.fitting import command as fitting
from tests.small_runs import search

PEP_BINS = ((0, 0.003), (0.003, 0.03), (0.03, 0.15), (0.15, 0.5))
_SITES = {"spectra": 6000, "homomeric_share": 0.1}
_KSTY = {"linker.sites": ["KSTY", "Protein N-term"]}
# The workflow, the database, the simulator's settings, the search's, and the runs for each seed.
SIMULATIONS = {
    "small": ("dsso_ms2", "sample", {"spectra": 200, "proteins": 5}, {}, 10),
    "dsso": ("dsso_ms2", "ecoli", _SITES, {}, 1),
    "dss_ksty": ("dss", "ecoli", _SITES | {"sty_share": 0.25}, _KSTY, 1),
    "sda": ("dss", "ecoli", _SITES | {"linker": "SDA"}, {"linker": "SDA"}, 1),
    "proteome": ("dsso_ms2", "human", SAMPLE | {"spectra": 10_000}, {}, 1),
    "third_missing": ("dsso_ms2", "human", SAMPLE | SAMPLES["missing"] | {"spectra": 10_000}, {}, 1),
}


def _selections(level, table):
    """Name each set of rows that is counted."""
    high, classes = pl.col("confidence") == "high", {"all": pl.lit(True)}
    if level != "loop_links":
        kind = pl.col("link_type") if level == "protein_pairs" else LINK_CLASS
        classes |= {name: kind == name for name in ("intra", "inter", "homomeric")}
    if "site" in table.columns:
        classes |= {name: pl.col("site") == name for name in ("exact", "range")}
    yield from ((name, high & rows) for name, rows in classes.items())
    if level in ("csms", "crosslinks"):
        yield from ((f"pep {low} to {top}", pl.col("pep").is_between(low, top)) for low, top in PEP_BINS)


def counted(truth, result):
    for level in ("csms", "crosslinks", "protein_pairs", "loop_links"):
        table = getattr(result, level)
        for name, selection in _selections(level, table):
            rows = table.filter(selection).with_columns(q_value=0.0)
            counts = assess(truth, **{level: rows})
            true, false = counts.filter(link_type="all").select("true", "false").row(0)
            yield {
                "level": level,
                "rows": name,
                "true": true,
                "false": false,
                "pep": float(rows["pep"].sum()),
            }


def _summed(counts):
    for row in pl.DataFrame(counts).group_by("level", "rows", maintain_order=True).sum().to_dicts():
        if total := row["true"] + row["false"]:
            yield {
                "Level": row["level"],
                "Rows": row["rows"] if row["rows"].startswith("pep") else f"high, {row['rows']}",
                "True": row["true"],
                "False": row["false"],
                "Error": percent(row["false"], total, 2),
                "Mean pep": percent(row["pep"], total, 2),
            }


def simulation(name, options, work):
    workflow, database, settings, overrides, repeats = SIMULATIONS[name]
    counts = []
    for seed in (seed + 1000 * repeat for seed in options.seeds for repeat in range(repeats)):
        run = simulated(work, workflow, database, **settings, seed=seed)
        counts += counted(
            run.truth, search(workflow, run.spectra, run.fasta, overrides, threads=options.threads)
        )
    print_table(f"Simulated, {name}: {len(options.seeds) * repeats} runs", _summed(counts))


def _judged_csms(csms, judge):
    """`judge` returns how many of some CSMs are right, and how many wrong."""
    for name, selection in _selections("csms", csms):
        rows = csms.filter(selection).with_columns(confidence=pl.lit("high"))
        true, false = judge(rows)
        yield {"level": "csms", "rows": name, "true": true, "false": false, "pep": float(rows["pep"].sum())}


def thinned_bsa(options, work):
    counts = []
    for peaks in thinned.PEAKS:
        for seed in options.seeds:
            run = thinned.write(work / f"thinned-{peaks}-{seed}", peaks, seed)
            csms = search("dsso_ms2", run.spectra, run.fasta, threads=options.threads).csms
            counts += _judged_csms(csms, thinned.right_and_wrong)
    print_table(f"Real BSA spectra, thinned to {thinned.PEAKS} peaks and mixed", _summed(counts))


def real(options, work):
    runs, observations = fitting.gather(work)
    print_table("Real sets, each left out of the fit", fitting.left_out_rows(runs, observations, work))
    counts = []
    for one in (each for each in SEARCHES if each.trap and each.has_links):
        inside = one.in_sample()
        csms = one.run(work).shown()["csms"]
        counts += _judged_csms(
            csms, lambda rows, inside=inside: (len(rows.filter(inside)), len(rows.filter(~inside)))
        )
    print_table("Real sets, whole and thinned, with the shipped model. False: in the trap", _summed(counts))


def main():
    parts = ["real", "thinned", *SIMULATIONS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-p", "--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("-s", "--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("-t", "--threads", type=int)
    add_work_option(parser)
    options = parser.parse_args()
    require_databases(parser, DATABASES if options.parts != ["small"] else [])
    logging.disable(logging.WARNING)
    with work_folder(options.work) as work, patch.object(protein_database, "Database", LastDatabase()):
        for part in options.parts:
            if part in SIMULATIONS:
                simulation(part, options, work.resolve())
            else:
                {"real": real, "thinned": thinned_bsa}[part](options, work.resolve())


if __name__ == "__main__":
    main()
