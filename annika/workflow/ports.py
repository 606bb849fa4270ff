"""The kinds of data that flow between nodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import polars as pl

Source = tuple[str, str]  # a node's id and one of its outputs


@dataclass(frozen=True)
class Port:
    """An output can feed an input of the same kind."""

    kind: str
    # Joins the values of an input that lists several sources. Without it, an input takes one source.
    concat: Callable[[Sequence[Any]], Any] | None = field(default=None, compare=False)
    required: bool = field(default=True, compare=False)
    # Whether an input that the workflow leaves out connects itself to the nearest output of its kind.
    automatic: bool = field(default=False, compare=False)

    def optional(self) -> Self:
        """The same port as an input that may stay unconnected; `run` then gets None."""
        return replace(self, required=False)


def concat_tables(tables: Sequence[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(tables, how="diagonal_relaxed")


def _concat(parts: Sequence[Any]) -> Any:
    return type(parts[0]).concat(parts)


SPECTRA = Port("spectra", _concat)  # a SpectrumBatch
SOURCE = Port("spectrum source", _concat, automatic=True)  # a SpectrumSource
PROTEINS = Port("protein sequences", _concat, automatic=True)  # Proteins
SETTINGS = Port("search settings", automatic=True)  # SearchSettings
CALIBRATION = Port("calibration", concat_tables, automatic=True)  # the frame of a Calibration
MASS_SHIFTS = Port("mass shifts", concat_tables, automatic=True)  # a polars frame in MASS_SHIFT_SCHEMA
DATABASE = Port("database")  # a Database
CSMS = Port("csms", concat_tables)  # a polars frame in CSM_SCHEMA
PSMS = Port("psms", concat_tables)  # a polars frame in PSM_SCHEMA
RESULTS = Port("results")  # Results
DISTANCES = Port("distances")  # a Measured for each structure
QUANTITIES = Port("quantities")  # a Quantified, or None without a design
