"""The kinds of data that flow between nodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    import polars as pl

    from annika.spectra.batch import SpectrumBatch

Source = tuple[str, str]  # a node's id and one of its outputs


@dataclass(frozen=True)
class Port:
    """An output can feed an input of the same kind."""

    kind: str
    # Joins the values of an input that lists several sources. Without it, an input takes one source.
    concat: Callable[[Sequence[Any]], Any] | None = field(default=None, compare=False)
    required: bool = field(default=True, compare=False)

    def optional(self) -> Self:
        """The same port as an input that may stay unconnected; `run` then gets None."""
        return replace(self, required=False)


def concat_tables(tables: Sequence["pl.DataFrame"]) -> "pl.DataFrame":
    import polars as pl

    return pl.concat(tables, how="diagonal_relaxed")


def _concat_batches(batches: Sequence["SpectrumBatch"]) -> "SpectrumBatch":
    return type(batches[0]).concat(batches)


SPECTRA = Port("spectra", _concat_batches)  # a SpectrumBatch
DATABASE = Port("database")  # a Database
CSMS = Port("csms", concat_tables)  # a polars frame in CSM_SCHEMA
PSMS = Port("psms", concat_tables)  # a polars frame in PSM_SCHEMA
RESULTS = Port("results")  # Results
