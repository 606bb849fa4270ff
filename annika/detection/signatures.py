"""Which linker a file's spectra show with no database, from its doublets and its diagnostic ions."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from annika.chemistry.linkers import SAME_MASS, Linker, presets
from annika.chemistry.masses import AMMONIA, PROTON, WATER, mass_of, residue_mass
from annika.detection.routing import cleavage_of, detect
from annika.runtime.compiled import Array
from annika.scoring.queries import Queries

# A linked lysine that loses CO and ammonia leaves this ring. A bridge shows on one, with or without the
# ammonia, or between two. With a bridge under MIN_TELLING_BRIDGE, any peptide may give these ions.
LYSINE_RING, MIN_TELLING_BRIDGE = mass_of("C5H9N"), 50.0
CARBON_MONOXIDE = mass_of("CO")
# Common small ions, which show how far off the low m/z are: y1 of K and R, and three immonium ions.
REFERENCE_IONS = [
    *(residue_mass(residue) + WATER + PROTON for residue in "KR"),
    *(residue_mass(residue) - CARBON_MONOXIDE + PROTON for residue in "FHY"),
]
SAME_ION = 2e-4  # m/z; presets state their ions with four decimals
DOUBLET_CHANCE = 0.005
CHANCE_SHARE = 0.02  # up to this share of spectra show a linker's signs without that linker
# A linker is named if its signs exceed that share by MIN_EXCESS standard deviations, are in MIN_SPECTRA
# spectra, and are LEAD times as common as those of any other.
MIN_EXCESS, MIN_SPECTRA, LEAD = 5, 4, 3


class Signature(NamedTuple):
    linkers: list[Linker]  # none, one, or several that the spectra cannot tell apart
    evidence: str = ""  # in words


def candidates(own: Sequence[Linker]) -> list[Linker]:
    """One linker of each mass: these first, then the presets that are reagents."""
    linkers: list[Linker] = []
    # Disulfides, dityrosine and BPA leave no mono-link, and near misses mimic a bridge of 0 or -2 Da.
    reagents = (linker for linker in presets().values() if not -WATER / 2 < linker.mass() <= 0)
    for linker in (*own, *reagents):
        if not any(same_mass(linker, other) for other in linkers):
            linkers.append(linker)
    return linkers


def all_differ(seen: Sequence[Linker], searched: Sequence[Linker]) -> bool:
    """Whether some linker was seen, and none that weighs what a searched one does."""
    return bool(seen) and not any(same_mass(one, other) for one in seen for other in searched)


def same_mass(one: Linker, other: Linker) -> bool:
    return abs(one.mass() - other.mass()) <= SAME_MASS


def linker_signature(queries: Queries, own: Sequence[Linker] = ()) -> Signature:
    """The linker that doublets and diagnostic ions point to."""
    linkers, peaks = candidates(own), _SmallPeaks.of(queries)
    ions, shown = [], []  # for each linker: the spectra with two of its ions, and those with a sign of it
    for linker in linkers:
        mz = np.array(_own_ions(linker, linkers))
        seen = peaks.have(mz)
        has_two = seen.sum(axis=0) >= 2
        # Ions that plain peptides give are no sign by themselves.
        is_sign = has_two & seen[_to_plain_ion(mz) > SAME_ION].any(axis=0)
        ions.append(_spectra(queries, has_two))
        shown.append(max(_spectra(queries, is_sign), _spectra(queries, _with_doublets(queries, linker))))
    top = int(np.argmax(shown))
    # DSBU and CDI give the same doublets, as do DSSO and DHSO, so only their ions can tell them apart.
    twins = [at for at, linker in enumerate(linkers) if at == top or _same_doublets(linker, linkers[top])]
    rival = max(count for at, count in enumerate(shown) if at not in twins)
    by_chance = CHANCE_SHARE * len(queries.batch)
    if shown[top] < max(MIN_SPECTRA, by_chance + MIN_EXCESS * np.sqrt(by_chance), LEAD * rival):
        return Signature([])
    clear = [
        twin
        for twin in twins
        if all(
            ions[twin] >= max(MIN_SPECTRA, by_chance, LEAD * ions[other]) for other in twins if other != twin
        )
    ]
    evidence = (
        f"{shown[top]:,} of {len(queries.batch):,} spectra looked at show its doublets or diagnostic ions"
    )
    return Signature([linkers[at] for at in clear or twins], evidence)


class _SmallPeaks(NamedTuple):
    """The singly charged peaks of a sample, less the error that its reference ions show."""

    mz: Array
    tolerance: Array
    query: Array
    queries: int

    @classmethod
    def of(cls, queries: Queries) -> "_SmallPeaks":
        stops = queries.spectra.queries["stop"]
        entries = queries.spectra.entries[: stops.max(initial=0)]
        rows = np.flatnonzero(entries["charge"] == 1)
        mz, tolerance = entries["mass"][rows] + PROTON, entries["tolerance"][rows]
        ratios = np.concatenate([mz[np.abs(mz - ion) <= tolerance] / ion for ion in REFERENCE_IONS])
        scale = np.median(ratios) if len(ratios) >= MIN_SPECTRA else 1.0
        return cls(mz / scale, tolerance, np.searchsorted(stops, rows, "right"), len(queries))

    def have(self, ions: Array) -> Array:
        """[ion, query]: whether a peak is within tolerance, and no nearer to a plain peptide's ion."""
        seen = np.zeros((len(ions), self.queries), bool)
        for number, ion in enumerate(ions):
            (near,) = np.nonzero(np.abs(self.mz - ion) <= self.tolerance)
            mz = self.mz[near]
            seen[number, self.query[near[np.abs(mz - ion) < _to_plain_ion(mz) + SAME_ION]]] = True
        return seen


def _to_plain_ion(mz: Array) -> Array:
    """How far each m/z is from the nearest small ion of plain peptides."""
    distances: Array = np.abs(mz[:, None] - _plain_ions()).min(axis=1)
    return distances


@cache
def _plain_ions() -> Array:
    """The m/z of a, b and y ions of up to three residues, with the losses that those residues allow.

    Tryptophan gives 170.060 and 187.087, 17 ppm from DSSO's ions. Pro-Val, Pro-Pro and Pro-Ala-Lys give
    those of DSBU exactly.
    """
    ions, masses = [], {residue: residue_mass(residue) for residue in "ADEFGHKLMNPQRSTVWY"}
    for size in (1, 2, 3):
        for residues in combinations_with_replacement(masses, size):
            b_ion = sum(masses[residue] for residue in residues) + PROTON
            losses = {0, AMMONIA * bool({*residues} & {*"KNQRW"}), WATER * bool({*residues} & {*"DEST"})}
            ions += [b_ion + end - loss for end in (-CARBON_MONOXIDE, 0, WATER) for loss in losses]
    return np.unique(ions)


def _own_ions(linker: Linker, linkers: list[Linker]) -> list[float]:
    """The m/z of the ions that none of the other linkers gives."""
    shared = {mz for other in linkers if other is not linker for mz in other.diagnostic_ions}
    ions = [mz for mz in linker.diagnostic_ions if mz not in shared]
    if "K" in linker.sites and linker.mass() > MIN_TELLING_BRIDGE:
        on_one = LYSINE_RING + linker.mass() + PROTON
        ions += [on_one, on_one + AMMONIA, on_one + LYSINE_RING]
    return ions


def _spectra(queries: Queries, marked: Array) -> int:
    return queries.table["group"].filter(marked).n_unique()


def _with_doublets(queries: Queries, linker: Linker) -> Array:
    if not linker.stubs:
        return np.zeros(len(queries), bool)
    return detect(queries, cleavage_of(linker), indications=1, evidence=1).chances() <= DOUBLET_CHANCE


def _same_doublets(one: Linker, other: Linker) -> bool:
    ours, theirs = one.doublet_distances, other.doublet_distances
    return bool(ours and len(ours) == len(theirs) and np.allclose(ours, theirs, atol=SAME_MASS))
