"""The `skyline_exporter` node."""

from pathlib import Path
from typing import Any

import polars as pl
from pydantic import Field

from annika.chemistry.masses import residue_mass
from annika.chemistry.proforma import ModifiedPeptide
from annika.results.schema import SCAN_NUMBER, SIDES, SPECTRUM_KEY, Confidence, Results
from annika.results.spreadsheet import write_table
from annika.runtime.files import is_plain_text
from annika.spectra.source import SpectrumSource
from annika.workflow.context import Context
from annika.workflow.node import Node, WriterConfig
from annika.workflow.ports import RESULTS, SOURCE

from .peak_list import write_peak_list

SSL_FILE, PEAK_LIST = "skyline.ssl", "skyline.mgf"


class SkylineExporter(Node):
    """Writes the accepted CSMs as a spectrum sequence list, from which Skyline builds a library."""

    class Config(WriterConfig):
        confidence: Confidence = Field("high", description="The lowest confidence that is written.")

    inputs = {"results": RESULTS, "source": SOURCE.optional()}
    config: Config

    def files(self) -> list[str]:
        return [SSL_FILE, PEAK_LIST]

    def run(self, context: Context, results: Results, source: SpectrumSource | None) -> dict[str, Any]:
        accepted = results.accepted(self.config.confidence).csms
        peptides = {side: pl.coalesce(f"modified_{side}", f"peptide_{side}") for side in SIDES}
        csms = accepted.with_columns(**peptides).drop_nulls(["linker_mass", "charge", "link_a", "link_b"])
        if len(csms) < len(accepted):
            context.notes.warn(
                f"{len(accepted) - len(csms):,} CSMs are not in {SSL_FILE}: "
                "their charge, sites or linker are unknown."
            )
        csms = _with_references(context, csms, source or SpectrumSource())
        sequences = [
            f"{_spelled(a)}-{_spelled(b)}-[{mass:+.6f}@{link_a},{link_b}]"
            for a, b, mass, link_a, link_b in csms.select(
                *SIDES, "linker_mass", "link_a", "link_b"
            ).iter_rows()
        ]
        table = csms.select(
            "file",
            scan="reference",
            charge="charge",
            sequence=pl.Series(sequences, dtype=pl.String),
            **{"score-type": pl.lit("UNKNOWN"), "score": pl.col("q_value")},
        )
        write_table(table, context.output(SSL_FILE), separator="\t")
        context.notes.count("CSMs written", len(table))
        return {}


def _with_references(context: Context, csms: pl.DataFrame, source: SpectrumSource) -> pl.DataFrame:
    """Add the `file` in which Skyline's BiblioSpec finds each spectrum, and its `reference` there.

    BiblioSpec takes a number for the index from 0 in an MGF file, and for the scan number in any other.
    Spectra that it could not find so go to a peak list of ours.
    """
    paths = {name: file.path for name, file in source.files.items()}
    is_mgf = pl.col("spectrum_file").str.contains(r"(?i)\.mgf(\.gz)?$")
    # Another engine's table gives scan numbers, and not places in a file.
    is_imported = pl.col("score_type").eq_missing("imported")
    csms = csms.with_columns(
        file=pl.col("spectrum_file").replace({name: str(path) for name, path in paths.items()}),
        reference=pl.when(is_mgf).then("spectrum_index").otherwise("scan"),
    )
    # An id such as timsTOF's `frame=5 scan=300` has a scan that is no number of the spectrum.
    has_number = pl.col("spectrum_id").str.contains(r"^((controllerType=0 controllerNumber=1 )?scan=)?\d+$")
    is_lost = pl.col("reference").is_null() | pl.when(is_mgf).then(is_imported).otherwise(~has_number)
    is_lost = is_lost.fill_null(False)
    unreadable = [name for name, path in paths.items() if not _is_readable(path)]
    is_copied = pl.col("spectrum_file").is_in([*paths]) & (
        is_lost | pl.col("spectrum_file").is_in(unreadable)
    )
    if len(lost := csms.filter(is_lost, ~is_copied)):
        context.notes.warn(
            f"Skyline may not find the spectra of {len(lost):,} CSMs, as in {lost['spectrum_file'][0]}: "
            "the table does not say where they are in their file. Export from the search itself."
        )
    if len(copied := csms.filter(is_copied)):
        path = context.output(PEAK_LIST)  # Skyline looks for a bare name beside the list
        listed = write_peak_list(path, source, copied)
        moved = listed.select(*SPECTRUM_KEY, file=pl.lit(path.name), reference="position")
        csms = csms.update(moved, on=SPECTRUM_KEY)
        context.notes.remark(
            f"{len(listed):,} spectra are in {path.name}: Skyline cannot find them in their files."
        )
    return csms.with_columns(pl.col("reference").fill_null(SCAN_NUMBER))


def _is_readable(path: Path) -> bool:
    """Whether BiblioSpec, which goes by a file's name, can open it. It resolves no timsTOF spectrum."""
    suffix = path.suffix.lower()
    return path.is_file() and (
        suffix == ".raw" or (suffix in (".mgf", ".mzml", ".mzxml") and is_plain_text(path))
    )


def _spelled(proforma: str) -> str:
    """Each residue with all that it carries as one mass. The termini's count for the outer residues."""
    peptide = ModifiedPeptide.parse(proforma)
    masses = zip(peptide.sequence, peptide.residue_masses(), strict=True)
    added = ((residue, mass - residue_mass(residue)) for residue, mass in masses)
    return "".join(residue + f"[{mass:+.6f}]" * (abs(mass) > 1e-6) for residue, mass in added)
