"""The `skyline_exporter` node."""

from typing import Any

import polars as pl
from pydantic import Field

from annika.chemistry.masses import residue_mass
from annika.chemistry.proforma import ModifiedPeptide
from annika.results.schema import IS_DECOY, SCAN_NUMBER, SIDES, Confidence, Results, at_least
from annika.results.spreadsheet import write_table
from annika.spectra.source import SpectrumSource
from annika.workflow.context import Context
from annika.workflow.node import Node, WriterConfig
from annika.workflow.ports import RESULTS, SOURCE

SSL_FILE = "skyline.ssl"


class SkylineExporter(Node):
    """Writes the accepted CSMs as a spectrum sequence list, from which Skyline builds a library."""

    class Config(WriterConfig):
        confidence: Confidence = Field("high", description="The lowest confidence that is written.")

    inputs = {"results": RESULTS, "source": SOURCE.optional()}
    config: Config

    def files(self) -> list[str]:
        return [SSL_FILE]

    def run(self, context: Context, results: Results, source: SpectrumSource | None) -> dict[str, Any]:
        accepted = results.csms.filter(at_least(self.config.confidence), ~IS_DECOY, rank=1)
        peptides = {side: pl.coalesce(f"modified_{side}", f"peptide_{side}") for side in SIDES}
        csms = accepted.with_columns(**peptides).drop_nulls(["linker_mass", "charge", "link_a", "link_b"])
        if len(csms) < len(accepted):
            context.notes.warn(
                f"{len(accepted) - len(csms):,} CSMs are not in {SSL_FILE}: "
                "their charge, sites or linker are unknown."
            )
        if csms["scan"].has_nulls():
            context.notes.warn(f"Some spectra have no scan number. {SSL_FILE} gives their position, from 1.")
        sequences = [
            f"{_spelled(a)}-{_spelled(b)}-[{mass:+.6f}@{link_a},{link_b}]"
            for a, b, mass, link_a, link_b in csms.select(
                *SIDES, "linker_mass", "link_a", "link_b"
            ).iter_rows()
        ]
        # Skyline reads the peaks itself, and looks for a bare name beside the list.
        paths = {name: str(file.path) for name, file in source.files.items()} if source else {}
        table = csms.select(
            file=pl.col("spectrum_file").replace(paths),
            scan=SCAN_NUMBER,
            charge="charge",
            sequence=pl.Series(sequences, dtype=pl.String),
            **{"score-type": pl.lit("UNKNOWN"), "score": pl.col("q_value")},
        )
        write_table(table, context.output(SSL_FILE), separator="\t")
        context.notes.count("CSMs written", len(table))
        return {}


def _spelled(proforma: str) -> str:
    """Each residue with all that it carries as one mass. The termini's count for the outer residues."""
    peptide = ModifiedPeptide.parse(proforma)
    masses = zip(peptide.sequence, peptide.residue_masses(), strict=True)
    added = ((residue, mass - residue_mass(residue)) for residue, mass in masses)
    return "".join(residue + f"[{mass:+.6f}]" * (abs(mass) > 1e-6) for residue, mass in added)
