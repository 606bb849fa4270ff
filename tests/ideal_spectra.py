"""Spectra with exactly the peaks that a test names. Their masses come from pyteomics, not from annika."""

from dataclasses import dataclass, field
from tempfile import mkdtemp

import numpy as np
from pyteomics import mass

from tests.small_runs import search
from tests.spectra import writers

PROTON, STEP = 1.007276467, 1.003355
DSSO, ALKENE, THIOL, SULFENIC = 158.003765, 54.010565, 85.982636, 103.9932
DSS, WATER = 138.06808, 18.010565
# Both peptides of ALPHA_BETA are linked at their inner K. They lie in different proteins.
ALPHA, BETA = "AVDFKTEWGYSR", "GLNQKAHEDR"
PROTEINS = {
    "ONE": f"MSTEFNQGHVR{ALPHA}TTYLDKWNEFAGRSPLQEDVHYAR",
    "TWO": f"MADYWPNESLR{BETA}FFGETKSDYAVKQLNWRHEGTVADNPK",
}
ACTIVATIONS = {"HCD": [writers.HCD], "CID": [writers.CID], "ETD": [writers.ETD]}


def weight(sequence, **options):
    return mass.calculate_mass(sequence=sequence, **options)


def ladder(sequence, site=0, shifts=(0.0,), series="by", **options):
    """Neutral backbone ions. Those that hold the 1-based site come once with each shift."""
    ions = []
    for cut in range(1, len(sequence)):
        for letter in series:
            part, holds = (
                (sequence[:cut], 0 < site <= cut) if letter in "bc" else (sequence[cut:], site > cut)
            )
            ion = weight(part, ion_type="z-dot" if letter == "z" else letter, **options)
            ions += [ion + shift for shift in shifts] if holds else [ion]
    return ions


@dataclass
class Spectrum:
    mass: float  # of the precursor, neutral
    charge: int | None = 3
    peaks: dict = field(default_factory=dict)
    activation: str = "HCD"
    stated_charge: bool = True

    def add(self, masses, height=100.0, charge=1, isotopes=(1.0,)):
        for number, neutral in enumerate(masses):
            for step, share in enumerate(isotopes):
                # Heights differ a little, as real ones do.
                self.peaks[(neutral + step * STEP) / charge + PROTON] = height * share * (1 - number / 500)
        return self

    def noise(self, count, seed=0, height=30.0):
        random = np.random.default_rng(seed)
        self.peaks |= dict(
            zip(random.uniform(150, 1500, count), random.uniform(1, height, count), strict=True)
        )
        return self

    def moved(self, ppm):
        peaks = {mz * (1 + ppm * 1e-6): height for mz, height in self.peaks.items()}
        return Spectrum(self.mass, self.charge, peaks, self.activation)

    @property
    def mz(self):
        return self.mass / self.charge + PROTON

    def as_mgf(self, number):
        lines = "\n".join(f"{mz:.6f} {self.peaks[mz]:.3f}" for mz in sorted(self.peaks))
        charge = f"\nCHARGE={self.charge}+" * self.stated_charge
        return writers.ions(f"SCANS={number}\nPEPMASS={self.mz:.6f}{charge}", lines)

    def as_mzml(self, number, level=2, parent=None, stated_mz=None, isolation=None):
        charge = self.charge if self.stated_charge else None
        picked = writers.precursor(
            stated_mz or self.mz, charge, parent, ACTIVATIONS[self.activation], isolation
        )
        mz = sorted(self.peaks)
        heights = [self.peaks[value] for value in mz]
        return writers.spectrum(number, level, picked if level > 1 else "", mz=mz, intensity=heights)


def crosslink(
    a=(ALPHA, 5), b=(BETA, 5), bridge=DSSO, stubs=(ALKENE, THIOL), doublets="ab", series="by", **options
):
    """Both ladders, and the whole peptides with their stubs for the sides in `doublets`."""
    masses = {"a": weight(a[0], **options), "b": weight(b[0], **options)}
    spectrum = Spectrum(sum(masses.values()) + bridge)
    for side, (sequence, site) in zip("ab", (a, b), strict=True):
        spectrum.add(ladder(sequence, site, stubs or [spectrum.mass - masses[side]], series, **options))
        if side in doublets:
            spectrum.add([masses[side] + stub for stub in stubs], height=1000)
    return spectrum


def single(sequence, site=0, shift=0.0):
    return Spectrum(weight(sequence) + shift, 2).add(ladder(sequence, site, [shift]))


def loop_link(sequence, first, last, bridge=DSS):
    """The ions from outside the ring."""
    ions = ladder(sequence, first, [bridge])
    return Spectrum(weight(sequence) + bridge).add(ions[: 2 * (first - 1)] + ions[2 * (last - 1) :])


class Lab:
    """Searches such spectra. Each key of `overrides` has `__` for the dot of `--set`."""

    def __init__(self, folder):
        self.folder = folder

    def run(self, spectra, workflow="dsso_ms2", proteins=PROTEINS, **overrides):
        folder = self.folder / mkdtemp(dir=self.folder)
        if not isinstance(spectra, str):
            listed = spectra if isinstance(spectra, list) else [spectra]
            spectra = "".join(spectrum.as_mgf(number) for number, spectrum in enumerate(listed, 1))
        fasta = "".join(f">{name}\n{sequence}\n" for name, sequence in proteins.items())
        files = writers.write(folder, spectra), writers.write(folder, fasta, "proteins.fasta")
        settings = {key.replace("__", "."): value for key, value in overrides.items()}
        return search(workflow, *files, settings, folder / "out")

    def links(self, *arguments, **overrides):
        """Each spectrum's first CSM, if it is a target with both peptides well matched."""
        csms = self.run(*arguments, **overrides).csms.filter(rank=1)
        csms = csms.filter((csms["matched_ions_a"] > 3) & (csms["matched_ions_b"] > 3))
        return csms.select("peptide_a", "link_a", "peptide_b", "link_b").rows()


ALPHA_BETA = [(ALPHA, 5, BETA, 5)]
