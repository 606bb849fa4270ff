"""Speed and memory of reading vendor files. The test files are small, so each is read round and round."""

import argparse
import sys
import time
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from annika.notes import Notes
from annika.simulation import Settings, simulate
from annika.spectra.formats import read_scans
from annika.spectra.formats.thermo.process import connected
from annika.spectra.formats.thermo.scans import scan_of
from tests.benchmarks.common import print_table
from tests.benchmarks.timing import timed
from tests.real_data import DATA
from tests.spectra.timstof_files import timstof_run

RAW_FILES = ("sliced-raw.raw", "sliced_ethcd.raw", "sliced_glyco_hcd_ethcd.raw", "small2.RAW")
READ = """
import pathlib, sys
from annika.spectra.formats import read_scans
for scan in read_scans(pathlib.Path(sys.argv[1])): pass
"""
MEGABYTE = 1e6


def raw_row(path, count):
    """From the start of the library's process, whose memory is the one given. CPU is that of both."""
    wall, cpu, notes = time.perf_counter(), time.process_time(), Notes()
    with connected(path) as connection:
        header = connection.header()
        numbers = islice(cycle(range(header.first_scan, header.first_scan + len(header.levels))), count)
        (worker,), peak = psutil.Process().children(), 0
        for position, reply in enumerate(connection.replies(numbers)):
            scan_of(reply, header, path.name, notes)
            if position % 500 == 0:
                peak = max(peak, worker.memory_info().rss)
        cpu = time.process_time() - cpu + sum(worker.cpu_times()[:2])
    return _row(path.name, count, time.perf_counter() - wall, cpu, peak)


def timstof_row(folder, spectra, count):
    """A whole process, imports included."""
    run = timstof_run(folder / f"{count}.d", islice(cycle(spectra), count))
    return _row("simulated .d", count, *timed([sys.executable, "-c", READ, run]))


def _row(name, count, wall, cpu, peak_bytes):
    speeds = {"Scans a second": round(count / wall), "Scans a CPU second": round(count / cpu)}
    return {"Input": name, "Scans": count, **speeds, "Peak MB": round(peak_bytes / MEGABYTE)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("raw", nargs="*", type=Path, default=[DATA / "vendor" / name for name in RAW_FILES])
    parser.add_argument("--scans", nargs="+", type=int, default=[10_000, 40_000])
    options = parser.parse_args()
    rows = [raw_row(path, count) for path in options.raw for count in options.scans]
    with TemporaryDirectory() as name:
        spectra = list(read_scans(simulate(Settings(spectra=300, proteins=6), Path(name)).spectra))
        rows += [timstof_row(Path(name), spectra, count) for count in options.scans]
    print_table("Reading vendor files", rows)


if __name__ == "__main__":
    main()
