"""The peptides that a protein can give to a sample's molecules."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from annika.chemistry.linkers import Linker
from annika.simulation.molecules import Chain, Origin
from annika.simulation.proteome import Peptide, Pool, digest, linked


class Source(NamedTuple):
    """A protein's peptides: plain, and with each end of the linker."""

    plain: Pool
    first: Pool
    second: Pool
    origin: Origin | None = None

    def chain(self, peptide: Peptide) -> Chain:
        return Chain(peptide, origin=self.origin)

    @classmethod
    def of(
        cls,
        proteins: Sequence[str],
        linker: Linker,
        enzyme: re.Pattern[str],
        sty_share: float,
        without: Iterable[str] = (),
    ) -> "Source":
        banned = set(without)

        def pool(peptides: Callable[[str], Iterable[tuple[Peptide, float]]]) -> Pool:
            found = (entry for protein in proteins for entry in peptides(protein))
            return Pool(entry for entry in found if entry[0].sequence not in banned)

        def with_end(sites: tuple[str, ...]) -> Pool:
            own = pool(lambda protein: linked(protein, sites, enzyme))
            if not sty_share or "K" not in sites:
                return own
            return own.mixed(pool(lambda protein: linked(protein, ("S", "T", "Y"), enzyme)), sty_share)

        one, other = linker.ends
        first = with_end(one)
        second = first if other == one else with_end(other)
        return cls(pool(lambda protein: digest(protein, enzyme)), first, second)
