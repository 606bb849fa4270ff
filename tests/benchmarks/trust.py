"""Whether "high" is true: in small runs, beside a trap, for the residues, and what a `pep` says."""

import polars as pl

from annika.results.schema import IS_DECOY
from annika.simulation import assess
from tests.benchmarks.common import percent, print_table, simulated
from tests.benchmarks.trapped import SEARCHES, Search
from tests.real_data import DATA
from tests.small_runs import search

SMALL_RUNS, SMALL_SPECTRA, SMALL_PROTEINS = 100, 200, (2, 5, 10)  # about 30 links each
PEP_RANGES = {"0.01": (0.003, 0.03), "0.1": (0.03, 0.25), "0.5": (0.25, 0.75)}
SITES = {"K": {}, "KSTY": {"linker.sites": ["KSTY", "Protein N-term"]}}
INERT = "GVL"


def counted(run, result):
    """True and false targets: the high ones, those at a site q-value of 1%, and those of some `pep`."""
    tables = {"csms": result.csms, "crosslinks": result.crosslinks, "protein_pairs": result.protein_pairs}
    by_site = result.crosslinks.with_columns(q_value="site_q_value")
    rows = [
        assess(run.truth, **tables).with_columns(taken=pl.lit("high"), pep=0.0),
        assess(run.truth, crosslinks=by_site).with_columns(taken=pl.lit("site q-value of 1%"), pep=0.0),
    ]
    for name, (low, high) in PEP_RANGES.items():
        for level in ("csms", "crosslinks"):
            near = tables[level].filter(pl.col("pep").is_between(low, high)).with_columns(q_value=0)
            counts = assess(run.truth, **{level: near})
            rows.append(counts.with_columns(taken=pl.lit(f"pep near {name}"), pep=float(near["pep"].sum())))
    return pl.concat(rows, how="vertical_relaxed").filter(link_type="all").drop("link_type")


def rows_of(counts):
    summed = pl.concat(counts).group_by("taken", "level", maintain_order=True).sum()
    for row in summed.iter_rows(named=True):
        total = row["true"] + row["false"]
        yield {
            "Taken": row["taken"],
            "Level": row["level"],
            "True": row["true"],
            "Wrong peptides": percent(row["false"] - row["misplaced"], total, 2),
            "With wrong sites": percent(row["false"], total, 2) if row["level"] == "crosslinks" else "",
            "Mean pep": percent(row["pep"], total, 2) if row["pep"] else "",
        }


def small(options, work):
    counts = []
    for seed in range(1, SMALL_RUNS + 1):
        workflow = options.workflows[seed % len(options.workflows)]
        proteins = SMALL_PROTEINS[seed // len(options.workflows) % len(SMALL_PROTEINS)]
        run = simulated(work, workflow, "sample", spectra=SMALL_SPECTRA, proteins=proteins, seed=seed)
        counts.append(counted(run, search(workflow, run.spectra, run.fasta)))
    print_table(f"Simulated: {SMALL_RUNS} runs of {SMALL_SPECTRA} spectra, pooled", rows_of(counts))


def sites(options, work):
    for workflow in ("dsso_ms2", "dsso_ms2_ms3"):
        for database in options.databases:
            runs = [
                simulated(work, workflow, database, spectra=options.spectra, seed=seed)
                for seed in options.seeds
            ]
            for name, overrides in SITES.items():
                counts = [counted(run, search(workflow, run.spectra, run.fasta, overrides)) for run in runs]
                size = f"{len(runs)} runs of {options.spectra:,}"
                print_table(f"Simulated: {workflow}, {database}, sites {name}, {size}", rows_of(counts))


def on_inert_residues():
    """Of bsa_dsso's links at a site q-value of 1%: those on a residue that cannot react, and all."""
    workflow, spectra, fasta, _ = Search("bsa_dsso").arguments(None)
    links = search(workflow, spectra, fasta, {"linker.sites": [f"K{INERT}", "Protein N-term"]}).crosslinks
    residues = [pl.col(f"peptide_{side}").str.slice(pl.col(f"link_{side}") - 1, 1) for side in "ab"]
    sure = links.filter(pl.col("site_q_value") <= 0.01)
    return len(sure.filter(pl.any_horizontal(each.is_in([*INERT]) for each in residues))), len(sure)


def high_counts(one, results):
    is_right = one.in_sample() & pl.lit(one.has_links)
    csms, links = (table.filter(~IS_DECOY, confidence="high") for table in (results.csms, results.crosslinks))
    return {
        "Search": one.label,
        "High CSMs": len(csms.filter(is_right)),
        "Wrong CSMs": len(csms.filter(~is_right)),
        "High links": len(links.filter(is_right)),
        "Wrong links": len(links.filter(~is_right)),
    }


def can_show_errors(one):
    return not one.thinned and (one.trap or not one.has_links)


def traps(options, work):
    if not DATA.is_dir():
        print("\nTraps: skipped, as the real sets are absent. Set ANNIKA_TEST_DATA to their folder.")
        return
    rows = (high_counts(one, one.run(work)) for one in SEARCHES if can_show_errors(one))
    print_table("Real sets beside a trap, or searched for a wrong linker", rows)
    print("\nbsa_dsso with G, V and L allowed: {} of {} sure links lie on one.".format(*on_inert_residues()))
