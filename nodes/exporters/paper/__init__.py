"""The `paper` node."""

import json
from typing import Any

import polars as pl
from pydantic import Field

from annika.quantification.comparison import Quantified
from annika.results.columns import meaning
from annika.results.schema import IS_DECOY, SIDES, Confidence, Results, at_least
from annika.version import __version__
from annika.workflow.context import Context
from annika.workflow.node import Files, Node, WriterConfig
from annika.workflow.ports import CALIBRATION, DISTANCES, MASS_SHIFTS, PROTEINS, QUANTITIES, RESULTS

from .methods import methods_text
from .workbook import write_workbook

WORKBOOK_FILE, METHODS_FILE = "results.xlsx", "methods.txt"


def _both(*names: str) -> list[str]:
    return [f"{name}_{side}" for side in SIDES for name in names]


# What names a link comes first, so that a reader sees it without scrolling.
_FIRST_LINK_COLUMNS = [
    *_both("proteins", "protein_link", "genes"),
    "link_type",
    "site",
    *_both("possible_links"),
]
# csms.csv has these and the evidence that the scores were made from.
_CSM_COLUMNS = [
    *("crosslink_id", "spectrum_file", "spectrum_index", "scan", "sample", "condition", "rt_minutes"),
    *("charge", "precursor_mz", "precursor_error_ppm", "isotope_offset", "linker"),
    *_both("peptide", "modified", "link", "proteins", "protein_link"),
    *("link_type", "score", "pep", "q_value", "confidence"),
]


class Paper(Node):
    """Writes the accepted links as an Excel workbook, and a methods paragraph from the run's settings."""

    class Config(WriterConfig):
        confidence: Confidence = Field("high", description="The lowest confidence that is written.")

    inputs = {
        "results": RESULTS,
        "proteins": PROTEINS.optional(),
        "calibration": CALIBRATION.optional(),
        "mass_shifts": MASS_SHIFTS.optional(),
        "distances": DISTANCES.optional(),
        "quantities": QUANTITIES.optional(),
    }
    config: Config

    def files(self) -> list[str]:
        return [WORKBOOK_FILE, METHODS_FILE]

    def run(self, context: Context, results: Results, **inputs: Any) -> dict[str, Any]:
        confidence = self.config.confidence
        sheets = _result_sheets(results, confidence, inputs["quantities"])
        sheets["Settings"] = _settings(context)
        sheets["Columns"] = _explanations(sheets)
        write_workbook(sheets, context.output(WORKBOOK_FILE), context.notes)
        text = methods_text(context, results, confidence, **inputs)
        context.output(METHODS_FILE).write_bytes(text.encode(errors="replace"))
        return {}


def _result_sheets(
    results: Results, confidence: Confidence, quantities: Quantified | None
) -> dict[str, pl.DataFrame]:
    links, csms = results.accepted(confidence)
    sheets = {
        "Links": links.select(*_FIRST_LINK_COLUMNS, pl.exclude(_FIRST_LINK_COLUMNS)),
        "CSMs": csms.select(name for name in _CSM_COLUMNS if name in csms.columns),
        "Protein pairs": results.protein_pairs.filter(at_least(confidence), ~IS_DECOY),
        "Protein groups": results.protein_groups,
    }
    if len(loops := results.loop_links.filter(at_least(confidence), decoy=False)):
        sheets["Loop-links"] = loops
    if quantities:
        sheets["Changes"] = quantities.changes_table()
    return sheets


def _settings(context: Context) -> pl.DataFrame:
    """Every parameter of every node. Files go by their names: a path tells of the user and their projects."""
    rows = [("", "annika", "version", __version__)]
    for step in context.workflow:
        config = step.node.config
        files = {name: [path.name for path in getattr(config, name)] for name in config.marked(Files)}
        for name, value in (config.model_dump(mode="json") | files).items():
            rows.append(
                (
                    step.id,
                    step.type,
                    name,
                    value if isinstance(value, str) else json.dumps(value, ensure_ascii=False),
                )
            )
    return pl.DataFrame(rows, ["node", "type", "parameter", "value"], orient="row")


def _explanations(sheets: dict[str, pl.DataFrame]) -> pl.DataFrame:
    rows = [(sheet, name, meaning(name)) for sheet, table in sheets.items() for name in table.columns]
    return pl.DataFrame(rows, dict.fromkeys(("sheet", "column", "meaning"), pl.String), orient="row")
