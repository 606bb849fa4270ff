"""Accepted links, as the residues that they may join."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import polars as pl

from annika.notes import Notes
from annika.proteins.alphabet import Labels
from annika.proteins.fasta import Protein
from annika.proteins.sequences import Proteins
from annika.results.schema import IS_DECOY, PAIR_COLUMNS, SIDES, SPECTRUM_KEY, Confidence, Results, at_least
from annika.structures.limits import limit_of
from annika.structures.ranges import possible_shifts, with_likely_shifts

LINK_COLUMNS = [
    *PAIR_COLUMNS,
    "two_molecules",
    "kind",
    "linker",
    "score",
    "q_value",
    "confidence",
    *SPECTRUM_KEY,
    *("group_a", "group_b", "site", "possible_links_a", "possible_links_b", "crosslink_id"),
]


class Place(NamedTuple):
    accession: str
    position: int  # of the linked residue: the table's number, or after `on_sequences` its place from 1


@dataclass(frozen=True)
class End:
    peptide: str
    site: int  # in the peptide, from 1
    places: list[Place]
    shifts: list[int]  # from the stated residue to each possible one: [0] for an exact site
    likely: list[int]  # those of them that are measured

    def span(self, place: Place) -> slice:
        """The peptide's residues in the protein's sequence."""
        return slice(place.position - self.site, place.position - self.site + len(self.peptide))


@dataclass(frozen=True)
class Link:
    row: Mapping[str, Any]  # at least LINK_COLUMNS, linker_mass and site_probability
    ends: tuple[End, ...]
    limit: float  # Å

    @property
    def is_loop(self) -> bool:
        return bool(self.row["kind"] == "loop")

    @property
    def is_range(self) -> bool:
        return any(end.shifts != [0] for end in self.ends)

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
    accepted = results.accepted(confidence)
    crosslinks = _crosslinks(results, accepted.crosslinks, accepted.csms, proteins)
    table = pl.concat([crosslinks, _loop_links(results, confidence)], how="diagonal_relaxed")
    return table.select(LINK_COLUMNS), _as_links(table, max_distance, notes)


def rejected_links(results: Results, proteins: Proteins | None, max_distance: float | None) -> list[Link]:
    """The target crosslinks that a person has rejected, often for their distance."""
    links, csms = (
        each.filter(~IS_DECOY, confidence="rejected") for each in (results.crosslinks, results.csms)
    )
    return _as_links(_crosslinks(results, links, csms, proteins), max_distance, Notes())


def _crosslinks(
    results: Results, links: pl.DataFrame, csms: pl.DataFrame, proteins: Proteins | None
) -> pl.DataFrame:
    best = results.csms.filter(rank=1)
    labels = proteins.digestion.labels if proteins and proteins.digestion else {}
    linkers = best.select(*SPECTRUM_KEY, "linker", "linker_mass")
    return (
        with_likely_shifts(links, best, ["crosslink_id"])
        .join(linkers, on=SPECTRUM_KEY, how="left", maintain_order="left")
        .with_columns(kind=pl.lit("crosslink"), two_molecules=needs_two_molecules(csms, labels))
    )


def needs_two_molecules(csms: pl.DataFrame, labels: Labels) -> pl.Expr:
    """A link between molecules has light and heavy peptides in every pairing, so any CSM may show it."""
    mixed = csms.filter(_joins_light_and_heavy(labels))["crosslink_id"]
    return pl.col("homomeric") | pl.col("crosslink_id").is_in(mixed.implode())


def _as_links(table: pl.DataFrame, max_distance: float | None, notes: Notes) -> list[Link]:
    limit = cache(lambda name, mass: max_distance or limit_of(name, mass, notes))
    return [
        Link(row, tuple(end_of(row, side) for side in SIDES), limit(row["linker"], row["linker_mass"]))
        for row in table.iter_rows(named=True)
    ]


def _joins_light_and_heavy(labels: Labels) -> pl.Expr:
    """Whether a CSM's peptides differ in their label, and so come from two molecules."""
    is_mixed = pl.col("label_a").fill_null("") != pl.col("label_b").fill_null("")
    # A peptide without the label's residues is the same in a light and a heavy protein.
    for (name, modifications), (own, other) in product(labels.items(), (SIDES, SIDES[::-1])):
        residues = [site for each in modifications for site in each.sites]
        is_mixed &= pl.col(f"label_{own}").ne_missing(name) | pl.col(f"peptide_{other}").str.contains_any(
            residues
        )
    return is_mixed | (pl.col("heavy_a") != pl.col("heavy_b"))


def _loop_links(results: Results, confidence: Confidence) -> pl.DataFrame:
    """The accepted loop-links, as crosslinks that have one peptide on both sides."""
    psms = results.psms.filter(kind="loop")
    best = psms.select(*SPECTRUM_KEY, "linker_mass", "heavy").unique(SPECTRUM_KEY)
    shared = ("peptide", "proteins", "group", "decoy", "heavy")
    return (
        results.loop_links.filter(~pl.col("decoy"), at_least(confidence))
        .join(best, on=SPECTRUM_KEY, how="left", maintain_order="left")
        .with_columns(pl.col(name).alias(f"{name}_{side}") for name in shared for side in SIDES)
        .with_columns(kind=pl.lit("loop"), link_type=pl.lit("intra"), overlapping=False, two_molecules=False)
        .with_columns(crosslink_id=None)
        .select(*LINK_COLUMNS, "linker_mass", "site_probability")
        .pipe(with_likely_shifts, psms, list(SPECTRUM_KEY))
    )


def end_of(row: Mapping[str, Any], side: str) -> End:
    names, positions, likely = (
        (row[f"{name}_{side}"] or "").split(";") for name in ("proteins", "protein_link", "likely")
    )
    stated = zip(names, positions, strict=False)
    places = [Place(name, int(position)) for name, position in stated if name and position]
    return End(
        row[f"peptide_{side}"], row[f"link_{side}"], places, possible_shifts(row, side), [*map(int, likely)]
    )


def on_sequences(links: list[Link], proteins: Mapping[str, Protein], notes: Notes) -> list[Link]:
    """The links with positions in these proteins' sequences, which a construct's numbering is taken off.

    A place at which the sequence lacks the peptide is left out, as when a table meets another FASTA.
    """
    strays: dict[str, None] = {}

    def fitting(end: End) -> Iterator[Place]:
        for accession, number in end.places:
            if protein := proteins.get(accession):
                place = Place(accession, number - protein.numbering)
                there = protein.sequence[end.span(place)] if place.position >= end.site else ""
                if _without_isomers(there) == _without_isomers(end.peptide):
                    yield place
                    continue
            strays[accession] = None

    links = [
        replace(link, ends=tuple(replace(end, places=list(fitting(end))) for end in link.ends))
        for link in links
    ]
    if strays:
        notes.warn(
            f"The FASTA does not have the linked peptides of {len(strays):,} proteins, such as "
            f"{next(iter(strays))}, where the table says. Those are not placed. "
            "Give the FASTA that was searched."
        )
    return links


def _without_isomers(sequence: str) -> str:
    return sequence.replace("I", "L").replace("J", "L")


def pieced_proteins(links: Iterable[Link]) -> dict[str, Protein]:
    """The proteins as far as their linked peptides show them, with X in between."""
    letters: dict[str, dict[int, str]] = defaultdict(dict)
    for end in (end for link in links for end in link.ends):
        for place in end.places:
            letters[place.accession].update(enumerate(end.peptide, end.span(place).start))
    proteins = {}
    for name, own in letters.items():
        first = min(0, *own)  # below 0 in a construct's tag
        sequence = "".join(own.get(at, "X") for at in range(first, max(own) + 1))
        proteins[name] = Protein(name, name, sequence, numbering=first)
    return proteins
