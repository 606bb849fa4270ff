"""Reading other engines' tables through pyXLMS (Birklbauer et al.), which the extra `engines` installs."""

import io
import re
import warnings
from contextlib import redirect_stderr
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from zipfile import ZipFile

import polars as pl

from annika.comparison.layouts import MEROX_ARCHIVE, MZIDENTML, Layout
from annika.errors import InputError
from annika.results.sheet import Sheet
from annika.runtime.files import decode

PAIR_SCHEMA = pl.Schema(
    {
        "peptide_a": pl.String,
        "link_a": pl.Int64,
        "peptide_b": pl.String,
        "link_b": pl.Int64,
        "decoy": pl.Boolean,
    }
)
# MeroX and mzIdentML put an N-terminus at position 0, for which pyXLMS would refuse the whole file.
_MEROX_N_TERMINUS = "{0"
_MEROX_TABLE = "Result.csv"
_MEROX_PEPTIDE = re.compile(r";[\[{][A-Za-z]+[\]}](?=;)")


def read_engine(path: Path, layout: Layout, sheet: Sheet | None) -> pl.DataFrame:
    """The cross-linked peptide pairs in PAIR_SCHEMA, but for those that the file says fail its threshold."""
    if not find_spec("pyXLMS"):
        raise InputError(
            f"{path} holds {layout.title}, and pyXLMS is needed to read that. Install annika with its extra "
            '`engines`, or run: pip install "pyXLMS>=2.0.6,<3"'
        )
    from pyXLMS import parser

    if layout is MZIDENTML:
        _use_installed_vocabulary()
    cells = _needed_cells(sheet, layout) if sheet else None
    if cells is not None and cells.is_empty():
        return PAIR_SCHEMA.to_frame()
    try:
        # pyXLMS draws progress bars, and warns of details that a comparison does not use.
        with redirect_stderr(io.StringIO()), warnings.catch_warnings(action="ignore"):
            read = partial(getattr(parser, str(layout.parser)), **layout.options)
            found = read(_whole_file(path, layout)) if cells is None else read(_as_csv(cells), sep=",")
    except Exception as error:  # it raises whatever the cell that it cannot parse leads to
        reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        raise InputError(
            f"{path} looks like {layout.title}, but pyXLMS cannot read it ({reason}). "
            "Export it again, unchanged, from the engine."
        ) from None
    rows = [
        (
            *(link.alpha_peptide, link.alpha_peptide_crosslink_position),
            *(link.beta_peptide, link.beta_peptide_crosslink_position),
            bool(link.alpha_decoy or link.beta_decoy),
        )
        for link in found["crosslinks"] or found["crosslink-spectrum-matches"]
        if (link.additional_information or {}).get("pass_threshold", True)
    ]
    return pl.DataFrame(rows, PAIR_SCHEMA, orient="row")


def _needed_cells(sheet: Sheet, layout: Layout) -> pl.DataFrame:
    """The distinct rows of the columns that say what is linked. pyXLMS's time grows with the cells."""
    sheet.require(layout.columns)
    cells = pl.DataFrame([sheet.text(name).alias(name) for name in layout.columns])
    if layout.crosslink_rows and layout.crosslink_rows[0] in sheet:
        name, pattern = layout.crosslink_rows
        cells = cells.filter(sheet.text(name).str.contains(pattern))
    return cells.unique(maintain_order=True).with_columns(pl.lit(1).alias(name) for name in layout.unused)


def _as_csv(cells: pl.DataFrame) -> io.StringIO:
    return io.StringIO(cells.with_columns(pl.col(pl.String).replace(_MEROX_N_TERMINUS, "{1")).write_csv())


def _whole_file(path: Path, layout: Layout) -> io.BytesIO | str:
    """A file that is no plain table, with each link to an N-terminus moved to the first residue."""
    if layout is MZIDENTML:
        return io.BytesIO(path.read_bytes().replace(b' location="0"', b' location="1"'))
    if layout is not MEROX_ARCHIVE:
        return str(path)
    with ZipFile(path) as archive:
        lines = decode(archive.read(_MEROX_TABLE)).splitlines()
    # Mono-links and loop-links have one peptide.
    pairs = "\n".join(line for line in lines if len(_MEROX_PEPTIDE.findall(line)) > 1)
    with ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(_MEROX_TABLE, pairs.replace(f";{_MEROX_N_TERMINUS}", ";{1"))
    return buffer


def _use_installed_vocabulary() -> None:
    """pyteomics, which pyXLMS reads mzIdentML with, would fetch the PSI-MS vocabulary from the network."""
    from psims.controlled_vocabulary import obo_cache  # type: ignore[import-untyped]

    obo_cache.use_remote = False
