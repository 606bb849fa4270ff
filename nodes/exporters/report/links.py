"""The crosslinks that the table lists, and the proteins that the map draws."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from annika.notes import Notes
from annika.proteins.fasta import Protein
from annika.proteins.headers import description_of, gene_of
from annika.results.schema import IS_DECOY, SIDES, SPECTRUM_KEY, Results, at_least

MAX_LINKS = 10_000
MAX_DESCRIPTION = 120  # characters

_SHOWN = [
    *(
        f"{name}_{side}"
        for name in ("peptide", "modified", "link", "proteins", "protein_link", "possible_links")
        for side in SIDES
    ),
    *("link_type", "overlapping", "csm_count", "confidence", "spectrum_file", "charge"),
]
_DECIMALS = {
    "site_probability": 2,
    "score": 2,
    "q_value": 5,
    "site_q_value": 5,
    "pep": 5,
    "score_a": 2,
    "score_b": 2,
    "precursor_error_ppm": 1,
    "rt_minutes": 2,
}


def listed_links(results: Results, notes: Notes) -> tuple[pl.DataFrame, list[str]]:
    """Target crosslinks, surest first, each with the columns of its best CSM; and what is left out."""
    links = results.crosslinks.filter(~IS_DECOY).sort("q_value", -pl.col("score"), maintain_order=True)
    left_out = []
    if len(links) > MAX_LINKS:
        notes.count("crosslinks beyond the report's limit", len(links) - MAX_LINKS)
        left_out.append(
            f"The map and the table hold the {MAX_LINKS:,} crosslinks with the lowest q-values, of "
            f"{len(links):,}. The counts and charts cover them all, and so does crosslinks.csv."
        )
    best = results.csms.filter(rank=1).select(*SPECTRUM_KEY, pl.exclude(links.columns))
    return links.head(MAX_LINKS).join(best, on=SPECTRUM_KEY, how="left", maintain_order="left"), left_out


def listed_loops(results: Results) -> pl.DataFrame:
    """The accepted loop-links, surest first, for the map."""
    loops = results.loop_links.filter(~pl.col("decoy"), at_least("medium")).head(MAX_LINKS)
    sites = (f"{name}_{side}" for name in ("link", "protein_link") for side in SIDES)
    return loops.select("peptide", "proteins", *sites, "psm_count", "confidence")


def link_columns(links: pl.DataFrame) -> dict[str, list[Any]]:
    numbers = [
        pl.when(pl.col(name).is_finite()).then(pl.col(name).cast(pl.Float64).round(decimals))
        for name, decimals in _DECIMALS.items()
    ]
    # The page falls back on the bare sequence, so most peptides are spelled once.
    spelled = [
        pl.when(pl.col(f"modified_{side}") != pl.col(f"peptide_{side}")).then(f"modified_{side}")
        for side in SIDES
    ]
    return links.with_columns(spelled).select(*_SHOWN, *numbers).to_dict(as_series=False)


def mapped_proteins(
    known: Mapping[str, Protein], links: pl.DataFrame, loops: pl.DataFrame
) -> list[tuple[str, int, str]]:
    """Accession, length and description of each linked protein that the FASTA files hold."""
    lists = pl.concat([*(links[f"proteins_{side}"] for side in SIDES), loops["proteins"]])
    named = lists.drop_nulls().str.split(";").explode()
    proteins = [known[accession] for accession in named.unique(maintain_order=True) if accession in known]
    return [
        (each.accession, len(each.sequence), "Contaminant: " * each.contaminant + caption_of(each.header))
        for each in proteins
    ]


def caption_of(header: str) -> str:
    """The description and the gene, by which people search."""
    gene = gene_of(header)
    return description_of(header)[:MAX_DESCRIPTION] + (f" ({gene})" if gene else "")
