"""The `report` node."""

from typing import Any

import annika
from annika.results.schema import Results
from annika.workflow.context import Context
from annika.workflow.node import Node, WriterConfig
from annika.workflow.ports import RESULTS

from ..shared.upstream import searched_linker
from .charts import quality_charts
from .links import link_columns, listed_links, mapped_proteins
from .page import render
from .provenance import describe_workflow
from .spectra import best_spectra
from .summary import fdr_limits, summarise

REPORT_FILE = "report.html"


class Report(Node):
    """Writes one page that opens offline: the counts, quality charts, a link map and annotated spectra."""

    class Config(WriterConfig):
        pass

    inputs = {"results": RESULTS}

    def files(self) -> list[str]:
        return [REPORT_FILE]

    def run(self, context: Context, results: Results) -> dict[str, Any]:
        linker, limits = searched_linker(context), fdr_limits(context)
        links, left_out = listed_links(results, context.notes)
        spectra, spectra_left_out = best_spectra(context, links, results.csms, linker)
        charts = quality_charts(results, limits, linker)
        page = render(
            data={
                "links": link_columns(links),
                "proteins": mapped_proteins(context, links),
                "spectra": spectra,
                "charts": {
                    chart.id: chart.plot for group in charts.values() for chart in group if chart.plot
                },
            },
            version=annika.__version__,
            linker=linker,
            limits=limits,
            summary=summarise(results),
            charts=charts,
            has_links=not links.is_empty(),
            left_out=left_out + spectra_left_out,
            workflow=describe_workflow(context),
        )
        context.output(REPORT_FILE).write_bytes(page.encode(errors="replace"))
        return {}
