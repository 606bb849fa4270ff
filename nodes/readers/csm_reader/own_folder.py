"""What a result folder holds beside its csms.parquet: single peptides, verdicts and the numbering."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from annika.errors import InputError
from annika.notes import Notes
from annika.results.schema import PSM_SCHEMA, conform
from annika.results.sheet_files import read_sheet
from annika.results.stored import stored_numbering

CSMS_FILE = "csms.parquet"


def _beside(path: Path, name: str) -> Path | None:
    """The file of this name that the same Validator wrote, if `path` is its csms.parquet."""
    sibling = path.with_name(path.name.removesuffix(CSMS_FILE) + name)
    return sibling if path.name.endswith(CSMS_FILE) and sibling.is_file() else None


def single_peptides(path: Path, notes: Notes) -> pl.DataFrame:
    """The linear peptides, mono-links and loop-links of the search, unfiltered and with decoys."""
    stored = _beside(path, "psms.parquet")
    if stored is None:
        if _beside(path, "psms.csv"):
            notes.remark(
                f"{path} has no psms.parquet beside it, which earlier versions did not write. Its loop-links "
                "and mono-links are left out, since their FDR needs the decoys. To have them, search again."
            )
        return PSM_SCHEMA.to_frame()
    sheet = read_sheet(stored, ())
    if sheet is None or "kind" not in sheet:
        raise InputError(f"{stored} is no table of single peptides. Copy the result folder again.")
    notes.count("single peptides read", len(sheet.cells))
    return conform(sheet.cells, PSM_SCHEMA, keep_others=True)


def warn_of_rejections(path: Path, notes: Notes) -> None:
    """csms.parquet is as the search left it, so links that a person has rejected would come back unseen."""
    if links := _beside(path, "crosslinks.csv"):
        sheet = read_sheet(links, ["decision"])
        if sheet and (rejected := (sheet.text("decision") == "reject").sum()):
            notes.warn(
                f"{links} has {rejected:,} rejected links, which {path.name} still holds. To keep them out, "
                f"add --decisions {links}"
            )


def common_numbering(paths: Mapping[str, Path]) -> dict[str, int]:
    """The `database.numbering` of the searches, which must agree, or one residue would have two numbers."""
    stored = {label: stored_numbering(path) for label, path in paths.items()}
    numbering = {accession: offset for own in stored.values() for accession, offset in own.items()}
    for label, own in stored.items():
        others = [name for name, offset in numbering.items() if own.get(name, 0) != offset]
        if others and paths[label].name.endswith(CSMS_FILE) and (named := _named(paths[label], others)):
            raise InputError(
                f"The tables number {named} differently: {label} adds {own.get(named, 0)} to its positions, "
                f"and another adds {numbering[named]}. Search them with the same database.numbering."
            )
    return numbering


def _named(path: Path, accessions: list[str]) -> str | None:
    """The first of these proteins that the table names."""
    with path.open("rb") as file:
        lists = pl.read_parquet(file, columns=["proteins_a", "proteins_b"]).unpivot()["value"].unique()
    named = set(lists.str.split(";").explode())
    return next((accession for accession in accessions if accession in named), None)
