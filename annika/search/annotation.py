"""Which peaks a match explains, by the same ion rules as its score."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.chemistry.linkers import Linker
from annika.chemistry.masses import PROTON, WATER
from annika.chemistry.proforma import ModifiedPeptide
from annika.chemistry.tolerance import Tolerance
from annika.compiled import Array
from annika.proteins.alphabet import HEAVY
from annika.proteins.peptides import PEPTIDE, Peptides
from annika.scoring.features import FEATURES, NOTED_HIT, measure
from annika.scoring.ions import FIRST_STUB, INTACT, SERIES_LETTERS, WHOLE
from annika.scoring.matches import CROSSLINK, MATCH, MONO, NO_PEPTIDE
from annika.scoring.pairs import Pairing
from annika.scoring.peaks import QUERY
from annika.search.engine import new_scorer, no_support
from annika.search.queries import make_spectra
from annika.search.space import bare_rules
from annika.spectra.batch import PrecursorGroup, SpectrumBatch
from annika.spectra.scan import Scan

MAX_MS3_CHARGE = 6


class Linked(NamedTuple):
    peptide: ModifiedPeptide
    link: int  # 1-based


class Explained(NamedTuple):
    """An MS2 scan with its two peptides, or an MS3 scan with its one."""

    scan: Scan
    peptides: tuple[Linked, ...]
    charge: int = 0  # of an MS2 precursor; an MS3's is worked out together with its stub


def annotate(spectra: Sequence[Explained], linker: Linker, tolerance: Tolerance) -> pl.DataFrame:
    """A row for each matched peak.

    Columns: `spectrum` (position in `spectra`), `peak` (in the scan's arrays), `side` (0 or 1), `series`
    (b, y, c, z, or P for the whole peptide), `number` (residues in the ion), `carries` (a stub's name,
    `partner`, or empty), `charge` and `error_ppm`.
    """
    stubs = linker.stub_masses()
    rules = bare_rules(linker.mass(), list(stubs.values()))
    linked = list(dict.fromkeys(one.peptide for spectrum in spectra for one in spectrum.peptides))
    peptides, number = _peptide_table(linked), {peptide: index for index, peptide in enumerate(linked)}
    queries, matches = np.zeros(len(spectra), QUERY), np.zeros(len(spectra), MATCH)
    whole = []  # what an ion that holds all of the shift carries
    for row, (scan, (a, *partner), charge) in enumerate(spectra):
        mass, match = peptides.mass[number[a.peptide]], matches[row]
        match["query"], match["a"], match["site_a"] = row, number[a.peptide], a.link - 1
        if partner:
            match["kind"], match["b"], match["site_b"] = (
                CROSSLINK,
                number[partner[0].peptide],
                partner[0].link - 1,
            )
            name, shift = "partner", rules.bridge + peptides.mass[match["b"]]
        else:
            name, charge = _ms3_precursor(scan, mass, stubs)
            shift = stubs[name]
            match["kind"], match["b"], match["site_b"], match["shift"] = MONO, NO_PEPTIDE, a.link - 1, shift
        queries["mass"][row], queries["charge"][row] = mass + shift, charge
        whole.append(name)

    groups = [PrecursorGroup([replace(spectrum.scan, charges=())], []) for spectrum in spectra]
    batch, rows = SpectrumBatch.from_groups("", groups), np.arange(len(spectra))
    prepared = make_spectra(batch, queries, rows, rows, tolerance)
    pairing = Pairing(rules, np.empty(0, bool), no_support(len(spectra)), 0.0, 0.0, 1.0)
    found = []
    for kind, kept_stubs in ((CROSSLINK, rules.stubs), (MONO, np.empty(0))):
        part = matches[matches["kind"] == kind]
        # A peak can be a hit of each of two identical peptides.
        noted = np.empty(2 * len(batch.mz), NOTED_HIT)
        scorer = new_scorer(prepared, peptides, kept_stubs)
        noted = noted[: measure(scorer, pairing, part, np.zeros((len(part), 2), FEATURES), noted)]
        noted["match"] = part["query"][noted["match"]]
        found.append(noted)
    hits = np.concatenate(found)
    entries, owners = prepared.entries[hits["entry"]], matches[hits["match"]]
    length = peptides.table["length"][np.where(hits["side"], owners["b"], owners["a"])]
    forms = pl.Series([""] * FIRST_STUB + list(stubs)).gather(hits["form"])
    return pl.select(
        spectrum=hits["match"],
        peak=entries["peak"] - batch.offsets[hits["match"]],
        side=hits["side"],
        series=pl.Series([*SERIES_LETTERS, "P"]).gather(hits["series"]),
        number=np.where(
            (hits["series"] % 2 == 1) | (hits["series"] == INTACT), length - hits["cut"], hits["cut"]
        ),
        carries=pl.Series(whole, dtype=pl.String)
        .gather(hits["match"])
        .zip_with(pl.Series(hits["form"] == WHOLE), forms),
        charge=entries["charge"],
        error_ppm=(entries["mass"] / hits["mass"] - 1) * 1e6,
    ).sort("spectrum", "peak", "side")


def _ms3_precursor(scan: Scan, mass: float, stubs: dict[str, float]) -> tuple[str, int]:
    """The stub and charge with which a peptide comes nearest to what was isolated."""
    isolated = scan.isolation_mz or scan.precursor_mz or 0.0
    options = [(name, charge) for name in stubs for charge in range(1, MAX_MS3_CHARGE + 1)]
    return min(options, key=lambda option: abs((mass + stubs[option[0]]) / option[1] + PROTON - isolated))


def _peptide_table(peptides: Sequence[ModifiedPeptide]) -> Peptides:
    """These peptides as kernels read them, in the given order. Code 0 is a terminus with no mass."""
    residues = [peptide.residue_masses() for peptide in peptides]
    masses: Array = np.array([0.0, *(mass for peptide in residues for mass in peptide)])
    distinct, codes = np.unique(masses, return_inverse=True)
    if len(distinct) > 2 * HEAVY:
        raise ValueError("too many kinds of residue to annotate at a time")
    table = np.zeros(len(peptides), PEPTIDE)
    table["length"] = [len(peptide) for peptide in residues]
    table["start"] = 1 + np.cumsum(table["length"], dtype=np.int64) - table["length"]
    table["n_term"] = table["c_term"] = codes[0]
    total = np.array([sum(peptide) + WATER for peptide in residues], float)
    return Peptides(total, table, codes.astype(np.uint8), distinct)
