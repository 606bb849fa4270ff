"""Why a run found little or nothing, as far as its matches and spectra can tell."""

import numpy as np
import polars as pl

from annika.chemistry.linkers import Linker, presets
from annika.chemistry.tolerance import Tolerance
from annika.notes import Notes
from annika.results.schema import IS_DECOY, Results
from annika.search.detection import cleavage_of, detect
from annika.search.queries import Queries
from annika.search.settings import SearchSettings
from annika.spectra.source import SpectrumSource

# Decoys do not rule out a few chance matches at the top of a list, so fewer than this count as none.
FEW_MATCHES = 10
# Errors whose median lies this far out, as a share of the tolerance, are being cut off by it.
EDGE = 0.6
SAMPLE_SIZE = 2000
# Both peptides' doublets are telling in this share of the spectra, if that is this many times chance.
TELLING_SHARE, TELLING_FACTOR, BOTH_DOUBLETS = 0.02, 3, 4
# Moved from one stub to the others, this gives doublets that add up as before and that no linker leaves.
CHANCE_SHIFT = 5.0025


def diagnose(notes: Notes, results: Results, search: SearchSettings, source: SpectrumSource | None) -> None:
    csms = results.csms.filter(~IS_DECOY, confidence="high")
    psms = results.psms.filter(confidence="high", decoy=False)
    reasons = [
        _off_centre("precursor", "ms1_tolerance", search.ms1_tolerance, csms, psms),
        _off_centre("fragment", "ms2_tolerance", search.ms2_tolerance, csms),
    ]
    if len(csms) < FEW_MATCHES and source:
        reasons.append(_other_linker(search, source))
    if csms.is_empty():
        notes.warn(
            "No cross-link reached high confidence." + ("" if any(reasons) else _hint(search.linker, psms))
        )
    for reason in filter(None, reasons):
        notes.warn(reason)


def _off_centre(kind: str, parameter: str, tolerance: Tolerance, *tables: pl.DataFrame) -> str | None:
    errors = np.concatenate([table[f"{kind}_error_ppm"].drop_nulls().to_numpy() for table in tables])
    if not tolerance.ppm or len(errors) < FEW_MATCHES or abs(np.median(errors)) < EDGE * tolerance.ppm:
        return None
    return (
        f"The {kind} mass errors of confident matches centre on {np.median(errors):+.1f} ppm, at the edge "
        f"of the tolerance of {tolerance}, so matches are being lost. Recalibrate the spectra, or search "
        f'with --set {parameter}="{2 * tolerance.ppm:g} ppm".'
    )


def _other_linker(search: SearchSettings, source: SpectrumSource) -> str | None:
    sample = source.sample(next(iter(source.files)), SAMPLE_SIZE)
    queries, own = search.queries(sample), search.linker
    found = {linker.name: _with_both_doublets(queries, linker) for linker in presets().values()}
    best, used = max(found, key=found.__getitem__), _with_both_doublets(queries, own)
    chance = _with_both_doublets(queries, presets()[best], CHANCE_SHIFT)
    if found[best] < max(FEW_MATCHES, TELLING_SHARE * len(sample), TELLING_FACTOR * max(used, chance)):
        return None
    return (
        f"Of {len(sample):,} spectra looked at, {found[best]:,} show both doublets of {best}, and {used:,} "
        f"those of {own.name}. If the sample was linked with {best}, search with --set linker={best}."
    )


def _with_both_doublets(queries: Queries, linker: Linker, shift: float = 0.0) -> int:
    cleavage = cleavage_of(linker)
    stubs = cleavage.stubs + np.where(np.arange(len(cleavage.stubs)), shift, -shift)
    doublets = detect(queries, cleavage._replace(stubs=stubs), indications=0, evidence=1)
    return int((doublets.finds["peaks"] >= BOTH_DOUBLETS).sum())


def _hint(linker: Linker, psms: pl.DataFrame) -> str:
    reacted = psms.filter(pl.col("kind").is_in(["mono", "loop"])).height
    if len(psms) < FEW_MATCHES:
        return (
            " Hardly any single peptide did either: check the FASTA file, the enzyme, the fixed "
            "modifications and the tolerances."
        )
    if reacted < max(FEW_MATCHES, TELLING_SHARE * len(psms)):
        return (
            f" {len(psms):,} single peptides did, but hardly any carries {linker.name}: the sample may hold "
            "another linker, or none."
        )
    return f" {reacted:,} mono-links and loop-links did, so the linker and the database fit."
