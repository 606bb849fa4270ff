"""From linked peptides to residue pairs.

Engines spell accessions differently and choose differently among proteins that share a peptide. So their
own proteins and positions are ignored, and every input is placed in the FASTA by one rule.
"""

from collections.abc import Mapping, Sequence

import polars as pl

from annika.comparison.peptide_search import find_peptides
from annika.comparison.sources import CLAIM, Source
from annika.proteins.fasta import Protein
from annika.results.schema import SIDES

_RESIDUE_PAIR = ["protein_a", "position_a", "protein_b", "position_b"]
_PER_SIDE = ("peptide", "link", "id", "protein", "position", "likely")


def residue_pairs(
    sources: Sequence[Source], proteins: Mapping[str, Protein]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The table of the comparison, and the peptide pairs that the FASTA lacks with their `source`.

    A row of the first also has `sources`, the indices of those that found it, and their `claims`.
    """
    pairs = pl.concat(each.pairs.with_columns(source=pl.lit(at, pl.Int32)) for at, each in enumerate(sources))
    peptides = pl.concat([pairs["peptide_a"], pairs["peptide_b"]]).unique().sort()
    pairs = pairs.with_columns(
        peptides.search_sorted(pairs[f"peptide_{side}"]).cast(pl.Int64).alias(f"id_{side}") for side in SIDES
    )
    places = _ranked_places(peptides, proteins)
    is_placed = pl.all_horizontal(pl.col("id_a", "id_b").is_in(places["id"].implode()))
    links = (
        _in_order(_at_leading_places(pairs.filter(is_placed), places))
        # A row shows the peptides that fit the fewest places.
        .sort("ambiguity", "id_a", "id_b")
        .group_by(_RESIDUE_PAIR)
        .agg(
            pl.col(f"{name}_{side}" for name in ("peptide", "link", "id") for side in SIDES).first(),
            sources=pl.col("source").unique().sort(),
            claims=pl.struct("source", *CLAIM),
        )
        .sort(_RESIDUE_PAIR)
        .with_row_index("row")
    )
    links = links.with_columns(column for side in SIDES for column in _listed(links, places, side))
    names = dict(enumerate(each.name for each in sources))
    table = links.select(
        *(f"{name}_{side}" for side in SIDES for name in ("proteins", "protein_link")),
        *(f"{name}_{side}" for name in ("group", "peptide", "link") for side in SIDES),
        link_type=pl.when(pl.col("protein_a") == pl.col("protein_b"))
        .then(pl.lit("intra"))
        .otherwise(pl.lit("inter")),
        found_in=pl.col("sources")
        .list.eval(pl.element().replace_strict(names, return_dtype=pl.String))
        .list.join(";"),
        source_count=pl.col("sources").list.len(),
        sources="sources",
        claims="claims",
    )
    return table, pairs.filter(~is_placed).drop("id_a", "id_b")


def _ranked_places(peptides: pl.Series, proteins: Mapping[str, Protein]) -> pl.DataFrame:
    """Each place of each peptide (`id`), best protein first. `protein` is that rank, and `start` is native.

    Proteins rank by how many of the linked peptides they hold, and then by accession.
    """
    entries = pl.DataFrame(
        {"accession": list(proteins), "numbering": [each.numbering for each in proteins.values()]}
    ).with_row_index("entry")
    found = find_peptides(peptides.to_list(), [each.sequence for each in proteins.values()])
    ranked = (
        found.group_by(entry=pl.col("protein").cast(pl.UInt32))
        .agg(held=pl.col("peptide").n_unique())
        .join(entries, on="entry")
        .sort("held", "accession", descending=[True, False])
        .with_row_index("rank")
    )
    return (
        found.join(ranked, left_on=pl.col("protein").cast(pl.UInt32), right_on="entry")
        .select("accession", id="peptide", protein="rank", start=pl.col("start") + pl.col("numbering"))
        .sort("id", "protein", "start")
    )


def _at_leading_places(pairs: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """Add each side's `protein` and `position`: the best protein with both peptides, else its own best."""
    firsts = places.unique(["id", "protein"], keep="first", maintain_order=True).drop("accession")
    leading = places.group_by("id").agg(pl.col("protein", "start").first(), count=pl.len())
    ids = ["id_a", "id_b"]
    shared = (
        pairs.select(ids)
        .unique()
        .join(firsts.rename({"id": "id_a", "start": "shared_a"}), on="id_a")
        .join(firsts.rename({"id": "id_b", "start": "shared_b"}), on=["id_b", "protein"])
        .sort("protein")
        .unique(ids, keep="first")
    )
    pairs = pairs.join(shared, on=ids, how="left")
    for side in SIDES:
        pairs = pairs.join(leading.select(pl.all().name.suffix(f"_{side}")), on=f"id_{side}").with_columns(
            pl.coalesce("protein", f"protein_{side}").alias(f"protein_{side}"),
            (pl.coalesce(f"shared_{side}", f"start_{side}") + pl.col(f"link_{side}") - 1).alias(
                f"position_{side}"
            ),
        )
    kept = (f"{name}_{side}" for name in _PER_SIDE for side in SIDES)
    return pairs.select(*kept, "source", "two_molecules", ambiguity=pl.col("count_a") + pl.col("count_b"))


def _in_order(pairs: pl.DataFrame) -> pl.DataFrame:
    """With the better protein, or the lower position in one protein, on side a."""
    protein_a, position_a, protein_b, position_b = map(pl.col, _RESIDUE_PAIR)
    in_order = (protein_a < protein_b) | ((protein_a == protein_b) & (position_a <= position_b))
    return pairs.with_columns(
        pl.when(in_order).then(f"{name}_{own}").otherwise(f"{name}_{other}").alias(f"{name}_{own}")
        for name in _PER_SIDE
        for own, other in (SIDES, SIDES[::-1])
    )


def _listed(links: pl.DataFrame, places: pl.DataFrame, side: str) -> pl.DataFrame:
    """This side's `proteins` and `protein_link`, as lists with the leading place first, and its `group`."""
    return (
        links.select("row", id=f"id_{side}", link=f"link_{side}", leading=f"protein_{side}")
        .join(places, on="id")
        .sort("row", pl.col("protein") != pl.col("leading"), "protein", "start")
        .with_columns(position=(pl.col("start") + pl.col("link") - 1).cast(pl.String))
        .group_by("row", maintain_order=True)
        .agg(proteins="accession", protein_link="position", group=pl.col("accession").first())
        .select(pl.col("proteins", "protein_link").list.join(";"), "group")
        .select(pl.all().name.suffix(f"_{side}"))
    )
