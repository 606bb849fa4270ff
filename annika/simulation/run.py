"""A whole simulated run, from the settings to its three files."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import BinaryIO

import numpy as np

from annika.errors import InputError
from annika.notes import Notes
from annika.proteins.fasta import Protein, read_proteins
from annika.simulation.analytes import Sample
from annika.simulation.instrument import Instrument, Scan, in_order
from annika.simulation.proteome import HEAVY_PREFIX, heavy_twin, invent
from annika.simulation.relatives import Relatives
from annika.simulation.settings import Settings
from annika.simulation.truth import Truth
from annika.simulation.writers import write_mgf, write_mzml

BATCH = 1000  # MS2 scans whose peaks are in memory at once; whole cycles
BACKGROUND_PEPTIDES = 4000  # about one for each dalton, so that any isolation window holds one
MINUTES_PER_SCAN = 0.002
FASTA_FILE, TRUTH_FILE = "proteins.fasta", "truth.csv"
log = logging.getLogger("annika")


@dataclass(frozen=True)
class Simulated:
    spectra: Path
    fasta: Path  # the database to search
    truth: Path

    @classmethod
    def at(cls, folder: Path, settings: Settings) -> "Simulated":
        spectra = "spectra.mzML" if settings.is_mzml else "spectra.mgf"
        return cls(folder / spectra, folder / FASTA_FILE, folder / TRUTH_FILE)


def simulate(settings: Settings, out: Path) -> Simulated:
    """Write spectra, their database and the known answers into the folder `out`."""
    sample, database = drawn_sample(settings, out)
    with staged(out, last=TRUTH_FILE) as folder:
        _write(settings, sample, database, Simulated.at(folder, settings))
    return Simulated.at(out, settings)


def drawn_sample(settings: Settings, out: Path) -> tuple[Sample, list[Protein]]:
    """The sample, and the database to search for it."""
    if settings.fasta and settings.fasta.resolve() == (out / FASTA_FILE).resolve():
        raise InputError(f"{settings.fasta} would be overwritten. Choose another folder for the output.")
    random = Random(settings.seed)
    database = _read(settings.fasta) if settings.fasta else invent(random, settings.proteins)
    sample = Sample(settings, database, random)
    database = list(sample.database)
    listed = set(database)
    proteins = [protein for protein in sample.proteins if protein in listed]
    # Absent isoforms have a random stream of their own, so that the spectra are the same without them.
    relatives = Relatives([*database, *sample.proteins], Random(f"isoforms {settings.seed}"))
    database += [isoform for each in proteins for isoform in relatives.isoforms(each, settings.isoforms)]
    if settings.homodimer:
        if any(protein.header.lower().startswith(HEAVY_PREFIX) for protein in database):
            raise InputError(
                f"{settings.fasta} already holds {HEAVY_PREFIX} twins. Give the light ones only."
            )
        database += map(heavy_twin, proteins)
    return sample, database


@contextmanager
def staged(out: Path, last: str) -> Iterator[Path]:
    """A folder whose files are moved to `out` at the end. Where the `last` one is, they all are."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=out, prefix=".partial-") as folder:
            yield Path(folder)
            for path in sorted(Path(folder).iterdir(), key=lambda path: path.name == last):
                path.replace(out / path.name)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}. Choose another folder.") from None


def write_fasta(database: Sequence[Protein], path: Path) -> None:
    path.write_bytes("".join(f">{p.header}\n{p.sequence}\n" for p in database).encode())


def _read(fasta: Path) -> list[Protein]:
    notes = Notes()
    proteins = read_proteins([fasta], None, notes)
    for warning in notes.warnings:
        log.warning(warning)
    return proteins


def _write(settings: Settings, sample: Sample, database: Sequence[Protein], files: Simulated) -> None:
    write_fasta(database, files.fasta)
    with files.spectra.open("wb") as spectra, files.truth.open("wb") as answers:
        write = write_mzml if settings.is_mzml else write_mgf
        write(_scans(settings, sample, database, answers), spectra)


def _scans(
    settings: Settings, sample: Sample, database: Sequence[Protein], answers: BinaryIO
) -> Iterator[Scan]:
    """The run's scans in order. Each batch's answers are written once its scans have their numbers."""
    analytes = sample.analytes()
    places = sample.locate((chain.peptide.sequence for each in analytes for chain in each.chains), database)
    truth = Truth(places, [linker.name for linker in settings.linkers])
    background = sample.background(BACKGROUND_PEPTIDES)
    instrument = Instrument(settings, background, np.random.default_rng(settings.seed))
    index = 0
    for start in range(0, len(analytes), BATCH):
        batch = analytes[start : start + BATCH]
        precursors, ms2_scans = instrument.measure(batch)
        for scan in in_order(ms2_scans):
            scan.index, scan.minutes = index, (index + 1) * MINUTES_PER_SCAN
            index += 1
            yield scan
        rows = truth.table(batch, precursors, ms2_scans)
        rows.write_csv(answers, include_header=start == 0, float_precision=6)
