"""Time and memory of `annika run` on simulated spectra, beside two yardsticks."""

import argparse
import json
import os
import platform
import sysconfig
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import polars as pl
import psutil

from annika.runtime.array_cache import FOLDER_VARIABLE
from annika.simulation import assess
from annika.spectra.formats.mgf import records
from annika.spectra.formats.records import Source
from tests.benchmarks import yardsticks
from tests.benchmarks.common import (
    DATABASES,
    RUNS,
    add_work_option,
    print_table,
    require_databases,
    simulated,
    work_folder,
)
from tests.benchmarks.timing import Cost, timed
from tests.real_data import DATA

ANNIKA = Path(sysconfig.get_path("scripts")) / "annika"
WARM_UP_SPECTRA = 300
GIGABYTE = 1e9
STY_SEARCH, STY_SHARE = "linker.sites=[KSTY, Protein N-term]", 0.25
BEGIN = b"BEGIN IONS"


class Inputs(NamedTuple):
    whole: Path  # the spectra as one file
    files: list  # and as they are searched, each named by the index of its first spectrum
    fasta: list
    truth: Path | None
    spectra: int


class Measured(NamedTuple):
    spectra: int
    threads: int
    cost: Cost
    counts: dict  # by level, the row of `assess` at 1%
    node_seconds: dict


def inputs(options, work, spectra):
    if options.real:
        whole, text = work / f"bsa-{spectra}.mgf", (DATA / "bsa_dsso/spectra.mgf").read_bytes()
        pieces = islice(cycle(text.split(BEGIN)[1:]), spectra)
        # Other scan numbers, or the repeats would be set aside as copies.
        whole.write_bytes(b"".join(BEGIN + b"\nSCANS=%d" % n + each for n, each in enumerate(pieces, 1)))
        fasta, truth = [DATA / "bsa_dsso/bsa.fasta", *filter(None, [DATABASES[options.database]])], None
    else:
        more = {"sty_share": STY_SHARE} if options.sty else {}
        run = simulated(work, options.workflow, options.database, spectra=spectra, seed=options.seed, **more)
        whole, fasta, truth = run.spectra, [run.fasta], run.truth
    return Inputs(whole, _split(whole, spectra, options.files), fasta, truth, spectra)


def _split(mgf, spectra, count):
    if count == 1:
        return [mgf]
    folder, size = mgf.with_name(f"{mgf.stem}-in-{count}"), -(-spectra // count)
    paths = [folder / f"{first:08}.mgf" for first in range(0, spectra, size)]
    if not paths[-1].exists():
        folder.mkdir(exist_ok=True)
        pieces = (record.text for record in records(Source(mgf)) if record.position >= 0)
        for path in paths:
            path.write_bytes(b"".join(islice(pieces, size)))
    return paths


def measure(options, given, threads, environment=None):
    # A new folder each time, so that no finished batch is reused.
    with TemporaryDirectory() as name:
        out, settings = Path(name) / "out", [*options.set, *[STY_SEARCH] * options.sty]
        command = [ANNIKA, "run", options.workflow, *given.files, "--out", out, "--threads", threads]
        command += [word for path in given.fasta for word in ("--fasta", path)]
        command += [word for setting in settings for word in ("--set", setting)]
        cache = {} if options.full_cache else {FOLDER_VARIABLE: name}
        cost = timed(command, cache | (environment or {}))
        nodes = json.loads((out / "run.json").read_text(encoding="utf-8"))["nodes"]
        counts = _counted(given, out) if given.truth else {}
    return Measured(
        given.spectra, threads, cost, counts, {node: own["seconds"] for node, own in nodes.items()}
    )


def _counted(given, out):
    csms, links = (
        pl.scan_csv(out / f"{name}.csv", infer_schema_length=None).filter(confidence="high").collect()
        for name in ("csms", "crosslinks")
    )
    first = pl.col("spectrum_file").str.extract(r"(\d+)\.mgf").cast(pl.Int64).fill_null(0)
    counts = assess(given.truth, csms=csms.with_columns(pl.col("spectrum_index") + first), crosslinks=links)
    return {row["level"]: row for row in counts.filter(link_type="all").to_dicts()}


def run_row(measured, reading):
    spectra, threads, cost, counts, _ = measured
    return {
        "Spectra": spectra,
        "Threads": threads,
        "Wall s": f"{cost.wall:.1f}",
        "CPU s": f"{cost.cpu:.1f}",
        "Peak GB": f"{cost.peak_bytes / GIGABYTE:.2f}",
        **{f"True, false {level}": f"{row['true']:,}, {row['false']:,}" for level, row in counts.items()},
        "pyteomics reading s": f"{reading.wall:.1f}" if reading else "",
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
        arguments = options, small, max(options.threads), {"NUMBA_CACHE_DIR": cache}
        cold, warm = (measure(*arguments).cost.wall for _ in range(2))
    return {"Empty cache s": f"{cold:.1f}", "Again s": f"{warm:.1f}", "Compiling s": f"{cold - warm:.1f}"}


def benchmark(options, work):
    memory = psutil.virtual_memory().total / GIGABYTE
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GB")
    run = simulated(work, options.workflow, "sample", spectra=WARM_UP_SPECTRA, seed=options.seed)
    small = Inputs(run.spectra, [run.spectra], [run.fasta], None, WARM_UP_SPECTRA)
    measure(options, small, max(options.threads))
    results, rows = [], []
    for given in (inputs(options, work, spectra) for spectra in options.spectra):
        is_one_mgf = options.files == 1 and given.whole.suffix == ".mgf"
        for threads in options.threads * options.repeats:
            # Beside each run, since a shared machine's speed changes from minute to minute.
            reading = yardsticks.pyteomics_reading(given.whole) if is_one_mgf else None
            results.append(measure(options, given, threads))
            rows.append(run_row(results[-1], reading))
    kind = "Real BSA spectra, repeated" if options.real else "Simulated"
    print_table(f"{kind}: {options.workflow}, database {options.database}, whole process", rows)
    print_table("Seconds by node, from run.json", map(node_row, results))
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
    parser.add_argument("-r", "--repeats", type=int, default=1)
    parser.add_argument("-f", "--files", type=int, default=1, help="split the spectra into so many files")
    parser.add_argument("--set", action="append", default=[], help="as for annika run")
    parser.add_argument("--sty", action="store_true", help="S, T and Y are link sites too")
    parser.add_argument("--real", action="store_true", help="repeat the real BSA spectra, which are denser")
    parser.add_argument("--full-cache", action="store_true", help="use the database of an earlier run")
    parser.add_argument("--sample", type=int, default=20, help="spectra for OpenPepXLLF; 0 leaves it out")
    parser.add_argument("--cold", action="store_true", help="also time the first run's compilation")
    add_work_option(parser)
    options = parser.parse_args()
    require_databases(parser, [options.database])
    with work_folder(options.work) as work:
        benchmark(options, work)


if __name__ == "__main__":
    main()
