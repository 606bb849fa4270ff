"""Time and memory of `annika run` on simulated spectra, beside two yardsticks."""

import argparse
import json
import os
import platform
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import polars as pl
import psutil

from annika.simulation import assess
from tests.benchmarks import yardsticks
from tests.benchmarks.common import (
    DATABASES,
    RUNS,
    add_work_option,
    percent,
    print_table,
    require_databases,
    simulated,
    work_folder,
)
from tests.benchmarks.timing import Cost, timed

ANNIKA = Path(sysconfig.get_path("scripts")) / "annika"
WARM_UP_SPECTRA = 300
GIGABYTE = 1e9


class Measured(NamedTuple):
    spectra: int
    threads: int
    cost: Cost
    csms: dict  # the row of `assess` for all CSMs at 1%
    node_seconds: dict


def measure(workflow, run, spectra, threads, environment=None):
    with TemporaryDirectory() as name:  # a new folder each time, so that no finished batch is reused
        out = Path(name)
        command = [
            ANNIKA,
            "run",
            workflow,
            run.spectra,
            "--fasta",
            run.fasta,
            "--out",
            out,
            "--threads",
            threads,
        ]
        cost = timed(command, environment)
        nodes = json.loads((out / "run.json").read_text(encoding="utf-8"))["nodes"]
        csms = assess(run.truth, csms=pl.read_csv(out / "csms.csv", infer_schema_length=None))
    seconds = {node: record["seconds"] for node, record in nodes.items()}
    return Measured(spectra, threads, cost, csms.filter(link_type="all").row(0, named=True), seconds)


def run_row(measured, reading):
    spectra, threads, cost, csms, _ = measured
    return {
        "Spectra": spectra,
        "Threads": threads,
        "Wall s": f"{cost.wall:.1f}",
        "CPU s": f"{cost.cpu:.1f}",
        "Peak GB": f"{cost.peak_bytes / GIGABYTE:.2f}",
        "Spectra/s": round(spectra / cost.wall),
        "True CSMs at 1%": csms["true"],
        "False": csms["false"],
        "Found": percent(csms["true"], csms["present"]),
        "pyteomics reading s": f"{reading.wall:.1f}" if reading else "no MGF",
        "Times the reading": f"{cost.wall / reading.wall:.1f}" if reading else "",
    }


def node_row(measured):
    seconds = {node: f"{value:.1f}" for node, value in measured.node_seconds.items()}
    return {"Spectra": measured.spectra, "Threads": measured.threads} | seconds


def compare_with_openpepxl(options, work, results):
    if not yardsticks.OPENPEPXL:
        print("\nOpenPepXLLF: skipped, as it is not installed.")
        return
    # The same seed and size as the smallest timed run give the same MS2 scans in the other format.
    spectra = min(options.spectra)
    sample = min(options.sample, spectra - 1)
    run = simulated(
        work, options.workflow, options.database, spectra=spectra, seed=options.seed, format="mzml"
    )
    peer = yardsticks.openpepxl(run.spectra, run.fasta, RUNS[options.workflow]["linker"], sample)
    rows = (
        {
            "Spectra": result.spectra,
            "Threads": result.threads,
            "Our CPU ms a spectrum, start-up included": f"{1000 * result.cost.cpu / result.spectra:.2f}",
            "Its CPU ms a spectrum, start-up apart": f"{1000 * peer:.0f}",
            "Ratio": f"{peer * result.spectra / result.cost.cpu:.0f}",
        }
        for result in results
    )
    title = f"Simulated: OpenPepXLLF on {sample} spectra under {yardsticks.MAX_SAMPLE_MASS:,} Da"
    print_table(title, rows)


def compile_row(options, small):
    with TemporaryDirectory() as cache:
        arguments = options.workflow, small, WARM_UP_SPECTRA, max(options.threads), {"NUMBA_CACHE_DIR": cache}
        cold, warm = (measure(*arguments).cost.wall for _ in range(2))
    return {"Empty cache s": f"{cold:.1f}", "Again s": f"{warm:.1f}", "Compiling s": f"{cold - warm:.1f}"}


def benchmark(options, work):
    workflow = options.workflow
    memory = psutil.virtual_memory().total / GIGABYTE
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GB")
    small = simulated(work, workflow, "sample", spectra=WARM_UP_SPECTRA, seed=options.seed)
    measure(workflow, small, WARM_UP_SPECTRA, max(options.threads))
    results, rows = [], []
    for spectra in options.spectra:
        run = simulated(work, workflow, options.database, spectra=spectra, seed=options.seed)
        for threads in options.threads:
            # Beside each run, since a shared machine's speed changes from minute to minute.
            reading = yardsticks.pyteomics_reading(run.spectra) if run.spectra.suffix == ".mgf" else None
            results.append(measure(workflow, run, spectra, threads))
            rows.append(run_row(results[-1], reading))
    print_table(f"Simulated: {workflow}, database {options.database}, whole process, warm", rows)
    print_table("Simulated: seconds by node, from run.json", map(node_row, results))
    if options.sample:
        compare_with_openpepxl(options, work, results)
    if options.cold:
        print_table(f"Simulated: the first run, {WARM_UP_SPECTRA} spectra", [compile_row(options, small)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-w", "--workflow", choices=RUNS, default="dsso_ms2")
    parser.add_argument("-d", "--database", choices=DATABASES, default="ecoli")
    parser.add_argument("-n", "--spectra", nargs="+", type=int, default=[20_000])
    parser.add_argument("-t", "--threads", nargs="+", type=int, default=[2])
    parser.add_argument("-s", "--seed", type=int, default=1)
    parser.add_argument("--sample", type=int, default=20, help="spectra for OpenPepXLLF; 0 leaves it out")
    parser.add_argument("--cold", action="store_true", help="also time the first run's compilation")
    add_work_option(parser)
    options = parser.parse_args()
    require_databases(parser, [options.database])
    with work_folder(options.work) as work:
        benchmark(options, work)


if __name__ == "__main__":
    main()
