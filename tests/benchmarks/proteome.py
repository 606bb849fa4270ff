"""Links found in a whole proteome and their true error, beside those of another version of annika."""

import argparse
import hashlib
import subprocess
from collections import Counter
from unittest.mock import patch

import polars as pl

from annika.proteins.database import Database
from annika.simulation import assess
from annika_nodes.readers import protein_database
from tests.benchmarks import thinned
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
from tests.benchmarks.losses import STAGES, Losses
from tests.small_runs import search

# The first release finds about half of this sample's cross-link spectra against the human proteome.
SAMPLE = {
    "proteins": 400,
    "abundance_spread": 1.5,
    "linked_only_share": 0.25,
    "complex_size": 5,
    "lone_share": 0.2,
    "quality": 0.85,
}
SAMPLES = {"whole": {}, "no_inter": {"inter_share": 0.0}, "missing": {"missing_share": 1 / 3}}
LEVELS = ("csms", "crosslinks", "protein_pairs")
WITHOUT_SINGLES = "crosslinks among proteins with no single peptide"


class LastDatabase:
    """Stands in for Database, so that runs against one FASTA digest it once."""

    key = database = None

    def __call__(self, proteins, digestion, *others):
        if (proteins, digestion) != self.key:
            self.database = None  # to free it first
            self.key, self.database = (proteins, digestion), Database(proteins, digestion, *others)
        return self.database


def baseline(options, work, run):
    """The other version's tables, which `work` keeps under the contents of the input."""
    key = hashlib.sha256(run.spectra.read_bytes() + run.fasta.read_bytes()).hexdigest()[:12]
    out = work / f"baseline-{options.workflow}-{key}"
    if not (out / "run.json").is_file():
        if not options.baseline:
            return None
        command = [options.baseline, "run", options.workflow, run.spectra, "--fasta", run.fasta, "--out", out]
        threads = ["--threads", str(options.threads)] if options.threads else []
        subprocess.run(command + threads, check=True, capture_output=True, cwd=work)
    return {level: pl.read_csv(out / f"{level}.csv", infer_schema_length=None) for level in LEVELS}


def counts(run, tables):
    truth = pl.read_csv(run.truth, infer_schema_length=None)
    singles = truth.filter(pl.col("kind").is_in(["linear", "mono", "loop"]))["proteins_a"]
    seen = singles.str.split(";").explode().unique().to_list()
    names = (pl.col(f"proteins_{side}").str.split(";") for side in "ab")
    unseen = tables["crosslinks"].filter(each.list.set_intersection(seen).list.len() == 0 for each in names)
    among = assess(run.truth, crosslinks=unseen).with_columns(level=pl.lit(WITHOUT_SINGLES), present=0)
    return pl.concat([assess(run.truth, **tables), among], how="vertical_relaxed")


def summed(tables):
    return pl.concat(tables).group_by("level", "link_type", maintain_order=True).sum().to_dicts()


def error(row, sites=False):
    return percent(row["false"] - (0 if sites else row["misplaced"]), row["true"] + row["false"], 2)


def count_rows(ours, theirs):
    for row, old in zip(summed(ours), summed(theirs) if theirs else [None] * len(ours[0]), strict=True):
        yield {
            "Level": row["level"],
            "Links": row["link_type"],
            "True": row["true"],
            "Found": percent(row["true"], row["present"]),
            "Wrong peptides": row["false"] - row["misplaced"],
            "True error": error(row),
            "With wrong sites": error(row, sites=True) if "crosslinks" in row["level"] else "",
        } | (
            {
                "Baseline": old["true"],
                "It found": percent(old["true"], old["present"]),
                "Its error": error(old),
                "Gain": gain(row["true"], old["true"]),
            }
            if old
            else {}
        )


def loss_rows(lost):
    totals = {
        kind: sum(lost[kind, stage] for stage in range(len(STAGES))) for kind in ("intra", "inter", "self")
    }
    for stage, name in enumerate(STAGES):
        yield {"Stage": name} | {
            kind: f"{lost[kind, stage]:,} ({percent(lost[kind, stage], total)})"
            for kind, total in totals.items()
        }


def sample(options, work, name):
    ours, theirs, lost = [], [], Counter()
    for seed in options.seeds:
        changes = SAMPLE | SAMPLES[name] | {"spectra": options.spectra, "seed": seed}
        run = simulated(work, options.workflow, options.database, **changes)
        if name == "whole" and (tables := baseline(options, work, run)):
            theirs.append(counts(run, tables))
        losses = Losses(run.truth)
        with losses.watching():
            result = search(options.workflow, run.spectra, [run.fasta], threads=options.threads)
        ours.append(counts(run, {level: getattr(result, level) for level in LEVELS}))
        lost += losses.counts(result.csms)
    seeds = ", ".join(map(str, options.seeds))
    title = (
        f"Simulated, sample `{name}` against {options.database}: {options.spectra:,} spectra, seeds {seeds}"
    )
    print_table(f"{title}, at a stated 1%", count_rows(ours, theirs if len(theirs) == len(ours) else []))
    if name == "whole":
        print_table("Where each true pair ends", loss_rows(lost))


def thinned_rows(options, work):
    for peaks in thinned.PEAKS:
        total = Counter()
        for seed in options.seeds:
            run = thinned.write(work / f"thinned-{peaks}-{seed}", peaks, seed)
            tables = {"": search(options.workflow, run.spectra, [run.fasta], threads=options.threads).csms}
            if old := baseline(options, work, run):
                tables["Baseline: "] = old["csms"]
            for prefix, csms in tables.items():
                right, wrong = thinned.right_and_wrong(csms)
                total.update({f"{prefix}Right": right, f"{prefix}Wrong": wrong})
        yield {"Peaks": peaks, **total, "Gain": gain(total["Right"], total["Baseline: Right"])}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = [*SAMPLES, "thinned"]
    parser.add_argument("-p", "--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("-w", "--workflow", choices=["dsso_ms2", "dsbu_ms2", "dss"], default="dsso_ms2")
    parser.add_argument("-d", "--database", choices=["ecoli", "human"], default="human")
    parser.add_argument("-s", "--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("-n", "--spectra", type=int, default=10_000, help="MS2 scans in a simulated run")
    parser.add_argument("-t", "--threads", type=int)
    parser.add_argument("--baseline", help="the `annika` command of the version to compare with")
    add_work_option(parser)
    options = parser.parse_args()
    require_databases(parser, DATABASES)
    if "thinned" in options.parts and options.workflow != "dsso_ms2":
        parser.error("the thinned spectra are DSSO's: leave that part out with --parts")
    with work_folder(options.work) as work, patch.object(protein_database, "Database", LastDatabase()):
        for part in options.parts:
            if part == "thinned":
                title = f"Real spectra, thinned: high CSMs, summed over {len(options.seeds)} mixtures"
                print_table(title, thinned_rows(options, work.resolve()))
            else:
                sample(options, work.resolve(), part)


if __name__ == "__main__":
    main()
