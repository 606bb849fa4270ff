"""Plug-ins that use what the second release added: ports that connect themselves, and passes."""

import json

import polars as pl

from annika.calibration.table import correction_of
from annika.workflow import (
    CALIBRATION,
    CSMS,
    PROTEINS,
    RESULTS,
    SETTINGS,
    SOURCE,
    SPECTRA,
    Node,
    Port,
    WriterConfig,
)


class Surveyor(Node):
    Config = WriterConfig
    inputs = {
        "results": RESULTS,
        "source": SOURCE,
        "proteins": PROTEINS,
        "settings": SETTINGS,
        "calibration": CALIBRATION,
    }

    def files(self):
        return ["surveyed.json"]

    def run(self, context, results, source, proteins, settings, calibration):
        (name,) = source.files
        keys = results.csms.select("spectrum_file", "spectrum_index").unique().head(3)
        scans = [correction_of(calibration, file).scan(scan) for file, scan in source.at(keys)]
        answers = {
            "file": name,
            "sample": len(source.sample(name, 10, 0)),
            "scans": sum(1 for _ in source.scans(name, 2)),
            "corrected": len(scans),
            "fasta": [path.name for path in proteins.paths],
            "proteins": sum(bool(each.header and each.sequence) for each in proteins.by_accession.values()),
            "linker": settings.linker.name,
            "tolerances": [str(settings.ms1_tolerance), str(settings.ms2_tolerance), settings.ms3_tolerance],
        }
        context.output("surveyed.json").write_text(json.dumps(answers))
        return {}


class Shifter(Node):
    """Works batch by batch on a value made from all batches."""

    Config = WriterConfig
    inputs = {"spectra": SPECTRA, "csms": CSMS}
    outputs = {"mean": Port("mean")}
    prepared_outputs = ("mean",)

    def files(self):
        return ["shifted.csv"]

    def prepare(self, context, csms):
        return {"mean": csms.select(pl.col("search_score").mean())}

    def run(self, context, spectra, csms, mean):
        context.append("shifted.csv", csms.select(pl.col("search_score") - mean.item()))
        context.notes.count("spectra seen", len(spectra))
        return {}
