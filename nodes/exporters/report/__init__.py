"""The `report` node."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import polars as pl

from annika.report.charts import calibration_charts, quality_charts
from annika.report.links import csm_documents, link_pages, listed, map_document, verdicts
from annika.report.network import network_document, protein_network
from annika.report.page import write_page
from annika.report.quality import sample_quality
from annika.report.quantities import changes_document, trace_documents
from annika.report.spectra import spectrum_documents, stub_masses, with_spectra
from annika.report.store import STORE_FILE, Document, as_json, write_store
from annika.report.structures import structures_document
from annika.report.summary import summarise
from annika.results.schema import Results
from annika.version import __version__
from annika.workflow.context import Context
from annika.workflow.node import Node, WriterConfig
from annika.workflow.ports import CALIBRATION, DISTANCES, QUANTITIES, RESULTS

from ..searched import SEARCHED, Searched
from .graphml import write_graphml
from .provenance import describe_workflow

REPORT_FILE = "report.html"
NETWORK_FILE = "network.graphml"


class Report(Node):
    """Writes one page that opens offline: crosslinks, their spectra, the network, structures and charts."""

    class Config(WriterConfig):
        pass

    inputs = {
        "results": RESULTS,
        **SEARCHED,
        "calibration": CALIBRATION.optional(),
        "distances": DISTANCES.optional(),
        "quantities": QUANTITIES.optional(),
    }

    def files(self) -> list[str]:
        return [REPORT_FILE, STORE_FILE, NETWORK_FILE]

    def run(self, context: Context, results: Results, **inputs: Any) -> dict[str, Any]:
        targets = Searched.of(inputs).targets
        networks = {level: protein_network(results, targets, level) for level in ("high", "medium")}
        write_graphml(networks["high"], context.output(NETWORK_FILE))
        layouts = {level: network_document(network) for level, network in networks.items()}
        documents = chain([("network", as_json(layouts))], _documents(context, results, inputs))
        write_store(context.output(STORE_FILE), documents)
        write_page(context.output(STORE_FILE), context.output(REPORT_FILE))
        return {}


def _documents(context: Context, results: Results, inputs: dict[str, Any]) -> Iterator[Document]:
    searched, calibration, quantities = Searched.of(inputs), inputs["calibration"], inputs["quantities"]
    links, csms = listed(results)
    pages, readable = link_pages(links), with_spectra(csms, searched.source, searched.settings)
    charts = quality_charts(results, results.limits, searched.linkers) | calibration_charts(calibration)
    overview = {
        "version": __version__,
        **describe_workflow(context),
        **summarise(results),
        **sample_quality(results, inputs["mass_shifts"]),
        "linkers": [linker.name for linker in searched.linkers],
        "stubs": stub_masses(searched.linkers),
        "limits": results.limits,
        "links": len(links),
        "link_pages": len(pages),
        "spectra": len(readable),
        "verdicts": verdicts(links),
        "notes": _notes_on_spectra(searched, calibration, len(csms), len(readable)),
        "charts": [(heading, [chart._asdict() for chart in row]) for heading, row in charts.items()],
    }
    yield "overview", as_json(overview)
    yield "map", as_json(map_document(results, links, searched.targets))
    yield "structures", as_json(structures_document(inputs["distances"] or []))
    yield from pages
    yield from csm_documents(csms)
    if quantities:
        yield "changes", as_json(changes_document(quantities))
        yield from trace_documents(quantities)
    if searched.settings:
        yield from spectrum_documents(readable, searched.source, searched.settings, calibration)


def _notes_on_spectra(
    searched: Searched, calibration: pl.DataFrame | None, csms: int, readable: int
) -> list[str]:
    notes = []
    if csms and not readable:
        notes.append("The matches were read from a table, so there are no spectra to show.")
    elif readable < csms:
        notes.append(f"{csms - readable:,} CSMs of another search come without their spectra.")
    if readable and not searched.monoisotopic:
        notes.append("The search used average masses, but peaks are labelled by monoisotopic ones.")
    if readable and calibration is not None and calibration["applied"].any():
        notes.append("Peaks are shown as they were searched, with their calibrated m/z.")
    return notes
