"""True and false matches at a stated FDR on simulated runs, and the figures of the real sets."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from annika.results.schema import IS_DECOY
from annika.simulation import assess, mark_csms
from tests.benchmarks import real_sets, trust
from tests.benchmarks.calibration import e_values
from tests.benchmarks.common import (
    DATABASES,
    RUNS,
    add_work_option,
    gain,
    percent,
    print_table,
    require_databases,
    simulated,
    work_folder,
)
from tests.real_data import DATA
from tests.small_runs import search

FDRS = (0.01, 0.05)
MS3_TOLERANCES = {"ms3_ion_trap": "0.5 Da", "ms3_orbitrap": "20 ppm"}
HOMODIMER_SPECTRA = 2000  # one protein has only a few hundred links to give


def counts(run, result):
    tables = {"csms": result.csms, "crosslinks": result.crosslinks, "protein_pairs": result.protein_pairs}
    return pl.concat(assess(run.truth, **tables, fdr=fdr).with_columns(fdr=fdr) for fdr in FDRS)


def summed(tables):
    return pl.concat(tables).group_by("fdr", "level", "link_type", maintain_order=True).sum()


def headline(table, level):
    return table.filter(fdr=FDRS[0], level=level, link_type="all").row(0, named=True)


def error(row):
    return percent(row["false"], row["true"] + row["false"], 2)


def with_and_without_rescoring(workflow, run):
    """The counts of a search, and those of its CSMs when they are ranked by search_score."""
    with TemporaryDirectory() as name:
        out = Path(name)
        result = search(workflow, run.spectra, [run.fasta], out=out)
        plain = pl.read_parquet(out / "csms.parquet").with_columns(score="search_score")
        plain.write_parquet(out / "plain.parquet")
        unrescored = counts(run, search("revalidate", out / "plain.parquet", [run.fasta], {"use_pep": False}))
    return counts(run, result).with_columns(unrescored=unrescored["true"])


def ms2_rows(workflow, runs):
    tables = [with_and_without_rescoring(workflow, run) for run in runs]
    for number, row in enumerate(summed(tables).iter_rows(named=True)):
        seeds = [table.row(number, named=True) for table in tables]
        worst = max(seeds, key=lambda seed: seed["false"] / max(seed["true"] + seed["false"], 1))
        yield {
            "Stated FDR": f"{row['fdr']:.0%}",
            "Level": row["level"],
            "Links": row["link_type"],
            "True": row["true"],
            "False": row["false"],
            "Of those, only the site": row["misplaced"] if row["level"] == "crosslinks" else "",
            "True error": error(row),
            "Worst seed": error(worst),
            "Present": row["present"],
            "Found": percent(row["true"], row["present"]),
            "Gain over search_score": gain(row["true"], row["unrescored"]),
        }


def ms2(options, work):
    for workflow in options.workflows:
        for database in options.databases:
            runs = (
                simulated(work, workflow, database, spectra=options.spectra, seed=s) for s in options.seeds
            )
            print_table(
                f"Simulated: {workflow}, database {database}, {size(options)}", ms2_rows(workflow, runs)
            )


def ms3_rows(runs, acquisition):
    baseline = None
    for approach in ("ms2", "ms2_ms3"):
        overrides = {"search.approach": approach, "search.ms3_tolerance": MS3_TOLERANCES[acquisition]}
        table = summed(
            counts(run, search("dsso_ms2_ms3", run.spectra, [run.fasta], overrides)) for run in runs
        )
        csms, links = headline(table, "csms"), headline(table, "crosslinks")
        yield {
            "Approach": approach,
            "True CSMs": csms["true"],
            "CSM error": error(csms),
            "CSMs found": percent(csms["true"], csms["present"]),
            "Gain over ms2": "" if baseline is None else gain(csms["true"], baseline),
            "True crosslinks": links["true"],
            "Crosslink error": error(links),
        }
        baseline = csms["true"]


def ms3(options, work):
    for database in options.databases:
        for acquisition in MS3_TOLERANCES:
            changes = {"spectra": options.spectra, "acquisition": acquisition}
            runs = [simulated(work, "dsso_ms2_ms3", database, seed=seed, **changes) for seed in options.seeds]
            title = f"Simulated: {acquisition} at a stated 1%, database {database}, {size(options)}"
            print_table(title, ms3_rows(runs, acquisition))


def right_labels(run, csms):
    """Accepted CSMs: all, those with the right peptides whatever their labels, and those wholly right."""
    accepted = csms.filter(~IS_DECOY, pl.col("q_value") <= FDRS[0])
    relabelled = [accepted.with_columns(heavy_a=a, heavy_b=b) for a in (False, True) for b in (False, True)]
    peptides = pl.select(pl.any_horizontal(mark_csms(run.truth, table)["true"] for table in relabelled))
    return accepted.height, peptides.to_series().sum(), mark_csms(run.truth, accepted)["true"].sum()


def homodimer_rows(options, work, spectra):
    for seed in options.seeds:
        run = simulated(work, "dss_15n", "sample", spectra=spectra, seed=seed)
        result = search("dss_15n", run.spectra, [run.fasta])
        links = headline(counts(run, result), "crosslinks")
        accepted, peptides, right = right_labels(run, result.csms)
        yield {
            "Seed": str(seed),
            "Links present": links["present"],
            "Found": percent(links["true"], links["present"]),
            "False crosslinks": links["false"],
            "Of those, only the site": links["misplaced"],
            "Accepted CSMs": accepted,
            "Both labels right, of right pairs": percent(right, peptides),
            "Of all accepted": percent(right, accepted),
        }


def homodimer(options, work):
    spectra = min(options.spectra, HOMODIMER_SPECTRA)
    title = f"Simulated: a 14N/15N homodimer with dss_15n at a stated 1%, {spectra:,} spectra"
    print_table(title, homodimer_rows(options, work, spectra))


REAL_SETS = [
    ("BSA, DSSO", "reference CSMs at 1%", "{0.found} of {0.of}", real_sets.bsa_dsso),
    (
        "BSA, DSSO",
        "the same with dsso_ms2_classic",
        "{0.found} of {0.of}",
        real_sets.bsa_dsso,
        "dsso_ms2_classic",
    ),
    (
        "BSA, DSSO",
        "CSMs at 1%, E. coli added",
        "{0.right} BSA, {0.wrong} E. coli",
        real_sets.bsa_dsso_entrapment,
    ),
    ("IMP1, DSBU", "MeroX's tryptic CSMs at 1%", "{0.found} of {0.of}", real_sets.imp1_dsbu_tryptic),
    ("IMP1, DSBU", "MeroX's CSMs first, its settings", "{0.found} of {0.of}", real_sets.imp1_dsbu_as_merox),
    ("E. coli, DSSO", "xiSEARCH's CSMs first", "{0.found} of {0.of}", real_sets.ecoli_dsso),
    ("Library, DSSO", "first for scan 2061", "{}", real_sets.scan_2061),
    (
        "Library, DSSO",
        "MS Annika's CSMs revalidated",
        "{0.high_csms:,} high CSMs; {0.high_crosslinks} high and {0.medium_crosslinks} medium crosslinks",
        real_sets.annika_revalidated,
    ),
    (
        "Cas9 library, DSS",
        "CSMs at 1% of 93 spectra; score against Kojak's",
        "{0.within_group} in a group, {0.across_groups} not; r = {0.correlation:.3f} on {0.same_as_kojak}",
        real_sets.cas9_dss,
    ),
    ("E. coli, BS3", "CSMs at 1%", "{}", real_sets.ecoli_bs3),
    ("E. coli, BS3", "the same at 3 and 5 ppm", "{}", real_sets.ecoli_bs3, "3 ppm", "5 ppm"),
    ("Human, no linker", "CSMs at 1% against E. coli", "{}", real_sets.linear_control, "ecoli"),
    ("Human, no linker", "CSMs at 1% against human", "{}", real_sets.linear_control, "human"),
]


def real_rows():
    for name, figure, wording, measure, *arguments in REAL_SETS:
        yield {"Set": name, "Figure": figure, "Result": wording.format(measure(*arguments))}


def real(options, work):
    if DATA.is_dir():
        print_table("Real data", real_rows())
    else:
        print("\nReal data: skipped, as the sets are absent. Set ANNIKA_TEST_DATA to their folder.")


def size(options):
    return f"{options.spectra:,} spectra a run, summed over seeds {', '.join(map(str, options.seeds))}"


PARTS = {
    "ms2": ms2,
    "ms3": ms3,
    "homodimer": homodimer,
    "e_values": e_values,
    "real": real,
    "small": trust.small,
    "sites": trust.sites,
    "traps": trust.traps,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-p", "--parts", nargs="+", choices=PARTS, default=list(PARTS))
    workflows = ["dsso_ms2", "dsbu_ms2", "dss"]
    parser.add_argument(
        "-w", "--workflows", nargs="+", choices=RUNS, default=workflows, help="for the parts ms2 and small"
    )
    parser.add_argument("-d", "--databases", nargs="+", choices=DATABASES, default=list(DATABASES))
    parser.add_argument("-s", "--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("-n", "--spectra", type=int, default=30_000, help="MS2 scans in a simulated run")
    add_work_option(parser)
    options = parser.parse_args()
    if {"ms2", "ms3", "sites"} & set(options.parts):
        require_databases(parser, options.databases)
    if "e_values" in options.parts:
        require_databases(parser, ["ecoli"])
    with work_folder(options.work) as work:
        for part in options.parts:
            PARTS[part](options, work)


if __name__ == "__main__":
    main()
