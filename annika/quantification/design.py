"""The design of an experiment: which sample each file or channel holds, and under which condition."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import networkx as nx
import polars as pl

from annika.errors import InputError, suggestion
from annika.results.sheet import Sheet, column_key
from annika.results.sheet_files import read_sheet

REQUIRED = ("file", "sample", "condition")
SDRF_NAMES = {
    "file": "comment[data file]",
    "sample": "source name",
    "channel": "comment[label]",
    "fraction": "comment[fraction identifier]",
}
SDRF_LINKER = "comment[cross-linker]"
_SDRF_REPEATS = r"(?i)(comment|characteristics) ?\["
_UNSTATED = r"(?i)^(label[ -]?free( sample)?|not (available|applicable))$"
_SUFFIXES = re.compile(r"(\.(mzml|mzxml|mgf|raw|d|wiff))*(\.(gz|zip))?$")


@dataclass(frozen=True)
class Design:
    path: Path
    # spectrum_file, channel (or null), sample, condition, fraction (a rank, or null), and `place` in the file
    rows: pl.DataFrame

    @property
    def files(self) -> list[str]:
        return self.rows["spectrum_file"].unique(maintain_order=True).to_list()

    @property
    def conditions(self) -> list[str]:
        """The first is the reference."""
        return self.rows["condition"].unique(maintain_order=True).to_list()

    @property
    def samples(self) -> pl.DataFrame:
        """Each sample with its condition and `mixture`: a number shared by those that were run together."""
        graph = nx.Graph((("file", f), ("sample", s)) for f, s in self.rows["spectrum_file", "sample"].rows())
        parts = enumerate(nx.connected_components(graph))
        mixtures = {name: number for number, part in parts for kind, name in part if kind == "sample"}
        samples = self.rows.select("sample", "condition").unique(maintain_order=True)
        return samples.with_columns(mixture=pl.col("sample").replace_strict(mixtures))

    def fault(self, faulty: pl.Expr, complaint: str) -> None:
        """Raise InputError for the first such row. The complaint may name its columns in braces."""
        for row in self.rows.filter(faulty).iter_rows(named=True):
            raise InputError(f"{self.path}, {row['place']}: {complaint.format(**row)}")


def read_design(path: Path, inputs: Collection[str]) -> Design:
    """A table or an SDRF file, checked against the `spectrum_file` of each input."""
    sheet = read_sheet(path, [*REQUIRED, "channel", "fraction", *SDRF_NAMES.values()], _SDRF_REPEATS)
    if sheet is None or sheet.cells.is_empty():
        raise InputError(
            f"{path} is no design. It needs a header with the columns file, sample and condition, "
            "and a row for each file or channel. An SDRF file serves as well."
        )
    columns = _sdrf(sheet) if SDRF_NAMES["file"] in sheet else _plain(sheet)
    places = [f"{sheet.unit} {number}" for number in sheet.numbers]
    files = [_input(name, inputs, f"{path}, {at}") for name, at in zip(columns["file"], places, strict=True)]
    rows = pl.DataFrame(columns | {"spectrum_file": pl.Series(files), "place": pl.Series(places)})
    number = pl.col("fraction").str.extract(r"^[A-Za-z _]*([0-9]{1,6})$").cast(pl.Int64)
    Design(path, rows).fault(
        number.is_null() & pl.col("fraction").is_not_null(),
        "the fraction is '{fraction}'. Number the fractions in their order, as in 2 or F2.",
    )
    names = pl.col("sample", "condition").str.normalize("NFC").str.replace_all(r"\s+", " ")
    design = Design(path, rows.with_columns(names, fraction=number.rank("dense")))
    _check(design, inputs)
    return design


def _plain(sheet: Sheet) -> dict[str, pl.Series]:
    sheet.require(REQUIRED)
    needed = {name: sheet.values(name, pl.String, needed=True) for name in REQUIRED}
    return needed | {name: _stated(sheet.text(name)) for name in ("channel", "fraction")}


def _sdrf(sheet: Sheet) -> dict[str, pl.Series]:
    sheet.require([SDRF_NAMES["sample"]])
    factors = [name for name in sheet.cells.columns if column_key(name).startswith("factorvalue")]
    if not factors:
        raise InputError(f"{sheet.path} names no conditions. Add a column such as factor value[treatment].")
    values = (sheet.values(name, pl.String, needed=True) for name in factors)
    columns = {
        name: sheet.values(title, pl.String, needed=True) if name in REQUIRED else _stated(sheet.text(title))
        for name, title in SDRF_NAMES.items()
    }
    # Unlabelled samples that share a file can only differ in the linker.
    if columns["channel"].is_null().all() and columns["file"].is_duplicated().any():
        columns["channel"] = _stated(sheet.text(SDRF_LINKER))
    return columns | {"condition": pl.select(pl.concat_str(*values, separator=", ")).to_series()}


def _stated(cells: pl.Series) -> pl.Series:
    """A term's name out of `NT=name;AC=...`, and a whole number as it was before a spreadsheet saw it."""
    text = (
        pl.lit(cells).str.replace(r"(?i)^(?:.*;)?\s*NT=([^;]*).*", "$1").str.replace(r"^(\d+)[.,]0+$", "$1")
    )
    return pl.select(pl.when(~text.str.contains(_UNSTATED)).then(text.str.strip_chars())).to_series()


def _input(typed: str, inputs: Collection[str], place: str) -> str:
    """The input that a cell means. Folders, letter case and the format may differ, where that is clear."""
    if typed in inputs:
        return typed
    parts = _parts(typed)
    found = [
        name for name in inputs if all(a == b for a, b in zip(parts[::-1], _parts(name)[::-1], strict=False))
    ]
    if len(found) > 1:
        raise InputError(f"{place}: '{typed}' may be {' or '.join(found)}. Write one of these.")
    if not found:
        raise InputError(
            f"{place}: '{typed}' is not among the inputs. {suggestion(typed, inputs)} "
            "If it is missing, add it to the inputs or remove the row."
        )
    return found[0]


def _parts(name: str) -> tuple[str, ...]:
    return PurePosixPath(_SUFFIXES.sub("", name.casefold().replace("\\", "/").rstrip("/"), 1)).parts or ("",)


def _check(design: Design, inputs: Collection[str]) -> None:
    if absent := [name for name in inputs if name not in design.files]:
        raise InputError(
            f"{design.path} has no row for {', '.join(absent)}. Add it, or leave that out of the inputs."
        )
    for name in ("channel", "fraction"):
        empty = pl.col(name).is_null()
        design.fault(empty & ~empty.all(), f"the {name} is empty. Give it in every row or in none.")
    for name in ("sample", "condition"):
        text = pl.col(name)
        design.fault(
            text != text.first().over(text.str.to_lowercase().str.replace_all(r"\s", "")),
            f"the {name} '{{{name}}}' is spelled another way above. Spell it alike, or name it differently.",
        )
    design.fault(
        pl.col("condition") != pl.col("condition").first().over("sample"),
        "the sample '{sample}' has another condition above. Give each sample a name of its own.",
    )
    design.fault(
        pl.col("fraction").ne_missing(pl.col("fraction").first().over("spectrum_file")),
        "{spectrum_file} is another fraction above. A file holds one fraction.",
    )
    design.fault(
        pl.col("channel").is_null() & ~pl.col("spectrum_file").is_first_distinct(),
        "{spectrum_file} is listed twice. If it holds several samples, name each one's `channel`.",
    )
