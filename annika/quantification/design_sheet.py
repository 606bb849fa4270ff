"""Finding a design's columns in a table, under the headers that labs and SDRF files give them."""

from pathlib import Path

import polars as pl

from annika.errors import InputError
from annika.results.sheet import Sheet, column_key
from annika.results.sheet_files import read_sheet


def _numbered(*names: str) -> tuple[str, ...]:
    return tuple(f"{name} {ending}" for ending in ("", "no", "nr", "number", "id") for name in names)


# By column, its headers. Letter case, spaces and punctuation do not count.
HEADERS = {
    "file": (
        *("file", "file name", "raw file", "raw file name", "spectrum file", "data file", "ms file"),
        *("mzml file", "mgf file", "file path", "files"),
    ),
    "sample": (*_numbered("sample"), "sample name", "samples"),
    "condition": ("condition", "condition name", "conditions", "group", "treatment"),
    "channel": ("channel", "tmt channel"),
    "fraction": (*_numbered("fraction", "frac"), "fractions"),
    "pair": _numbered("pair", "subject", "donor", "patient"),
    "replicate": _numbered("replicate", "biological replicate", "bio replicate", "bio rep", "rep"),
    "injection": _numbered("injection", "technical replicate", "tech replicate", "tech rep"),
}
SDRF_HEADERS = {
    "file": "comment[data file]",
    "sample": "source name",
    "channel": "comment[label]",
    "fraction": "comment[fraction identifier]",
    "pair": "pair",
    "injection": "comment[technical replicate]",
}
SDRF_LINKER = "comment[cross-linker]"
REQUIRED = ("file", "sample", "condition")
_SDRF_REPEATS = r"(?i)(comment|characteristics) ?\["
_UNSTATED = r"(?i)^(label[ -]?free( sample)?|not (available|applicable))$"


def read_design_sheet(path: Path) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """Return the rows as text, each with its `place`, and sentences on what was read.

    The columns are those of HEADERS but for `replicate`, which goes into `sample` or `injection`.
    """
    known = [*(header for headers in HEADERS.values() for header in headers), *SDRF_HEADERS.values()]
    sheet = read_sheet(path, known, _SDRF_REPEATS, enough=len(REQUIRED))
    if sheet is None or sheet.cells.is_empty():
        raise InputError(
            f"{path} is no design. It needs a header with the columns file, sample and condition, "
            "and a row for each file or channel. An SDRF file serves as well."
        )
    rows, remarks = _sdrf_rows(sheet) if SDRF_HEADERS["file"] in sheet else _plain_rows(sheet)
    source = f"the sheet '{sheet.title}' of {path.name}" if sheet.title else path.name
    rows = rows.with_columns(
        pl.col("sample", "condition", "pair").str.normalize("NFC").str.replace_all(r"\s+", " "),
        place=pl.Series([f"{sheet.unit} {number}" for number in sheet.numbers]),
    )
    return rows, (f"The design was read from {source}.", *remarks)


def _plain_rows(sheet: Sheet) -> tuple[pl.DataFrame, list[str]]:
    headers = {name: header for name in HEADERS if (header := _header_of(sheet, name))}
    identifies_samples = "sample" if "sample" in headers or "replicate" not in headers else "replicate"
    needed = ("file", identifies_samples, "condition")
    sheet.require(headers.get(name, name) for name in needed)
    rows = pl.DataFrame(
        {name: (_filled if name in needed else _stated)(sheet, headers.get(name, name)) for name in HEADERS}
    )
    remarks = [
        f"The column '{header}' gives the {name}."
        for name, header in headers.items()
        if column_key(header) != name
    ]
    if unused := [f"'{header}'" for header in sheet.cells.columns if header not in headers.values()]:
        remarks.append(f"These columns are not used: {', '.join(unused)}.")
    if "replicate" in headers:
        rows, remark = _with_replicates(sheet, rows, headers["replicate"])
        remarks.append(remark)
    return rows.drop("replicate"), remarks


def _header_of(sheet: Sheet, name: str) -> str | None:
    """The table's header for a column. The column's own name goes before any other spelling."""
    keys = set(map(column_key, HEADERS[name]))
    found = [header for header in sheet.cells.columns if column_key(header) in keys]
    found = [header for header in found if column_key(header) == name] or found
    if len(found) > 1:
        raise InputError(
            f"{sheet.path}: is the {name} in the column '{found[0]}' or in '{found[1]}'? "
            f"Name that one `{name}`."
        )
    return next(iter(found), None)


def _with_replicates(sheet: Sheet, rows: pl.DataFrame, header: str) -> tuple[pl.DataFrame, str]:
    """Replicates are the samples where no column names those, and else injections of a sample."""
    replicate = pl.col("replicate")
    unpaired = "Equal numbers do not pair samples; only a column `pair` does."
    if rows["sample"].is_null().all():
        is_unique = (pl.col("condition").n_unique().over(replicate) == 1).all()
        names = pl.when(is_unique).then(replicate).otherwise(pl.format("{}_{}", "condition", replicate))
        return rows.with_columns(sample=names), f"Each replicate of a condition is a sample. {unpaired}"
    has_several = replicate.n_unique().over("sample") > 1
    if not rows.select(has_several.any()).item():
        return rows, f"Each sample is one replicate. {unpaired}"
    is_whole_condition = pl.col("sample").n_unique().over("condition") == 1
    is_unclear = has_several & (is_whole_condition | ("bio" in column_key(header)))
    for sample in rows.filter(is_unclear)["sample"]:
        raise InputError(
            f"{sheet.path}: the sample '{sample}' has several values in the column '{header}'. Were these "
            "prepared apart, or is it one preparation that was injected several times? In the first case "
            "give each a sample name of its own. In the second, name the column `injection`."
        )
    remark = "The replicates of one sample are taken as repeated injections."
    return rows.with_columns(injection=pl.concat_str(replicate, "injection", ignore_nulls=True)), remark


def _sdrf_rows(sheet: Sheet) -> tuple[pl.DataFrame, list[str]]:
    sheet.require([SDRF_HEADERS["sample"]])
    factors = [name for name in sheet.cells.columns if column_key(name).startswith("factorvalue")]
    if not factors:
        raise InputError(f"{sheet.path} names no conditions. Add a column such as factor value[treatment].")
    columns = {
        name: (_filled if name in REQUIRED else _stated)(sheet, header)
        for name, header in SDRF_HEADERS.items()
    }
    # Unlabelled samples that share a file can only differ in the linker.
    if columns["channel"].is_null().all() and columns["file"].is_duplicated().any():
        columns["channel"] = _stated(sheet, SDRF_LINKER)
    condition = pl.concat_str(*(_filled(sheet, name) for name in factors), separator=", ")
    remark = f"It is an SDRF file, whose conditions come from {' and '.join(factors)}."
    return pl.DataFrame(columns).with_columns(condition=condition), [remark]


def _filled(sheet: Sheet, header: str) -> pl.Series:
    cells = sheet.text(header)
    sheet.refuse(
        cells.is_null(),
        header,
        "Fill it in, or remove the row. If it was a merged cell, give the Excel file itself.",
    )
    return cells


def _stated(sheet: Sheet, header: str) -> pl.Series:
    """A term's name out of `NT=name;AC=...`, and a whole number as it was before a spreadsheet saw it."""
    text = pl.lit(sheet.text(header)).str.replace(r"(?i)^(?:.*;)?\s*NT=([^;]*).*", "$1")
    text = text.str.replace(r"^(\d+)[.,]0+$", "$1")
    return pl.select(pl.when(~text.str.contains(_UNSTATED)).then(text.str.strip_chars())).to_series()
