"""What a finished run gives back."""

from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from annika.errors import InputError
from annika.results.schema import Results


class RunResult:
    """The tables are those of the workflow's first validator, as its CSV files hold them."""

    def __init__(self, out: Path, record: dict[str, Any], results: Results | None) -> None:
        self.out = out
        self.record = record  # what run.json holds
        self.warnings: list[str] = record["warnings"]
        self.validated = results is not None
        self.results = results  # decoys included

    @cached_property
    def _tables(self) -> dict[str, pl.DataFrame]:
        if self.results is None:
            raise InputError("This workflow has no validator, so it gives no tables. Add one.")
        return self.results.shown()

    @property
    def csms(self) -> pl.DataFrame:
        return self._tables["csms"]

    @property
    def crosslinks(self) -> pl.DataFrame:
        return self._tables["crosslinks"]

    @property
    def protein_pairs(self) -> pl.DataFrame:
        return self._tables["protein_pairs"]

    @property
    def psms(self) -> pl.DataFrame:
        return self._tables["psms"]

    @property
    def loop_links(self) -> pl.DataFrame:
        return self._tables["loop_links"]

    def __repr__(self) -> str:
        return f"<RunResult in {self.out}>"
