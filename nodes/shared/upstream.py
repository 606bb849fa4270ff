"""What an exporter needs besides the results: the linker, the proteins and the peaks."""

from collections.abc import Iterator

import polars as pl

from annika.chemistry.linkers import Linker
from annika.errors import InputError
from annika.notes import Notes
from annika.proteins.fasta import Protein, read_proteins
from annika.results.schema import SPECTRUM_KEY
from annika.spectra.formats import file_names, read_scans
from annika.spectra.scan import Scan
from annika.workflow.context import Context

from .searching import LinkerConfig


def searched_linker(context: Context) -> Linker | None:
    """The linker of the nearest search, or None if the CSMs were read from a table."""
    configs = [step.node.config for step in context.ancestors]
    return next((config.resolved_linker for config in configs if isinstance(config, LinkerConfig)), None)


def searched_proteins(context: Context) -> dict[str, Protein]:
    """The target proteins, by accession. Empty if no FASTA file was given."""
    label = next(iter(context.upstream("heavy_label")), None)
    # The node that owns the files has already said what there is to say of them.
    proteins = read_proteins(context.upstream_paths("fasta"), label, Notes())
    return {protein.accession: protein for protein in proteins}


def read_back(context: Context, keys: pl.DataFrame) -> Iterator[tuple[str, Scan]]:
    """The scans that these rows of SPECTRUM_KEY name, each once, with its file's name, in file order."""
    paths = file_names(context.upstream_paths("inputs"))
    for (name,), rows in keys.select(SPECTRUM_KEY).group_by("spectrum_file", maintain_order=True):
        if name not in paths:
            raise InputError(f"Node '{context.step.id}' needs the peaks of {name}, which is no input.")
        for scan in read_scans(paths[name], only=set(rows["spectrum_index"])):
            yield name, scan
