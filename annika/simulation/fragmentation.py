"""Which ions a batch of molecules gives, before an analyser has seen them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from annika.chemistry.linkers import Linker
from annika.chemistry.masses import AMMONIA, PROTON, WATER, mass_of
from annika.simulation.ladders import BONDS, Array, Ladders
from annika.simulation.rates import Rates

CARBON_MONOXIDE = mass_of("CO")
HYDROGEN = mass_of("H")
HEIGHT_SPREAD = 0.4
RELEASED_SPREAD = 0.45  # puts the peaks between the 2nd and the 90th of a spectrum, as in real ones
STUB_SPREAD = 0.2  # between the peaks of one doublet
IMBALANCE = 0.3  # one peptide of a pair fragments up to this much better, and the other as much worse
# A peptide breaks in much the same way each time: this share of its ions' fates is fixed by its sequence.
HABIT = 0.6
HABITS = 4093
FURTHER_STUB = 0.3  # an ion seen with one stub is seen with each other one
SECOND_CHARGE = 0.15
NEUTRAL_LOSS = 0.2
# At quality 1, for each place where such an ion can arise.
INTERNAL, IMMONIUM, A2, DIAGNOSTIC = 0.12, 0.5, 0.7, 0.7
IMMONIUM_RESIDUES = np.frombuffer(b"FHILPWY", np.uint8)
SURVIVING_PRECURSOR = 0.3


class Ions(NamedTuple):
    spectrum: Array
    mass: Array  # neutral and monoisotopic
    charge: Array
    height: Array  # log10 of the highest isotope peak

    @classmethod
    def joined(cls, parts: Iterable["Ions"]) -> "Ions":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def where(self, chosen: Array) -> "Ions":
        return Ions(*(column[chosen] for column in self))

    @property
    def mz(self) -> Array:
        return np.asarray(self.mass / self.charge + PROTON)


class Released(NamedTuple):
    """Whole peptides with a stub, by chain; `seen` has a column for each stub."""

    seen: Array
    charge: Array


class Fragmenter:
    """Breaks each molecule once. `charge` and `quality` have an entry for each molecule."""

    def __init__(
        self, rng: Generator, ladders: Ladders, charge: Array, quality: Array, linker: Linker, rates: Rates
    ) -> None:
        self._rng, self._ladders, self._linker, self._rates = rng, ladders, linker, rates
        self._charge = charge
        self._stubs = np.array(list(linker.stub_masses().values())[: len(rates.stubs)])
        owner = ladders.owner
        paired = np.bincount(owner, minlength=len(charge)) == 2
        tilt = np.where(paired, rng.uniform(-IMBALANCE, IMBALANCE, len(charge)), 0)
        self._quality = quality[owner] * (1 + tilt[owner] * np.where(np.diff(owner, prepend=-1), 1, -1))
        self._cleaves = (ladders.link > 0) & (ladders.loop == 0)
        self.released = self._release()

    def ions(self) -> Ions:
        backbone = Ions.joined(ions for pair in self._rates.series for ions in self._backbone(pair))
        parts = [backbone, *self._whole_peptides(), *self._precursors(), self._recharged(backbone)]
        if "by" in self._rates.series:
            parts += [self._losses(backbone), *self._small_ions()]
        return Ions.joined(parts)

    def _chance(self, probability: Array | float, shape: tuple[int, ...]) -> Array:
        return self._rng.random(shape, np.float32) < probability

    def _charges(self, chain: Array, mass: Array) -> Array:
        """A fragment takes about its share of the precursor's charge."""
        owner = self._ladders.owner[chain]
        share = self._charge[owner] * mass / self._ladders.molecule_mass[owner]
        drawn = np.rint(share + self._rng.normal(-0.15, 0.4, len(mass))).astype(int)
        return np.asarray(np.clip(drawn, 1, np.maximum(self._charge[owner] - 1, 1)))

    def _made(self, chain: Array, mass: Array, height: float) -> Ions:
        heights = self._rng.normal(height, HEIGHT_SPREAD, len(mass))
        return Ions(self._ladders.owner[chain], mass, self._charges(chain, mass), heights)

    def _backbone(self, pair: str) -> Iterator[Ions]:
        ladders, rates = self._ladders, self._rates
        for side, series in enumerate(pair):
            mass, forms, holds = ladders.fragments(series)
            chain, bond = np.nonzero(forms)
            mass, holds, quality = mass[forms], holds[forms], self._quality[chain]
            habits = np.random.default_rng(ord(series)).random((HABITS, len(BONDS)))
            fate = np.where(
                self._chance(HABIT, chain.shape),
                habits[ladders.identity[chain] % HABITS, bond],
                self._rng.random(len(chain)),
            )
            cleaves = holds & self._cleaves[chain]
            seen = ~cleaves & (fate < rates.plain[side] * quality)
            loops = np.where(holds, ladders.cargo[chain], 0)
            yield self._made(chain[seen], (mass + loops)[seen], rates.plain_height[side])
            seen = cleaves & (fate < rates.with_partner[side] * quality)
            yield self._made(chain[seen], (mass + ladders.cargo[chain])[seen], rates.site_height)
            if len(self._stubs):
                seen = cleaves & (fate < rates.with_stub[side] * quality)
                yield self._with_stubs(chain[seen], mass[seen])

    def _with_stubs(self, chain: Array, mass: Array) -> Ions:
        odds = np.array(self._rates.stubs)
        taken = self._chance(FURTHER_STUB * odds, (len(chain), len(odds)))
        taken[np.arange(len(chain)), self._rng.choice(len(odds), len(chain), p=odds / odds.sum())] = True
        ion, stub = np.nonzero(taken)
        return self._made(chain[ion], mass[ion] + self._stubs[stub], self._rates.site_height)

    def _release(self) -> Released:
        # The quality tells half on the cleavage and half on each peak, so doublets tend to come whole.
        scale = self._quality ** (self._rates.released_exponent / 2)
        freed = self._cleaves & self._chance(self._rates.released * scale, scale.shape)
        odds = np.outer(scale, self._rates.stubs)
        charge = self._charges(np.arange(len(scale)), self._ladders.mass)
        return Released(freed[:, None] & self._chance(odds, odds.shape), charge)

    def _whole_peptides(self) -> Iterator[Ions]:
        ladders, rng = self._ladders, self._rng
        chain, stub = np.nonzero(self.released.seen)
        level = rng.normal(self._rates.released_height, RELEASED_SPREAD, len(ladders.mass))
        height = level[chain] + rng.normal(0, STUB_SPREAD, len(chain))
        mass = ladders.mass[chain] + self._stubs[stub]
        ions = Ions(ladders.owner[chain], mass, self.released.charge[chain], height)
        yield from (ions, self._recharged(ions), self._losses(ions))

    def _precursors(self) -> Iterator[Ions]:
        mass, charge = self._ladders.molecule_mass, self._charge
        whole = Ions(np.arange(len(mass)), mass, charge, self._rng.normal(-0.8, HEIGHT_SPREAD, len(mass)))
        yield whole.where(self._chance(SURVIVING_PRECURSOR, mass.shape))
        if "cz" in self._rates.series:  # an electron was taken up and nothing broke
            reduced = Ions(whole.spectrum, mass + HYDROGEN, charge - 1, whole.height + 0.8)
            yield reduced.where(charge > 1)

    def _recharged(self, ions: Ions) -> Ions:
        """Some ions show in a neighbouring charge state too."""
        some = ions.where(self._chance(SECOND_CHARGE, ions.mass.shape))
        charge = some.charge + np.where(some.charge > 1, -1, 1)
        return some._replace(charge=charge, height=some.height - 0.3).where(
            (charge < self._charge[some.spectrum]) & (some.mass > 500 * (charge - 1))
        )

    def _losses(self, ions: Ions) -> Ions:
        some = ions.where(self._chance(NEUTRAL_LOSS, ions.mass.shape))
        lost = self._rng.choice([WATER, AMMONIA], len(some.mass))
        return some._replace(mass=some.mass - lost, height=some.height - 0.4)

    def _small_ions(self) -> Iterator[Ions]:
        """Internal, immonium, a2 and diagnostic ions."""
        ladders, quality = self._ladders, self._quality
        for size in (2, 3, 4):
            # The residues after `start`, up to the last but one; none of them is linked.
            chain, start = np.nonzero(ladders.length[:, None] - size > BONDS)
            start, link = start + 1, ladders.link[chain]
            free = ((link <= start) | (link > start + size)) & (ladders.loop[chain] == 0)
            seen = free & self._chance(INTERNAL * quality[chain], chain.shape)
            chain, start = chain[seen], start[seen]
            mass = ladders.prefix[chain, start + size - 1] - ladders.prefix[chain, start - 1]
            yield self._singly(chain, mass, -1.3)
        chain, place = np.nonzero(np.isin(ladders.codes, IMMONIUM_RESIDUES))
        seen = self._chance(IMMONIUM * quality[chain], chain.shape)
        yield self._singly(chain[seen], ladders.residues[chain, place][seen] - CARBON_MONOXIDE, -1.1)
        (chain,) = np.nonzero(~np.isin(ladders.link, (1, 2)) & self._chance(A2 * quality, quality.shape))
        yield self._singly(chain, ladders.prefix[chain, 1] - CARBON_MONOXIDE, -0.8)
        for mz in self._linker.diagnostic_ions:
            (chain,) = np.nonzero((ladders.link > 0) & self._chance(DIAGNOSTIC * quality, quality.shape))
            yield self._singly(chain, np.full(len(chain), mz - PROTON), -1.1)

    def _singly(self, chain: Array, mass: Array, height: float) -> Ions:
        return self._made(chain, mass, height)._replace(charge=np.ones(len(chain), int))
