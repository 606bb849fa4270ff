"""The masses of many molecules and of their backbone fragments, as matrices with a row per peptide."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from annika.chemistry.masses import AMMONIA, WATER, mass_of, residue_mass
from annika.simulation.molecules import Analyte
from annika.simulation.proteome import FREQUENCIES, MAX_LENGTH

Array = np.ndarray[Any, np.dtype[Any]]

# What the neutral fragment weighs beyond its residues. z is the radical, z+1.
SERIES = {"b": 0.0, "c": AMMONIA, "y": WATER, "z": WATER - mass_of("NH2")}
# By label and character code. Padding weighs nothing.
RESIDUES = np.zeros((2, 128))
for _residue in FREQUENCIES:
    RESIDUES[:, ord(_residue)] = residue_mass(_residue), residue_mass(_residue, heavy=True)
BONDS = np.arange(1, MAX_LENGTH)  # each by the number of residues before it


class Ladders:
    """`molecule_mass` has an entry for each analyte; every other array has one for each of their chains."""

    def __init__(self, analytes: Sequence[Analyte]) -> None:
        chains = [chain for analyte in analytes for chain in analyte.chains]
        sequences = [chain.peptide.sequence.encode() for chain in chains]
        self.chains = chains
        self.owner = np.repeat(np.arange(len(analytes)), [len(analyte.chains) for analyte in analytes])
        self.codes = np.array(sequences, f"S{MAX_LENGTH}").view(np.uint8).reshape(-1, MAX_LENGTH)
        self.identity = np.array([zlib.crc32(sequence) for sequence in sequences], np.int64)
        self.length = np.count_nonzero(self.codes, axis=1)
        self.link = np.array([chain.peptide.link for chain in chains], int)
        self.loop = np.array([chain.loop for chain in chains], int)
        self.residues = RESIDUES[np.array([chain.heavy for chain in chains], int)[:, None], self.codes]
        for row, chain in enumerate(chains):
            for position, _, mass in chain.modifications():
                self.residues[row, max(position - 1, 0)] += mass
        self.prefix = np.cumsum(self.residues, axis=1)
        self.mass = self.prefix[:, -1] + WATER
        linkers = np.array([analyte.linker_mass for analyte in analytes])
        self.molecule_mass = np.bincount(self.owner, self.mass, len(analytes)) + linkers
        self.cargo = self.molecule_mass[self.owner] - self.mass  # all that hangs on the link site

    def fragments(self, series: str) -> tuple[Array, Array, Array]:
        """For each bond: the bare fragment's neutral mass, whether it can form, and if it holds the site."""
        before = self.prefix[:, :-1]
        link, loop = self.link[:, None], self.loop[:, None]
        # Breaking a ring once frees nothing: neither a loop-link's nor, for c and z, proline's.
        forms = (self.length[:, None] > BONDS) & ~((link <= BONDS) & (loop > BONDS))
        if series in "cz":
            forms &= self.codes[:, 1:] != ord("P")
        if series in "bc":
            return before + SERIES[series], forms, (link > 0) & (link <= BONDS)
        return self.prefix[:, -1:] - before + SERIES[series], forms, link > BONDS
