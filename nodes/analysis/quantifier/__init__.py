"""The `quantifier` node."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated, Any

import polars as pl
from pydantic import BeforeValidator, Field

from annika.calibration.table import correction_of
from annika.notes import Notes
from annika.proteins.sequences import Proteins
from annika.quantification.comparison import quantified
from annika.quantification.experiment import Experiment, checked_experiment, design_with_channels
from annika.quantification.ions import Identified, identified
from annika.quantification.precursors import PrecursorMeasurement
from annika.quantification.reporters import read_reporters
from annika.quantification.tagged import reporter_intensities
from annika.results.schema import Confidence, Results
from annika.results.spreadsheet import write_table
from annika.search.settings import SearchSettings
from annika.spectra.source import SpectrumSource
from annika.workflow.context import Context
from annika.workflow.node import Files, Node, WriterConfig
from annika.workflow.ports import CALIBRATION, PROTEINS, QUANTITIES, RESULTS, SETTINGS, SOURCE, Port

from .tables import FILES, REPORTERS_FILE, report_findings, tables

TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_NOTHING_MEASURED = pl.Schema(
    {"spectrum_file": pl.String, "channel": pl.String, "ion": pl.Int64}
    | {"intensity": pl.Float64, "source": pl.String}
)


def _as_pairs(value: object) -> object:
    """Let one pair stand without a list around it, and a condition be a number, such as a dose."""
    if not isinstance(value, list | tuple) or not value:
        return value
    pairs = value if any(isinstance(each, list | tuple) for each in value) else [value]
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise ValueError(
            "write pairs of a condition and its reference, as in [[drug, control], [heat, drug]]"
        )
    return [[str(name) for name in pair] for pair in pairs]


class Quantifier(Node):
    """Measures each accepted link in each sample of a design, and tests its change between conditions."""

    class Config(WriterConfig):
        design: Annotated[list[Path], Files("design", TABLES, required=False)] = Field(
            [], max_length=1, description="A table of samples, or an SDRF file. `--design` fills this."
        )
        comparisons: Annotated[list[tuple[str, str]], BeforeValidator(_as_pairs)] = Field(
            [],
            description="Pairs of a condition and its reference, as in `[[drug, control], [heat, drug]]`. "
            "By default each condition is compared with the design's first.",
        )
        match_between_runs: bool = Field(
            True, description="Look for an ion in runs that did not identify it."
        )
        transfer_fdr: float = Field(
            0.01, gt=0, lt=1, description="Highest q-value of such a transfer within its run, as a fraction."
        )
        normalise: bool = Field(
            True, description="Take out unequal loading. False suits samples that differ as a whole."
        )
        impurities: Annotated[list[Path], Files(None, TABLES, required=False)] = Field(
            [], max_length=1, description="A table of the reporters' impurities, in percent."
        )
        confidence: Confidence = Field("high", description="The lowest confidence that is measured.")

    inputs = {
        "results": RESULTS,
        "source": SOURCE,
        "settings": SETTINGS,
        "proteins": PROTEINS.optional(),
        "calibration": CALIBRATION.optional(),
    }
    outputs = {"quantities": QUANTITIES, "experiment": Port("experiment")}
    prepared_outputs = ("experiment",)
    config: Config

    def files(self) -> list[str]:
        return [*FILES, REPORTERS_FILE] if self.config.design else []

    def prepare(
        self, context: Context, source: SpectrumSource, settings: SearchSettings, proteins: Proteins | None
    ) -> dict[str, Any]:
        config = self.config
        if not config.design:
            for name in ("impurities", "comparisons"):
                if getattr(config, name):
                    context.notes.warn(f"The {name} are not used: nothing is quantified without --design.")
            return {"experiment": None}
        impurities = next(iter(config.impurities), None)
        design, channels = design_with_channels(config.design[0], [*source.files], settings.linkers, proteins)
        experiment = checked_experiment(
            design, channels, config.comparisons, impurities, source, proteins, context.notes
        )
        return {"experiment": experiment}

    def run(
        self,
        context: Context,
        results: Results,
        experiment: Experiment | None,
        source: SpectrumSource,
        settings: SearchSettings,
        calibration: pl.DataFrame | None,
    ) -> dict[str, Any]:
        if experiment is None:
            return {"quantities": None}
        config, notes, channels = self.config, context.notes, experiment.channels
        found = identified(results, config.confidence, channels, notes)
        if channels.kind == "reporter":
            measured = _by_reporters(context, experiment, found, source, calibration)
        elif experiment.measured_files:
            measurement = PrecursorMeasurement(
                found,
                experiment.design,
                lambda name: map(correction_of(calibration, name).scan, source.scans(name, level=1)),
                settings.ms1_tolerance,
                config.transfer_fdr if config.match_between_runs else None,
            )
            measured = measurement.measure(experiment.measured_files, channels.names, context.threads, notes)
        else:
            measured = _NOTHING_MEASURED.to_frame()
        result = quantified(found, measured, experiment, config.normalise, notes)
        report_findings(result, notes)
        for name, table in tables(result).items():
            write_table(table, context.output(name))
        return {"quantities": result}


def _by_reporters(
    context: Context,
    experiment: Experiment,
    found: Identified,
    source: SpectrumSource,
    calibration: pl.DataFrame | None,
) -> pl.DataFrame:
    def measure(name: str) -> tuple[pl.DataFrame, pl.DataFrame, Notes]:
        own, notes = experiment.design.rows.filter(spectrum_file=name)["channel"].to_list(), Notes()
        scans = read_reporters(name, source.groups(name), own, correction_of(calibration, name))
        return scans, reporter_intensities(found, scans, own, experiment.impurities, notes), notes

    with ThreadPoolExecutor(context.threads) as pool:
        scans, ions, notes = zip(*pool.map(measure, experiment.design.files), strict=True)
    for each in notes:
        context.notes.add(each)
    write_table(pl.concat(scans, how="diagonal").drop("precursor", "reach"), context.output(REPORTERS_FILE))
    measured: pl.DataFrame = pl.concat(ions)
    return measured
