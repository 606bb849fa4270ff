"""The simulator's masses and ions against pyteomics, and its rates against the measured ones."""

import numpy as np
import pytest
from pyteomics import mass

from annika.chemistry.linkers import preset
from annika.simulation import rates
from annika.simulation.analyser import MS3_ANALYSERS, ORBITRAP, Analyser, record
from annika.simulation.fragmentation import Fragmenter, Ions
from annika.simulation.ladders import Ladders
from annika.simulation.molecules import Analyte, Chain
from annika.simulation.proteome import FREQUENCIES, Peptide

PYTEOMICS_NAMES = {"b": "b", "y": "y", "c": "c", "z": "z-dot"}


def fragment(sequence, series="M", heavy=False):
    """The neutral mass by pyteomics, with carbamidomethyl C."""
    atoms = mass.Composition(sequence=sequence)
    label = atoms["N"] * (mass.nist_mass["N"][15][0] - mass.nist_mass["N"][14][0]) * heavy
    bare = mass.fast_mass(sequence, ion_type=PYTEOMICS_NAMES.get(series, series))
    return bare + label + 57.021464 * sequence.count("C")


@pytest.mark.parametrize("heavy", [False, True])
@pytest.mark.parametrize("series", "bycz")
def test_ladders_agree_with_pyteomics(series, heavy):
    sequence = "ACDEFGHIKLMNPQRSTVWY"
    ladders = Ladders([Analyte("mono", (Chain(Peptide(sequence, 0, 9), (11,), heavy),), 100.0)])
    masses, forms, holds = (matrix[0] for matrix in ladders.fragments(series))
    pieces = [sequence[:bond] if series in "bc" else sequence[bond:] for bond in range(1, 20)]
    expected = [fragment(piece, series, heavy) + 15.994915 * ("M" in piece) for piece in pieces]
    assert masses[:19] == pytest.approx(expected, abs=1e-4)
    assert holds[:19].tolist() == ["K" in piece for piece in pieces]
    assert np.flatnonzero(~forms[:19]).tolist() == ([11] if series in "cz" else [])  # before proline
    assert not forms[19:].any()
    assert ladders.molecule_mass[0] == pytest.approx(fragment(sequence, "M", heavy) + 115.994915, abs=1e-4)


def test_a_loop_gives_no_ions_between_its_sites():
    ladders = Ladders([Analyte("loop", (Chain(Peptide("AKGGKAR", 0, 2), loop=5),), 138.0)])
    assert (np.flatnonzero(ladders.fragments("b")[1][0]) + 1).tolist() == [1, 5, 6]


def shares_seen(linker_name, activation, quality, wanted):
    """How often each mass of `wanted(first peptide, all that hangs on it)` is among a pair's ions."""
    rng, linker, count = np.random.default_rng(1), preset(linker_name), 1500
    letters = sorted(FREQUENCIES.keys() - {"P"})
    sequences = ["".join(rng.choice(letters, 12)) for _ in range(2 * count)]
    pairs = list(zip(sequences[::2], sequences[1::2], strict=True))
    analytes = [Analyte("crosslink", tuple(Chain(Peptide(s, 0, 6)) for s in p), linker.mass()) for p in pairs]
    its_rates = rates.activated(rates.of_linker(linker), activation)
    ions = Fragmenter(
        rng, Ladders(analytes), np.full(count, 4), np.full(count, quality), linker, its_rates
    ).ions()
    seen = []
    for spectrum, (first, second) in enumerate(pairs):
        masses = ions.mass[ions.spectrum == spectrum]
        options = wanted(first, fragment(second) + linker.mass())
        seen.append([np.abs(masses[:, None] - option).min() < 1e-4 for option in options])
    return np.mean(seen, axis=0)


@pytest.mark.parametrize("quality", [0.4, 0.75])
def test_dsso_ions_come_at_the_measured_rates_times_the_quality(quality):
    stubs = np.array([54.010565, 85.982636, 103.9932])

    def wanted(peptide, cargo):
        plain = [fragment(peptide[:5], "b"), fragment(peptide[6:], "y")]
        b, y = fragment(peptide[:8], "b"), fragment(peptide[3:], "y")
        return [*plain, b + stubs, y + stubs, b + cargo, y + cargo, *(fragment(peptide) + stubs), y]

    measured = np.array([0.58, 0.83, 0.32, 0.58, 0.04, 0.02, 0.72, 0.70, 0.35, 0])
    assert shares_seen("DSSO", "HCD", quality, wanted) == pytest.approx(measured * quality, abs=0.04)


@pytest.mark.parametrize(
    ("linker", "activation", "expected"),
    [
        ("DSS", "HCD", [1, 0, 0]),
        ("DSSO", "ETD", [0, 1, 0]),
        ("DSS", "EThcD", [1, 1, 0]),
        ("DSSO", "CID", [0, 0, 1]),
    ],
)
def test_linker_and_activation_decide_the_kinds_of_ion(linker, activation, expected):
    def wanted(peptide, cargo):
        return [*(fragment(peptide[3:], series) + cargo for series in "yz"), fragment(peptide) + 54.010565]

    assert (shares_seen(linker, activation, 0.5, wanted) > 0.1).tolist() == expected


def recorded(analyser, neutral_mass, height, charge=2, count=300):
    ions = Ions(
        np.arange(count), np.full(count, neutral_mass), np.full(count, charge), np.full(count, height)
    )
    return record(np.random.default_rng(1), analyser, ions, np.ones(count), np.full(count, 2000.0))


def test_weak_peaks_lose_their_isotopes():
    exact = Analyser("orbitrap", noise_peaks=0)
    strong, weak = recorded(exact, 900.0, 0.0), recorded(exact, 900.0, -1.95)
    assert strong[0].mz[:3] == pytest.approx([451.007276, 451.508954, 452.010631], abs=1e-5)
    assert np.median([peaks.intensity[1] / peaks.intensity[0] for peaks in strong]) == pytest.approx(
        0.5, abs=0.05
    )
    assert np.mean([len(peaks.mz) == 1 for peaks in weak]) > 0.9


@pytest.mark.parametrize(
    ("analyser", "spread"), [(ORBITRAP, 451 * 4e-6), (MS3_ANALYSERS["ms3_ion_trap"], 0.1)]
)
def test_mass_errors_are_the_analysers(analyser, spread):
    spectra = recorded(analyser, 450.0, 0.0, charge=1)  # the ion trap blurs the isotopes of higher charges
    nearest = [peaks.mz[np.abs(peaks.mz - 451.007).argmin()] for peaks in spectra]
    assert np.subtract(*np.percentile(nearest, [84, 16])) / 2 == pytest.approx(spread, rel=0.2)
