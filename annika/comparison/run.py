"""A comparison from its inputs to its two files."""

import gc
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import polars as pl

from annika.comparison.distances import measured_pairs, with_distances
from annika.comparison.page import render
from annika.comparison.placing import residue_pairs
from annika.comparison.result import Comparison
from annika.comparison.sources import Source, read_source
from annika.errors import InputError
from annika.notes import Notes
from annika.proteins.sequences import Proteins
from annika.results.spreadsheet import write_table
from annika.spectra.formats import file_names
from annika.structures.findings import report_mapping
from annika.structures.limits import LIMITS, USUAL_LIMIT, known_linker
from annika.structures.mapping import map_structures
from annika.structures.reading import read_structure
from annika.workflow.running.folder import make_folder, plain_faults

TABLE_FILE, PAGE_FILE = "comparison.csv", "comparison.html"
# pyXLMS parses row by row in Python. Above this many bytes, further processes repay their start.
PARALLEL_BYTES = 10_000_000
MAX_PROCESSES = 3  # each takes about 0.4 GB
UNFILTERED_DECOY_SHARE = 0.1  # of the targets: more decoys than any usual FDR leaves


def compare(
    results: Sequence[Path],
    fasta: Sequence[Path],
    out: Path,
    structures: Sequence[Path] = (),
    processes: int = 1,
) -> Comparison:
    """Compare result folders and other engines' tables, and write TABLE_FILE and PAGE_FILE to `out`.

    A script that asks for several `processes` needs the usual `if __name__ == "__main__"`.
    """
    if not results or not fasta:
        raise InputError(
            "Give the results to compare, and with --fasta the proteins to place their links in."
        )
    for path in (*fasta, *structures):
        if not path.is_file():
            raise InputError(f"{path} is no file. Check the path.")
    notes, proteins = Notes(), Proteins.searched_elsewhere(fasta)
    read = [read_structure(path, name, notes) for name, path in file_names(structures).items()]
    sources = _read_sources(results, processes)
    targets = proteins.renumbered(_numbering(sources, proteins, notes)).by_accession
    table, unplaced = residue_pairs(sources, targets)
    mapped = map_structures(read, {name: each.sequence for name, each in targets.items()}) if read else []
    report_mapping(notes, mapped, "the FASTA")
    limit = _distance_limit(sources)
    distances = {each.structure.name: measured_pairs(table, each, targets, limit) for each in mapped}
    comparison = Comparison(
        with_distances(table.drop("claims"), distances),
        sources,
        unplaced,
        distances,
        limit,
        notes,
    )
    _report(comparison)
    page = render(comparison, targets)
    with plain_faults(out):
        make_folder(out)
        write_table(comparison.table.drop("sources"), out / TABLE_FILE)
        (out / PAGE_FILE).write_bytes(page.encode(errors="replace"))
    return comparison


def _read_sources(results: Sequence[Path], processes: int) -> list[Source]:
    # `found_in` has `;` between the names.
    named = file_names(path.resolve() for path in results)
    paths = {name.replace(";", "_"): path for name, path in named.items()}
    sizes = [path.stat().st_size for path in paths.values() if path.is_file()]
    workers = min(processes, len(sizes), MAX_PROCESSES)
    if workers < 2 or sum(sizes) < PARALLEL_BYTES:
        return list(map(read_source, paths, paths.values()))
    # The workers collect garbage as seldom as this process does, which spares a third of their time.
    with ProcessPoolExecutor(workers, get_context("spawn"), gc.set_threshold, gc.get_threshold()) as pool:
        return list(pool.map(read_source, paths, paths.values()))


def _numbering(sources: Sequence[Source], proteins: Proteins, notes: Notes) -> Mapping[str, int]:
    """The numbering of constructs, as annika's searches among the inputs had it. The earlier input wins."""
    numbering: dict[str, int] = {}
    for source in sources:
        for accession, offset in source.numbering.items():
            if accession in proteins.by_accession and accession not in numbering:
                numbering[accession] = offset
                notes.remark(f"Positions in {accession} are the FASTA's {offset:+}, as in {source.name}.")
    return numbering


def _distance_limit(sources: Sequence[Source]) -> float:
    """The limit of the longest linker that the tables name."""
    linkers = filter(None, (known_linker(name, None) for source in sources for name in source.linkers))
    return max((LIMITS.get(linker.name, USUAL_LIMIT) for linker in linkers), default=USUAL_LIMIT)


def _report(comparison: Comparison) -> None:
    notes = comparison.notes
    for number, source in enumerate(comparison.sources):
        unplaced = comparison.unplaced.filter(pl.col("source") == number)
        if len(unplaced):
            example = "{peptide_a} with {peptide_b}".format(**unplaced.row(0, named=True))
            notes.warn(
                f"{source.name}: {len(unplaced):,} of its {len(source.pairs):,} peptide pairs are left out, "
                f"since the FASTA lacks a peptide. One is {example}. To compare them, add their proteins."
            )
        if source.pairs.is_empty():
            notes.warn(f"{source.name} holds no accepted cross-link.")
        elif source.decoys > UNFILTERED_DECOY_SHARE * len(source.pairs):
            notes.warn(
                f"{source.name} holds {source.decoys:,} decoys beside {len(source.pairs):,} targets, "
                "so it seems not to be filtered by FDR, and many of its links are false. "
                "Give the engine's filtered table."
            )
