"""A molecule that a scan is a spectrum of, and all that sits on its peptides."""

from typing import Any, NamedTuple

from annika.chemistry.masses import mass_of
from annika.simulation.proteome import Peptide

CARBAMIDOMETHYL, OXYGEN = mass_of("C2H3NO"), mass_of("O")
TMT = mass_of("H(20) C(8) 13C(4) N 15N O(2)")
SILAC = {"K": mass_of("C(-6) 13C(6) N(-2) 15N(2)"), "R": mass_of("C(-6) 13C(6) N(-4) 15N(4)")}
CHARGE_SPREAD = 0.5  # the standard deviation around the typical charge


def typical_charge(chains: Any, mass: Any) -> Any:
    """Of numbers or arrays. A pair of 2,500 Da is mostly 4+ and often 3+; a peptide of 1,300 Da mostly 2+."""
    return 0.9 + 0.4 * chains + mass / 1350


class Origin(NamedTuple):
    """The protein that a peptide really came from, though others may hold its sequence too."""

    accession: str
    leader: int  # residues that the database lists before the mature chain, in which `Peptide.start` counts


class Chain(NamedTuple):
    """One peptide of a molecule. Positions count from 1."""

    peptide: Peptide
    oxidised: tuple[int, ...] = ()
    heavy: bool = False  # 15N
    loop: int = 0  # a loop-link's later site
    label: str | None = None  # SILAC or TMT
    mono_link: tuple[int, float] | None = None  # besides a cross-link: its position, 0 for the N-terminus
    by_product: tuple[int, float] | None = None  # its position, 0 for the N-terminus, and its mass
    origin: Origin | None = None  # None for a foreign protein

    @property
    def is_silac(self) -> bool:
        return self.label == "SILAC" and not SILAC.keys().isdisjoint(self.peptide.sequence)

    def linked_positions(self) -> list[int]:
        """Where a linker sits, other than a further mono-link. Position 0 is the N-terminus."""
        _, _, link, terminal = self.peptide
        if not link:
            return []
        first = 0 if terminal and link == 1 else link
        return [first, self.loop] if self.loop else [first]

    def modifications(self) -> list[tuple[int, str, float]]:
        """Position, ProForma label and mass of each. Position 0 is the N-terminus."""
        residues = list(enumerate(self.peptide.sequence, 1))
        found = [(at, "Carbamidomethyl", CARBAMIDOMETHYL) for at, residue in residues if residue == "C"]
        found += [(at, "Oxidation", OXYGEN) for at in self.oxidised]
        if self.label == "SILAC":
            found += [(at, f"{SILAC[r]:+.6f}", SILAC[r]) for at, r in residues if r in SILAC]
        taken = self.linked_positions()
        for at, mass in filter(None, (self.mono_link, self.by_product)):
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
