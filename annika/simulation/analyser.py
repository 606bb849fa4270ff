"""From ions to centroided peaks: noise, isotope envelopes, mass errors and limited resolution."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from annika.chemistry.masses import ISOTOPE_STEP, WATER
from annika.simulation.fragmentation import CARBON_MONOXIDE, Ions
from annika.simulation.ladders import RESIDUES, Array
from annika.simulation.molecules import CARBAMIDOMETHYL
from annika.simulation.proteome import FREQUENCIES

MIN_MZ, MAX_MZ = 100.0, 2000.0
DALTONS_PER_ISOTOPE = 1800  # a peptide of this mass holds one heavy atom on average
ISOTOPE_SCATTER = 0.25  # of the natural logarithm of an isotope peak's intensity
# The weakest peak of an identified spectrum is a hundredth of its base peak; poor spectra have less range.
FLOOR, FLOOR_RISE = -2.0, 0.4
NOISE_COUNT_SPREAD = 0.5
PEPTIDE_LIKE_NOISE = 0.35  # the share of noise that has the exact mass of some string of residues
MASS_PER_NOMINAL = 1.0005  # other noise lies near the masses that peptides can have, too
_RESIDUE_MASSES = np.array([RESIDUES[0, ord(r)] + CARBAMIDOMETHYL * (r == "C") for r in FREQUENCIES])
_RESIDUE_SHARES = np.array(list(FREQUENCIES.values())) / sum(FREQUENCIES.values())


@dataclass(frozen=True)
class Analyser:
    name: str
    noise_peaks: int  # the median
    bias_ppm: float = 0.0
    error_ppm: float = 0.0
    error_daltons: float = 0.0
    resolved: float = 0.008  # closer peaks become one
    isotopes: int = 4


# Fragment errors of real Orbitrap spectra: -5.9, -1.0 and 4.5 ppm at the 10th, 50th and 90th percentile.
ORBITRAP = Analyser("orbitrap", noise_peaks=75, bias_ppm=-1.0, error_ppm=4.0)
SURVEY = Analyser("orbitrap", noise_peaks=150, error_ppm=0.5, isotopes=8)
MS3_ANALYSERS = {
    "ms3_orbitrap": Analyser("orbitrap", noise_peaks=30, bias_ppm=-1.0, error_ppm=4.0),
    "ms3_ion_trap": Analyser("ion trap", noise_peaks=200, error_daltons=0.1, resolved=0.4, isotopes=2),
}


class Peaks(NamedTuple):
    mz: Array
    intensity: Array


def record(rng: Generator, analyser: Analyser, ions: Ions, quality: Array, heaviest: Array) -> list[Peaks]:
    """A peak list for each entry of `quality`. `heaviest` bounds the mass of each spectrum's noise."""
    count = len(quality)
    floor = FLOOR + FLOOR_RISE * (1 - quality)
    strays, spikes = _noise(rng, analyser, floor, heaviest)
    # The rates say which ions are seen, so those that fell below the floor are mirrored above it.
    ions = ions._replace(height=floor[ions.spectrum] + np.abs(ions.height - floor[ions.spectrum]))
    enveloped = _envelopes(rng, Ions.joined([ions, strays]), floor, analyser.isotopes)
    plain = spikes.spectrum, spikes.mz, 10**spikes.height
    spectrum, mz, intensity = map(np.concatenate, zip(enveloped, plain, strict=True))
    error = rng.standard_normal(len(mz))
    mz = mz * (1 + (analyser.bias_ppm + analyser.error_ppm * error) * 1e-6) + analyser.error_daltons * error
    inside = (mz > MIN_MZ) & (mz < MAX_MZ)
    spectrum, mz, intensity = merged(spectrum[inside], mz[inside], intensity[inside], analyser.resolved)
    intensity *= 10 ** rng.normal(5.5, 0.4, count)[spectrum]
    ends = np.searchsorted(spectrum, np.arange(count + 1)).tolist()
    return [Peaks(mz[ends[i] : ends[i + 1]], intensity[ends[i] : ends[i + 1]]) for i in range(count)]


def _noise(rng: Generator, analyser: Analyser, floor: Array, heaviest: Array) -> tuple[Ions, Ions]:
    """Fragments of unknown peptides, which have isotopes, and lone peaks."""
    counts = np.ceil(analyser.noise_peaks * rng.lognormal(0, NOISE_COUNT_SPREAD, len(floor))).astype(int)
    spectrum = np.repeat(np.arange(len(floor)), counts)
    size = len(spectrum)
    height = floor[spectrum] + rng.gamma(2, 0.2, size)
    # Real peaks have their quartiles near m/z 320, 610 and 930.
    mz = MIN_MZ + rng.beta(1.2, 2.8, size) * (np.minimum(heaviest, MAX_MZ)[spectrum] - MIN_MZ)
    charge = np.where((rng.random(size) < 0.25) & (mz > 400), 2, 1)
    nominal = np.rint(mz * charge)
    lone = nominal * MASS_PER_NOMINAL + rng.standard_normal(size) * (0.02 + nominal * 4e-5)
    chain = np.cumsum(rng.choice(_RESIDUE_MASSES, 20_000, p=_RESIDUE_SHARES))
    start = rng.integers(0, len(chain) - 100, size)
    residues = np.ceil(nominal / (_RESIDUE_MASSES @ _RESIDUE_SHARES)).astype(int)
    stray = chain[start + residues] - chain[start] + rng.choice([0, WATER, -CARBON_MONOXIDE], size)
    is_stray = rng.random(size) < PEPTIDE_LIKE_NOISE
    noise = Ions(spectrum, np.where(is_stray, stray, lone), charge, height)
    return noise.where(is_stray), noise.where(~is_stray)


def _envelopes(rng: Generator, ions: Ions, floor: Array, isotopes: int) -> tuple[Array, Array, Array]:
    """Poisson envelopes. Peaks under the floor are lost, and for a heavy, weak ion that can be the first."""
    shape = np.ones((len(ions.mass), isotopes))
    for step in range(1, isotopes):
        shape[:, step] = shape[:, step - 1] * ions.mass / (DALTONS_PER_ISOTOPE * step)
    shape *= np.exp(ISOTOPE_SCATTER * rng.standard_normal(shape.shape, np.float32))
    shape *= (10**ions.height / shape.max(axis=1))[:, None]
    ion, isotope = np.nonzero(shape >= (10**floor)[ions.spectrum, None])
    return ions.spectrum[ion], ions.mz[ion] + isotope * ISOTOPE_STEP / ions.charge[ion], shape[ion, isotope]


def merged(spectrum: Array, mz: Array, intensity: Array, resolved: float) -> tuple[Array, Array, Array]:
    """Sorted by spectrum and m/z, with unresolved neighbours at their weighted mean."""
    key = spectrum * (2 * MAX_MZ) + mz
    order = np.argsort(key)
    (first,) = np.nonzero(np.diff(key[order], prepend=-MAX_MZ) > resolved)
    total = np.add.reduceat(intensity[order], first)
    return spectrum[order[first]], np.add.reduceat((mz * intensity)[order], first) / total, total
