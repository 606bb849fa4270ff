"""The `paper` node."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl
from pydantic import Field

from annika.quantification.comparison import Quantified
from annika.results.columns import meaning
from annika.results.schema import IS_DECOY, SIDES, Confidence, Results, at_least
from annika.structures.distances import DISTANCE_SCHEMA, Measured, Measurement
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
_MEASURES = ["structure", "distance", "status", "max_distance", "stated_distance"]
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
        confidence, results = self.config.confidence, results.without_evidence()
        sheets = _result_sheets(results, confidence, inputs["distances"] or [], inputs["quantities"])
        sheets["Settings"] = _settings(context)
        sheets["Columns"] = _explanations(sheets)
        write_workbook(sheets, context.output(WORKBOOK_FILE), context.notes)
        text = methods_text(context, results, confidence, **inputs)
        context.output(METHODS_FILE).write_bytes(text.encode(errors="replace"))
        return {}


def _result_sheets(
    results: Results, confidence: Confidence, structures: Sequence[Measured], quantities: Quantified | None
) -> dict[str, pl.DataFrame]:
    links, csms = results.accepted(confidence)
    distances = _distances(each for measured in structures for each in measured.measurements)
    pairs = results.protein_pairs.filter(at_least(confidence), ~IS_DECOY)
    sheets = {
        "Links": _link_sheet(links, distances),
        "CSMs": csms.select(name for name in _CSM_COLUMNS if name in csms.columns),
        "Protein pairs": _with_link_counts(pairs, links),
        "Protein groups": results.protein_groups,
    }
    if len(structures) > 1:
        named = links.select("crosslink_id", *_both("proteins", "protein_link"))
        sheets["Distances"] = named.join(distances, on="crosslink_id", maintain_order="left_right")
    if len(rejected := results.crosslinks.filter(~IS_DECOY, confidence="rejected")):
        own = _distances(each for measured in structures for each in measured.rejected)
        sheets["Rejected links"] = _link_sheet(rejected, own, "note")
    if len(loops := results.loop_links.filter(at_least(confidence), decoy=False)):
        sheets["Loop-links"] = loops
    if quantities:
        sheets["Changes"] = quantities.changes_table()
    return {name: _without_idle_columns(table) for name, table in sheets.items()}


def _distances(measurements: Iterable[Measurement]) -> pl.DataFrame:
    """A row for each crosslink and structure."""
    crosslinks = [each for each in measurements if not each.link.is_loop]
    ids = pl.Series("crosslink_id", [each.link.row["crosslink_id"] for each in crosslinks], pl.Int64)
    return pl.DataFrame([each.row() for each in crosslinks], DISTANCE_SCHEMA).select(ids, *_MEASURES)


def _link_sheet(links: pl.DataFrame, distances: pl.DataFrame, *early: str) -> pl.DataFrame:
    """Each link with its shortest distance on any structure."""
    first = [*_FIRST_LINK_COLUMNS, *early]
    if len(distances):
        shortest = distances.sort("distance", nulls_last=True, maintain_order=True)
        shortest = shortest.unique("crosslink_id", keep="first")
        links = links.join(shortest, on="crosslink_id", how="left", maintain_order="left")
        first += _MEASURES
    return links.select(*first, pl.exclude(*first, "spectrum_index"))


def _with_link_counts(pairs: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    """`crosslink_count` has links of any confidence, so the count of those in the workbook replaces it."""
    groups = _both("group")
    key = pl.concat_str(pl.min_horizontal(groups), pl.max_horizontal(groups), separator="\t")
    counts = dict(links.group_by(key).len().iter_rows())
    counted = key.replace_strict(counts, default=0, return_dtype=pl.Int64)
    return pairs.with_columns(crosslink_count=counted).rename({"crosslink_count": "accepted_crosslinks"})


def _without_idle_columns(table: pl.DataFrame) -> pl.DataFrame:
    """No sheet has decoys, and most searches have no labels."""
    for name in ("decoy", "heavy", "label"):
        columns = [each for each in (name, *_both(name)) if each in table.columns]
        if not any(any(table[each].unique()) for each in columns):
            table = table.drop(columns)
    return table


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
