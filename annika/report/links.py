"""The documents of the crosslinks, of each one's CSMs, and of the linked proteins."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import polars as pl

from annika.curation import DECISION_COLUMNS
from annika.proteins.fasta import Protein
from annika.proteins.headers import description_of, gene_of
from annika.report.store import Document, as_json
from annika.results.schema import CONFIDENCES, IS_DECOY, SIDES, Results, at_least

LINKS_PER_PAGE = 10_000
MAX_DESCRIPTION = 120  # characters


def _both_sides(*names: str) -> list[str]:
    return [f"{name}_{side}" for name in names for side in SIDES]


LINK_COLUMNS = [
    "crosslink_id",
    *_both_sides("proteins", "protein_link", "possible_links", "group", "peptide", "link", "modified"),
    *("link_type", "site", "homomeric", "linkers", "csm_count", "files_identified"),
    *("score", "q_value", "pep", "site_probability", "confidence"),
]
CSM_COLUMNS = [
    *("number", "spectrum_file", "spectrum_index", "scan", "rt_minutes", "charge", "precursor_error_ppm"),
    *_both_sides("modified", "link", "score"),
    *("swapped", "linker", "score", "q_value", "pep", "confidence"),
]
LOOP_COLUMNS = [
    "peptide",
    "proteins",
    *_both_sides("link", "protein_link", "possible_links"),
    "site",
    "psm_count",
    "confidence",
]


class Listed(NamedTuple):
    """What the views can list."""

    links: pl.DataFrame  # surest first
    csms: pl.DataFrame  # by link, best first. Each has a `number`, which names its spectrum's document


def listed(results: Results) -> Listed:
    """The target crosslinks of any confidence with their CSMs, and those that a person has rejected."""
    results = results.without_evidence()
    accepted = results.accepted("low")
    rejected = results.crosslinks.filter(~IS_DECOY, confidence="rejected")
    rejected_csms = results.csms.join(rejected, on="crosslink_id", how="semi")
    surest = pl.col("confidence").cast(pl.Enum([*CONFIDENCES, "rejected"]))
    links = pl.concat([accepted.crosslinks, rejected]).sort(surest, -pl.col("score"), maintain_order=True)
    # A CSM's peptide a may be its link's peptide b.
    first_end = pl.concat_str(
        pl.col("proteins_a", "protein_link_a").str.split(";").list.first(), separator=" "
    )
    places = links.select("crosslink_id", link_place=pl.int_range(pl.len()), link_end=first_end)
    csms = (
        pl.concat([accepted.csms, rejected_csms])
        .join(places, on="crosslink_id", maintain_order="left")
        .with_columns(swapped=first_end.ne_missing(pl.col("link_end")))
        .sort("link_place", surest, -pl.col("score"), maintain_order=True)
        .with_row_index("number")
    )
    # The search box finds modifications by these. An unmodified peptide is not spelled twice.
    best = csms.unique("crosslink_id", keep="first").select(
        "crosslink_id",
        *(pl.when(pl.col(f"modified_{s}") != pl.col(f"peptide_{s}")).then(f"modified_{s}") for s in SIDES),
    )
    links = links.drop(_both_sides("modified"), strict=False)
    return Listed(links.join(best, on="crosslink_id", how="left", maintain_order="left"), csms)


def columns_of(table: pl.DataFrame) -> dict[str, list[Any]]:
    """A table as lists by column name. JSON has no NaN or infinity, so these become null."""
    numbers = pl.col(pl.Float32, pl.Float64)
    return table.with_columns(pl.when(numbers.is_finite()).then(numbers)).to_dict(as_series=False)


def link_pages(links: pl.DataFrame) -> list[Document]:
    pages = links.select(LINK_COLUMNS).iter_slices(LINKS_PER_PAGE)
    return [(f"links/{number}", as_json(columns_of(page))) for number, page in enumerate(pages)]


def verdicts(links: pl.DataFrame) -> list[dict[str, str]]:
    """The verdicts that the run applied, as rows of a decisions file."""
    rows = links.select(pl.col(*DECISION_COLUMNS).fill_null(""))
    return rows.filter((pl.col("decision") != "") | (pl.col("note") != "")).to_dicts()


def csm_documents(csms: pl.DataFrame) -> Iterator[Document]:
    by_link = csms.group_by("crosslink_id", maintain_order=True).agg(CSM_COLUMNS)
    for part in by_link.iter_slices(LINKS_PER_PAGE):
        names = pl.format("csms/{}", "crosslink_id")
        yield from part.select(name=names, text=pl.struct(CSM_COLUMNS).struct.json_encode()).iter_rows()


def map_document(results: Results, links: pl.DataFrame, known: Mapping[str, Protein]) -> dict[str, Any]:
    """The accepted loop-links, and each linked protein that the FASTA files hold."""
    loops = results.loop_links.filter(~pl.col("decoy"), at_least("medium"))
    lists = pl.concat([*(links[f"proteins_{side}"] for side in SIDES), loops["proteins"]])
    accessions = lists.drop_nulls().str.split(";").explode().unique(maintain_order=True)
    return {
        "proteins": [_protein(known[accession]) for accession in accessions if accession in known],
        "loops": columns_of(loops.select(LOOP_COLUMNS)),
    }


def _protein(protein: Protein) -> dict[str, Any]:
    return {
        "name": protein.accession,
        "first": protein.numbering + 1,
        "last": protein.numbering + len(protein.sequence),
        "gene": gene_of(protein.header),
        "description": "Contaminant: " * protein.contaminant + caption_of(protein.header),
    }


def caption_of(header: str) -> str:
    """The description and the gene, by which people search."""
    gene = gene_of(header)
    return description_of(header)[:MAX_DESCRIPTION] + (f" ({gene})" if gene else "")
