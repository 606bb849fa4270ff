"""What an exporter needs besides the results: the linker, the proteins and the peaks."""

import threading
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import polars as pl

from annika.chemistry.linkers import Linker
from annika.errors import InputError
from annika.notes import Notes
from annika.proteins.fasta import Protein, read_proteins
from annika.results.schema import SPECTRUM_KEY
from annika.spectra.formats import file_names, read_scans
from annika.spectra.scan import Scan
from annika.workflow.context import Context
from annika.workflow.node import Node
from annika.workflow.ports import SPECTRA

from .searching import LinkerConfig

# Under a run's first node, which lives just as long as the run.
_proteins: WeakKeyDictionary[Node, dict[Hashable, dict[str, Protein]]] = WeakKeyDictionary()
_proteins_lock = threading.Lock()


def setting(context: Context, name: str, default: Any = None) -> Any:
    """The nearest node's value. CSMs that were read from a table have no search upstream."""
    return next(iter(context.upstream(name)), default)


def searched_linker(context: Context) -> Linker | None:
    """The linker of the nearest search, or None if the CSMs were read from a table."""
    configs = [step.node.config for step in context.ancestors]
    return next((config.resolved_linker for config in configs if isinstance(config, LinkerConfig)), None)


def searched_proteins(context: Context) -> dict[str, Protein]:
    """The target proteins, by accession; empty if no FASTA file was given. A run's nodes share the dict."""
    paths = tuple(context.upstream_paths("fasta"))
    # A table does not say how its search told the heavy proteins; take the shipped workflow's way.
    label = setting(context, "heavy_label", "15n-")
    with _proteins_lock:
        read = _proteins.setdefault(context.workflow[0].node, {})
        if (paths, label) not in read:
            # The node that owns the files has already said what there is to say of them.
            read[paths, label] = {each.accession: each for each in read_proteins(paths, label, Notes())}
        return read[paths, label]


def spectrum_files(context: Context) -> dict[str, Path]:
    """The searched files, by their `spectrum_file`. Empty if the CSMs were read from a table."""
    readers = [step for step in context.ancestors if SPECTRA in step.node.outputs.values()]
    return {name: path for step in readers for name, path in file_names(step.paths("inputs")).items()}


def read_back(context: Context, keys: pl.DataFrame) -> Iterator[tuple[str, Scan]]:
    """The scans that these rows of SPECTRUM_KEY name, each once, with its file's name, in file order."""
    paths = spectrum_files(context)
    for (name,), rows in keys.select(SPECTRUM_KEY).group_by("spectrum_file", maintain_order=True):
        if name not in paths:
            raise InputError(
                f"Node '{context.step.id}' needs the peaks of {name}, which this run did not search. "
                "Use the node in the workflow that searches that file."
            )
        for scan in read_scans(paths[name], only=set(rows["spectrum_index"].to_list())):
            yield name, scan
