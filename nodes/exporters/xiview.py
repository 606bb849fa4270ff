"""The `xiview_exporter` node."""

import re
from typing import Any

import polars as pl
from pydantic import Field

from annika.chemistry.modifications import label_mass
from annika.chemistry.unimod import COMMON
from annika.errors import InputError
from annika.results.schema import SIDES, SPECTRUM_KEY, Accepted, Confidence, Results, at_least
from annika.results.spreadsheet import guarded
from annika.workflow.context import Context
from annika.workflow.node import Node, WriterConfig
from annika.workflow.ports import RESULTS

from .accepted import in_leading_proteins, with_claims, within_links
from .peak_list import write_peak_list
from .places import (
    accessions,
    joined,
    loops_as_pairs,
    misfit,
    numbered_sequence,
    starts,
    target_places,
    warn_of_tags,
)
from .searched import SEARCHED, Searched
from .xi_format import CALCULATED_MZ, NUMBERED_SIDES, short_name, xi_sequences

ION_TYPES = {"ETD": "peptide;c;z", "EThcD": "peptide;b;c;y;z"}
# xiView passes over columns that it does not know.
CLAIM_COLUMNS = {"Site": "site", "PossibleLinks1": "possible_links_a", "PossibleLinks2": "possible_links_b"}


class XiviewExporter(Node):
    """Writes the accepted targets for upload to xiView, with their peak lists and proteins."""

    class Config(WriterConfig):
        confidence: Confidence = Field("high", description="The lowest confidence that is written.")
        links_only: bool = Field(
            False, description="A row for each crosslink and loop-link. Needs neither spectra nor FASTA."
        )

    inputs = {"results": RESULTS, **SEARCHED}
    config: Config

    def files(self) -> list[str]:
        return ["xiview.csv", "xiview.fasta", *([] if self.config.links_only else ["xiview.mgf"])]

    def run(self, context: Context, results: Results, **inputs: Any) -> dict[str, Any]:
        searched, results = Searched.of(inputs), results.without_evidence()
        links, csms = results.accepted(self.config.confidence)
        accepted = within_links(Accepted(in_leading_proteins(links, results.protein_groups), csms))
        if self.config.links_only:
            links = _with_sites(context, accepted.crosslinks)
            loops = loops_as_pairs(results.loop_links.filter(at_least(self.config.confidence), decoy=False))
            loops = in_leading_proteins(loops, results.protein_groups)
            context.notes.count("crosslinks written", len(links))
            if len(loops):
                context.notes.count("loop-links written", len(loops))
            links = pl.concat([links, loops], how="diagonal_relaxed")
            table = _link_table(links)
        else:
            links = with_claims(accepted).sort(SPECTRUM_KEY)
            _require_spectra(context, searched, links)
            listed = write_peak_list(context.output("xiview.mgf"), searched.source, links)
            table = _csm_table(context, searched, links.join(listed, on=SPECTRUM_KEY, maintain_order="left"))
            _remark_on_modifications(context, links)
            context.notes.count("CSMs written", len(table))
            if ranges := len(accepted.crosslinks.filter(site="range")):
                context.notes.remark(
                    f"{context.output('xiview.csv').name}: {ranges:,} links are ranges. xiView draws "
                    "their likeliest residues. The columns Site and PossibleLinks give the others."
                )
        _write_proteins(context, searched, links)
        with context.output("xiview.csv").open("wb") as file:
            table.write_csv(file)
        return {}


def _protein_id(accession: pl.Expr) -> pl.Expr:
    """A protein's name in the CSV and the FASTA. xiView's parser fails on one that looks like a number."""
    return guarded(accession).str.replace(r"^([\d.]+)$", "'$1")


def _protein_ids(side: str) -> pl.Expr:
    return joined(accessions(side).list.eval(_protein_id(pl.element())))


def _with_sites(context: Context, links: pl.DataFrame) -> pl.DataFrame:
    placed = links.filter(
        accessions(side).is_not_null() & (starts(side).list.drop_nulls().list.len() > 0) for side in SIDES
    )
    if left_out := len(links) - len(placed):
        context.notes.count("crosslinks without a protein position", left_out)
        context.notes.warn(f"{left_out:,} crosslinks name no protein position, so xiView cannot show them.")
    return placed


def _link_table(links: pl.DataFrame) -> pl.DataFrame:
    """The other possible residues of a range follow as further places, so xiView draws it as ambiguous."""
    positions, proteins = {}, {}
    for number, side in NUMBERED_SIDES:
        stated = pl.col(f"protein_link_{side}").str.split(";")
        possible = pl.col(f"possible_links_{side}").str.split(";").fill_null([])
        others = possible.list.set_difference(stated.list.head(1))
        names = accessions(side).list.eval(_protein_id(pl.element()))
        positions[f"AbsPos{number}"] = joined(pl.concat_list(stated, others))
        proteins[f"Protein{number}"] = joined(
            pl.concat_list(names, names.list.first().repeat_by(others.list.len()))
        )
    return links.select(**positions, **proteins, Score="score", **CLAIM_COLUMNS)


def _require_spectra(context: Context, searched: Searched, csms: pl.DataFrame) -> None:
    for name in csms["spectrum_file"].unique(maintain_order=True):
        if name not in searched.files:
            raise InputError(
                f"Node '{context.step.id}' writes peak lists, but the CSMs of {name} come from a table, "
                f"which has no peaks. Export the links alone: --set {context.step.id}.links_only=true"
            )


def _csm_table(context: Context, searched: Searched, csms: pl.DataFrame) -> pl.DataFrame:
    columns: dict[str, pl.Expr | pl.Series] = {}
    for number, side in NUMBERED_SIDES:
        columns[f"PepSeq{number}"] = xi_sequences(csms, side)
        columns[f"PepPos{number}"] = joined(starts(side))
        columns[f"LinkPos{number}"] = pl.col(f"link_{side}")
        columns[f"Protein{number}"] = _protein_ids(side)
    table = csms.select(
        **columns,
        Charge="charge",
        CrossLinkerModMass="linker_mass",
        ScanId="position",
        PeakListFileName=pl.lit(context.output("xiview.mgf").name),
        Score="score",
        ExpMz="precursor_mz",
        CalcMz=CALCULATED_MZ,
        FragmentTolerance=pl.lit(
            str(searched.settings.ms2_tolerance) if searched.settings else None, pl.String
        ),
        IonTypes=pl.col("activation").replace_strict(ION_TYPES, default="peptide;b;y"),
        **CLAIM_COLUMNS,
    )
    # The parser keeps only the first of two peptides that are spelled alike, and with it only the first
    # site. A further zero in a mass, or else a modification that weighs nothing, tells them apart.
    second = pl.col("PepSeq2")
    elsewhere = pl.any_horizontal(
        pl.col(f"{name}1") != pl.col(f"{name}2") for name in ("LinkPos", "PepPos", "Protein")
    )
    marked = (
        pl.when(second.str.contains(r"\)"))
        .then(second.str.replace(r"\)", "0)"))
        .otherwise(second.str.replace("([A-Z])([A-Z]|$)", "${1}(0.0)${2}"))
    )
    return table.with_columns(
        PepSeq2=pl.when((pl.col("PepSeq1") == second) & elsewhere).then(marked).otherwise(second)
    )


def _remark_on_modifications(context: Context, csms: pl.DataFrame) -> None:
    spelled = pl.concat([csms[f"modified_{side}"] for side in SIDES])
    names = [name for name in COMMON if spelled.str.contains(f"[{name}]", literal=True).any()]
    if names:
        masses = ", ".join(f"{short_name(name)} {label_mass(name):.6f}" for name in names)
        context.notes.remark(f"Masses of the modifications in {context.output('xiview.csv').name}: {masses}")


def _write_proteins(context: Context, searched: Searched, links: pl.DataFrame) -> None:
    proteins, path = searched.targets, context.output("xiview.fasta")
    if not proteins:
        context.notes.remark(f"{path.name} is not written, because no --fasta was given.")
        return
    places = target_places(links)
    if reason := misfit(places, proteins):
        context.notes.warn(f"{path.name} does not fit the links: {reason}. Give the FASTA that was searched.")
    warn_of_tags(places, path.name, context.notes)
    names = places.select("accession", id=_protein_id(pl.col("accession"))).unique(maintain_order=True)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for accession, name in names.iter_rows():
            if protein := proteins.get(accession):
                file.write(f">{_header(name, protein.header)}\n{numbered_sequence(protein)}\n")


def _header(name: str, original: str) -> str:
    """The original header if xiView finds the protein by it, else that header behind the name."""
    words = original.split()
    uniprot = re.fullmatch(r"\w\w+\|([^|]+)\|[^|]*", words[0])
    return " ".join(words if name == (uniprot[1] if uniprot else words[0]) else [name, *words])
