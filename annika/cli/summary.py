"""What a run found, for the person who started it. The full counts are in run.json."""

import polars as pl

from annika.cli.display import print_table
from annika.curation import verdict_summary
from annika.results.schema import CONFIDENCES, IS_DECOY, SPECTRUM_KEY, Results
from annika.workflow import RunResult

# The first of these that a run writes is the one to open.
BEST_FIRST = ("report.html", "crosslinks.csv")

_COUNTED = ("crosslink_id", "confidence", "link_type", "decoy_a", "decoy_b")


def print_summary(result: RunResult) -> None:
    record = result.record
    print()
    if spectra := sum(node["counts"].get("spectra read", 0) for node in record["nodes"].values()):
        print(f"{spectra:,} spectra were read.")
    if result.results:
        _print_findings(result.results)
    print()
    for warning in result.warnings:
        print(f"Warning: {warning}")
    if record["batches_reused"]:
        print(f"Reused {record['batches_reused']:,} of {record['batches']:,} batches from an earlier run.")
    print(f"Finished in {record['seconds']:.1f} s. The files are in {result.out}:")
    print(f"  {', '.join(record['files'])}")
    if first := next((name for best in BEST_FIRST for name in record["files"] if name.endswith(best)), None):
        print(f"Open this first: {result.out / first}")


def _print_findings(results: Results) -> None:
    high, medium = (
        f"{100 * results.limits[name]:g}% FDR" if name in results.limits else f"{name} confidence"
        for name in ("high", "medium")
    )
    heading = (
        f"Found at {high}",
        "within a protein",
        "between its copies",
        "between proteins",
        "decoys beside them",
        f"more at {medium}",
    )
    print_table([heading, *((name, *_tally(table)) for name, table in _levels(results).items())])
    links = results.accepted_links()
    if ranges := len(links.filter(site="range")):
        print(
            f"{len(links) - ranges:,} links name their two residues exactly. "
            f"{ranges:,} give a range of possible residues, as their spectra cannot tell them apart."
        )
    if contaminants := links["contaminant"].sum():
        print(f"{contaminants:,} of the links involve a contaminant.")
    if sentence := verdict_summary(results):
        print(sentence)


def _levels(results: Results) -> dict[str, pl.DataFrame]:
    """Return the tables to count. A CSM counts with the class, and at most the confidence, of its link."""
    accepted = [
        results.csms.select(*SPECTRUM_KEY, *_COUNTED)
        .filter(results.is_accepted(level, decoys=True))
        .with_columns(confidence=pl.lit(level))
        for level in CONFIDENCES[:2]
    ]
    classes = results.crosslinks.select("crosslink_id", "homomeric")
    return {
        "Links (residue pairs)": results.crosslinks,
        "Protein pairs": results.protein_pairs.with_columns(homomeric=False),
        "Spectra of these links": pl.concat(accepted)
        .unique(SPECTRUM_KEY, keep="first")
        .join(classes, on="crosslink_id"),
    }


def _tally(table: pl.DataFrame) -> tuple[int, ...]:
    high, link_type, homomeric = pl.col("confidence") == "high", pl.col("link_type"), pl.col("homomeric")
    return table.select(
        intra=(high & ~IS_DECOY & ~homomeric & (link_type == "intra")).sum(),
        homomeric=(high & ~IS_DECOY & homomeric).sum(),
        inter=(high & ~IS_DECOY & ~homomeric & (link_type == "inter")).sum(),
        decoys=(high & IS_DECOY).sum(),
        medium=((pl.col("confidence") == "medium") & ~IS_DECOY).sum(),
    ).row(0)
