"""Runs that are off: what the calibrator and `annika inspect` make of shifted masses and wrong linkers.

python -m tests.benchmarks.off_runs [shifts] [inspect] [linkers] [routing] [cost]
"""

import argparse
import io
import json
import logging
import re
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import polars as pl

from annika.calibration.advice import workflow_for
from annika.chemistry.linkers import preset
from annika.cli import execute
from tests.benchmarks import real_sets
from tests.benchmarks.common import DATABASES, add_work_option, print_table, simulated, work_folder
from tests.real_data import DATA
from tests.shifted import shifted
from tests.small_runs import search

BSA = DATA / "bsa_dsso/spectra.mgf"
TRAPPED = [DATA / "bsa_dsso/bsa.fasta", DATABASES["ecoli"]]
SHIFTS = {  # of precursors, and of fragments
    "none": (0, 0),
    "+9, +9": (9, 9),
    "+14, +14": (14, 14),
    "+35, -35": (35, -35),
    "-35, +35": (-35, 35),
    "-20, 0": (-20, 0),
    "drift from 0 to 25": (lambda mz, time: 25 * time,) * 2,
    "drift from 35 to 10, and from -10 to -35": (
        lambda mz, time: 35 - 25 * time,
        lambda mz, time: -10 - 25 * time,
    ),
    "a step of 20 halfway": (lambda mz, time: 20 * (time > 0.5),) * 2,
    "a wave of 12": (lambda mz, time: 12 * np.sin(2 * np.pi * time),) * 2,
    "20 for each 1,000 m/z": (lambda mz, time: mz / 50,) * 2,
}
LINKED = {
    "bsa_dsso": "DSSO",
    "imp1_dsbu": "DSBU",
    "cas9_dss": "DSS",
    "ecoli_bs3": "BS3",
    "hsa_bs3_xispec": "BS3",
}
WRONG_LINKERS = ("DSSO", "DSBU", "DSBSO", "CDI", "DSS", "DSG", "PhoX", "EDC", "SDA", "ADH")


def files_of(name):
    """A real set's spectra and proteins. Those with no FASTA of their own are from a proteome."""
    folder = DATA / name
    spectra = sorted(path for path in folder.iterdir() if path.suffix in (".mgf", ".mzML"))
    return spectra, list(folder.glob("*.fasta")) or [DATABASES["human" if name == "linear" else "ecoli"]]


def inspected(spectra, fasta=()):
    with redirect_stdout(io.StringIO()) as printed:
        assert execute(["inspect", *map(str, spectra), *(f"--fasta={path}" for path in fasta), "--json"]) == 0
    return json.loads(printed.getvalue())


def shifts(work):
    def row(name, files):
        result = search("dsso_ms2", files, TRAPPED, out=work / "shifted")
        csms = result.csms.filter(confidence="high", decoy_a=False, decoy_b=False)
        right = csms.filter(pl.col(f"proteins_{side}").str.split(";").list.contains("BSA") for side in "ab")
        found = pl.read_csv(result.out / "calibration.csv").select("^.*_offset_ppm$").rows()
        offsets = "; ".join(f"{precursors:+.1f}, {fragments:+.1f}" for precursors, fragments in found)
        return {
            "Shift (ppm)": name,
            "BSA CSMs": len(right),
            "Others": len(csms) - len(right),
            "Offsets": offsets,
        }

    for name, both in SHIFTS.items():
        yield row(name, shifted(BSA, work / "shifted.mgf", *both))
    halves = [shifted(BSA, work / f"{n}.mgf", ppm, ppm, slice(n, None, 2)) for n, ppm in enumerate((25, -25))]
    yield row("two files, +25 and -25", halves)


def inspect(work):
    for folder in sorted(filter(Path.is_dir, DATA.iterdir())):
        spectra, fasta = files_of(folder.name)
        for path in spectra if folder.name != "readers" else ():
            alone, searched = inspected([path]), inspected([path], fasta)
            yield {
                "File": f"{folder.name}/{path.name}",
                "Spectra alone": alone["files"][0]["linker"] or "-",
                "With the FASTA": searched["files"][0]["linker"] or "-",
                "Command": " ".join([searched["workflow"], *map("=".join, searched["set"].items())]),
            }


def linkers(work):
    for name, right in LINKED.items():
        named = {}
        for wrong in map(preset, WRONG_LINKERS):
            if wrong.mass() != preset(right).mass():
                workflow, changes = workflow_for(wrong, ms3=False)
                said = search(workflow, *files_of(name), changes).warnings
                named[wrong.name] = "".join(re.findall(r"--set linker=(\w+)", " ".join(said))) or "-"
        yield {"Set": name, "Searched: named": ", ".join(map(": ".join, named.items()))}


def routing(work):
    result = search("dsso_ms2_classic", files_of("linear")[0], TRAPPED[:1])
    counts = result.record["nodes"]["detector"]["counts"]
    yield {
        "linear: with doublets": counts["with doublets"],
        "linear: routed": counts["routed as cross-linked"],
        "bsa_dsso: dsso_ms2_classic": real_sets.bsa_dsso("dsso_ms2_classic").found,
    }


def cost(work):
    for spectra in (2_000, 20_000):
        files = simulated(work, "dsso_ms2", "ecoli", spectra=spectra)
        record = search("dsso_ms2", files.spectra, files.fasta, threads=1).record
        own = record["nodes"]["calibrator"]
        yield {
            "Simulated spectra": spectra,
            "Surveyed": own["counts"]["spectra surveyed"],
            "Calibrator, with the search's index (s)": own["seconds"],
            "Run (s)": record["seconds"],
        }


PARTS = {part.__name__: part for part in (shifts, inspect, linkers, routing, cost)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=[*PARTS, []], help="default: all")
    add_work_option(parser)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    with work_folder(options.work) as work:
        for part in options.parts or PARTS:
            print_table(part, PARTS[part](work))
