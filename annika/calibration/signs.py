"""What spectra show with no database: how sharp their peaks are, and which linker they hold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.chemistry.linkers import SAME_MASS, Linker, presets
from annika.chemistry.masses import AMMONIA, PROTON, RESIDUE_FORMULAS, mass_of
from annika.detection.routing import cleavage_of, detect, ion_chances
from annika.runtime.compiled import Array
from annika.scoring.queries import Queries
from annika.spectra.batch import SpectrumBatch

LOW_RESOLUTION = ("ion trap", "quadrupole")
_RESIDUES = np.array(sorted({mass_of(RESIDUE_FORMULAS[letter]) for letter in "GASPVTLNDQKEMHFRYW"}))
INTENSE_PEAKS, JUDGED_SCANS = 40, 100
# Distances between peaks miss a residue's mass by under SHARP_MISS, or by BLUNT_MISSES, in Da. For equal
# widths the first was 2.3 to 15 times as common in 13 Orbitrap and TOF sets, and 0.8 to 1.3 in ion traps.
SHARP_MISS, BLUNT_MISSES, SHARP_RATIO, MIN_BLUNT_MISSES = 0.02, (0.06, 0.12), 1.6, 60

# A linked lysine that loses CO and ammonia leaves this ring. A bridge shows on one, with or without the
# ammonia, or between two. With a small bridge, these are ions that any peptide may give.
LYSINE_RING, MIN_TELLING_BRIDGE = mass_of("C5H9N"), 50.0
DOUBLET_CHANCE = 0.005
# Up to this share of spectra show a linker's signs without it. It is told by so many standard deviations
# more, by so many spectra, and by so many times as many as any other.
CHANCE_SHARE, MIN_EXCESS, MIN_SPECTRA, LEAD = 0.02, 5, 4, 3


class Signs(NamedTuple):
    linkers: list[Linker]  # none, one, or several that the spectra cannot tell apart
    evidence: str = ""  # in words


def low_resolution(batch: SpectrumBatch, level: int) -> pl.Series:
    """For each scan, whether it is of this level and from an ion trap. Files may not say, or say wrongly."""
    own = batch.scans["level"] == level
    stated = own & batch.scans["analyser"].is_in(LOW_RESOLUTION).fill_null(False)
    if stated.any() or not own.any():
        return stated
    distances = []
    for row in own.arg_true().gather_every(-(-int(own.sum()) // JUDGED_SCANS)):
        peaks = slice(batch.offsets[row], batch.offsets[row + 1])
        mz = batch.mz[peaks][np.argsort(-batch.intensity[peaks], kind="stable")[:INTENSE_PEAKS]]
        between = (mz[:, None] - mz).ravel()
        distances.append(between[(between > _RESIDUES[0] - 1) & (between < _RESIDUES[-1] + 1)])
    misses = np.abs(np.concatenate(distances)[:, None] - _RESIDUES).min(axis=1)
    sharp, _, blunt = np.histogram(misses, [0, SHARP_MISS, *BLUNT_MISSES])[0]
    if_blunt = blunt * SHARP_MISS / (BLUNT_MISSES[1] - BLUNT_MISSES[0])
    return own & bool(blunt >= MIN_BLUNT_MISSES and sharp < SHARP_RATIO * if_blunt)


def candidates(own: Sequence[Linker]) -> list[Linker]:
    """One linker of each mass: these first, then the presets."""
    linkers: list[Linker] = []
    for linker in (*own, *presets().values()):
        if not any(same_mass(linker, other) for other in linkers):
            linkers.append(linker)
    return linkers


def all_differ(seen: Sequence[Linker], searched: Sequence[Linker]) -> bool:
    """Whether some linker was seen, and none that weighs what a searched one does."""
    return bool(seen) and not any(same_mass(one, other) for one in seen for other in searched)


def same_mass(one: Linker, other: Linker) -> bool:
    return abs(one.mass() - other.mass()) <= SAME_MASS


def linker_signs(queries: Queries, own: Sequence[Linker] = ()) -> Signs:
    """The linker that doublets and diagnostic ions point to."""
    linkers = candidates(own)
    ions = [_spectra(queries, _with_own_ions(queries, linker, linkers)) for linker in linkers]
    shown = [
        max(seen, _spectra(queries, _with_doublets(queries, one)))
        for one, seen in zip(linkers, ions, strict=True)
    ]
    top = int(np.argmax(shown))
    # DSBU and CDI give the same doublets, which also add up alike.
    twins = [
        number
        for number, linker in enumerate(linkers)
        if number == top or _same_doublets(linker, linkers[top])
    ]
    rival = max(count for number, count in enumerate(shown) if number not in twins)
    by_chance = CHANCE_SHARE * len(queries.batch)
    if shown[top] < max(MIN_SPECTRA, by_chance + MIN_EXCESS * np.sqrt(by_chance), LEAD * rival):
        return Signs([])
    clear = [
        twin
        for twin in twins
        if all(ions[twin] >= max(MIN_SPECTRA, LEAD * ions[other]) for other in twins if other != twin)
    ]
    evidence = (
        f"{shown[top]:,} of {len(queries.batch):,} spectra looked at show its doublets or diagnostic ions"
    )
    return Signs([linkers[number] for number in clear or twins], evidence)


def _spectra(queries: Queries, marked: Array) -> int:
    return queries.table["group"].filter(marked).n_unique()


def _with_doublets(queries: Queries, linker: Linker) -> Array:
    if not linker.stubs:
        return np.zeros(len(queries), bool)
    return detect(queries, cleavage_of(linker), indications=1, evidence=1).chances() <= DOUBLET_CHANCE


def _with_own_ions(queries: Queries, linker: Linker, linkers: list[Linker]) -> Array:
    """Two or more of the ions that none of the other linkers gives."""
    shared = {mz for other in linkers if other is not linker for mz in other.diagnostic_ions}
    ions = [mz for mz in linker.diagnostic_ions if mz not in shared]
    if "K" in linker.sites and linker.mass() > MIN_TELLING_BRIDGE:
        on_one = LYSINE_RING + linker.mass() + PROTON
        ions += [on_one, on_one + AMMONIA, on_one + LYSINE_RING]
    seen: Array = (ion_chances(queries, ions) < 1).sum(axis=1) >= 2
    return seen


def _same_doublets(one: Linker, other: Linker) -> bool:
    ours, theirs = one.doublet_distances, other.doublet_distances
    return bool(ours and len(ours) == len(theirs) and np.allclose(ours, theirs, atol=SAME_MASS))
