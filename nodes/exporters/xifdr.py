"""The `xifdr_exporter` node."""

from typing import Any

import polars as pl

from annika.results.schema import Results
from annika.results.spreadsheet import write_table
from annika.workflow.context import Context
from annika.workflow.node import Node, WriterConfig
from annika.workflow.ports import RESULTS

from .places import accessions, joined, starts
from .xi_format import DECOY_PREFIX, NUMBERED_SIDES, xi_sequences


class XifdrExporter(Node):
    """Writes xiFDR's input: each spectrum's best CSM, whatever its q-value, decoys included."""

    Config = WriterConfig
    inputs = {"results": RESULTS}

    def files(self) -> list[str]:
        return ["xifdr.csv"]

    def run(self, context: Context, results: Results) -> dict[str, Any]:
        csms = results.csms.filter(pl.col("confidence") != "rejected", rank=1)
        columns: dict[str, pl.Expr | pl.Series] = {
            # Scan numbers can be absent or repeated, so they cannot tell the CSMs apart.
            "psmid": pl.format("{}:{}", "spectrum_file", "spectrum_index"),
            "run": pl.col("spectrum_file"),
            "scan": pl.coalesce("scan", "spectrum_index"),
        }
        for number, side in NUMBERED_SIDES:
            decoy, names = pl.col(f"decoy_{side}"), accessions(side)
            columns |= {
                f"peptide{number}": xi_sequences(csms, side),
                f"peptide link {number}": pl.col(f"link_{side}"),
                f"is decoy {number}": decoy,
                f"accession{number}": joined(
                    pl.when(decoy).then(names.list.eval(DECOY_PREFIX + pl.element())).otherwise(names)
                ),
                f"peptide position {number}": joined(starts(side)),
                f"peptide{number} score": pl.col(f"score_{side}"),
            }
        columns |= {
            "precursor charge": pl.col("charge"),
            "score": pl.col("score"),
            "crosslinker": pl.col("linker"),
            "crossLinkerModMass": pl.col("linker_mass"),
            "experimental mz": pl.col("precursor_mz"),
            "calculated mass": pl.col("calculated_mass"),
        }
        table = csms.select(**columns)
        if unplaced := len(table) - len(table.drop_nulls(["accession1", "accession2"])):
            context.notes.warn(
                f"{unplaced:,} CSMs in {context.output('xifdr.csv').name} name no protein, so xiFDR cannot "
                "tell their links within a protein from those between two."
            )
        write_table(table, context.output("xifdr.csv"))
        context.notes.count("CSMs written", len(table))
        return {}
