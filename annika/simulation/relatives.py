"""Isoforms and paralogues: proteins that share peptides with another."""

from collections.abc import Iterable, Iterator
from itertools import count
from random import Random

from annika.proteins.fasta import Protein
from annika.simulation.proteome import random_residues

EXON_LENGTHS = (25, 70)
PARALOGUE_IDENTITY = (0.85, 0.97)  # at 0.9, a third of the tryptic peptides are shared


class Relatives:
    """Makes relatives under accessions that are still free: P1-2 for an isoform, P1-P2 for a paralogue."""

    def __init__(self, database: Iterable[Protein], random: Random) -> None:
        self._taken, self._random = {protein.accession for protein in database}, random

    def isoforms(self, protein: Protein, number: int) -> Iterator[Protein]:
        """Each has a stretch skipped, inserted or exchanged, another terminus, or one other residue."""
        random, sequence = self._random, protein.sequence
        for _ in range(number):
            start, end = self._stretch(sequence)
            exon = self._exon()
            variants = [
                sequence[:start] + sequence[end:],
                sequence[:start] + exon + sequence[start:],
                sequence[:start] + exon + sequence[end:],
                "M" + exon + sequence[end - start :],
                sequence[: start - end] + exon,
                sequence[:start] + self._other_residue(sequence[start]) + sequence[start + 1 :],
            ]
            yield self._named(protein, "", "Isoform", random.choice(variants))

    def isoform_with_own_peptides(self, protein: Protein) -> Protein:
        """One stretch is exchanged for another, so that each of the two forms has peptides of its own."""
        start, end = self._stretch(protein.sequence)
        return self._named(
            protein, "", "Isoform", protein.sequence[:start] + self._exon() + protein.sequence[end:]
        )

    def paralogue(self, protein: Protein) -> Protein:
        """With substitutions all along the sequence."""
        identity = self._random.uniform(*PARALOGUE_IDENTITY)
        residues = (
            r if self._random.random() < identity else self._other_residue(r) for r in protein.sequence
        )
        return self._named(protein, "P", "Paralogue", "".join(residues))

    def _stretch(self, sequence: str) -> tuple[int, int]:
        length = max(min(self._random.randint(*EXON_LENGTHS), len(sequence) // 3), 1)
        start = self._random.randint(1, len(sequence) - length)
        return start, start + length

    def _exon(self) -> str:
        return random_residues(self._random, self._random.randint(*EXON_LENGTHS))

    def _other_residue(self, residue: str) -> str:
        while (other := random_residues(self._random, 1)) == residue:
            pass
        return other

    def _named(self, protein: Protein, mark: str, relation: str, sequence: str) -> Protein:
        names = (f"{protein.accession}-{mark}{number}" for number in count(2))
        name = next(name for name in names if name not in self._taken)
        self._taken.add(name)
        return Protein(name, f"{name} {relation} of {protein.accession}", sequence)
