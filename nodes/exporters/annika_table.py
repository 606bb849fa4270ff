"""The `annika_table_exporter` node."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import polars as pl
from pydantic import Field

from annika.chemistry.masses import PROTON
from annika.chemistry.proforma import ModifiedPeptide
from annika.proteins.fasta import Protein
from annika.proteins.sequences import Proteins
from annika.results.ms_annika import COPIED_COLUMNS, shifted, side_names
from annika.results.pairs import leading_position
from annika.results.schema import IS_DECOY, SCAN_NUMBER, SIDES, SPECTRUM_KEY, Confidence, Results
from annika.results.spreadsheet import write_table
from annika.workflow.context import Context
from annika.workflow.node import Node, WriterConfig
from annika.workflow.ports import PROTEINS, RESULTS

from .places import accessions, numbering_of

# Not .txt, which the CSM reader would take from a results folder beside csms.parquet.
CSMS_FILE, CROSSLINKS_FILE = "ms_annika_csms.tsv", "ms_annika_crosslinks.tsv"
CSM_HEADER = (
    "Checked, Sequence, Crosslinker, Crosslink Type, Crosslink Strategy, m/z [Da], Charge, MH+ [Da], "
    "First Scan, RT [min], DeltaM [ppm], Sequence A, Crosslinker Position A, Charge A, m/z A [Da], "
    "DeltaM A [ppm], Sequence B, Crosslinker Position B, Charge B, m/z B [Da], DeltaM B [ppm], "
    "Spectrum File, File ID, Delta Cn, Accession A, Accession B, Uncharged Mass A, Modifications A, "
    "Modifications B, Uncharged Mass B, Compensation Voltage, Activation Type, NCE [%], "
    "Stepped Collision Energies, Number of found Doublets, Connected MS3 Scans, "
    "Original (non-rescored) Score A, Original (non-rescored) Score B, A in protein, B in protein, "
    "Score Alpha, Score Beta, Combined Score, Alpha T/D, Beta T/D, Matched Ions A, Search Space A, "
    "Matched Ions B, Search Space B"
)
CROSSLINK_HEADER = (
    "Checked, Crosslinker, Crosslink Type, # CSMs, # Proteins, Sequence A, Accession A, Position A, "
    "Sequence B, Accession B, Position B, Protein Descriptions A, Protein Descriptions B, Best CSM Score, "
    "In protein A, In protein B, Decoy, Modifications A, Modifications B, Confidence"
)


class AnnikaTableExporter(Node):
    """Writes CSMs and crosslinks in MS Annika's layout, which pyXLMS reads and converts for other viewers."""

    class Config(WriterConfig):
        confidence: Confidence = Field("high", description="The lowest confidence that is written.")

    inputs = {"results": RESULTS, "proteins": PROTEINS.optional()}
    config: Config

    def files(self) -> list[str]:
        return [CSMS_FILE, CROSSLINKS_FILE]

    def run(self, context: Context, results: Results, proteins: Proteins | None) -> dict[str, Any]:
        accepted, csms = results.accepted(self.config.confidence, results.include_decoys)
        best = results.csms.filter(rank=1).select(*SPECTRUM_KEY, "linker", "modified_a", "modified_b")
        links = accepted.join(best, on=SPECTRUM_KEY, maintain_order="left")
        targets = proteins.by_accession if proteins else {}
        descriptions = {name: " ".join(protein.header.split()[1:]) for name, protein in targets.items()}
        for name, header, table, columns in (
            (CSMS_FILE, CSM_HEADER, csms, _csm_columns(csms)),
            (CROSSLINKS_FILE, CROSSLINK_HEADER, links, _crosslink_columns(descriptions)),
        ):
            columns = _common_columns(table, targets) | columns
            cells = {column: columns.get(column, pl.lit(None, pl.String)) for column in header.split(", ")}
            write_table(table.with_columns(**cells).select(*cells), context.output(name), separator="\t")
        context.notes.count("CSMs written", len(csms))
        context.notes.count("crosslinks written", len(links))
        if ranges := len(links.filter(site="range")):
            context.notes.warn(
                f"MS Annika's layout has no place for a range: in {context.output(CROSSLINKS_FILE).name}, "
                f"{ranges:,} links stand at their likeliest residues. crosslinks.csv has their possible ones."
            )
        if csms["heavy_a"].any() or csms["heavy_b"].any():
            context.notes.warn(
                f"MS Annika's layout has no place for 15N: in {context.output(CSMS_FILE).name}, only the "
                "protein tells a heavy peptide from a light one."
            )
        return {}


def _common_columns(table: pl.DataFrame, proteins: Mapping[str, Protein]) -> dict[str, pl.Expr]:
    columns = {
        "Checked": pl.lit("False"),
        "Crosslinker": pl.col("linker"),
        "Crosslink Type": pl.col("link_type").str.to_titlecase(),
    }
    for side in SIDES:
        names = side_names(side)
        # After an initial Met is gone, the protein's N-terminus is its second residue.
        is_first = leading_position(side) - numbering_of(accessions(side).list.first(), proteins) <= 2
        rows = table.select(f"modified_{side}", f"link_{side}", "linker", is_first).iter_rows()
        spell = cache(_modifications)
        columns[names.modifications] = pl.lit(pl.Series([spell(*row) for row in rows], dtype=pl.String))
        columns[names.accessions] = pl.col(f"proteins_{side}")
    return columns


def _modifications(modified: str, link: int, linker: str | None, starts_protein: bool | None) -> str:
    """As in `M2(Oxidation);K4(DSSO)`: the linker is listed too."""
    peptide = ModifiedPeptide.parse(modified)
    sites = ["Nterm", *(f"{residue}{place}" for place, residue in enumerate(peptide.sequence, 1)), "Cterm"]
    on_terminus = link == 1 and starts_protein and peptide.sequence[0] != "K"
    listed = [*peptide.modifications, *([(0 if on_terminus else link, linker)] if linker else [])]
    # Of two on one residue pyXLMS keeps the later, which is to be the linker and not a label.
    return ";".join(f"{sites[place]}({name})" for place, name in sorted(listed, key=lambda each: each[0]))


def _csm_columns(csms: pl.DataFrame) -> dict[str, pl.Expr]:
    columns = {theirs: pl.col(ours) for theirs, (ours, _) in COPIED_COLUMNS.items()} | {
        "Sequence": pl.concat_str("peptide_a", "peptide_b", separator="-"),
        "Crosslink Strategy": pl.lit("annika"),
        "First Scan": SCAN_NUMBER,
        "MH+ [Da]": ((pl.col("precursor_mz") - PROTON) * pl.col("charge") + PROTON).round(6),
        "DeltaM [ppm]": pl.col("precursor_error_ppm"),
        "Connected MS3 Scans": pl.col("ms3_scans"),
    }
    mass_of = cache(lambda text: round(ModifiedPeptide.parse(text).mass, 6))
    for side in SIDES:
        names, letter = side_names(side), side.upper()
        masses = pl.Series(map(mass_of, csms[f"modified_{side}"]), dtype=pl.Float64)
        columns |= {
            names.sequence: pl.col(f"peptide_{side}"),
            names.link: pl.col(f"link_{side}"),
            names.starts: pl.lit(shifted(csms[f"protein_link_{side}"], -csms[f"link_{side}"])),
            names.decoy: pl.when(f"decoy_{side}").then(pl.lit("D")).otherwise(pl.lit("T")),
            f"Uncharged Mass {letter}": pl.lit(masses),
            f"Original (non-rescored) Score {letter}": pl.col(f"score_{side}"),
        }
    return columns


def _crosslink_columns(descriptions: dict[str, str]) -> dict[str, pl.Expr]:
    proteins = {side: pl.col(f"proteins_{side}").fill_null("").str.extract_all("[^;]+") for side in SIDES}
    columns = {
        "# CSMs": pl.col("csm_count"),
        "# Proteins": proteins["a"].list.set_union(proteins["b"]).list.len(),
        "Best CSM Score": pl.col("score"),
        "Decoy": IS_DECOY.cast(pl.String).str.to_titlecase(),
        "Confidence": pl.col("confidence").str.to_titlecase(),
    }
    described = pl.element().replace_strict(descriptions, default="", return_dtype=pl.String)
    for side in SIDES:
        letter, text, link = side.upper(), pl.col(f"peptide_{side}").str, pl.col(f"link_{side}")
        columns |= {
            f"Sequence {letter}": pl.format(
                "{}[{}]{}", text.head(link - 1), text.slice(link - 1, 1), text.slice(link)
            ),
            f"Position {letter}": link,
            f"In protein {letter}": pl.col(f"protein_link_{side}"),
        }
        if descriptions:
            columns[f"Protein Descriptions {letter}"] = proteins[side].list.eval(described).list.join(";")
    return columns
