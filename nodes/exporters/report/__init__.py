"""The `report` node."""

from typing import Any

from annika.results.schema import Results
from annika.version import __version__
from annika.workflow.context import Context
from annika.workflow.node import Node, WriterConfig
from annika.workflow.ports import CALIBRATION, DISTANCES, QUANTITIES, RESULTS

from ..searched import SEARCHED, Searched
from .charts import calibration_charts, quality_charts
from .links import link_columns, listed_links, listed_loops, mapped_proteins
from .network import network_data, protein_network, write_graphml
from .page import render
from .provenance import describe_workflow
from .quantities import quantity_data
from .spectra import best_spectra
from .structures import structure_data
from .summary import summarise

REPORT_FILE = "report.html"
NETWORK_FILE = "network.graphml"


class Report(Node):
    """Writes one page that opens offline: counts, charts, the protein network, structures and spectra."""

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
        return [REPORT_FILE, NETWORK_FILE]

    def run(self, context: Context, results: Results, **inputs: Any) -> dict[str, Any]:
        searched, calibration = Searched.of(inputs), inputs["calibration"]
        linkers, limits = searched.linkers, results.limits
        links, left_out = listed_links(results, context.notes)
        loops = listed_loops(results)
        spectra, spectra_left_out = best_spectra(context.notes, searched, links, results.csms, calibration)
        charts = quality_charts(results, limits, linkers) | calibration_charts(calibration)
        network = protein_network(results, searched.targets)
        write_graphml(network, context.output(NETWORK_FILE))
        page = render(
            data={
                "links": link_columns(links),
                "loops": loops.to_dict(as_series=False),
                "proteins": mapped_proteins(searched.targets, links, loops),
                "spectra": spectra,
                "network": network_data(network),
                "structures": structure_data(inputs["distances"] or [], links),
                "quantities": quantity_data(inputs["quantities"]),
                "charts": {
                    chart.id: chart.plot for group in charts.values() for chart in group if chart.plot
                },
            },
            version=__version__,
            linkers=[linker.name for linker in linkers],
            limits=limits,
            summary=summarise(results),
            loop_links=len(results.loop_links.filter(decoy=False, confidence="high")),
            charts=charts,
            has_scores=results.csms["q_value"].is_not_null().any(),
            has_links=not links.is_empty(),
            left_out=left_out + spectra_left_out,
            workflow=describe_workflow(context),
        )
        context.output(REPORT_FILE).write_bytes(page.encode(errors="replace"))
        return {}
