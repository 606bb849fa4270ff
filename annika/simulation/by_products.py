"""By-products: modifications that a sample carries and that the search is not told of."""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from annika.chemistry.masses import mass_of
from annika.chemistry.modifications import Modification
from annika.chemistry.sites import N_TERM
from annika.simulation.molecules import Analyte, Chain
from annika.simulation.proteome import FREQUENCIES

# A random by-product adds or removes these many atoms, so its mass is a molecule's but on no list.
ATOMS = {"C": (-1, 7), "H": (-4, 10), "N": (-1, 2), "O": (-1, 3), "S": (0, 1)}
MASS_RANGE = (-40.0, 200.0)  # Da
MIN_DISTANCE = 0.5  # Da, from no shift at all and from any other by-product
# C is alkylated, and G could not lose 40 Da.
SITES = (*(residue for residue in FREQUENCIES if residue not in "CG"), N_TERM)


class ByProduct(NamedTuple):
    mass: float
    sites: tuple[str, ...]  # residue letters, or N-term


def of(choice: int | str | None, random: Random) -> list[ByProduct]:
    """The by-products that the setting asks for: so many random ones, or the listed ones."""
    return stated(choice) if isinstance(choice, str) else drawn(choice or 0, random)


def stated(text: str) -> list[ByProduct]:
    """From a list such as `+14.016 (DE); Carbamyl (N-term)`. Raises ValueError if it is none."""
    modifications = [Modification.parse(part.strip()) for part in text.split(";")]
    for modification in modifications:
        if not set(modification.sites) <= {*FREQUENCIES, N_TERM}:
            raise ValueError(f"{modification} must sit on the twenty usual residues, or on {N_TERM}")
    return [ByProduct(modification.mass(), modification.sites) for modification in modifications]


def drawn(number: int, random: Random) -> list[ByProduct]:
    """Each with a random formula, on one or two random sites."""
    found: list[ByProduct] = []
    while len(found) < number:
        mass = sum(mass_of(atom) * random.randint(*counts) for atom, counts in ATOMS.items())
        is_distinct = all(abs(mass - other) > MIN_DISTANCE for other in (0, *(each.mass for each in found)))
        if MASS_RANGE[0] < mass < MASS_RANGE[1] and is_distinct:
            found.append(ByProduct(mass, tuple(random.sample(SITES, random.randint(1, 2)))))
    return found


def with_by_products(analyte: Analyte, kinds: Sequence[ByProduct], share: float, random: Random) -> Analyte:
    """Each peptide gets, with this chance, one of the by-products for which it has a free site."""
    chains = (
        _modified(chain, kinds, random) if random.random() < share else chain for chain in analyte.chains
    )
    return analyte._replace(chains=tuple(chains))


def _modified(chain: Chain, kinds: Sequence[ByProduct], random: Random) -> Chain:
    taken = {*chain.linked_positions(), *(position for position, _, _ in chain.modifications())}
    free = [(at, site) for at, site in enumerate((N_TERM, *chain.peptide.sequence)) if at not in taken]
    options = [
        (positions, kind.mass)
        for kind in kinds
        if (positions := [at for at, site in free if site in kind.sites])
    ]
    if not options:
        return chain
    positions, mass = random.choice(options)
    return chain._replace(by_product=(random.choice(positions), mass))
