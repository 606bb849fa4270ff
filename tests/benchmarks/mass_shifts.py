"""Yield, error and time of `unexpected_modifications`, in simulated samples with and without by-products."""

import argparse
import time

import polars as pl

from annika import Workflow
from annika.simulation.assessment import mark_csms
from tests.benchmarks.common import (
    DATABASES,
    add_work_option,
    gain,
    percent,
    print_table,
    require_databases,
    simulated,
    work_folder,
)

BY_PRODUCTS, FIRST_ROWS, SAME_MASS = 8, 12, 0.01
SET_MODIFICATIONS = r"\[(Oxidation|Carbamidomethyl)\]"


def searched(workflow, run, out, mode="auto"):
    """The high CSMs, marked true or false, and the CPU seconds of the whole workflow."""
    start = time.process_time()
    result = Workflow.load(workflow, {"search.unexpected_modifications": mode}).run(
        run.spectra, [run.fasta], out, 1
    )
    seconds = time.process_time() - start
    return mark_csms(run.truth, result.csms.filter(rank=1, confidence="high")), seconds


def clean_row(workflow, run, work):
    off, off_seconds = searched(workflow, run, work / f"{workflow}-off", "off")
    auto, seconds = searched(workflow, run, work / f"{workflow}-auto")
    return {
        "Workflow": workflow,
        "True CSMs, off": off["true"].sum(),
        "auto": gain(auto["true"].sum(), off["true"].sum()),
        "Shifts searched": pl.read_csv(work / f"{workflow}-auto/mass_shifts.csv")["searched"]
        .to_list()
        .count(True),
        "CPU s, off": f"{off_seconds:.1f}",
        "CPU, auto": gain(seconds, off_seconds),
    }


def by_product_row(workflow, run, work):
    csms, _ = searched(workflow, run, work / f"{workflow}-by-products")
    masses = [pl.col(f"by_product_{side}").cast(pl.Float64) for side in "ab"]
    links = pl.read_csv(run.truth, infer_schema_length=None).filter(kind="crosslink")
    links = links.with_columns(
        carriers=pl.sum_horizontal(each.is_not_null() for each in masses),
        found=pl.col("spectrum_index").is_in(csms.filter("true")["spectrum_index"].implode()),
    )

    def found(*carriers):
        own = links.filter(pl.col("carriers").is_in(carriers))
        return percent(own["found"].sum(), own.height)

    spelled = pl.concat_str("modified_a", "modified_b").str.replace_all(SET_MODIFICATIONS, "")
    modified = csms.filter(spelled.str.contains("[", literal=True))
    listed = pl.read_csv(work / f"{workflow}-by-products/mass_shifts.csv")["mass"].head(FIRST_ROWS)
    true_masses = links.select(pl.coalesce(masses).round(3)).to_series().drop_nulls().unique()
    return {
        "Workflow": workflow,
        "Unmodified found": found(0),
        "Modified found": found(1, 2),
        "With one by-product": found(1),
        "False, all": percent((~csms["true"]).sum(), csms.height),
        "False, modified": percent((~modified["true"]).sum(), modified.height),
        f"Of {len(true_masses)} kinds, listed": sum(
            any(abs(a - b) < SAME_MASS for b in listed) for a in true_masses
        ),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workflows", nargs="+", default=["dsso_ms2", "dss"])
    parser.add_argument("--database", choices=DATABASES, default="ecoli")
    parser.add_argument("--spectra", type=int, default=6000)
    parser.add_argument("--seed", type=int, default=101)
    add_work_option(parser)
    options = parser.parse_args()
    require_databases(parser, [options.database])
    with work_folder(options.work) as work, work_folder(None) as out:

        def run(workflow, **changes):
            settings = {"spectra": options.spectra, "seed": options.seed} | changes
            return simulated(work, workflow, options.database, **settings)

        for workflow in options.workflows:  # so that no timed run has to load the kernels
            searched(workflow, simulated(work, workflow, "sample", spectra=100), out / f"{workflow}-warm-up")
        print_table(
            "Simulated: a clean sample", (clean_row(each, run(each), out) for each in options.workflows)
        )
        print_table(
            "Simulated: by-products of random mass on a quarter of the peptides",
            (
                by_product_row(each, run(each, by_products=BY_PRODUCTS, by_product_share=0.25), out)
                for each in options.workflows
            ),
        )


if __name__ == "__main__":
    main()
