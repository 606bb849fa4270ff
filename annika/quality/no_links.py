"""Why a whole run found few links or none, where no survey has said so before the search."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from annika.calibration.advice import other_linker
from annika.chemistry.linkers import Linker
from annika.chemistry.tolerance import Tolerance
from annika.detection.signatures import linker_signature
from annika.notes import Notes
from annika.results.schema import IS_DECOY, Results
from annika.search.settings import SearchSettings
from annika.spectra.source import SpectrumSource

# Decoys do not rule out a few chance matches at the top of a list, so fewer than this count as none.
FEW_MATCHES = 10
# Errors whose median lies this far out, as a share of the tolerance, are being cut off by it.
EDGE = 0.6
SAMPLE_SIZE = 2000
TELLING_SHARE = 0.02  # of single peptides, those that carry the linker if the sample holds it


def explain_few_links(
    notes: Notes,
    results: Results,
    search: SearchSettings,
    source: SpectrumSource | None,
    calibration: pl.DataFrame | None = None,
) -> None:
    """Warns of a run with no link, and of masses or a linker that seem off, unless the calibrator has."""
    results = results.without_evidence()
    csms = results.csms.filter(~IS_DECOY, confidence="high")
    psms = results.psms.filter(confidence="high", decoy=False)
    is_explained = calibration is not None and calibration["misfits"].list.len().sum() > 0
    reasons = (
        []
        if is_explained
        else [
            _off_centre("precursor", "ms1_tolerance", search.ms1_tolerance, csms, psms),
            _off_centre("fragment", "ms2_tolerance", search.ms2_tolerance, csms),
        ]
    )
    if len(csms) < FEW_MATCHES and source and calibration is None:
        reasons.append(_other_linker(search, source))
    if results.accepted_links().is_empty():
        notes.warn(
            "No cross-link reached high confidence."
            + ("" if is_explained or any(reasons) else _hint(search.linkers, psms))
        )
    for reason in filter(None, reasons):
        notes.warn(reason)


def _off_centre(kind: str, parameter: str, tolerance: Tolerance, *tables: pl.DataFrame) -> str | None:
    errors = np.concatenate([table[f"{kind}_error_ppm"].drop_nulls().to_numpy() for table in tables])
    if not tolerance.ppm or len(errors) < FEW_MATCHES or abs(np.median(errors)) < EDGE * tolerance.ppm:
        return None
    return (
        f"The {kind} mass errors of confident matches centre on {np.median(errors):+.1f} ppm, at the edge "
        f"of the tolerance of {tolerance}, so matches are being lost. Add a calibrator, or search "
        f'with --set {parameter}="{2 * tolerance.ppm:g} ppm".'
    )


def _other_linker(search: SearchSettings, source: SpectrumSource) -> str | None:
    sample = source.sample(next(iter(source.files)), SAMPLE_SIZE)
    signs = linker_signature(search.queries(sample), search.linkers)
    return other_linker(signs.linkers, signs.evidence, search.linkers)


def _hint(linkers: Sequence[Linker], psms: pl.DataFrame) -> str:
    reacted = psms.filter(pl.col("kind").is_in(["mono", "loop"])).height
    if len(psms) < FEW_MATCHES:
        return (
            " Hardly any single peptide did either: check the FASTA file, the enzyme, the fixed "
            "modifications and the tolerances."
        )
    if reacted < max(FEW_MATCHES, TELLING_SHARE * len(psms)):
        return (
            f" {len(psms):,} single peptides did, but hardly any carries "
            f"{' or '.join(linker.name for linker in linkers)}: the sample may hold another linker, or none."
        )
    return (
        f" {reacted:,} mono-links and loop-links did, so the linker and the database fit. Cross-linked "
        "peptides may be too scarce: consider enriching them, and fragment precursors of charge 3 and above."
    )
