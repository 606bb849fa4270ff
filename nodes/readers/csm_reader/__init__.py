"""The `csm_reader` node."""

from pathlib import Path
from typing import Annotated, Any

import polars as pl
from pydantic import Field

from annika.chemistry.masses import MAX_SUBSTANCE_MASS
from annika.comparison.layouts import recognise
from annika.errors import InputError
from annika.notes import Notes
from annika.proteins.sequences import Proteins
from annika.results.pairs import with_link_type
from annika.results.schema import CSM_SCHEMA, IS_DECOY, SIDES, conform
from annika.results.sheet_files import HEADER_LINES, read_sheet
from annika.spectra.formats import file_names
from annika.workflow.context import Context
from annika.workflow.node import FASTA_SUFFIXES, Files, Node, NodeConfig
from annika.workflow.ports import CSMS, PROTEINS, PSMS

from . import ms_annika_layout, own_layout
from .merging import Matches, merged
from .own_folder import common_numbering, single_peptides, warn_of_rejections

# Columns that betray another of the tables that lie beside the CSMs.
OTHER_TABLES = {
    "csm_count": "crosslinks",
    "Best CSM Score": "crosslinks",
    "crosslink_count": "protein pairs",
    "partner_modified": "single peptides",
}
Mass = Annotated[float, Field(gt=-MAX_SUBSTANCE_MASS, lt=MAX_SUBSTANCE_MASS)]


class CsmReader(Node):
    """Reads and merges CSM tables, annika's own or MS Annika's, so that they can be validated anew."""

    class Config(NodeConfig):
        paths: Annotated[list[Path], Files("inputs", ("csms.parquet", "csms.xlsx", "csms.txt"))] = Field(
            [], description="csms.parquet or csms.csv, or MS Annika's CSMs as xlsx or text; or their folders."
        )
        fasta: Annotated[list[Path], Files("fasta", FASTA_SUFFIXES, required=False)] = Field(
            [],
            description="The FASTA files that were searched, for exporters that write sequences.",
        )
        modification_masses: dict[str, Mass] = Field(
            {}, description="Masses in Da, by name, of modifications and linkers that annika does not know."
        )

    outputs = {"csms": CSMS, "psms": PSMS, "proteins": PROTEINS}
    prepared_outputs = ("proteins",)
    config: Config

    def prepare(self, context: Context) -> dict[str, Any]:
        proteins = Proteins.searched_elsewhere(self.config.fasta)
        numbering = common_numbering(file_names(self.config.paths))
        known = {name: offset for name, offset in numbering.items() if name in proteins.by_accession}
        return {"proteins": proteins.renumbered(known)}

    def run(self, context: Context) -> dict[str, Any]:
        notes, tables = context.notes, {}
        for label, path in file_names(self.config.paths).items():
            tables[label] = Matches(self._read(path, notes), single_peptides(path, notes))
            if not any(step.paths("decisions") for step in context.workflow):
                warn_of_rejections(path, notes)
        return merged(tables, notes)._asdict()

    def _read(self, path: Path, notes: Notes) -> pl.DataFrame:
        sheet = read_sheet(path, [*own_layout.REQUIRED, *ms_annika_layout.REQUIRED])
        layouts = (own_layout.REQUIRED, ms_annika_layout.REQUIRED)
        if sheet is None or not any(all(name in sheet for name in names) for names in layouts):
            _refuse_other_engines(path)
        if sheet is None:
            raise InputError(
                f"{path} is no CSM table: its first {HEADER_LINES} lines hold no header that annika knows. "
                "Give a csms.parquet or csms.csv, or MS Annika's CSMs as xlsx or tab-separated text."
            )
        if rows := next((rows for column, rows in OTHER_TABLES.items() if column in sheet), None):
            raise InputError(f"{path} holds {rows}, not CSMs. Give the CSM table of the same search.")
        ours, theirs = (sum(name in sheet for name in names) for names in layouts)
        read = own_layout.read if ours >= theirs else ms_annika_layout.read
        csms = conform(read(sheet, self.config.modification_masses, notes), CSM_SCHEMA, keep_others=True)
        _report(path, csms, notes)
        if not any(csms[name].has_nulls() for name in ("group_a", "link_type", "overlapping")):
            return csms  # its links are already typed, by protein group
        return csms.with_columns(with_link_type(csms.select(*CSM_SCHEMA)).select("link_type", "overlapping"))


def _refuse_other_engines(path: Path) -> None:
    found = recognise(path)
    if found and found.layout.parser:
        raise InputError(
            f"{path} holds {found.layout.title}. Only the CSMs of annika (csms.parquet) and of MS Annika "
            f"can be validated anew. To compare its links, run: annika compare {path} ... --fasta FILE"
        )


def _report(path: Path, csms: pl.DataFrame, notes: Notes) -> None:
    decoys = csms.filter(IS_DECOY)
    notes.count("CSMs read", len(csms))
    notes.count("of them decoys", len(decoys))
    if csms.is_empty():
        notes.warn(f"{path} holds no CSMs.")
    elif decoys.is_empty():
        notes.warn(
            f"{path} holds no decoys, so its false matches cannot be counted and the q-values are too low. "
            "Give the csms.parquet of the same run (csms.csv has no decoys by default), or export "
            "MS Annika's CSMs unfiltered and with decoys."
        )
    nameless = (pl.col(f"decoy_{side}") & (pl.col(f"proteins_{side}").fill_null("") == "") for side in SIDES)
    if count := decoys.filter(pl.any_horizontal(nameless)).height:
        notes.warn(
            f"{path}: {count:,} decoy CSMs name no protein, as in MS Annika 2, and all count as inter. "
            "The FDR of intra links alone and of protein pairs is then too low. Validate with "
            "separate_intra_inter: false and group_by: peptide, and ignore protein_pairs.csv."
        )
