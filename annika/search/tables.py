"""From winning explanations to the CSM and PSM tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.chemistry.modifications import mass_label
from annika.proteins.database import at_ends
from annika.results.pairs import with_link_type
from annika.results.schema import CSM_SCHEMA, PEPTIDE_FEATURES, PSM_SCHEMA, SIDES, SPECTRUM_COLUMNS, conform
from annika.runtime.compiled import Array
from annika.scoring.ions import NO_SITE, SERIES_LETTERS
from annika.scoring.matches import CROSSLINK, KINDS, MONO, NO_PEPTIDE
from annika.scoring.queries import Queries
from annika.search.engine import Engine
from annika.search.site_columns import site_columns
from annika.search.unknown_partner import against_unknown
from annika.search.variants.simpler import may_be_crosslink
from annika.search.winners import Winners, calculated_masses, linker_masses

_PEPTIDE_COLUMNS = pl.Schema(
    {
        "peptide": pl.String(),
        "modified": pl.String(),
        "proteins": pl.String(),
        "protein_link": pl.String(),
        "decoy": pl.Boolean(),
        "heavy": pl.Boolean(),
        "label": pl.String(),
    }
)
_SERIES_NAMES = pl.Series(
    [
        "".join(letter for bit, letter in enumerate(SERIES_LETTERS) if mask >> bit & 1)
        for mask in range(1 << len(SERIES_LETTERS))
    ]
)


class Listing(NamedTuple):
    """How a spectrum's CSMs are listed."""

    max_rank: int = 1
    # It scales the score and not the evidence, or a copy's place would go to any peptide of its mass.
    equal_sequence_penalty: float = 1.0


def match_tables(
    queries: Queries, shares: Sequence[pl.DataFrame], listing: Listing
) -> dict[str, pl.DataFrame]:
    """`csms` and `psms` from each engine's `measurements`, with a row for each MS2 scan of a precursor."""
    table = pl.concat(shares, how="diagonal_relaxed").sort("place")
    is_link = pl.col("kind") == CROSSLINK
    csms = _csms(table.filter(is_link), listing)
    psms = _psms(table.filter(~is_link))
    own_columns = [name for name in SPECTRUM_COLUMNS if name in queries.batch.scans.columns]
    scans = queries.batch.stated_scans.filter(level=2).select("group", *own_columns)
    return {
        name: conform(scans.join(rows, on="group").sort("spectrum_index", *order), schema)
        for name, rows, order, schema in (
            ("csms", csms, ["rank"], CSM_SCHEMA),
            ("psms", psms, [], PSM_SCHEMA),
        )
    }


def measurements(queries: Queries, engine: Engine, winners: Winners, linker: str) -> pl.DataFrame:
    matches, features = winners.matches, winners.features
    columns = {
        "group": queries.table["group"].gather(matches["query"]),
        "kind": matches["kind"],
        "charge": engine.queries["charge"][matches["query"]],
        "isotope_offset": matches["offset"],
        "calculated_mass": calculated_masses(engine, matches).round(6),
        "linker_mass": linker_masses(engine, matches).round(6),
        "explained_intensity": np.minimum(features["intensity"].sum(axis=1), 1),
        "fragment_error_ppm": features["error_ppm"].sum(axis=1)
        / np.maximum(features["peaks"].sum(axis=1), 1),
        **against_unknown(engine, matches, features),
        "matched_series": _SERIES_NAMES.gather(features["series"][:, 0] | features["series"][:, 1]),
        **site_columns(winners, engine),
        "may_be_crosslink": may_be_crosslink(engine, matches),
    }
    for index, side in enumerate(SIDES):
        own, site = features[:, index], matches[f"site_{side}"]
        columns |= {f"{name}_{side}": own[name] for name in PEPTIDE_FEATURES if name != "site_probability"}
        columns |= {f"score_{side}": own["score"].round(4)}
        columns[f"link_{side}"] = pl.Series(site + 1).replace(NO_SITE + 1, None)
        spelled = _spell(engine, matches, side, own["terminus"])
        columns |= {f"{column.name}_{side}": column for column in spelled}
    table = pl.DataFrame(columns | winners.columns)
    # What its linker and its mono-links cost, a peptide that the database lacks would not.
    table = table.with_columns(pl.col("lead_over_unknown") - pl.col("cost"), linker=pl.lit(linker))
    return table.with_columns(pl.col(pl.Float64).fill_nan(None), score_type=pl.lit(winners.score_type))


def _spell(engine: Engine, matches: Array, side: str, terminus: Array) -> pl.DataFrame:
    """One side's peptides as text. `protein_link` is a cross-link's site, else the peptide's start."""
    rows: list[tuple[object, ...]] = []
    fields = [matches[name].tolist() for name in (side, f"site_{side}", "kind", "shift")]
    for index, site, kind, shift, ends in zip(*fields, terminus.tolist(), strict=True):
        if index == NO_PEPTIDE:
            rows.append((None, None, None, None, False, False, None))
            continue
        peptide, decoy, places, label = engine.entry(index)
        if kind == MONO:
            mono_link = site + 1, mass_label(round(shift, 6))
            peptide = replace(peptide, modifications=tuple(sorted((*peptide.modifications, mono_link))))
        places = at_ends(places, ends)
        proteins = ";".join([place.accession for place in places])
        positions = ";".join([str(place.start + site * (kind == CROSSLINK)) for place in places])
        rows.append((peptide.sequence, str(peptide), proteins, positions, decoy, peptide.heavy, label))
    return pl.DataFrame(rows, schema=_PEPTIDE_COLUMNS, orient="row")


def _csms(links: pl.DataFrame, listing: Listing) -> pl.DataFrame:
    equal = (pl.col("peptide_a") == pl.col("peptide_b")) & pl.col("label_a").eq_missing(pl.col("label_b"))
    score = pl.col("search_score")
    links = (
        links.with_columns(penalty=pl.when(equal).then(listing.equal_sequence_penalty).otherwise(1.0))
        .with_columns(search_score=(pl.min_horizontal("score_a", "score_b") * pl.col("penalty")).round(4))
        # The winner explains most in all. A runner-up with a better weaker peptide would put the list
        # out of order; it still counts in the winner's lead.
        .filter(score <= score.first().over("group"))
        .sort("group", ~pl.col("wins"), -score, maintain_order=True)
        .with_columns(rank=pl.int_range(1, pl.len() + 1).over("group"), score=score)
    )
    return with_link_type(links.filter(pl.col("rank") <= listing.max_rank))


def _psms(singles: pl.DataFrame) -> pl.DataFrame:
    partner_score = pl.when(pl.col("peptide_b").is_not_null()).then("score_b")
    score = pl.min_horizontal("score_a", partner_score)
    return singles.with_columns(
        *(
            pl.col(f"{name}_a").alias(name)
            for name in ("peptide", "modified", "proteins", "heavy", "label", *PEPTIDE_FEATURES)
            if f"{name}_a" in singles.columns
        ),
        kind=pl.col("kind").replace_strict(dict(enumerate(KINDS)), return_dtype=pl.String),
        link_b=pl.when(pl.col("kind") != MONO).then("link_b"),
        protein_start="protein_link_a",
        partner="peptide_b",
        partner_modified="modified_b",
        partner_proteins="proteins_b",
        partner_protein_start="protein_link_b",
        decoy=pl.col("decoy_a") | pl.col("decoy_b"),
        peptide_score="score_a",
        partner_score=partner_score,
        search_score=score,
        score=score,
    )
