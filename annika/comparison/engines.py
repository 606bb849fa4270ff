"""Reading other engines' tables through pyXLMS (Birklbauer et al.), which the extra `engines` installs."""

import io
import warnings
from contextlib import redirect_stderr
from importlib.util import find_spec
from pathlib import Path

import polars as pl

from annika.comparison.layouts import MZIDENTML, Layout
from annika.errors import InputError
from annika.results.sheet import Sheet

PAIR_SCHEMA = pl.Schema(
    {
        "peptide_a": pl.String,
        "link_a": pl.Int64,
        "peptide_b": pl.String,
        "link_b": pl.Int64,
        "decoy": pl.Boolean,
    }
)


def read_engine(path: Path, layout: Layout, sheet: Sheet | None) -> pl.DataFrame:
    """The cross-linked peptide pairs in PAIR_SCHEMA, but for those that the file says fail its threshold."""
    if not find_spec("pyXLMS"):
        raise InputError(
            f"{path} holds {layout.title}, and pyXLMS is needed to read that. Install annika with its extra "
            '`engines`, or run: pip install "pyXLMS>=2.0.6,<3"'
        )
    from pyXLMS import parser

    options, source = dict(layout.options), str(path)
    if layout is MZIDENTML:
        _use_installed_vocabulary()
    if sheet and (cells := _needed_cells(sheet, layout)).is_empty():
        return PAIR_SCHEMA.to_frame()
    try:
        # pyXLMS draws progress bars, and warns of details that a comparison does not use.
        with redirect_stderr(io.StringIO()), warnings.catch_warnings(action="ignore"):
            read = getattr(parser, str(layout.parser))
            found = (
                read(io.StringIO(cells.write_csv()), sep=",", **options) if sheet else read(source, **options)
            )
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


def _use_installed_vocabulary() -> None:
    """pyteomics, which pyXLMS reads mzIdentML with, would fetch the PSI-MS vocabulary from the network."""
    from psims.controlled_vocabulary.controlled_vocabulary import obo_cache

    obo_cache.use_remote = False
