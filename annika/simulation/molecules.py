"""A molecule that a scan is a spectrum of, and all that sits on its peptides."""

from typing import NamedTuple

from annika.chemistry.masses import mass_of
from annika.simulation.proteome import Peptide

CARBAMIDOMETHYL, OXYGEN = mass_of("C2H3NO"), mass_of("O")
TMT = mass_of("H(20) C(8) 13C(4) N 15N O(2)")
SILAC = {"K": mass_of("C(-6) 13C(6) N(-2) 15N(2)"), "R": mass_of("C(-6) 13C(6) N(-4) 15N(4)")}


class Chain(NamedTuple):
    """One peptide of a molecule. Positions count from 1."""

    peptide: Peptide
    oxidised: tuple[int, ...] = ()
    heavy: bool = False  # 15N
    loop: int = 0  # a loop-link's later site
    label: str | None = None  # SILAC or TMT
    mono_link: tuple[int, float] | None = None  # besides a cross-link: its position, 0 for the N-terminus

    @property
    def is_silac(self) -> bool:
        return self.label == "SILAC" and not SILAC.keys().isdisjoint(self.peptide.sequence)

    def modifications(self) -> list[tuple[int, str, float]]:
        """Position, ProForma label and mass of each. Position 0 is the N-terminus."""
        sequence, _, link, terminal = self.peptide
        residues = list(enumerate(sequence, 1))
        found = [(at, "Carbamidomethyl", CARBAMIDOMETHYL) for at, residue in residues if residue == "C"]
        found += [(at, "Oxidation", OXYGEN) for at in self.oxidised]
        if self.label == "SILAC":
            found += [(at, f"{SILAC[r]:+.6f}", SILAC[r]) for at, r in residues if r in SILAC]
        taken = [0 if terminal and link == 1 else link or None, self.loop or None]
        if self.mono_link:
            at, mass = self.mono_link
            found.append((at, f"{mass:+.6f}", mass))
            taken.append(at)
        if self.label == "TMT":
            amines = [0, *(at for at, residue in residues if residue == "K")]
            found += [(at, "TMT6plex", TMT) for at in amines if at not in taken]
        return found


class Analyte(NamedTuple):
    kind: str
    chains: tuple[Chain, ...]
    linker_mass: float = 0.0
    linker: int = 0  # which of the run's
