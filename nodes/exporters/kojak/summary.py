"""The `kojak_exporter` node."""

from typing import Any

import polars as pl

from annika.results.schema import SCAN_NUMBER, SPECTRUM_KEY
from annika.results.spreadsheet import guarded
from annika.workflow.context import Context

from ..places import joined
from ..searched import Searched
from .matches import KOJAK_VERSION, KojakWriter, decimals, winners, with_kojak_spelling

FILE = "results.kojak.txt"
NO_E_VALUE = "999"
_SCANS = pl.Schema(
    {
        "spectrum_file": pl.String(),
        "spectrum_index": pl.Int64(),
        "scan": pl.Int64(),
        "rt_minutes": pl.Float64(),
    }
)


class KojakExporter(KojakWriter):
    """Writes Kojak's summary table: a row for every MS2 scan, with its best match, before any FDR."""

    def files(self) -> list[str]:
        return [FILE]

    def run(
        self, context: Context, csms: pl.DataFrame, psms: pl.DataFrame | None, **inputs: Any
    ) -> dict[str, Any]:
        searched = Searched.of(inputs)
        matches = with_kojak_spelling(searched, winners(context, searched, csms, psms))
        rows = _ms2_scans(searched).join(matches, on=SPECTRUM_KEY, how="left", maintain_order="left_right")
        columns = _spectrum_columns() | _peptide_columns("a", 1) | _peptide_columns("b", 2)
        columns["Linker Mass"] = _number(pl.col("linker_mass").replace(0, None))
        # Kojak writes a table for each file, and so has no such column.
        if len(searched.files) > 1:
            columns["Spectrum File"] = guarded(pl.col("spectrum_file"))
        with context.output(FILE).open("wb") as file:
            file.write(f"Kojak version {KOJAK_VERSION}\n".encode())
            file.flush()
            rows.select(**columns).write_csv(file, separator="\t")
        context.notes.count("rows with a match", len(matches))
        context.notes.count("rows without one", rows["kind"].null_count())
        return {}


def _ms2_scans(searched: Searched) -> pl.DataFrame:
    """Read from the files again: no table of matches knows of the scans that have none."""
    rows = [
        (name, scan.index, scan.number, scan.rt_minutes)
        for name in searched.files
        for scan in searched.source.scans(name, level=2)
    ]
    return pl.DataFrame(rows, schema=_SCANS, orient="row")


def _number(value: pl.Expr) -> pl.Expr:
    return decimals(value, 4).fill_null("0")


def _e_value(name: str) -> pl.Expr:
    def spell(values: pl.Series) -> pl.Series:
        return pl.Series(
            [NO_E_VALUE if value is None else f"{value:.3e}" for value in values], dtype=pl.String
        )

    return pl.col(name).map_batches(spell, pl.String)


def _spectrum_columns() -> dict[str, pl.Expr]:
    return {
        "Scan Number": SCAN_NUMBER,
        "Ret Time": _number(pl.col("rt_minutes")),
        "Obs Mass": _number(pl.col("observed_mass")),
        "Charge": pl.col("charge").fill_null(0),
        "PSM Mass": _number(pl.col("calculated_mass")),
        "PPM Error": _number(pl.col("ppm")),
        "Score": _number(pl.col("score")),
        "dScore": _number(pl.col("lead")),
        "E-value": _e_value("e_value"),
    }


def _peptide_columns(side: str, number: int) -> dict[str, pl.Expr]:
    link = pl.col(f"link_{side}")
    # A loop-link's second site lies in its one peptide.
    sites = pl.coalesce(f"starts_{side}", "starts_a") + link - 1
    linked = pl.when(pl.col("kind").is_not_null()).then(link.fill_null(-1).cast(pl.String))
    return {
        f"Peptide #{number} Score": _number(pl.col(f"score_{side}")),
        f"Peptide #{number} E-value": _e_value(f"e_value_{side}"),
        f"Peptide #{number}": pl.col(f"modified_{side}").fill_null("-"),
        f"Linked AA #{number}": linked.fill_null("-"),
        f"Protein #{number}": joined(pl.col(f"proteins_{side}")).fill_null("-"),
        f"Protein #{number} Site": pl.when(link.is_not_null()).then(joined(sites)).fill_null("-"),
    }
