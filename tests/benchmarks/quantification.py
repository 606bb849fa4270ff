"""How well and how fast links are quantified, in simulated experiments and against other tools."""

import argparse
import json
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from time import process_time

import numpy as np
import polars as pl

from annika import Workflow
from annika.simulation.experiment import simulate_experiment
from annika.simulation.experiment_settings import ExperimentSettings
from tests.benchmarks.common import DATABASES, add_work_option, gain, percent, print_table, work_folder
from tests.made_up_experiments import LAYOUTS, made_up, own_changes
from tests.quantified_runs import SILAC, TMT, against_flashlfq, against_openms_pairs, assessed, quantify
from tests.real_data import DATA

COUNTS = ("changed", "tested", "found", "false")
WIDE = {"changed_share": 6 / 7, "fold_changes": "2,4,8"}
D12 = {"linker": "DSS", "second_linker": "DSS-d12"}, {"linker": ["DSS", "DSS-d12"]}
# By name: the workflow, what is simulated, and what is searched.
CHANGES = {
    "fourfold": ("dsso_ms2", {"absent_share": 0.1}, {}),
    "no change": ("dsso_ms2", {"changed_share": 0}, {}),
    "half absent": ("dsso_ms2", {"absent_share": 0.5}, {}),
    "DSS-d12, no label swap": ("dss", *D12),
    "DSS-d12, half absent": ("dss", {"absent_share": 0.5, **D12[0]}, D12[1]),
}
LABELLED = {
    "DSS-d12": ("dss", *D12),
    "BS3-d4": ("dss", {"linker": "BS3", "second_linker": "BS3-d4"}, {"linker": ["BS3", "BS3-d4"]}),
    "SILAC": ("dsso_ms2", {"label": "SILAC"}, SILAC),
    "TMT, MS2": ("dsso_ms2", {"label": "TMT"}, TMT),
    "TMT, MS3": ("dsso_ms2", {"label": "TMT", "acquisition": "ms3_orbitrap"}, TMT),
}


def measured(work, options, name, workflow, simulated, searched):
    settings = ExperimentSettings(replicates=3, spectra=options.spectra, seed=options.seed, **simulated)
    files = simulate_experiment(settings, work / name)
    quantify(workflow, files.runs, files.fasta, files.design, work / name / "out", searched, threads=1)
    return assessed(work / name / "out", files.ratios)


def changes(work, options):
    for name, case in CHANGES.items():
        found = measured(work, options, name, *case)
        yield {
            "Experiment": name,
            "Links": found["links"],
            "Values there": percent(found["present"], 1),
            "Median error": f"{found['error']:.3f}",
            "Fourfold called": f"{found['large_called']} of {found['large']}",
            "False calls": f"{found['false_calls']} of {found['calls']}",
            "Absent values given": f"{found['invented']} of {found['lacking']}",
            "Transfers into those": f"{found['false_transfers']} of {found['transfers']}",
        }


def labelled(work, options):
    for name, (workflow, simulated, searched) in LABELLED.items():
        found = measured(work, options, name, workflow, simulated | WIDE, searched)
        by_ratio = {
            f"{2**true:.0f}:1" if true >= 0 else f"1:{2**-true:.0f}": error
            for true, error in found["errors"].items()
        }
        errors = {ratio: f"{error:.2f}" for ratio, error in ({"All": found["error"]} | by_ratio).items()}
        yield {
            "Channels": name,
            "Links": found["links"],
            "Values there": percent(found["present"], 1),
            **errors,
        }


def _made_up(work, options, seed, *layout, **simulated):
    folder = Path(mkdtemp(dir=work))
    return made_up(folder, *layout, spectra=options.spectra // 2, proteins=30, seed=seed, **simulated)


def own(work, options):
    """A quarter of the proteins and a fifth of the links change fourfold. The matches are made up."""
    for layout, files in LAYOUTS.items():
        found = []
        for seed in range(options.seed, options.seed + options.runs // 5):
            experiment = _made_up(work, options, seed, files, changed_protein_share=0.25)
            found.append(own_changes(experiment, experiment.quantified()))
        changed, tested, called, false = (sum(each[name] for each in found) for name in COUNTS)
        proteins = pl.concat(each["proteins"] for each in found)
        moved = proteins.filter(pl.col("true") != 0)
        yield {
            "Layout": layout,
            "Own changes called": f"{called} of {changed}",
            "Of those with a test": f"{called} of {tested}",
            "False calls": f"{false} of {called + false}",
            "Proteins' error": f"{proteins['error'].abs().median():.3f}",
            "Of changed ones": f"{moved['error'].abs().median():.3f}",
            "Their bias": f"{(moved['error'] * moved['true'].sign()).median():+.3f}",
        }


def null(work, options):
    """Nothing changes. The matches are made up."""
    calls = []
    for seed in range(options.seed, options.seed + options.runs):
        changes = _made_up(work, options, seed, changed_share=0).quantified().changes_table()
        is_called = pl.col("corrected_adjusted_p_value", "adjusted_p_value") <= 0.05
        calls.append(changes.select(is_called.any(), pl.col("seen_in").str.ends_with("only").any()).row(0))
    yield {
        "Runs": len(calls),
        **dict(
            zip(("With an own change", "With a change", "With an 'only'"), np.sum(calls, axis=0), strict=True)
        ),
    }


def _cost(work, options, replicates):
    """In a new process: the CPU seconds of the quantifier, and the process's highest memory in bytes."""
    experiment = _made_up(work, options, options.seed, replicates=replicates)
    import_module("scipy.stats")  # its second would count for both sizes alike, and hide the growth
    start = process_time()
    experiment.quantified()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return process_time() - start, peak * (1 if sys.platform == "darwin" else 1024)


def growth(work, options):
    """From 6 files to 60, on one thread. The MS1 scans are made, and not read, within that time."""
    for replicates in (3, options.replicates):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            seconds, peak = pool.submit(_cost, work, options, replicates).result()
        files = 2 * replicates
        yield {
            "Files": files,
            "CPU s": f"{seconds:.1f}",
            "A file": f"{seconds / files:.2f}",
            "MB": peak >> 20,
        }


def real(work, _):
    peaks, by_area, by_height = against_flashlfq(DATA / "quant/bsa_lfq", work / "bsa")
    for name, r in (("areas", by_area), ("heights", by_height)):
        yield {
            "Set": "bsa_lfq",
            "Ours": f"{peaks} {name}",
            "Against": "FlashLFQ's heights",
            "Agreement": f"r = {r:.3f}",
        }
    pairs = against_openms_pairs(DATA / "quant/dss_d12").drop_nulls("ours")
    for name, column in (("OpenMS", "theirs"), ("the summed peaks", "summed")):
        apart = f"{(pairs['ours'] - pairs[column]).abs().median():.2f} log2 apart"
        yield {"Set": "dss_d12", "Ours": f"{len(pairs)} ratios", "Against": name, "Agreement": apart}


def speed(work, options):
    """The whole of `dsso_ms2`, on one thread. The first runs pay for the imports, and are not shown."""
    for number, replicates in enumerate((1, 1, 10)):
        settings = ExperimentSettings(
            replicates=replicates,
            spectra=options.spectra,
            seed=options.seed,
            fasta=DATABASES[options.database],
        )
        files, seconds = simulate_experiment(settings, work / f"speed-{number}"), []
        for design in (None, files.design):
            with TemporaryDirectory(dir=work) as out:
                start = process_time()
                Workflow.load("dsso_ms2").run(files.runs, files.fasta, out, 1, design=design)
                seconds.append(process_time() - start)
                own = json.loads(Path(out, "run.json").read_text())["nodes"]["quantifier"]["seconds"]
        if number:
            yield {
                "Runs": len(files.runs),
                "CPU s without a design": f"{seconds[0]:.1f}",
                "With": f"{seconds[1]:.1f}",
                "Added": gain(seconds[1], seconds[0]),
                "The quantifier's own s": f"{own:.2f}",
            }


PARTS = {
    "changes": changes,
    "own": own,
    "null": null,
    "labelled": labelled,
    "growth": growth,
    "real": real,
    "speed": speed,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--spectra", type=int, default=3000, help="MS2 scans in a run that misses none")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=int, default=20, help="for `null`, and a fifth of them for `own`")
    parser.add_argument("--replicates", type=int, default=30, help="of the larger design, for `growth`")
    parser.add_argument("--database", choices=DATABASES, default="sample", help="for `speed`")
    add_work_option(parser)
    options = parser.parse_args()
    with work_folder(options.work) as work:
        for part in options.parts or PARTS:
            print_table(part, PARTS[part](work, options))


if __name__ == "__main__":
    main()
