"""Accepted links, as the residues that they may join."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import polars as pl

from annika.notes import Notes
from annika.proteins.alphabet import Labels
from annika.proteins.sequences import Proteins
from annika.results.schema import (
    IS_DECOY,
    PAIR_COLUMNS,
    SIDES,
    SPECTRUM_KEY,
    Confidence,
    Results,
    at_least,
)
from annika.structures.limits import limit_of

LINK_COLUMNS = [
    *PAIR_COLUMNS,
    "two_molecules",
    "kind",
    "linker",
    "score",
    "q_value",
    "confidence",
    *SPECTRUM_KEY,
]


class Place(NamedTuple):
    accession: str
    position: int  # of the linked residue, from 1


@dataclass(frozen=True)
class End:
    peptide: str
    site: int  # in the peptide, from 1
    places: list[Place]
    shifts: list[int]  # from the stated residue to each possible one; none if the table does not say

    def span(self, place: Place) -> slice:
        """Of the peptide in the protein's sequence."""
        return slice(place.position - self.site, place.position - self.site + len(self.peptide))


@dataclass(frozen=True)
class Link:
    row: Mapping[str, Any]  # at least LINK_COLUMNS and linker_mass
    ends: tuple[End, ...]
    limit: float  # Å

    @property
    def is_loop(self) -> bool:
        return bool(self.row["kind"] == "loop")

    @property
    def joins_two_molecules(self) -> bool:
        return bool(self.row["two_molecules"])


def accepted_links(
    results: Results,
    proteins: Proteins | None,
    confidence: Confidence,
    max_distance: float | None,
    notes: Notes,
) -> tuple[pl.DataFrame, list[Link]]:
    """Target crosslinks and then loop-links, best first: as a table of LINK_COLUMNS, and row by row."""
    linkers = results.csms.filter(rank=1).select(*SPECTRUM_KEY, "linker", "linker_mass")
    labels = proteins.digestion.labels if proteins and proteins.digestion else {}
    two_molecules = _needs_two_molecules(results.csms.filter(at_least(confidence), rank=1), labels)
    crosslinks = (
        results.crosslinks.filter(~IS_DECOY, at_least(confidence))
        .drop("linker", "linker_mass", strict=False)
        .join(linkers, on=SPECTRUM_KEY, how="left", maintain_order="left")
        .with_columns(kind=pl.lit("crosslink"), two_molecules=two_molecules)
    )
    table = pl.concat([crosslinks, _loop_links(results, confidence)], how="diagonal_relaxed")
    limit = cache(lambda name, mass: max_distance or limit_of(name, mass, notes))
    return table.select(LINK_COLUMNS), [
        Link(row, tuple(_end(row, side) for side in SIDES), limit(row["linker"], row["linker_mass"]))
        for row in table.iter_rows(named=True)
    ]


def _needs_two_molecules(csms: pl.DataFrame, labels: Labels) -> pl.Expr:
    """Overlapping peptides cannot come from one molecule, and nor can a light and a heavy one.

    A link between molecules has light and heavy peptides in every pairing, so its best CSM need not show it.
    """
    ends = [pl.concat_str(f"proteins_{side}", f"protein_link_{side}", separator="\t") for side in SIDES]
    pair = pl.concat_str(pl.min_horizontal(ends), pl.max_horizontal(ends), separator="\t")
    is_mixed = pl.col("label_a").fill_null("") != pl.col("label_b").fill_null("")
    # A peptide without the label's residues is the same in a light and a heavy protein.
    for (name, modifications), (own, other) in product(labels.items(), (SIDES, SIDES[::-1])):
        residues = [site for each in modifications for site in each.sites]
        is_mixed &= pl.col(f"label_{own}").ne_missing(name) | pl.col(f"peptide_{other}").str.contains_any(
            residues
        )
    is_mixed |= pl.col("heavy_a") != pl.col("heavy_b")
    mixed = csms.filter(~IS_DECOY, is_mixed).select(pair).to_series()
    return (pl.col("overlapping") | is_mixed | pair.is_in(mixed.implode())).fill_null(False)


def _loop_links(results: Results, confidence: Confidence) -> pl.DataFrame:
    """As crosslinks that have one peptide on both sides."""
    best = results.psms.filter(kind="loop").select(*SPECTRUM_KEY, "linker_mass", "heavy").unique(SPECTRUM_KEY)
    shared = ("peptide", "proteins", "decoy", "heavy")
    return (
        results.loop_links.filter(~pl.col("decoy"), at_least(confidence))
        .join(best, on=SPECTRUM_KEY, how="left", maintain_order="left")
        .with_columns(pl.col(name).alias(f"{name}_{side}") for name in shared for side in SIDES)
        .with_columns(kind=pl.lit("loop"), link_type=pl.lit("intra"), overlapping=False, two_molecules=False)
        .select(*LINK_COLUMNS, "linker_mass")
    )


def _end(row: Mapping[str, Any], side: str) -> End:
    names, positions, possible = (
        (row[f"{name}_{side}"] or "").split(";") for name in ("proteins", "protein_link", "possible_links")
    )
    stated = zip(names, positions, strict=False)
    places = [Place(name, int(position)) for name, position in stated if name and position.isdecimal()]
    shifts = [int(position) - places[0].position for position in possible if position and places]
    return End(row[f"peptide_{side}"], row[f"link_{side}"], places, shifts)


def on_sequences(links: list[Link], sequences: Mapping[str, str], notes: Notes) -> list[Link]:
    """Without the places at which the sequences lack the peptide, as when a table meets another FASTA."""
    strays: dict[str, None] = {}

    def fits(end: End, place: Place) -> bool:
        there = sequences.get(place.accession, "")[end.span(place)]
        if _without_isomers(there) == _without_isomers(end.peptide):
            return True
        strays[place.accession] = None
        return False

    def checked(end: End) -> End:
        return replace(end, places=[place for place in end.places if fits(end, place)])

    links = [replace(link, ends=tuple(map(checked, link.ends))) for link in links]
    if strays:
        notes.warn(
            f"The FASTA does not have the linked peptides of {len(strays):,} proteins, such as "
            f"{next(iter(strays))}, where the table says. Those are not placed. "
            "Give the FASTA that was searched."
        )
    return links


def _without_isomers(sequence: str) -> str:
    return sequence.replace("I", "L").replace("J", "L")


def pieced_sequences(links: Iterable[Link]) -> dict[str, str]:
    """The proteins as far as their linked peptides show them, with X in between."""
    letters: dict[str, dict[int, str]] = defaultdict(dict)
    for end in (end for link in links for end in link.ends):
        for place in end.places:
            letters[place.accession].update(enumerate(end.peptide, end.span(place).start))
    return {name: "".join(own.get(at, "X") for at in range(max(own) + 1)) for name, own in letters.items()}
