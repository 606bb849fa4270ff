"""`annika compare`."""

import os
from collections.abc import Sequence
from pathlib import Path

from annika.cli.display import print_table
from annika.comparison.run import PAGE_FILE, TABLE_FILE, compare


def run_comparison(
    results: Sequence[str], fasta: Sequence[str], structures: Sequence[str], out: Path
) -> None:
    result_paths, fasta_paths, structure_paths = (
        [Path(path).expanduser() for path in paths] for paths in (results, fasta, structures)
    )
    out = out.expanduser().absolute()
    comparison = compare(result_paths, fasta_paths, out, structure_paths, os.cpu_count() or 1)
    counts = comparison.counts()
    rows = zip(comparison.sources, counts, strict=True)
    print_table([("Input", *counts[0]), *((source.name, *own.values()) for source, own in rows)])
    print(f"\n{len(comparison.table):,} residue pairs are in any input, and {comparison.in_all:,} in all.")
    for remark in comparison.notes.remarks:
        print(remark)
    for warning in comparison.notes.warnings:
        print(f"Warning: {warning}")
    print(f"Wrote {TABLE_FILE} and {PAGE_FILE}. Open this first: {out / PAGE_FILE}")
