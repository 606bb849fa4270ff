"""Proteins, their peptides, and where a peptide occurs in the database."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from random import Random
from typing import NamedTuple

import polars as pl

from annika.chemistry.sites import ANY_RESIDUE, PROTEIN_C_TERM, PROTEIN_N_TERM
from annika.proteins.fasta import Protein

# Percent of the residues of natural proteins.
FREQUENCIES = {
    **{"A": 8.3, "C": 1.4, "D": 5.5, "E": 6.7, "F": 3.9, "G": 7.1, "H": 2.3, "I": 5.9, "K": 5.8, "L": 9.7},
    **{"M": 2.4, "N": 4.1, "P": 4.7, "Q": 3.9, "R": 5.5, "S": 6.6, "T": 5.4, "V": 6.9, "W": 1.1, "Y": 2.9},
}
MEDIAN_PROTEIN_LENGTH = 320
MIN_LENGTH, MAX_LENGTH = 5, 40
MAX_MISSED_CLEAVAGES = 3
MISSED_CLEAVAGE_ODDS = 0.15
# How readily a peptide is seen, as a log-normal curve over its length. Linked peptides then have a
# median of about 12 residues, between a synthetic library's 10 and the 13 of a BSA digest.
BEST_LENGTH, LENGTH_SPREAD = 9.5, 0.5
HEAVY_PREFIX = "15n-"
# Each match is the residue before a cut.
TRYPSIN = re.compile(r"[KR](?=[^P])")
ENZYMES = {"trypsin": TRYPSIN, "trypsin+asp-n": re.compile(r"[KR](?=[^P])|.(?=D)")}


class Peptide(NamedTuple):
    sequence: str
    start: int  # residues of the protein before it
    link: int = 0  # 1-based; 0 for none
    terminal: bool = False  # linked at a terminus of the protein rather than on a side chain

    def overlaps(self, other: "Peptide") -> bool:
        return self.start < other.start + len(other.sequence) and other.start < self.start + len(
            self.sequence
        )


class Pool:
    """Peptides to draw from, each as often as its weight says."""

    def __init__(self, weighted: Iterable[tuple[Peptide, float]]) -> None:
        self._weights = dict(weighted)
        self.peptides = list(self._weights)
        self._cumulative = list(accumulate(self._weights.values()))

    def draw(self, random: Random) -> Peptide:
        return random.choices(self.peptides, cum_weights=self._cumulative)[0]

    def mixed(self, other: "Pool", share: float) -> "Pool":
        """The peptides of both pools, with this share of the draws going to the other's."""
        parts = ((self, 1 - share), (other, share))
        return Pool(
            (peptide, weight * part / pool._cumulative[-1])
            for pool, part in parts
            for peptide, weight in pool._weights.items()
        )

    def draw_overlapping(self, peptide: Peptide, random: Random) -> Peptide | None:
        """One that shares residues with this peptide, or is the peptide itself."""
        overlapping = Pool(entry for entry in self._weights.items() if entry[0].overlaps(peptide))
        return overlapping.draw(random) if overlapping.peptides else None


def random_residues(random: Random, count: int) -> str:
    return "".join(random.choices(list(FREQUENCIES), list(FREQUENCIES.values()), k=count))


def invent(random: Random, count: int) -> list[Protein]:
    proteins = []
    for number in range(1, count + 1):
        length = 60 + round((MEDIAN_PROTEIN_LENGTH - 60) * random.lognormvariate(0, 0.6))
        name = f"SIM{number:04}"
        proteins.append(
            Protein(name, f"{name} Invented protein {number}", "M" + random_residues(random, length))
        )
    return proteins


def heavy_twin(protein: Protein) -> Protein:
    name = HEAVY_PREFIX + protein.accession
    return Protein(name, name, protein.sequence, heavy=True)


def digest(protein: str, enzyme: re.Pattern[str] = TRYPSIN) -> Iterator[tuple[Peptide, float]]:
    """Peptides of the twenty usual residues, each with the odds of being seen."""
    ends = [match.end() for match in enzyme.finditer(protein)] + [len(protein)]
    starts = [(0, 0)] + [(1, 0)] * protein.startswith("M") + [(end, i + 1) for i, end in enumerate(ends[:-1])]
    for start, first in starts:
        for missed, end in enumerate(ends[first : first + MAX_MISSED_CLEAVAGES + 1]):
            sequence = protein[start:end]
            if MIN_LENGTH <= len(sequence) <= MAX_LENGTH and set(sequence) <= FREQUENCIES.keys():
                seen = math.exp(-0.5 * (math.log(len(sequence) / BEST_LENGTH) / LENGTH_SPREAD) ** 2)
                yield Peptide(sequence, start), seen * MISSED_CLEAVAGE_ODDS**missed


def linked(
    protein: str, sites: tuple[str, ...], enzyme: re.Pattern[str] = TRYPSIN
) -> Iterator[tuple[Peptide, float]]:
    """Each peptide with each of its residues that this end of a linker can take."""
    for (sequence, start, *_), odds in digest(protein, enzyme):
        end = start + len(sequence)
        last = end == len(protein)
        if PROTEIN_N_TERM in sites and _opens(protein, start):
            # The two forms, with and without the first Met, share the one terminus.
            yield Peptide(sequence, start, 1, terminal=True), odds / 2
        if PROTEIN_C_TERM in sites and last:
            yield Peptide(sequence, start, len(sequence), terminal=True), odds
        # An enzyme needs the residue that it knows to be free, but not the one across the cut.
        first_is_free = _opens(protein, start) or TRYPSIN.match(protein, start - 1) or sequence[0] != "D"
        last_is_free = last or (enzyme is not TRYPSIN and protein[end] == "D")
        for link, residue in enumerate(sequence if last_is_free else sequence[:-1], 1):
            if (residue in sites or ANY_RESIDUE in sites) and (link > 1 or first_is_free):
                # Trypsin cannot cut after a linked lysine, so that is no rare miss.
                blocked = residue == "K" and TRYPSIN.match(sequence, link - 1)
                yield Peptide(sequence, start, link), odds / MISSED_CLEAVAGE_ODDS if blocked else odds


def shortened(peptide: Peptide, random: Random) -> Peptide:
    """Without some residues at one end, if it can spare any and keep its site."""
    sequence, start, link, terminal = peptide
    spare = range(1, len(sequence) - MIN_LENGTH + 1)
    options = [Peptide(sequence[:-n], start, link, terminal) for n in spare if len(sequence) - n >= link]
    options += [Peptide(sequence[n:], start + n, link and link - n) for n in spare if not link or link > n]
    return random.choice(options) if options else peptide


class Place(NamedTuple):
    protein: Protein
    start: int

    def holds_terminus(self, peptide: Peptide) -> bool:
        if peptide.link == 1:
            return _opens(self.protein.sequence, self.start)
        return self.start + len(peptide.sequence) == len(self.protein.sequence)


def locate(
    sequences: Iterable[str],
    database: Sequence[Protein],
    enzyme: re.Pattern[str] = TRYPSIN,
    semi: bool = False,
) -> dict[str, list[Place]]:
    """Every place where the enzyme frees each sequence, I and L being equal. Absent ones have no entry.

    With `semi`, a sequence that has no such place gets those where the enzyme makes one of its ends.
    """
    spellings = defaultdict(list)
    for sequence in dict.fromkeys(sequences):
        spellings[sequence.replace("I", "L")].append(sequence)
    if not spellings:
        return {}
    texts = pl.Series([protein.sequence.replace("I", "L") for protein in database])
    starts = texts.str.find_many(list(spellings), overlapping=True).to_list()
    found = texts.str.extract_many(list(spellings), overlapping=True).to_list()
    places: list[defaultdict[str, list[Place]]] = [defaultdict(list) for _ in range(3)]  # by ends that fit
    for protein, its_starts, its_found in zip(database, starts, found, strict=True):
        text = protein.sequence
        for start, match in zip(its_starts, its_found, strict=True):
            end = start + len(match)
            fits = bool(_opens(text, start) or enzyme.match(text, start - 1))
            for sequence in spellings[match]:
                places[fits + bool(end == len(text) or enzyme.match(text, end - 1))][sequence].append(
                    Place(protein, start)
                )
    return {**places[1], **places[2]} if semi else dict(places[2])


def _opens(protein: str, start: int) -> bool:
    return start == 0 or (start == 1 and protein[0] == "M")
