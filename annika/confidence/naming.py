"""What the FASTA headers say of each match's proteins: genes, descriptions and the contaminant flag."""

from collections.abc import Mapping, Sequence

import polars as pl

from annika.proteins.fasta import Protein
from annika.proteins.headers import description_of, gene_of


def with_names(
    matches: pl.DataFrame, suffixes: Sequence[str], proteins: Mapping[str, Protein]
) -> pl.DataFrame:
    """Fill the name columns of each suffix. A decoy is named as its target is.

    A match is a contaminant if one of its groups is. Without the FASTA, a stored table keeps what it has.
    """
    if not proteins:
        return matches
    lists = pl.concat([matches[f"proteins{suffix}"] for suffix in suffixes]).drop_nulls().unique()
    members = [[proteins[name] for name in text.split(";") if name in proteins] for text in lists]
    columns = []
    for column, read in (("genes", gene_of), ("descriptions", description_of)):
        texts = [dict.fromkeys(filter(None, (read(each.header) for each in own))) for own in members]
        names = pl.Series([";".join(own) or None for own in texts], dtype=pl.String)
        columns += [
            pl.col(f"proteins{suffix}")
            .replace_strict(lists, names, default=None, return_dtype=pl.String)
            .alias(column + suffix)
            for suffix in suffixes
        ]
    contaminants = pl.Series([name for name, each in proteins.items() if each.contaminant], dtype=pl.String)
    flags = (pl.col(f"group{suffix}").is_in(contaminants.implode()) for suffix in suffixes)
    return matches.with_columns(*columns, contaminant=pl.any_horizontal(flags))
