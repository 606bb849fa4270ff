"""One input of a comparison, as the linked peptides that it accepts."""

from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from annika.comparison.engines import PAIR_SCHEMA, read_engine
from annika.comparison.layouts import MS_ANNIKA_CSMS, MS_ANNIKA_LINKS, OURS, known_tables, recognise
from annika.errors import InputError
from annika.results.schema import SIDES
from annika.results.sheet import Sheet
from annika.results.stored import stored_numbering

_LINKER_COLUMNS = ("linkers", "Crosslinker", "Linker")


@dataclass(frozen=True)
class Source:
    name: str
    kind: str  # the title of its layout
    pairs: pl.DataFrame  # the distinct target pairs: `peptide_a`, `link_a`, `peptide_b` and `link_b`
    decoys: int  # the distinct decoy pairs that stood beside them
    linkers: list[str] = field(default_factory=list)  # as far as the table names them
    numbering: dict[str, int] = field(default_factory=dict)  # `database.numbering` of a search by annika


def read_source(name: str, path: Path) -> Source:
    """`path` is a result folder or a table."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    table = _links_of_folder(path) if path.is_dir() else path
    recognised = recognise(table)
    if recognised is None:
        raise InputError(f"{table} is none of the tables that can be compared. Those are:\n{known_tables()}")
    layout, sheet = recognised
    numbering = {}
    if sheet and layout is OURS:
        if "csm_count" not in sheet:
            raise InputError(
                f"{table} is not annika's table of crosslinks. Give crosslinks.csv, or its folder."
            )
        pairs = _accepted(sheet, ("peptide_{}", "link_{}", "decoy_{}"), SIDES)
        numbering = stored_numbering(table.with_name(table.name.replace("crosslinks.csv", "csms.parquet")))
    elif sheet and layout is MS_ANNIKA_LINKS:
        pairs = _accepted(sheet, ("Sequence {}", "Position {}", "Decoy"), ("A", "B"))
    elif sheet and layout is MS_ANNIKA_CSMS:
        pairs = _accepted(sheet, ("Sequence {}", "Crosslinker Position {}", None), ("A", "B"))
    else:
        pairs = read_engine(table, layout, sheet)
    pairs = _normalised(pairs)
    targets = pairs.filter(~pl.col("decoy")).drop("decoy")
    linkers = {
        linker
        for column in _LINKER_COLUMNS
        for cell in (sheet.text(column).drop_nulls().unique() if sheet else ())
        for linker in cell.split(";")
    }
    return Source(name, layout.title, targets, len(pairs) - len(targets), sorted(linkers), numbering)


def _links_of_folder(folder: Path) -> Path:
    tables = [*folder.glob("crosslinks.csv")] or sorted(folder.glob("*crosslinks.csv"))
    if len(tables) != 1:
        found = f"has {' and '.join(table.name for table in tables)}" if tables else "has no crosslinks.csv"
        raise InputError(f"{folder} {found}. Give a folder that `annika run` wrote, or one table.")
    return tables[0]


def _accepted(sheet: Sheet, names: tuple[str, str, str | None], sides: tuple[str, str]) -> pl.DataFrame:
    """The rows of high confidence, if the table states one. `names` are those of peptide, site and decoy."""
    peptide, site, decoy = names
    sheet.require(name.format(side) for name in (peptide, site) for side in sides)
    columns = {}
    for ours, theirs in zip(SIDES, sides, strict=True):
        columns[f"peptide_{ours}"] = sheet.values(peptide.format(theirs), pl.String, needed=True)
        columns[f"link_{ours}"] = sheet.values(site.format(theirs), pl.Int64, needed=True)
    if decoy:
        first, second = (sheet.values(decoy.format(side), pl.Boolean) for side in sides)
    else:
        first, second = (sheet.text(f"{side} T/D").str.to_uppercase() == "D" for side in ("Alpha", "Beta"))
    pairs = pl.DataFrame(columns | {"decoy": (first | second).fill_null(False)}, PAIR_SCHEMA)
    return (
        pairs.filter(sheet.text("confidence").str.to_lowercase() == "high")
        if "confidence" in sheet
        else pairs
    )


def _normalised(pairs: pl.DataFrame) -> pl.DataFrame:
    """Each pair once, in bare letters, with a link to a terminus on the outer residue."""
    pairs = pairs.with_columns(
        pl.col("peptide_a", "peptide_b").str.to_uppercase().str.replace_all("[^A-Z]", "")
    )
    pairs = pairs.with_columns(
        pl.col(f"link_{side}").clip(1, pl.col(f"peptide_{side}").str.len_bytes().clip(1)) for side in SIDES
    )
    in_order = pl.format("{} {}", "peptide_a", "link_a") <= pl.format("{} {}", "peptide_b", "link_b")
    return pairs.with_columns(
        pl.when(in_order).then(f"{name}_{own}").otherwise(f"{name}_{other}").alias(f"{name}_{own}")
        for name in ("peptide", "link")
        for own, other in (SIDES, SIDES[::-1])
    ).unique(maintain_order=True)
