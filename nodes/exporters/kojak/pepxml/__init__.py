"""The `pepxml_exporter` node."""

from datetime import datetime
from functools import cache
from itertools import chain
from typing import Any

import polars as pl
from lxml import etree

from annika.errors import InputError
from annika.proteins.building import Digestion
from annika.proteins.digest import decoy_of
from annika.workflow.context import Context

from ...searched import Searched
from ..matches import KojakWriter, winners
from .elements import attributes
from .hits import spectrum_query
from .settings import run_settings

FILE = "results.pep.xml"
NAMESPACE = "http://regis-web.systemsbiology.net/pepXML"


class PepxmlExporter(KojakWriter):
    """Writes each spectrum's best match as pepXML with Kojak's cross-link elements, before any FDR."""

    def files(self) -> list[str]:
        return [FILE]

    def run(
        self, context: Context, csms: pl.DataFrame, psms: pl.DataFrame | None, **inputs: Any
    ) -> dict[str, Any]:
        searched = Searched.of(inputs)
        everything, path = winners(context, searched, csms, psms), context.output(FILE)
        matches = everything.filter(pl.col("kind") != "dimer").with_row_index("index", offset=1)
        context.notes.count("matches written", len(matches))
        # A reader would take two peptides in one hit for a cross-link.
        context.notes.count(
            "dimers left out, for which pepXML has no element", len(everything) - len(matches)
        )
        digestion = searched.proteins.digestion
        if digestion is None:
            raise InputError(
                f"Node '{context.step.id}' states the enzyme, so it needs a protein_database upstream."
            )
        root = attributes(date=datetime.now().isoformat(timespec="seconds"), summary_xml=path.name)
        with path.open("wb") as file, etree.xmlfile(file, encoding="UTF-8") as document:
            document.write_declaration()
            # As a plain attribute, the namespace holds for elements that are written one by one.
            with document.element("msms_pipeline_analysis", {"xmlns": NAMESPACE} | root):
                _write_runs(searched, digestion, document, matches)
        return {}


def _write_runs(searched: Searched, digestion: Digestion, document: Any, matches: pl.DataFrame) -> None:
    @cache
    def sequence_of(accession: str, decoy: bool) -> str:
        target = searched.targets[accession].sequence
        return decoy_of(target, digestion.enzymes) if decoy else target

    for name, path in searched.files.items():
        base = (path.with_suffix("") if path.suffix.lower() == ".gz" else path).with_suffix("")
        run = attributes(base_name=base, raw_data_type="raw", raw_data=path.name.removeprefix(base.name))
        rows = matches.filter(spectrum_file=name).iter_rows(named=True)
        queries = (spectrum_query(match, base.name, sequence_of) for match in rows)
        with document.element("msms_run_summary", run):
            document.write("\n")
            for child in chain(run_settings(searched, digestion, str(base)), queries):
                document.write(child, pretty_print=True)
