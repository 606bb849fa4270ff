"""The true error on simulated runs of each kind of chemistry, and what a second linker costs.

python -m tests.benchmarks.chemistry [KIND...]
"""

import argparse
import time

import polars as pl

from annika.simulation import assess
from tests.benchmarks.common import (
    DATABASES,
    add_work_option,
    percent,
    print_table,
    require_databases,
    simulated,
    work_folder,
)
from tests.small_runs import search

SILAC = {"heavy": ["+8.014199 (K)", "+10.008269 (R)"]}
TMT = ["Carbamidomethyl (C)", "TMT6plex (K)", "TMT6plex (N-term)"]
SEMI = {"database.specificity": "semi"}
# The workflow, what to simulate, and what to set for the search.
KINDS = {
    "plain": ("dss", {}, {}),
    "two-linkers": ("dsso_ms2", {"second_linker": "DSBU"}, {"linker": ["DSSO", "DSBU"]}),
    "coded-linker": ("dss", {"second_linker": "DSS-d12"}, {"linker": ["DSS", "DSS-d12"]}),
    "silac": ("dsso_ms2", {"label": "SILAC"}, {"database.labels": SILAC}),
    "tmt": ("dsso_ms2", {"label": "TMT"}, {"database.fixed_modifications": TMT}),
    "link-and-mono": ("dss", {"mono_linked_share": 0.25}, {}),
    "last-lysine": ("dsso_ms2", {"enzyme": "trypsin+asp-n"}, {"database.enzyme": ["trypsin", "asp-n"]}),
    "semi": ("dsso_ms2", {"semi_share": 0.15}, SEMI),
    "mature-terminus": ("dsso_ms2", {"mature_share": 1.0}, SEMI | {"linker.sites": ["K", "N-term"]}),
}
LEVELS = {"csms": "CSMs", "crosslinks": "Crosslinks", "loop_links": "Loop-links"}


def runs(kind, options, work):
    workflow, changes, _ = KINDS[kind]
    size = {"spectra": options.spectra, "proteins": options.proteins}
    for seed in range(1, options.seeds + 1):
        yield simulated(work, workflow, options.database, seed=seed, **size, **changes)


def timed(workflow, run, overrides):
    start = time.process_time()
    return search(workflow, run.spectra, run.fasta, overrides, threads=1), time.process_time() - start


def errors(kind, options, work):
    """At a stated 1%, over all seeds. A link is false if its peptides are; a wrong site counts apart."""
    workflow, _, overrides = KINDS[kind]
    tables, seconds = [], 0.0
    for run in runs(kind, options, work):
        result, spent = timed(workflow, run, overrides)
        tables.append(assess(run.truth, **{level: getattr(result, level) for level in LEVELS}))
        seconds += spent
    counts, row = pl.concat(tables).filter(link_type="all"), {"Run": kind}
    for level, name in LEVELS.items():
        true, false, misplaced = counts.filter(level=level).select("true", "false", "misplaced").sum().row(0)
        row |= {name: true, f"{name}, false": percent(false - misplaced, true + false, 2)}
        if level != "csms":
            row[f"{name}, wrong site"] = percent(misplaced, true + false, 2)
    return row | {"CPU s": round(seconds)}


def cost(kind, options, work):
    workflow, _, overrides = KINDS[kind]
    run, linkers = next(runs(kind, options, work)), overrides["linker"]
    apart = sum(timed(workflow, run, {"linker": linker})[1] for linker in linkers)
    together = timed(workflow, run, overrides)[1]
    return {
        "Linkers": ", ".join(linkers),
        "Two searches, CPU s": f"{apart:.1f}",
        "One, CPU s": f"{together:.1f}",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"of {', '.join(KINDS)} (default: all)")
    parser.add_argument("--database", choices=DATABASES, default="ecoli")
    parser.add_argument("--spectra", type=int, default=6000)
    parser.add_argument("--proteins", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--no-cost", action="store_true", help="leave out the comparison with two searches")
    add_work_option(parser)
    options = parser.parse_args()
    if unknown := set(options.kinds) - set(KINDS):
        parser.error(f"there is no kind {unknown.pop()}")
    require_databases(parser, [options.database])
    kinds = options.kinds or list(KINDS)
    with work_folder(options.work) as work:
        print_table("True matches and errors at 1% FDR", (errors(kind, options, work) for kind in kinds))
        if not options.no_cost:
            paired = [kind for kind in kinds if "second_linker" in KINDS[kind][1]]
            print_table("Two linkers", (cost(kind, options, work) for kind in paired))


if __name__ == "__main__":
    main()
