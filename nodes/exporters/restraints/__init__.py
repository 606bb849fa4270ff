"""The `restraint_exporter` node."""

from collections import Counter
from typing import Annotated, Any, Literal, get_args

import polars as pl
from pydantic import Field

from annika.errors import InputError, suggestion
from annika.proteins.sequences import Proteins
from annika.results.schema import Results
from annika.results.spreadsheet import write_table
from annika.structures.links import accepted_links, on_sequences
from annika.structures.restraints import (
    CHAIN_NAMES,
    Restraint,
    chains_of,
    linked_proteins,
    restraints_of,
    without_twins,
)
from annika.workflow.context import Context
from annika.workflow.node import Node, WriterConfig
from annika.workflow.ports import PROTEINS, RESULTS, Port

from .formats import FORMATS, Format, Job

FormatName = Literal["alphalink2", "boltz", "chai1", "af3x"]
ACCOUNT_FILE = "restraints.csv"
WRITTEN = "written"


class RestraintExporter(Node):
    """Writes the crosslinks with sure sites, and their proteins, as input for structure predictors."""

    class Config(WriterConfig):
        formats: list[FormatName] = Field(
            list(get_args(FormatName)), min_length=1, description="The predictors to write for."
        )
        copies: dict[str, Annotated[int, Field(ge=1, le=len(CHAIN_NAMES))]] = Field(
            {}, description="The complex, as in `{P69905: 2, P68871: 2}`. Default: each linked protein once."
        )
        max_distance: float | None = Field(
            None,
            gt=0,
            description="The distance in Å for Boltz (up to 20) and Chai-1 (30). Default: the linker's.",
        )
        confidence: Literal["high", "medium"] = Field("high", description="The lowest confidence to write.")

    inputs = {"results": RESULTS, "proteins": PROTEINS}
    outputs = {"sequences": Port("sequences to model")}
    prepared_outputs = ("sequences",)
    config: Config

    def files(self) -> list[str]:
        formats = dict.fromkeys(self.config.formats)
        return [ACCOUNT_FILE, *(file for name in formats for file in FORMATS[name].files)]

    def prepare(self, context: Context, proteins: Proteins) -> dict[str, Any]:
        known, node = proteins.by_accession, f"node '{context.step.id}'"
        if not known:
            raise InputError(f"{node} writes the proteins' sequences. Give them with --fasta.")
        for accession in self.config.copies:
            if accession not in known:
                hint = (
                    suggestion(accession, known) if len(known) <= len(CHAIN_NAMES) else "Check its accession."
                )
                raise InputError(f"{node}: `copies` names {accession}, which the FASTA lacks. {hint}")
        if sum(self.config.copies.values()) > len(CHAIN_NAMES):
            raise InputError(f"{node}: `copies` asks for over {len(CHAIN_NAMES)} chains. Name fewer.")
        return {"sequences": {accession: protein.sequence for accession, protein in known.items()}}

    def run(
        self, context: Context, results: Results, proteins: Proteins, sequences: dict[str, str]
    ) -> dict[str, Any]:
        config, notes = self.config, context.notes
        table, links = accepted_links(results, proteins, config.confidence, config.max_distance, notes)
        # A loop-link joins neighbours, which tells a predictor nothing.
        table, links = table.filter(kind="crosslink").drop("kind"), [x for x in links if not x.is_loop]
        links = without_twins(on_sequences(links, proteins.by_accession, notes), sequences, config.copies)
        copies = config.copies or dict.fromkeys(linked_proteins(links, sequences), 1)
        if len(copies) > len(CHAIN_NAMES):
            notes.warn(
                f"{len(copies):,} proteins are linked, which is too many for one prediction, so no "
                "restraints were written. Name a complex, as in "
                f"--set '{context.step.id}.copies={{{min(copies)}: 1, ...}}'."
            )
            copies = {}
        chains = chains_of(copies)
        placed = restraints_of(links, chains)
        fdr = results.limits.get(config.confidence, max((link.row["q_value"] for link in links), default=0))

        for name in dict.fromkeys(config.formats):
            fates = _write_format(context, FORMATS[name], Job(chains, sequences, [], fdr), placed)
            table = table.with_columns(pl.Series(name, fates, pl.String))
        for reason, number in Counter(each for each in placed if isinstance(each, str)).items():
            notes.count(f"left out: {reason}", number)
        if not any(isinstance(each, Restraint) for each in placed):
            notes.warn(f"No crosslink makes a restraint. {context.output(ACCOUNT_FILE).name} says why.")
        write_table(table, context.output(ACCOUNT_FILE))
        return {}


def _write_format(context: Context, kind: Format, job: Job, placed: list[Restraint | str]) -> list[str]:
    """Add what this predictor takes to the job, and write it. Returns each link's fate."""
    fates, refused = [], Counter[str]()
    for each in placed:
        if isinstance(each, str):
            fates.append(each)
        elif reason := kind.refusal(job, each):
            fates.append(reason)
            refused[reason] += 1
        else:
            fates.append(WRITTEN)
            job.restraints.append(each)
    context.notes.count(f"restraints for {kind.title}", len(job.restraints))
    for reason, number in refused.items():
        context.notes.warn(f"{kind.title} does not get {number:,} of the restraints: {reason}.")
    if job.restraints:  # some predictors crash on a file without any
        for file, text in zip(kind.files, kind.texts(job), strict=True):
            context.output(file).write_bytes(text.encode())
    return fates
