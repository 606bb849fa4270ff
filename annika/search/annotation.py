"""Which peaks a match explains, by the same ion rules as its score."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.chemistry.linkers import Linker
from annika.chemistry.masses import PROTON, WATER
from annika.chemistry.proforma import ModifiedPeptide
from annika.chemistry.tolerance import Tolerance
from annika.proteins.alphabet import CODES
from annika.proteins.peptides import PEPTIDE, Peptides
from annika.runtime.compiled import Array
from annika.scoring.features import FEATURES, NOTED_HIT, measure
from annika.scoring.ions import FIRST_STUB, INTACT, SERIES_LETTERS, WHOLE
from annika.scoring.matches import CROSSLINK, MATCH, MONO, NO_PEPTIDE
from annika.scoring.pairs import Pairing
from annika.scoring.peaks import QUERY, Spectra
from annika.scoring.queries import make_spectra
from annika.search.engine import new_scorer, no_support
from annika.search.space import bare_rules
from annika.spectra.batch import PrecursorGroup, SpectrumBatch
from annika.spectra.scan import Scan

MAX_MS3_CHARGE = 8
SPECTRA_AT_A_TIME = 1000  # bounds the memory
PARTNER = "partner"  # what an ion carries if the linker has held
ION_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(("scan", "peak", "side"), pl.Int64),
        "series": pl.String,
        "number": pl.Int64,
        "carries": pl.String,
        **dict.fromkeys(("charge", "isotope"), pl.Int64),
        "error_ppm": pl.Float64,
    }
)


class Linked(NamedTuple):
    peptide: ModifiedPeptide
    link: int  # 1-based


class Explained(NamedTuple):
    """The MS2 scans of one precursor with its two peptides, or an MS3 scan with its one."""

    scans: Sequence[Scan]  # each with its activation; they are pooled, as in the search
    peptides: Sequence[Linked]
    charge: int = 0  # of an MS2 precursor; an MS3's is worked out together with its stub


def annotate(spectra: Sequence[Explained], linker: Linker, tolerance: Tolerance) -> pl.DataFrame:
    """A row for each matched peak. A peptide that is linked to a copy of itself has a row for each side.

    `scan` counts through the scans of all `spectra`, and `peak` through that scan's peaks. `side` is the
    place in `peptides`. `series` is b, y, c, z, or P for the whole peptide; `number` is the ion's residues.
    `carries` is a stub's name, PARTNER, or empty. `isotope` is 1 if the peak was read as the ion's second.
    """
    if not spectra:
        return pl.DataFrame(schema=ION_SCHEMA)
    distinct = list(dict.fromkeys(one.peptide for spectrum in spectra for one in spectrum.peptides))
    peptides = _peptide_table(distinct) if len(spectra) <= SPECTRA_AT_A_TIME else None
    if peptides is None:
        half = len(spectra) // 2
        first, second = (annotate(part, linker, tolerance) for part in (spectra[:half], spectra[half:]))
        before = sum(len(spectrum.scans) for spectrum in spectra[:half])
        return pl.concat([first, second.with_columns(pl.col("scan") + before)])

    stubs = linker.stub_masses()
    queries, matches, carried = _placed(spectra, distinct, peptides, stubs)
    batch = SpectrumBatch.from_groups("", [PrecursorGroup(list(one.scans), []) for one in spectra])
    owners = np.repeat(np.arange(len(spectra)), [len(one.scans) for one in spectra])
    prepared = make_spectra(batch, queries, np.arange(len(owners)), owners, tolerance)
    hits = _hits(prepared, peptides, matches, linker)

    entries, owner = prepared.entries[hits["entry"]], matches[hits["match"]]
    scan = np.searchsorted(batch.offsets, entries["peak"], side="right") - 1
    length = peptides.table["length"][np.where(hits["side"], owner["b"], owner["a"])]
    from_the_end = (hits["series"] % 2 == 1) | (hits["series"] == INTACT)
    forms = pl.Series([""] * FIRST_STUB + list(stubs)).gather(hits["form"])
    observed = (batch.mz[entries["peak"]] - PROTON) * entries["charge"]
    columns = {
        "scan": scan,
        "peak": entries["peak"] - batch.offsets[scan],
        "side": hits["side"],
        "series": pl.Series([*SERIES_LETTERS, "P"]).gather(hits["series"]),
        "number": np.where(from_the_end, length - hits["cut"], hits["cut"]),
        "carries": carried.gather(hits["match"]).zip_with(pl.Series(hits["form"] == WHOLE), forms),
        "charge": entries["charge"],
        "isotope": np.rint(observed - entries["mass"]),
        "error_ppm": (entries["mass"] / hits["mass"] - 1) * 1e6,
    }
    return pl.DataFrame(columns).cast(ION_SCHEMA).sort("scan", "peak", "side")


def _placed(
    spectra: Sequence[Explained], distinct: list[ModifiedPeptide], peptides: Peptides, stubs: dict[str, float]
) -> tuple[Array, Array, pl.Series]:
    """Each spectrum's QUERY and MATCH, and the name of what hangs on its link sites."""
    number = {peptide: index for index, peptide in enumerate(distinct)}
    rows: list[tuple[float, ...]] = []
    carried = []
    for (scan, *_), (first, *partner), charge in spectra:
        a, site = number[first.peptide], first.link - 1
        if partner:
            name, mass = PARTNER, ((scan.precursor_mz or 0.0) - PROTON) * charge
            rows.append(
                (mass, charge, CROSSLINK, a, site, number[partner[0].peptide], partner[0].link - 1, 0)
            )
        else:
            name, charge = _ms3_precursor(scan, peptides.mass[a], stubs)
            rows.append(
                (peptides.mass[a] + stubs[name], charge, MONO, a, site, NO_PEPTIDE, site, stubs[name])
            )
        carried.append(name)
    queries, matches = np.zeros(len(spectra), QUERY), np.zeros(len(spectra), MATCH)
    queries["mass"], queries["charge"], *columns = zip(*rows, strict=True)
    for name, column in zip(("kind", "a", "site_a", "b", "site_b", "shift"), columns, strict=True):
        matches[name] = column
    matches["query"] = np.arange(len(spectra))
    return queries, matches, pl.Series(carried)


def _hits(spectra: Spectra, peptides: Peptides, matches: Array, linker: Linker) -> Array:
    """NOTED_HIT, from the kernel that measures a CSM. In an MS3 scan the linker has already cleaved."""
    rules = bare_rules(linker.mass(), list(linker.stub_masses().values()))
    pairing = Pairing(rules, no_support(len(matches)), 0.0, 0.0)
    found = []
    for kind, stubs in ((CROSSLINK, rules.stubs), (MONO, np.empty(0))):
        part = matches[matches["kind"] == kind]
        # An entry can be a hit of each of two identical peptides.
        noted = np.empty(2 * spectra.queries["stop"].max(), NOTED_HIT)
        scorer, features = new_scorer(spectra, peptides, stubs), np.zeros((len(part), 2), FEATURES)
        noted = noted[: measure(scorer, pairing, part, features, noted, False)]
        noted["match"] = part["query"][noted["match"]]
        found.append(noted)
    return np.concatenate(found)


def _ms3_precursor(scan: Scan, mass: float, stubs: dict[str, float]) -> tuple[str, int]:
    """The stub and charge with which a peptide comes nearest to what was isolated."""
    isolated = scan.isolation_mz or scan.precursor_mz or 0.0
    options = [(name, charge) for name in stubs for charge in range(1, MAX_MS3_CHARGE + 1)]
    return min(options, key=lambda option: abs((mass + stubs[option[0]]) / option[1] + PROTON - isolated))


def _peptide_table(peptides: Sequence[ModifiedPeptide]) -> Peptides | None:
    """These peptides as kernels read them, or None if their kinds of residue outnumber the codes."""
    residues = [peptide.residue_masses() for peptide in peptides]
    masses: Array = np.array([0.0, *(mass for peptide in residues for mass in peptide)])
    distinct, codes = np.unique(masses, return_inverse=True)
    if len(distinct) > CODES:
        return None
    table = np.zeros(len(peptides), PEPTIDE)
    table["length"] = [len(peptide) for peptide in residues]
    table["start"] = 1 + np.cumsum(table["length"], dtype=np.int64) - table["length"]
    table["n_term"] = table["c_term"] = codes[0]  # no mass: the outer residues hold it
    total = np.array([sum(peptide) + WATER for peptide in residues], float)
    return Peptides(total, table, codes.astype(np.uint8), distinct)
