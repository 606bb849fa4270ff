"""Where linked peptides lie in their proteins."""

from collections.abc import Mapping

import polars as pl

from annika.notes import Notes
from annika.proteins.fasta import Protein
from annika.results.schema import SIDES


def accessions(side: str) -> pl.Expr:
    """A list. Null where an imported table names no protein."""
    return pl.col(f"proteins_{side}").replace("", None).str.split(";")


def starts(side: str) -> pl.Expr:
    """The position of the peptide's first residue in each of `accessions`."""
    sites = pl.col(f"protein_link_{side}").replace("", None).str.split(";")
    return sites.cast(pl.List(pl.Int64), strict=False) - pl.col(f"link_{side}") + 1


def joined(items: pl.Expr) -> pl.Expr:
    return items.cast(pl.List(pl.String)).list.join(";")


def target_places(links: pl.DataFrame) -> pl.DataFrame:
    """Each `peptide`, `accession` and `start` of the target peptides, once."""
    sides = [
        links.lazy()
        .filter(~pl.col(f"decoy_{side}"))
        .select(peptide=f"peptide_{side}", accession=accessions(side), start=starts(side))
        for side in SIDES
    ]
    return pl.concat(sides).drop_nulls().explode("accession", "start").unique(maintain_order=True).collect()


def misfit(places: pl.DataFrame, proteins: Mapping[str, Protein]) -> str | None:
    """Why these are not the proteins that were searched, or None if every peptide is in its place."""
    names = places["accession"].unique(maintain_order=True).to_list()
    if absent := [name for name in names if name not in proteins]:
        return f"the FASTA lacks {absent[0]} ({len(absent):,} of the {len(names):,} proteins are missing)"
    sequences = pl.Series([proteins[name].sequence for name in names], dtype=pl.String)
    sequence = pl.col("accession").replace_strict(pl.Series(names, dtype=pl.String), sequences)
    index = pl.col("start") - numbering_of(pl.col("accession"), proteins) - 1
    found = pl.when(index >= 0).then(sequence.str.slice(index, pl.col("peptide").str.len_bytes()))
    # A peptide is spelled as in the first of its proteins, and isomers count as the same.
    there, stated = (text.str.replace_many(["I", "J"], ["L", "L"]) for text in (found, pl.col("peptide")))
    for peptide, accession, start in places.filter(there.ne_missing(stated)).iter_rows():
        return f"in the FASTA, {accession} does not have {peptide} at residue {start}"
    return None


def numbering_of(accession: pl.Expr, proteins: Mapping[str, Protein]) -> pl.Expr:
    """What `database.numbering` has added to the positions in this protein."""
    offsets = {name: protein.numbering for name, protein in proteins.items() if protein.numbering}
    return accession.replace_strict(offsets, default=0, return_dtype=pl.Int64)


def numbered_sequence(protein: Protein) -> str:
    """The sequence in which the tables' positions count from 1.

    A construct gets an X for each native residue before it, and loses the residues that are numbered below 1.
    """
    return "X" * protein.numbering + protein.sequence[max(-protein.numbering, 0) :]


def warn_of_tags(places: pl.DataFrame, file: str, notes: Notes) -> None:
    if len(early := places.filter(pl.col("start") < 1)):
        notes.warn(
            f"{file}: {len(early):,} linked peptides, as in {early['accession'][0]}, "
            "begin before residue 1 of the native numbering. Its sequences start at residue 1, so xiView and "
            "PRIDE cannot show what lies before. For an upload with those, search without database.numbering."
        )


def loops_as_pairs(loops: pl.DataFrame) -> pl.DataFrame:
    """Rows of `loop_links`, with the one peptide on both sides."""
    return loops.with_columns(
        pl.col(name).alias(f"{name}_{side}") for name in ("peptide", "proteins", "decoy") for side in SIDES
    )
