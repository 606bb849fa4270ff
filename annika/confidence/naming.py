"""What the FASTA headers say of each row's proteins: genes, descriptions and the contaminant flag."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from annika.proteins.fasta import Protein
from annika.proteins.headers import description_of, gene_of
from annika.results.schema import SIDES, Results

_SCHEMA = {"genes": pl.String, "descriptions": pl.String, "contaminant": pl.Boolean}


def named(results: Results, proteins: Mapping[str, Protein]) -> Results:
    """A decoy is named as its target is."""
    both, csms = [f"_{side}" for side in SIDES], results.unfiltered_csms
    if not proteins and "contaminant" in csms.columns:  # a stored table keeps what its search knew
        known = _stored(csms)
        links, pairs = (_looked_up(each, both, known) for each in (results.crosslinks, results.protein_pairs))
        return replace(results, crosslinks=links, protein_pairs=pairs)
    return replace(
        results,
        csms=_with_names(results.csms, both, proteins),
        unfiltered_csms=_with_names(csms, both, proteins),
        crosslinks=_with_names(results.crosslinks, both, proteins),
        protein_pairs=_with_names(results.protein_pairs, both, proteins),
        psms=_with_names(results.psms, [""], proteins),
        loop_links=_with_names(results.loop_links, [""], proteins),
    )


def _stored(csms: pl.DataFrame) -> pl.DataFrame:
    """Proteins count as contaminants if each of their CSMs is flagged, which gives each pair its own flag."""
    sides = [
        csms.select(
            "contaminant", **{name: f"{name}_{side}" for name in ("proteins", "genes", "descriptions")}
        )
        for side in SIDES
    ]
    by_list = pl.concat(sides).drop_nulls("proteins").group_by("proteins")
    return by_list.agg(pl.col("genes", "descriptions").first(), pl.col("contaminant").min())


def _with_names(table: pl.DataFrame, suffixes: list[str], proteins: Mapping[str, Protein]) -> pl.DataFrame:
    lists = pl.concat([table[f"proteins{suffix}"] for suffix in suffixes]).drop_nulls().unique()
    known = pl.DataFrame([_row(text, proteins) for text in lists], _SCHEMA, orient="row")
    return _looked_up(table, suffixes, known.with_columns(proteins=lists))


def _looked_up(table: pl.DataFrame, suffixes: list[str], known: pl.DataFrame) -> pl.DataFrame:
    def looked_up(name: str, suffix: str) -> pl.Expr:
        return pl.col(f"proteins{suffix}").replace_strict(
            known["proteins"], known[name], default=None, return_dtype=_SCHEMA[name]
        )

    return table.with_columns(
        *(looked_up(name, end).alias(name + end) for name in ("genes", "descriptions") for end in suffixes),
        contaminant=pl.any_horizontal(looked_up("contaminant", suffix) for suffix in suffixes),
    )


def _row(accessions: str, proteins: Mapping[str, Protein]) -> tuple[str | None, str | None, bool | None]:
    found = [proteins[name] for name in accessions.split(";") if name in proteins]
    genes, descriptions = (
        ";".join(dict.fromkeys(filter(None, (read(protein.header) for protein in found)))) or None
        for read in (gene_of, description_of)
    )
    return genes, descriptions, any(protein.contaminant for protein in found) if found else None
