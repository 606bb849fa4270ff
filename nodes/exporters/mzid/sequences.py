"""The SequenceCollection: proteins, peptides, and where the peptides lie."""

from collections.abc import Mapping
from functools import cache
from typing import BinaryIO

import polars as pl

from annika.chemistry.linkers import Linker
from annika.chemistry.masses import HEAVY_NITROGEN, RESIDUE_FORMULAS, composition
from annika.chemistry.modifications import label_mass
from annika.chemistry.proforma import ModifiedPeptide
from annika.proteins.fasta import Protein

from ..places import numbered_sequence
from ..xi_format import DECOY_PREFIX
from .markup import Markup, element, escaped, raw, text_element
from .terms import heavy_term, linker_term, modification_term, term

DATABASE_ID = "database"
NITROGENS = {residue: composition(formula)["N"] for residue, formula in RESIDUE_FORMULAS.items()}
PEPTIDE_ID = pl.format("peptide_{}", "form")
EVIDENCE_ID = pl.format("evidence_{}_{}", "form", "place")


def evidence_of(forms: pl.DataFrame) -> pl.DataFrame:
    """A row for each place of each peptide. A decoy that an imported table gives no protein gets one."""
    names = pl.col("accessions").fill_null("unknown").str.split(";")
    starts = pl.col("starts").replace("", None).str.split(";").cast(pl.List(pl.Int64))
    count = names.list.len()
    return (
        forms.select(
            "form",
            "decoy",
            length=pl.col("peptide").str.len_bytes(),
            accession=names,
            start=starts.fill_null(pl.lit(None, pl.Int64).repeat_by(count)),
            place=pl.int_ranges(1, count + 1),
        )
        .explode("accession", "start", "place")
        .unique(["form", "accession", "start"], keep="first", maintain_order=True)
        .with_columns(protein=pl.format("protein_{}", pl.struct("decoy", "accession").rank("dense")))
    )


def evidence_references(evidence: pl.DataFrame) -> pl.DataFrame:
    """For each `form`, the `references` that its items hold."""
    reference = element("PeptideEvidenceRef", peptideEvidence_ref=EVIDENCE_ID).expression()
    spelled = evidence.select("form", references=reference)
    return spelled.group_by("form").agg("references").with_columns(pl.col("references").list.join(""))


def write_proteins(file: BinaryIO, evidence: pl.DataFrame, proteins: Mapping[str, Protein]) -> None:
    """Decoys go without a sequence, which readers do not need and an imported table does not tell."""
    used = evidence.select("protein", "accession", "decoy").unique(maintain_order=True)
    entries = [proteins.get(accession) for accession in used["accession"]]
    used = used.with_columns(
        header=pl.Series([entry and entry.header for entry in entries], dtype=pl.String),
        sequence=pl.Series([entry and numbered_sequence(entry) for entry in entries], dtype=pl.String),
    )
    accession, target = escaped(pl.col("accession")), ~pl.col("decoy")
    element(
        "DBSequence",
        (
            text_element("Seq", pl.col("sequence")) + term("protein description", escaped(pl.col("header")))
        ).where(target),
        id=pl.col("protein"),
        accession=pl.when(target).then(accession).otherwise(DECOY_PREFIX + accession),
        length=pl.col("sequence").str.len_bytes(),
        searchDatabase_ref=DATABASE_ID,
    ).write(file, used)


def write_peptides(file: BinaryIO, forms: pl.DataFrame, linkers: Mapping[str, Linker]) -> None:
    role, pair = pl.col("role"), pl.col("pair")
    reagents = {name: str(linker_term(linker)) for name, linker in linkers.items()}
    # A link to the protein's N-terminus stands on residue 1: PRIDE's reader passes over location 0.
    link = element(
        "Modification",
        raw(pl.col("linker").replace_strict(reagents, return_dtype=pl.String)).where(role != "acceptor"),
        term("crosslink donor", pair).where(role.is_in(["donor", "loop"])),
        term("crosslink acceptor", pair).where(role == "acceptor"),
        term("cleavable crosslinker stub").where(role == "stub"),
        location=pl.col("link"),
        monoisotopicMassDelta=pl.when(role == "acceptor").then(0.0).otherwise("linker_mass"),
    )
    link += element(
        "Modification",
        term("crosslink acceptor", pair),
        location=pl.col("second_link"),
        monoisotopicMassDelta=0.0,
    ).where(role == "loop")
    modifications = pl.col("modified").map_batches(_modifications, pl.String)
    peptide = element(
        "Peptide", text_element("PeptideSequence", pl.col("peptide")), raw(modifications), link, id=PEPTIDE_ID
    )
    peptide.write(file, forms)


def write_evidence(file: BinaryIO, evidence: pl.DataFrame) -> None:
    element(
        "PeptideEvidence",
        id=EVIDENCE_ID,
        peptide_ref=PEPTIDE_ID,
        dBSequence_ref=pl.col("protein"),
        start=pl.col("start"),
        end=pl.col("start") + pl.col("length") - 1,
        isDecoy=pl.col("decoy"),
    ).write(file, evidence)


def _modifications(modified: pl.Series) -> pl.Series:
    """The Modification elements of each peptide. 15N is one on every residue, which any reader can weigh."""
    spelled = {}
    for text in modified.filter(modified.str.contains(r"[<\[]")).unique().to_list():
        peptide = ModifiedPeptide.parse(text)
        found = [_modification(*each) for each in peptide.modifications]
        if peptide.heavy:
            # The label of a user's own residue already holds its 15N.
            found += [
                _heavy_residue(*each) for each in enumerate(peptide.sequence, 1) if each[1] in NITROGENS
            ]
        spelled[text] = "".join(found)
    return modified.replace_strict(spelled, default="", return_dtype=pl.String)


@cache
def _modification(location: int, label: str) -> str:
    return _located(location, label_mass(label), modification_term(label))


@cache
def _heavy_residue(location: int, residue: str) -> str:
    return _located(location, NITROGENS[residue] * HEAVY_NITROGEN, heavy_term(NITROGENS[residue]))


def _located(location: int, mass: float, name: Markup) -> str:
    return str(element("Modification", name, location=location, monoisotopicMassDelta=round(mass, 6)))
