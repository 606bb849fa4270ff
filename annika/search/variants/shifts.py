"""A mass on a peptide that the database lacks: a by-product, a mono-link or a labile modification."""

from dataclasses import dataclass

from annika.chemistry.modifications import mass_label
from annika.chemistry.unimod import is_labile
from annika.proteins.building import Digestion
from annika.scoring.costs import FURTHER_LINKER_COST
from annika.scoring.linkable import LinkRules


@dataclass(frozen=True)
class Shift:
    mass: float
    label: str | None  # in ProForma; None where a fixed modification is merely absent
    sites: tuple[str, ...]  # residue letters and termini; none for a mono-link, which takes the linker's
    cost: float = 0.0  # log odds against it, beyond the cost of any variable modification
    labile: bool = False  # the precursor has it, and the fragments have lost it
    is_fixed: bool = False  # every such residue has it, as when the settings name a wrong alkylation
    replaces: str | None = None  # the label of the fixed modification whose place it takes

    @property
    def is_mono_link(self) -> bool:
        return not self.sites

    @property
    def is_variable(self) -> bool:
        """Whether it behaves as an ordinary variable modification does."""
        return not (self.is_mono_link or self.labile or self.is_fixed)


def mono_links(rules: LinkRules) -> list[Shift]:
    masses = rules.mono_links.tolist()
    return [Shift(mass, mass_label(round(mass, 6)), (), FURTHER_LINKER_COST) for mass in masses]


def labile_modifications(digestion: Digestion) -> list[Shift]:
    """The variable modifications that Unimod says may leave whole, such as glycans and sulfate."""
    return [
        Shift(each.mass(digestion.monoisotopic), each.label, each.sites, labile=True)
        for each in digestion.variable_modifications
        if isinstance(each.substance, str) and is_labile(each.substance)
    ]
