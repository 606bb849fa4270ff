"""The scans that a mass spectrometer takes of a batch of molecules, and their order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from annika.chemistry.linkers import Linker
from annika.chemistry.masses import ISOTOPE_STEP, PROTON
from annika.simulation import rates
from annika.simulation.analyser import MAX_MZ, MS3_ANALYSERS, ORBITRAP, SURVEY, Analyser, Peaks, record
from annika.simulation.fragmentation import Fragmenter, Ions, Released
from annika.simulation.ladders import Array, Ladders
from annika.simulation.molecules import CHARGE_SPREAD, Analyte, typical_charge
from annika.simulation.settings import Settings

QUALITY_SHAPE = 2  # of a symmetric beta distribution: the mean is one half, and 80% lie in 0.2 to 0.8
# Measured on 2,992 CSMs: how often the stated precursor is too heavy, below and above each mass...
PICK_MASSES, WRONG_PICKS = (2000, 3000, 4000), np.array([0.05, 0.19, 0.16, 0.31])
# ...and then by one to five isotopes.
PICK_OFFSETS = np.array([13.0, 2.3, 1.1, 0.2, 0.7])
PRECURSOR_SPREAD_PPM = 1.1
PRECURSOR_BIAS_PPM = (1.0, 3.0)  # the range of a run's systematic error, of either sign
MAX_CHARGE = 7
JUMP_STRETCH = (0.5, 0.7)  # the part of the run over which `jump_ppm` holds
CO_ISOLATED = 0.35
MS2_PER_CYCLE = 10
MS2_BEFORE_MS3 = 2  # the instrument works ahead, so an MS3 need not follow its parent
# The chances that a doublet triggers MS3, that each of its peaks then does, and that some other peak does.
DOUBLET_TRIGGER, PEAK_TRIGGER, FALSE_TRIGGER = 0.85, 0.9, 0.15
MS3_UNKNOWN_CHARGE, MS3_WRONG_PICK = 0.2, 0.15
SAME_PEAK = 0.02  # in m/z
TMT_REPORTERS = np.array([126.127726, 127.124761, 128.134436, 129.131471, 130.141145, 131.138180])


@dataclass(eq=False)
class Scan:
    level: int
    peaks: Peaks
    analyser: Analyser
    precursor_mz: float = 0.0
    charge: int = 0  # 0 where the instrument could not tell
    activation: str = ""
    parent: "Scan | None" = None
    children: list["Scan"] = field(default_factory=list)
    index: int = -1  # in the file; set when the scan is written
    minutes: float = 0.0

    def shift(self, factor: float) -> None:
        self.peaks = self.peaks._replace(mz=self.peaks.mz * factor)


class Precursors(NamedTuple):
    mass: Array
    charge: Array
    quality: Array
    isotope_offset: Array
    error_ppm: Array

    @property
    def measured_mass(self) -> Array:
        return np.asarray(self.mass * (1 + self.error_ppm * 1e-6))

    @property
    def mz(self) -> Array:
        return np.asarray((self.measured_mass + self.isotope_offset * ISOTOPE_STEP) / self.charge + PROTON)


class Instrument:
    def __init__(self, settings: Settings, background: Sequence[Analyte], rng: Generator) -> None:
        self._settings, self._rng = settings, rng
        self._linkers = settings.linkers
        self._activation = "CID" if settings.has_ms3 else settings.activation
        self._bias_ppm = rng.uniform(*PRECURSOR_BIAS_PPM) * rng.choice([-1, 1])
        self._measured = 0  # MS2 scans so far
        masses = Ladders(background).molecule_mass
        self._background = [background[i] for i in np.argsort(masses, kind="stable")]
        self._background_masses = np.sort(masses)

    def measure(self, analytes: Sequence[Analyte]) -> tuple[Precursors, list[Scan]]:
        """An MS2 scan of each molecule. Its MS1 is its parent, and its MS3 scans are its children."""
        ladders = Ladders(analytes)
        precursors = self._precursors(ladders)
        charge, quality = precursors.charge, precursors.quality
        parts, broken = [], []
        for number, linker in enumerate(self._linkers):
            rows = np.flatnonzero([analyte.linker == number for analyte in analytes])
            if len(rows):
                own = (
                    ladders
                    if len(rows) == len(analytes)
                    else Ladders([analytes[row] for row in rows.tolist()])
                )
                fragmenter = self._fragmenter(own, charge[rows], quality[rows], linker)
                ions = fragmenter.ions()
                parts.append(ions._replace(spectrum=rows[ions.spectrum]))
                broken.append((linker, rows, own, fragmenter.released))
        if self._settings.label == "TMT":
            parts.append(self._reporters(len(analytes)))
        ions = Ions.joined([*parts, self._co_isolated(precursors)])
        peaks = record(self._rng, ORBITRAP, ions, quality, precursors.mass)
        scans = [
            Scan(2, its_peaks, ORBITRAP, mz, z, self._activation)
            for its_peaks, mz, z in zip(peaks, precursors.mz.tolist(), charge.tolist(), strict=True)
        ]
        # Streams of their own, so that the MS2 scans are the same in either format and analyser.
        survey_rng, ms3_rng = self._rng.spawn(2)
        if self._settings.is_mzml:
            _add_ms1(survey_rng, scans, precursors)
        for linker, rows, own, released in broken if self._settings.has_ms3 else ():
            self._add_ms3(ms3_rng, linker, [scans[row] for row in rows], own, released, quality[rows])
        return self._miscalibrated(precursors, scans), scans

    def _fragmenter(self, ladders: Ladders, charge: Array, quality: Array, linker: Linker) -> Fragmenter:
        own = rates.activated(rates.of_linker(linker), self._activation)
        return Fragmenter(self._rng, ladders, charge, quality, linker, own)

    def _reporters(self, scans: int) -> Ions:
        """They are among the highest peaks, and so push a peptide's own down the ranks."""
        spectrum, masses = np.arange(scans).repeat(len(TMT_REPORTERS)), np.tile(TMT_REPORTERS - PROTON, scans)
        return Ions(spectrum, masses, np.ones(len(masses), int), self._rng.normal(-0.3, 0.2, len(masses)))

    def _miscalibrated(self, precursors: Precursors, scans: list[Scan]) -> Precursors:
        """Shift the masses after all random choices, so that nothing else changes."""
        settings, first = self._settings, self._measured
        self._measured += len(scans)
        if not (
            settings.precursor_offset_ppm
            or settings.fragment_offset_ppm
            or settings.drift_ppm
            or settings.jump_ppm
            or settings.ion_trap_offset_ppm
        ):
            return precursors
        elapsed = (first + np.arange(len(scans)) + 0.5) / settings.spectra
        has_jumped = (elapsed >= JUMP_STRETCH[0]) & (elapsed < JUMP_STRETCH[1])
        drift = settings.drift_ppm * (elapsed - 0.5) + settings.jump_ppm * has_jumped
        ms1, ms2 = (
            1 + 1e-6 * (offset + drift)
            for offset in (settings.precursor_offset_ppm, settings.fragment_offset_ppm)
        )
        for number, scan in enumerate(scans):
            scan.precursor_mz *= ms1[number]
            scan.shift(ms2[number])
            if scan.parent and number % MS2_PER_CYCLE == 0:
                scan.parent.shift(ms1[number])
            for child in scan.children:
                child.precursor_mz *= ms2[number]
                child.shift(
                    1 + 1e-6 * settings.ion_trap_offset_ppm if child.analyser.error_daltons else ms2[number]
                )
        masses = (precursors.mz * ms1 - PROTON) * precursors.charge - precursors.isotope_offset * ISOTOPE_STEP
        return precursors._replace(error_ppm=(masses / precursors.mass - 1) * 1e6)

    def _precursors(self, ladders: Ladders) -> Precursors:
        rng, mass = self._rng, ladders.molecule_mass
        count, chains = len(mass), np.bincount(ladders.owner)
        charge = np.rint(typical_charge(chains, mass) + rng.normal(0, CHARGE_SPREAD, count)).astype(int)
        wrong = rng.random(count) < WRONG_PICKS[np.searchsorted(PICK_MASSES, mass)]
        offset = 1 + rng.choice(len(PICK_OFFSETS), count, p=PICK_OFFSETS / PICK_OFFSETS.sum())
        return Precursors(
            mass,
            np.minimum(np.maximum(charge, chains + 1), self._settings.max_charge or MAX_CHARGE),
            rng.beta(QUALITY_SHAPE, QUALITY_SHAPE, count) * self._settings.quality,
            offset * wrong,
            rng.normal(self._bias_ppm, PRECURSOR_SPREAD_PPM, count),
        )

    def _co_isolated(self, precursors: Precursors) -> Ions:
        """Weaker ions of the plain peptide that is nearest to the precursor in m/z."""
        rng = self._rng
        (spectrum,) = np.nonzero(rng.random(len(precursors.mass)) < CO_ISOLATED)
        charge = rng.integers(2, 4, len(spectrum))
        nearest = np.searchsorted(self._background_masses[:-1], (precursors.mz[spectrum] - PROTON) * charge)
        ladders = Ladders([self._background[i] for i in nearest])
        quality = rng.uniform(0.1, 0.5, len(spectrum))
        ions = self._fragmenter(ladders, charge, quality, self._linkers[0]).ions()
        return ions._replace(spectrum=spectrum[ions.spectrum], height=ions.height - 0.3)

    def _add_ms3(
        self,
        rng: Generator,
        linker: Linker,
        scans: list[Scan],
        ladders: Ladders,
        released: Released,
        quality: Array,
    ) -> None:
        stubs = list(linker.stub_masses().values())
        doublet = released.seen[:, :2].all(axis=1) & (rng.random(len(ladders.mass)) < DOUBLET_TRIGGER)
        picks = []  # parent, what was isolated, the stated m/z, the true charge
        for chain, stub in np.argwhere(doublet[:, None] & (rng.random((len(doublet), 2)) < PEAK_TRIGGER)):
            parent, charge = ladders.owner[chain], released.charge[chain]
            mass = ladders.mass[chain] + stubs[stub]
            isotopes = (1, 0) if rng.random() < MS3_WRONG_PICK else (0, 1)
            wanted = [(mass + isotope * ISOTOPE_STEP) / charge + PROTON for isotope in isotopes]
            if mz := _first_present(scans[parent].peaks, wanted):
                picks.append((parent, Analyte("mono", (ladders.chains[chain],), stubs[stub]), mz, charge))
        for parent in np.flatnonzero(rng.random(len(scans)) < FALSE_TRIGGER):
            peaks = scans[parent].peaks
            if len(peaks.mz):
                mz = rng.choice(peaks.mz, p=peaks.intensity / peaks.intensity.sum())
                unrelated = np.searchsorted(self._background_masses[:-1], 2 * (mz - PROTON))
                picks.append((parent, self._background[unrelated], mz, 2))
        if not picks:
            return
        parents, analytes, mzs, charges = zip(*picks, strict=True)
        isolated, activation = Ladders(analytes), self._settings.activation
        own = (quality[list(parents)] + rng.beta(QUALITY_SHAPE, QUALITY_SHAPE, len(picks))) / 2
        ms3_rates = rates.activated(rates.RELEASED_PEPTIDE, activation)
        ions = Fragmenter(rng, isolated, np.array(charges), own, linker, ms3_rates).ions()
        analyser = MS3_ANALYSERS[self._settings.acquisition]
        recorded = record(rng, analyser, ions, own, isolated.molecule_mass)
        for parent, peaks, mz, charge in zip(parents, recorded, mzs, charges, strict=True):
            stated = 0 if rng.random() < MS3_UNKNOWN_CHARGE else int(charge)
            scans[parent].children.append(Scan(3, peaks, analyser, mz, stated, activation, scans[parent]))


def _first_present(peaks: Peaks, wanted: list[float]) -> float | None:
    for mz in wanted:
        place = np.searchsorted(peaks.mz, mz - SAME_PEAK)
        if place < len(peaks.mz) and peaks.mz[place] < mz + SAME_PEAK:
            return float(peaks.mz[place])
    return None


def _add_ms1(rng: Generator, scans: list[Scan], precursors: Precursors) -> None:
    cycle = np.arange(len(scans)) // MS2_PER_CYCLE
    cycles = cycle[-1] + 1
    height = rng.normal(precursors.quality - 0.9, 0.3)
    ions = Ions(cycle, precursors.measured_mass, precursors.charge, height)
    recorded = record(rng, SURVEY, ions, np.ones(cycles), np.full(cycles, MAX_MZ))
    surveys = [Scan(1, peaks, SURVEY) for peaks in recorded]
    for scan, number in zip(scans, cycle, strict=True):
        scan.parent = surveys[number]


def in_order(ms2_scans: list[Scan]) -> Iterator[Scan]:
    """The scans of every level, as the instrument takes them."""
    for start in range(0, len(ms2_scans), MS2_BEFORE_MS3):
        group = ms2_scans[start : start + MS2_BEFORE_MS3]
        if start % MS2_PER_CYCLE == 0 and group[0].parent:
            yield group[0].parent
        yield from group
        yield from (child for scan in group for child in scan.children)
