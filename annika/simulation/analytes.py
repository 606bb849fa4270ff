"""The molecules of a sample: what each MS2 scan is a spectrum of."""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from itertools import accumulate, islice
from random import Random

from annika.chemistry.linkers import Linker
from annika.errors import InputError
from annika.proteins.fasta import Protein
from annika.simulation import by_products
from annika.simulation.molecules import CHARGE_SPREAD, Analyte, Chain, Origin, typical_charge
from annika.simulation.proteome import (
    ENZYMES,
    Peptide,
    Place,
    Pool,
    digest,
    invent,
    locate,
    shortened,
)
from annika.simulation.relatives import Relatives
from annika.simulation.settings import Settings
from annika.simulation.sources import Source

# The scans that are no cross-link of database peptides. `absent` peptides are not in the database.
OTHER_KINDS = {
    "linear": 0.34,
    "mono": 0.26,
    "loop": 0.08,
    "half_absent": 0.16,
    "absent_pair": 0.08,
    "absent_linear": 0.08,
}
SELF_LINK_SHARE = 0.04  # of the links within a protein
OXIDISED_SHARE = 0.2  # of methionines
MAX_OXIDISED = 2
# Spectra of one molecule follow a Pareto law: 69% have one, the mean is 2, and a few have dozens.
REPEAT_EXPONENT, MAX_REPEATS = 1.7, 40
PARTNERS = 2  # proteins that each one reaches out to, so that inter links gather on protein pairs
FOREIGN_PROTEINS = 150
TRIES = 20
MIXED_SILAC_SHARE = 0.1  # of pairs, those that join a light and a heavy peptide
LEADER_LENGTHS = (15, 35)  # as of signal and transit peptides
PRESENT_PARALOGUES = 0.5  # the others are in the database only
MEAN_RESIDUE_MASS = 111.0


class Sample:
    """Some proteins of the database, cross-linked and digested, and foreign ones that it lacks."""

    def __init__(self, settings: Settings, database: Sequence[Protein], random: Random) -> None:
        self._settings, self._random = settings, random
        self._linkers, self._enzyme = settings.linkers, ENZYMES[settings.enzyme]
        chosen = dict(islice(self._linkable(random.sample(database, len(database))), settings.proteins))
        if not chosen:
            raise InputError(
                f"{settings.fasta or 'The sample'} has no protein with tryptic peptides that "
                f"{' and '.join(linker.name for linker in self._linkers)} can link. "
                "Give other proteins, or more of them."
            )
        present, listed = self._relatives(list(chosen), database)
        database = [*database, *listed]
        chosen |= self._linkable(present)
        self.proteins, self._sources = list(chosen), list(chosen.values())
        abundance = [random.lognormvariate(0, settings.abundance_spread) for _ in chosen]
        linked_only, missing = self._some(settings.linked_only_share), self._some(settings.missing_share)
        absent = {self.proteins[index] for index in missing}
        self.database = [protein for protein in database if protein not in absent]  # the one to search
        self._abundance = list(accumulate(abundance))
        self._unlinked = list(accumulate(each * (i not in linked_only) for i, each in enumerate(abundance)))
        foreign = [protein.sequence for protein in invent(random, FOREIGN_PROTEINS)]
        known = self.locate(
            (found.sequence for p in foreign for found, _ in digest(p, self._enzyme)), database
        )
        self._foreign = [
            Source.of(foreign, linker, self._enzyme, settings.sty_share, known) for linker in self._linkers
        ]
        self._kinds = _other_kinds(settings)
        # By-products have a random stream of their own, so that the run is otherwise the same without them.
        self._by_product_random = Random(f"by-products {settings.seed}")
        self._by_products = by_products.of(settings.by_products, self._by_product_random)

    def locate(self, sequences: Iterable[str], database: Sequence[Protein]) -> dict[str, list[Place]]:
        semi = bool(self._settings.semi_share or self._settings.mature_share)
        return locate(sequences, database, self._enzyme, semi)

    def analytes(self) -> list[Analyte]:
        """One for each MS2 scan, in the order of the run."""
        total = self._settings.spectra
        true = round(total * self._settings.crosslink_share)
        analytes = self._repeated(true, self._crosslink) + self._repeated(total - true, self._other)
        self._random.shuffle(analytes)
        analytes = [self._with_by_products(self._selected(analyte)) for analyte in analytes]
        if self._settings.missing_share:
            sequences = (chain.peptide.sequence for analyte in analytes for chain in analyte.chains)
            known = self.locate(sequences, self.database)
            analytes = [_renamed(analyte, known) for analyte in analytes]
        return analytes

    def background(self, count: int) -> list[Analyte]:
        """Plain peptides that may share an isolation window with a precursor."""
        kinds = self._random.choices(["linear", "absent_linear"], k=count)
        return [self._with_by_products(self._varied(self._molecule(kind))) for kind in kinds]

    def _linkable(self, proteins: Iterable[Protein]) -> Iterator[tuple[Protein, list[Source]]]:
        for protein in proteins:
            sources = self._digested(protein)
            if all(source.first.peptides and source.second.peptides for source in sources):
                yield protein, sources

    def _relatives(
        self, proteins: list[Protein], database: Sequence[Protein]
    ) -> tuple[list[Protein], list[Protein]]:
        """The isoforms and paralogues that join the sample, and those that join the database."""
        settings, relatives = self._settings, Relatives(database, self._random)

        def some(share: float) -> list[Protein]:
            return self._random.sample(proteins, round(share * len(proteins)))

        isoforms = [
            relatives.isoform_with_own_peptides(each) for each in some(settings.present_isoform_share)
        ]
        paralogues = [relatives.paralogue(each) for each in some(settings.paralogue_share)]
        return isoforms + paralogues[: round(PRESENT_PARALOGUES * len(paralogues))], isoforms + paralogues

    def _selected(self, analyte: Analyte) -> Analyte:
        """This molecule if it shows at `max_charge` or less, else another that does."""
        if not (most := self._settings.max_charge):
            return analyte
        for _ in range(TRIES):
            mass = MEAN_RESIDUE_MASS * sum(len(chain.peptide.sequence) for chain in analyte.chains)
            charge = self._random.gauss(typical_charge(len(analyte.chains), mass), CHARGE_SPREAD)
            if round(charge) <= most:
                break
            (analyte,) = self._repeated(1, self._other)
        return analyte

    def _with_by_products(self, analyte: Analyte) -> Analyte:
        if not self._by_products:
            return analyte
        share = self._settings.by_product_share
        return by_products.with_by_products(analyte, self._by_products, share, self._by_product_random)

    def _happens(self, share: float) -> bool:
        """A setting that is off takes no random number, and so changes nothing else of the run."""
        return share > 0 and self._random.random() < share

    def _digested(self, protein: Protein) -> list[Source]:
        """For each linker."""
        leader = self._random.randint(*LEADER_LENGTHS) if self._happens(self._settings.mature_share) else 0
        mature = [protein.sequence[leader:]]
        sources = (
            Source.of(mature, linker, self._enzyme, self._settings.sty_share) for linker in self._linkers
        )
        return [source._replace(origin=Origin(protein.accession, leader)) for source in sources]

    def _some_linker(self) -> int:
        return int(self._happens(0.5 * (len(self._linkers) - 1)))

    def _some(self, share: float) -> set[int]:
        """That share of the proteins, but never all."""
        count = len(self.proteins)
        return set(self._random.sample(range(count), min(round(share * count), count - 1)))

    def _repeated(self, count: int, make: Callable[[], Analyte]) -> list[Analyte]:
        analytes: list[Analyte] = []
        while len(analytes) < count:
            molecule = make()
            molecule = molecule._replace(chains=tuple(map(self._trimmed, molecule.chains)))
            repeats = min(int(self._random.paretovariate(REPEAT_EXPONENT)), MAX_REPEATS)
            analytes += [self._varied(molecule) for _ in range(repeats)]
        return analytes[:count]

    def _trimmed(self, chain: Chain) -> Chain:
        if chain.loop or chain.mono_link or not self._happens(self._settings.semi_share):
            return chain
        return chain._replace(peptide=shortened(chain.peptide, self._random))

    def _varied(self, molecule: Analyte) -> Analyte:
        """Scans of one molecule differ in oxidation, in what is heavy, and between linkers that act alike."""
        chance, label = self._random.random, self._settings.label
        swap = self._settings.homodimer and chance() < 0.5
        chains = []
        is_light = self._happens(0.5 * (label == "SILAC"))
        for chain in molecule.chains:
            sites = [i for i, residue in enumerate(chain.peptide.sequence, 1) if residue == "M"]
            oxidised = [site for site in sites if chance() < OXIDISED_SHARE][:MAX_OXIDISED]
            own = None if is_light else label
            chains.append(chain._replace(oxidised=tuple(oxidised), heavy=chain.heavy != swap, label=own))
            is_light ^= self._happens(MIXED_SILAC_SHARE * (label == "SILAC"))
        return self._relinked(molecule._replace(chains=tuple(chains)))

    def _relinked(self, molecule: Analyte) -> Analyte:
        number = self._some_linker()
        old, new = self._linkers[molecule.linker], self._linkers[number]
        if not molecule.linker_mass or (old.ends, [*old.mono_links]) != (new.ends, [*new.mono_links]):
            return molecule
        shift = new.mass() - old.mass()
        chains = [
            chain._replace(mono_link=chain.mono_link and (chain.mono_link[0], chain.mono_link[1] + shift))
            for chain in molecule.chains
        ]
        return Analyte(molecule.kind, tuple(chains), molecule.linker_mass + shift, number)

    def _protein(self, linked: bool = True) -> int:
        weights = self._abundance if linked else self._unlinked
        return self._random.choices(range(len(self._sources)), cum_weights=weights)[0]

    def _partner(self, one: int) -> int:
        random, count, size = self._random, len(self._sources), self._settings.complex_size
        start, reach = 0, min(PARTNERS, count - 1)
        if self._settings.lone_share and random.random() < self._settings.lone_share:
            reach = count - 1
        elif size:  # the last complex takes the proteins that are left over
            start = min(one // size, max(count // size - 1, 0)) * size
            count = size if start + 2 * size <= count else count - start
            reach = count - 1
        return start + (one - start + random.randint(1, reach)) % count

    def _crosslink(self) -> Analyte:
        random, count = self._random, len(self._sources)
        one = other = self._protein()
        inter = random.random() < self._settings.inter_share
        twins = inter and self._settings.homodimer
        if inter and not twins and count > 1:
            other = self._partner(one)
        number = self._some_linker()
        source, partner = self._sources[one][number], self._sources[other][number]
        partners = partner.second
        chain = self._mono_linked(source, self._linkers[number]) or source.chain(source.first.draw(random))
        first, second = chain.peptide, partners.draw(random)
        if one == other and random.random() < SELF_LINK_SHARE and first in partners.peptides:
            second = first
        elif one == other and self._happens(self._settings.homomeric_share):
            second = partners.draw_overlapping(first, random) or second
        elif one == other and not twins:
            # One copy of a protein cannot give two peptides that overlap.
            draws = (partners.draw(random) for _ in range(TRIES))
            second = next((peptide for peptide in draws if not peptide.overlaps(first)), second)
        chains = chain, partner.chain(second)._replace(heavy=twins)
        return Analyte("crosslink", chains, self._linkers[number].mass(), number)

    def _mono_linked(self, source: Source, linker: Linker) -> Chain | None:
        wanted = linker.mono_links and self._happens(self._settings.mono_linked_share)
        if not wanted or not (sites := self._two_sites(source.first, source.first)):
            return None
        link, mono = sites
        mass = self._random.choice(list(linker.mono_link_masses().values()))
        return source.chain(link)._replace(
            mono_link=(0 if mono.terminal and mono.link == 1 else mono.link, mass)
        )

    def _other(self) -> Analyte:
        return self._molecule(self._random.choices(list(self._kinds), list(self._kinds.values()))[0])

    def _molecule(self, kind: str) -> Analyte:
        """Where the linker or the protein allows no such molecule, a plain peptide takes its place."""
        random, number = self._random, self._some_linker()
        linker = self._linkers[number]
        is_foreign = kind.startswith("absent")
        source = (self._foreign if is_foreign else self._sources[self._protein(kind == "half_absent")])[
            number
        ]
        if kind in ("half_absent", "absent_pair"):
            pair = source.chain(source.first.draw(random)), Chain(self._foreign[number].second.draw(random))
            return Analyte(kind, pair, linker.mass(), number)
        if kind == "mono" and linker.mono_links:
            mass = random.choice(list(linker.mono_link_masses().values()))
            return Analyte(kind, (source.chain(source.first.draw(random)),), mass, number)
        if kind == "loop" and (sites := self._two_sites(source.first, source.second)):
            return Analyte(
                kind, (source.chain(min(sites))._replace(loop=max(sites).link),), linker.mass(), number
            )
        kind = kind if kind == "absent_linear" else "linear"
        return Analyte(kind, (source.chain(source.plain.draw(random)),))

    def _two_sites(self, first: Pool, second: Pool) -> tuple[Peptide, Peptide] | None:
        """One peptide twice, with a site from each pool."""
        for _ in range(TRIES):
            one = first.draw(self._random)
            others = [p for p in second.peptides if p.start == one.start and p.sequence == one.sequence]
            if others := [other for other in others if other.link != one.link]:
                return one, self._random.choice(others)
        return None


def _other_kinds(settings: Settings) -> dict[str, float]:
    """The share of each kind. Those that the settings leave open keep their proportions."""
    given = {"linear": settings.linear_share, "mono": settings.mono_share}
    stated = {kind: share for kind, share in given.items() if share is not None}
    scale = (1 - sum(stated.values())) / (1 - sum(OTHER_KINDS[kind] for kind in stated))
    return {kind: stated.get(kind, share * scale) for kind, share in OTHER_KINDS.items()}


def _renamed(analyte: Analyte, known: Container[str]) -> Analyte:
    """A molecule under the kind that it has where the database holds only these sequences."""
    chains = sorted(analyte.chains, key=lambda chain: chain.peptide.sequence not in known)
    found = sum(chain.peptide.sequence in known for chain in chains)
    if found == len(chains):
        return analyte
    kind = "half_absent" if found else "absent_pair" if len(chains) == 2 else "absent_linear"
    return analyte._replace(kind=kind, chains=tuple(chains))
