"""A simulated comparison of conditions: several runs of one sample, with MS1 peaks and known ratios."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.random import Generator

from annika.proteins.fasta import Protein
from annika.simulation import elution
from annika.simulation.amounts import Amounts, amounts
from annika.simulation.analyser import SURVEY
from annika.simulation.elution import CHARGES, LIMIT, Eluting, Surveyor
from annika.simulation.experiment_settings import ExperimentSettings
from annika.simulation.instrument import MS2_PER_CYCLE, Instrument, Scan
from annika.simulation.ladders import Array, Ladders
from annika.simulation.molecules import Analyte
from annika.simulation.run import BATCH, FASTA_FILE, MINUTES_PER_SCAN, drawn_sample, staged, write_fasta
from annika.simulation.tags import add_reporters
from annika.simulation.writers import write_mzml

DESIGN_FILE, RATIOS_FILE = "design.csv", "ratios.csv"
CYCLE_MINUTES = MS2_PER_CYCLE * MINUTES_PER_SCAN
MIN_GRADIENT, MARGIN = 2.0, 0.4  # minutes
# log10 of a molecule's height over the detection limit. Those that never get an MS2 scan are lower.
PICKED_HEIGHT, BACKGROUND_HEIGHT, HEIGHT_SPREAD = 2.4, 1.4, 0.5
BACKGROUND_PER_SCAN = 2
ION_SPREAD = 0.12  # log2, of one ion between runs
TIME_JITTER = 1.0 / 60  # minutes, of one molecule between runs
DEUTERIUM_LEAD = (0.11 / 60, 0.1 / 60)  # minutes for each dalton that a heavy linker adds: mean and spread


class SimulatedExperiment(NamedTuple):
    runs: list[Path]
    fasta: Path
    design: Path
    ratios: Path  # the known answers


class Run(NamedTuple):
    """What elutes in one run, and the MS2 scans that it will take, in order of time."""

    surveyor: Surveyor
    picks: Array  # the number of each scan's molecule
    form: Array  # 1 where it is the heavy one
    minutes: Array
    end: float


def drawn_experiment(
    settings: ExperimentSettings, out: Path, rng: Generator
) -> tuple["Mixture", Amounts, list[Protein]]:
    """Return the molecules, their amounts in each sample, and the database. Nothing is written."""
    light = settings.model_copy(
        update={"second_linker": None, "label": "TMT" if settings.label == "TMT" else None}
    )
    sample, database = drawn_sample(light, out)
    picks = sample.analytes()
    background = sample.background(BACKGROUND_PER_SCAN * settings.spectra)
    mixture = Mixture(settings, picks, background, rng)
    sequences = (chain.peptide.sequence for molecule in mixture.molecules for chain in molecule.chains)
    return mixture, amounts(settings, mixture.molecules, sample.locate(sequences, database), rng), database


def simulate_experiment(settings: ExperimentSettings, out: Path) -> SimulatedExperiment:
    """Write the runs, their database and design, and the true ratios into the folder `out`."""
    rng = np.random.default_rng(settings.seed)
    mixture, known, database = drawn_experiment(settings, out, rng)
    channels = settings.channels
    numbers = np.arange(len(known.samples)) // max(len(channels), 1)
    names = (
        [f"run_{number + 1}.mzML" for number in numbers] if channels else known.samples["sample"] + ".mzML"
    )
    design = known.samples.select(pl.Series("file", names), pl.all())
    if channels:
        design = design.with_columns(channel=pl.Series(channels * (len(design) // len(channels))))
    runs = design["file"].unique(maintain_order=True).to_list()
    with staged(out, last=RATIOS_FILE) as folder:
        write_fasta(database, folder / FASTA_FILE)
        for number, (name, own) in enumerate(zip(runs, rng.spawn(len(runs)), strict=True)):
            with (folder / name).open("wb") as file:
                write_mzml(mixture.scans(known.factors[:, numbers == number], own), file)
        design.write_csv(folder / DESIGN_FILE)
        known.ratios.write_csv(folder / RATIOS_FILE)
    return SimulatedExperiment(
        [out / name for name in runs], out / FASTA_FILE, out / DESIGN_FILE, out / RATIOS_FILE
    )


class Mixture:
    """What all runs share: the molecules, when they elute, and how well they ionise."""

    def __init__(
        self,
        settings: ExperimentSettings,
        picks: Sequence[Analyte],
        background: Sequence[Analyte],
        rng: Generator,
    ) -> None:
        self.settings, self.background = settings, background
        numbers = {molecule: number for number, molecule in enumerate(dict.fromkeys(picks))}
        self.molecules, self.picks = list(numbers), np.array([numbers[molecule] for molecule in picks])
        self.gradient = max(settings.spectra * MINUTES_PER_SCAN, MIN_GRADIENT)
        self.forms = [self.molecules]  # by channel, where channels differ in mass
        if settings.label == "SILAC" or settings.second_linker:
            self.forms.append([self._heavy(molecule) for molecule in self.molecules])
        self.masses = np.stack([Ladders(forms).molecule_mass for forms in self.forms], axis=1)
        self.apex = rng.uniform(0, self.gradient, len(numbers))
        lead = rng.normal(*DEUTERIUM_LEAD, (len(numbers), 1)) * bool(settings.second_linker)
        self.leads = lead * (self.masses - self.masses[:, :1])
        self.ions, self.owner = self._charged(rng, self.molecules, self.apex, PICKED_HEIGHT)
        times = rng.uniform(0, self.gradient, len(background))
        disturbed = self.ions.take(rng.random(len(self.owner)) < settings.interference_share)
        self.others = Eluting.joined(
            [self._charged(rng, background, times, BACKGROUND_HEIGHT)[0], elution.interfering(rng, disturbed)]
        )

    def _heavy(self, molecule: Analyte) -> Analyte:
        if self.settings.label:
            return molecule._replace(chains=tuple(chain._replace(label="SILAC") for chain in molecule.chains))
        light, heavy = self.settings.linkers
        shift = heavy.mass() - light.mass()
        chains = [
            chain._replace(mono_link=chain.mono_link and (chain.mono_link[0], chain.mono_link[1] + shift))
            for chain in molecule.chains
        ]
        return (
            Analyte(molecule.kind, tuple(chains), molecule.linker_mass + shift, 1)
            if molecule.linker_mass
            else molecule
        )

    @staticmethod
    def _charged(
        rng: Generator, molecules: Sequence[Analyte], apex: Array, height: float
    ) -> tuple[Eluting, Array]:
        """An ion for each charge, and the number of its molecule."""
        mass, count = Ladders(molecules).molecule_mass, len(molecules)
        shares = elution.charge_shares(mass, np.array([len(molecule.chains) for molecule in molecules]))
        owner, charge = np.nonzero(shares > elution.MIN_CHARGE_SHARE)
        heights = shares * LIMIT * 10 ** rng.normal(height, HEIGHT_SPREAD, (count, 1))
        sigma = elution.SIGMA * rng.lognormal(0, elution.SIGMA_SPREAD, count)
        return Eluting(mass[owner], CHARGES[charge], heights[owner, charge], apex[owner], sigma[owner]), owner

    def scans(self, factors: Array, rng: Generator) -> Iterator[Scan]:
        """All scans of a run whose samples hold each molecule so many times: [molecule, channel]."""
        for index, scan in enumerate(self._acquired(rng, self.run(factors, rng), factors)):
            scan.index = index
            yield scan

    def run(self, factors: Array, rng: Generator) -> Run:
        settings, shift = self.settings, self.settings.time_shift
        by_form = factors if len(self.forms) > 1 else factors.mean(axis=1, keepdims=True)
        # A shift, a stretch and a bend, which together stay within `shift` and keep the order.
        offset, stretch, bend = rng.uniform(-1, 1, 3) * [shift / 2, *[min(shift / 4, self.gradient / 10)] * 2]

        def warped(minutes: Array) -> Array:
            share = minutes / self.gradient
            return np.asarray(
                minutes + MARGIN + shift + offset + stretch * share + bend * np.sin(np.pi * share)
            )

        apexes = warped(self.apex + rng.normal(0, TIME_JITTER, len(self.apex)))[:, None] - self.leads
        ions = self.ions._replace(height=self.ions.height * 2 ** rng.normal(0, ION_SPREAD, len(self.owner)))
        parts = [
            ions._replace(
                mass=mass[self.owner], height=ions.height * amount[self.owner], apex=apex[self.owner]
            )
            for mass, amount, apex in zip(self.masses.T, by_form.T, apexes.T, strict=True)
        ]
        loading = np.median(factors, axis=0)
        heights = self.others.height * loading.mean() * 2 ** rng.normal(0, ION_SPREAD, len(self.others.mass))
        parts.append(self.others._replace(height=heights, apex=warped(self.others.apex)))
        surveyor = Surveyor(rng, Eluting.joined(parts))

        picks = self.picks[
            (rng.random(len(self.picks)) >= settings.missed_share) & by_form[self.picks].any(axis=1)
        ]
        form = (rng.random(len(picks)) * by_form[picks].sum(axis=1) > by_form[picks, 0]).astype(int)
        minutes = apexes[picks, form] + elution.SIGMA * rng.normal(-0.3, 0.8, len(picks))
        order = np.argsort(minutes)
        end = self.gradient + 2 * (MARGIN + shift)
        return Run(surveyor, picks[order], form[order], minutes[order], end)

    def _acquired(self, rng: Generator, run: Run, factors: Array) -> Iterator[Scan]:
        """The run's MS2 scans, each after the MS1 scan of its cycle."""
        surveyor, picks, form, minutes, end = run
        # The instrument's own MS1 scans show no elution, and are replaced.
        instrument = Instrument(
            self.settings.model_copy(update={"replicates": None, "spectra": len(picks)}), self.background, rng
        )
        cycle, error_ppm, survey, loading = 0, 0.0, None, np.median(factors, axis=0)

        def surveys(until: float) -> Iterator[Scan]:
            nonlocal cycle, survey
            while (now := cycle * CYCLE_MINUTES) <= until:
                survey, cycle = Scan(1, surveyor.scan(now, error_ppm), SURVEY, minutes=now), cycle + 1
                yield survey

        for start in range(0, len(picks), BATCH):
            rows = range(start, min(start + BATCH, len(picks)))
            precursors, scans = instrument.measure([self.forms[form[row]][picks[row]] for row in rows])
            trend = np.polynomial.Polynomial.fit(
                rows, precursors.error_ppm, min(len(rows) - 1, 1), (start, rows.stop)
            )
            for row, scan, error_ppm in zip(rows, scans, trend(np.array(rows)), strict=True):  # noqa: B007
                yield from surveys(max(minutes[row], 0))
                scan.parent = survey
                if self.settings.label == "TMT":
                    add_reporters(rng, scan, factors[picks[row]], loading, self.settings.has_ms3)
                for each in (scan, *scan.children):
                    each.minutes = minutes[row]
                    yield each
        yield from surveys(end)
