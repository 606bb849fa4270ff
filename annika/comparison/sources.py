"""One input of a comparison, as the linked peptides that it accepts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from annika.comparison.differences import recorded_settings
from annika.comparison.engines import PAIR_SCHEMA, read_engine
from annika.comparison.layouts import MS_ANNIKA_CSMS, MS_ANNIKA_LINKS, OURS, known_tables, recognise
from annika.errors import InputError
from annika.results.schema import SIDES
from annika.results.sheet import Sheet
from annika.results.sheet_files import read_sheet
from annika.results.stored import stored_numbering
from annika.structures.links import needs_two_molecules
from annika.structures.ranges import EVIDENCE, with_likely_shifts

_LINKER_COLUMNS = ("linkers", "Crosslinker", "Linker")
# What a link is measured by, beside its stated residues. These values stand where a table says no more.
CLAIM = {"likely_a": "0", "likely_b": "0", "two_molecules": False}
_LINK_TYPES = {
    **{
        f"{name}_{side}": pl.String()
        for name in ("proteins", "protein_link", "possible_links")
        for side in SIDES
    },
    **{"site": pl.String(), "site_probability": pl.Float64(), "homomeric": pl.Boolean()},
    "crosslink_id": pl.Int64(),
}
_CSM_TYPES = {
    **EVIDENCE,
    **{f"label_{side}": pl.String() for side in SIDES},
    **{f"heavy_{side}": pl.Boolean() for side in SIDES},
    **{"crosslink_id": pl.Int64(), "confidence": pl.String()},
}


@dataclass(frozen=True)
class Source:
    name: str
    kind: str  # the title of its layout
    pairs: pl.DataFrame  # the distinct target pairs: `peptide_a`, `link_a`, `peptide_b`, `link_b` and CLAIM
    decoys: int  # the distinct decoy pairs that stood beside them
    linkers: list[str] = field(default_factory=list)  # as far as the table names them
    numbering: dict[str, int] = field(default_factory=dict)  # `database.numbering` of a search by annika
    settings: dict[str, str] = field(default_factory=dict)  # of a result folder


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
        claims = _claims(sheet, table.with_name(table.name.replace("crosslinks.csv", "csms.csv")))
        pairs = _accepted(sheet, ("peptide_{}", "link_{}", "decoy_{}"), SIDES, claims)
        numbering = stored_numbering(table.with_name(table.name.replace("crosslinks.csv", "csms.parquet")))
    elif sheet and layout is MS_ANNIKA_LINKS:
        pairs = _accepted(sheet, ("Sequence {}", "Position {}", "Decoy"), ("A", "B"))
    elif sheet and layout is MS_ANNIKA_CSMS:
        pairs = _accepted(sheet, ("Sequence {}", "Crosslinker Position {}", None), ("A", "B"))
    else:
        pairs = read_engine(table, layout, sheet)
    unstated = (pl.lit(value).alias(name) for name, value in CLAIM.items() if name not in pairs)
    pairs = _normalised(pairs.with_columns(unstated))
    targets = pairs.filter(~pl.col("decoy")).drop("decoy")
    linkers = {
        linker
        for column in _LINKER_COLUMNS
        for cell in (sheet.text(column).drop_nulls().unique() if sheet else ())
        for linker in cell.split(";")
    }
    kind = "annika's crosslinks of high confidence" if layout is OURS else layout.title
    settings = recorded_settings(path) if path.is_dir() else {}
    return Source(name, kind, targets, len(pairs) - len(targets), sorted(linkers), numbering, settings)


def _claims(links: Sheet, csm_file: Path) -> pl.DataFrame:
    """CLAIM for each row of annika's crosslinks, as the structure mapper works it out from their CSMs."""
    sheet = read_sheet(csm_file, _CSM_TYPES) if csm_file.is_file() else None
    csms = _typed(sheet, _CSM_TYPES) if sheet else pl.DataFrame(schema=_CSM_TYPES)
    two_molecules = needs_two_molecules(csms.filter(confidence="high"), {}).fill_null(False)
    claims = with_likely_shifts(_typed(links, _LINK_TYPES), csms, ["crosslink_id"])
    return claims.with_columns(two_molecules=two_molecules).select(*CLAIM)


def _typed(sheet: Sheet, types: Mapping[str, pl.DataType]) -> pl.DataFrame:
    """These columns. Those that an earlier release did not write are empty."""
    table = pl.DataFrame({name: sheet.values(name, kind) for name, kind in types.items() if name in sheet})
    return table.with_columns(
        pl.lit(None, kind).alias(name) for name, kind in types.items() if name not in sheet
    )


def _links_of_folder(folder: Path) -> Path:
    tables = [*folder.glob("crosslinks.csv")] or sorted(folder.glob("*crosslinks.csv"))
    if len(tables) != 1:
        found = f"has {' and '.join(table.name for table in tables)}" if tables else "has no crosslinks.csv"
        raise InputError(f"{folder} {found}. Give a folder that `annika run` wrote, or one table.")
    return tables[0]


def _accepted(
    sheet: Sheet,
    names: tuple[str, str, str | None],
    sides: tuple[str, str],
    claims: pl.DataFrame | None = None,
) -> pl.DataFrame:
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
    pairs = pairs if claims is None else pairs.hstack(claims)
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
        for name in ("peptide", "link", "likely")
        for own, other in (SIDES, SIDES[::-1])
    ).unique(maintain_order=True)
