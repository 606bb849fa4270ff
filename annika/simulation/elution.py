"""MS1 scans of ions that elute: peak shapes, isotope envelopes, interference, noise and a detection limit."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from annika.chemistry.masses import ISOTOPE_STEP, PROTON
from annika.simulation.analyser import MAX_MZ, SURVEY, Peaks, merged
from annika.simulation.ladders import Array

LIMIT = 1e4  # the lowest peak that is recorded
LOWEST_MZ = 300.0
SIGMA, SIGMA_SPREAD, TAILING = 3.0 / 60, 0.2, 1.5  # minutes; the tail is so much wider than the front
REACH = 4.0  # sigmas
ISOTOPES = 10
# Senko's average residue of 111.1254 Da: the atoms of each element, and the shares of its isotopes.
AVERAGINE = (
    (4.9384, (0.9893, 0.0107)),
    (7.7583, (0.999885, 0.000115)),
    (1.3577, (0.99636, 0.00364)),
    (1.4773, (0.99757, 0.00038, 0.00205)),
    (0.0417, (0.9499, 0.0075, 0.0425, 0, 0.0001)),
)
AVERAGINE_MASS = 111.1254
# Standard deviations: of any peak, and what a peak at the detection limit has besides.
SCATTER, SHOT_SCATTER = 0.1, 0.3  # natural log of the height
ERROR_PPM, SHOT_PPM = 0.7, 3.0
SPRAY_SCATTER = 0.05  # of a whole scan
CHARGES, MIN_CHARGE_SHARE = np.arange(2, 8), 0.002


class Eluting(NamedTuple):
    """Ions. `height` is that of the whole envelope at the apex."""

    mass: Array
    charge: Array
    height: Array
    apex: Array  # minutes
    sigma: Array

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Array) -> Self:
        return type(self)(*(column[rows] for column in self))

    def mz(self, isotope: Array) -> Array:
        return np.asarray((self.mass + isotope * ISOTOPE_STEP) / self.charge + PROTON)


def charge_shares(mass: Array, chains: Array) -> Array:
    """[molecule, each of CHARGES], as the instrument picks precursors."""
    centre = np.maximum(0.9 + 0.4 * chains + mass / 1350, chains + 0.8)
    shares = np.exp(-0.5 * ((CHARGES - centre[:, None]) / 0.58) ** 2) * (chains[:, None] < CHARGES)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def envelopes(mass: Array) -> Array:
    """[ion, isotope]: each element's isotopes, convolved once for each atom."""
    per_residue = sum(atoms * np.log(np.fft.rfft(shares, 32)) for atoms, shares in AVERAGINE)
    return np.fft.irfft(np.exp(np.outer(mass / AVERAGINE_MASS, per_residue)))[:, :ISOTOPES].clip(0)


def interfering(rng: Generator, ions: Eluting) -> Eluting:
    """For each ion another of about its height that elutes with it, with an isotope on one of its first."""
    count = len(ions.mass)
    # Of the same charge it would be the same envelope, shifted.
    charge = 2 + (ions.charge - 2 + rng.integers(1, 4, count)) % 4
    charge += charge == ions.charge
    mz = ions.mz(rng.integers(0, 3, count)) * (1 + rng.normal(0, 2e-6, count))
    return Eluting(
        (mz - PROTON) * charge - rng.integers(0, 3, count) * ISOTOPE_STEP,
        charge,
        ions.height * rng.lognormal(0, 0.7, count),
        ions.apex + rng.uniform(-2, 2, count) * ions.sigma,
        ions.sigma,
    )


class Surveyor:
    """Takes the MS1 scans of one run."""

    def __init__(self, rng: Generator, ions: Eluting) -> None:
        self._rng, self._ions = rng, ions
        self._heights = envelopes(ions.mass) * ions.height[:, None]
        self._mz = ions.mz(np.arange(ISOTOPES)[:, None]).T

    def scan(self, minutes: float, error_ppm: float) -> Peaks:
        rng, late = self._rng, (minutes - self._ions.apex) / self._ions.sigma
        late = np.where(late > 0, late / TAILING, late)
        (eluting,) = np.nonzero(np.abs(late) < REACH)
        heights = self._heights[eluting] * np.exp(-0.5 * late[eluting, None] ** 2)
        in_reach = heights > LIMIT / 4
        noise = rng.poisson(SURVEY.noise_peaks)
        mz = np.r_[self._mz[eluting][in_reach], LOWEST_MZ + rng.beta(1.5, 3, noise) * (MAX_MZ - LOWEST_MZ)]
        heights = np.r_[heights[in_reach], LIMIT * (1 + rng.gamma(1, 0.7, noise))]
        _, mz, heights = merged(np.zeros(len(mz), int), mz, heights, SURVEY.resolved)
        shot = np.sqrt(LIMIT / heights)
        heights *= rng.lognormal(rng.normal(0, SPRAY_SCATTER), np.hypot(SCATTER, SHOT_SCATTER * shot))
        mz *= 1 + 1e-6 * rng.normal(error_ppm, np.hypot(ERROR_PPM, SHOT_PPM * shot))
        seen = np.flatnonzero((heights >= LIMIT) & (mz > LOWEST_MZ) & (mz < MAX_MZ))
        seen = seen[np.argsort(mz[seen])]
        return Peaks(mz[seen], heights[seen])
