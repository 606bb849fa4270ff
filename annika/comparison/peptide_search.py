"""Finding many peptides in many proteins at once, with I and L as one residue."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

BITS = 5  # for each residue
WORD = 12  # residues that fit in 64 bits
_CODES = np.zeros(256, np.uint8)  # 0 parts one sequence from the next
_CODES[ord("A") : ord("Z") + 1] = range(1, 27)
_CODES[[ord("I"), ord("J")]] = _CODES[ord("L")]


def find_peptides(peptides: Sequence[str], proteins: Sequence[str]) -> pl.DataFrame:
    """Every occurrence: the indices of `peptide` and `protein`, and the peptide's `start`, from 1.

    The proteins' positions are sorted by the WORD residues that begin there. A peptide's first residues
    pick a run of those, and its further words are compared.
    """
    text, protein_starts = _words(proteins)
    own, peptide_starts = _words(peptides)
    lengths = np.diff(peptide_starts) - 1
    order = np.argsort(text)
    ordered, spare = text[order], _spare_bits(lengths)
    lowest = own[peptide_starts[:-1]] & ~spare
    first, last = np.searchsorted(ordered, lowest), np.searchsorted(ordered, lowest | spare, "right")
    counts = np.where(lengths > 0, last - first, 0)
    peptide = np.repeat(np.arange(len(peptides)), counts)
    place = order[np.arange(len(peptide)) + np.repeat(first - (np.cumsum(counts) - counts), counts)]
    for offset in range(WORD, lengths.max(initial=0), WORD):
        (longer,) = np.nonzero(lengths[peptide] > offset)
        differences = text[place[longer] + offset] ^ own[peptide_starts[peptide[longer]] + offset]
        wrong = longer[differences & ~_spare_bits(lengths[peptide[longer]] - offset) != 0]
        peptide, place = np.delete(peptide, wrong), np.delete(place, wrong)
    protein = np.searchsorted(protein_starts, place, "right") - 1
    return pl.DataFrame(
        {"peptide": peptide, "protein": protein, "start": place - protein_starts[protein] + 1}
    )


def _words(sequences: Sequence[str]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The word that begins at each position of the joined sequences, and where each sequence begins."""
    codes = _CODES[np.frombuffer((" ".join(sequences) + " " * (WORD + 1)).encode("ascii"), np.uint8)]
    words = np.zeros(len(codes) - WORD, np.int64)
    for offset in range(WORD):
        words <<= BITS
        words |= codes[offset : offset + len(words)]
    return words, np.cumsum([0, *(len(sequence) + 1 for sequence in sequences)])


def _spare_bits(lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """A mask of the bits of a word that lie behind so many residues."""
    return np.asarray((np.int64(1) << BITS * (WORD - np.minimum(lengths, WORD))) - 1)
