"""MS Annika's CSM table, as Proteome Discoverer exports it."""

import re
from collections.abc import Mapping
from functools import cache

import polars as pl

from annika.chemistry.linkers import preset
from annika.chemistry.masses import ISOTOPE_STEP, PROTON
from annika.chemistry.proforma import ModifiedPeptide
from annika.notes import Notes
from annika.results.ms_annika import COPIED_COLUMNS, shifted, side_names
from annika.results.schema import SIDES, SPECTRUM_KEY
from annika.results.sheet import Sheet

from .peptides import known_label, linked_peptides, protein_places, spelled, with_masses

REQUIRED = [
    *("Spectrum File", "First Scan", "Crosslinker", "Combined Score"),
    *(name for side in SIDES for name in side_names(side)),
]
_MODIFICATION = re.compile(r"(?:([NC])-?term|([A-Z])([0-9]{1,4}))\s*\((.+)\)", re.IGNORECASE)
# A precursor that lies further than this from every isotope of its match gets no error and no offset.
MAX_ERROR_PPM, MAX_ISOTOPE_OFFSET = 100, 20


def read(sheet: Sheet, masses: Mapping[str, float], notes: Notes) -> pl.DataFrame:
    sheet.require(REQUIRED)
    csms = pl.DataFrame(
        sheet.values(theirs, dtype, theirs in REQUIRED).alias(ours)
        for theirs, (ours, dtype) in COPIED_COLUMNS.items()
    )
    sheet.refuse(csms["scan"] < 1, "First Scan", "Scans count from 1: search a file that has scan numbers.")
    linker_masses = {name: _linker_mass(name, masses) for name in csms["linker"].unique(maintain_order=True)}
    for name in (name for name, mass in linker_masses.items() if mass is None):
        notes.warn(
            f"{sheet.path}: the linker {name} is no preset, so its CSMs have no masses. Exporters need them: "
            "give the bridge's mass in the reader's modification_masses."
        )
    for side in SIDES:
        csms = csms.with_columns(**_side(sheet, side, csms["linker"], masses))
    csms = csms.with_columns(
        linker_mass=pl.col("linker").replace_strict(linker_masses, default=None, return_dtype=pl.Float64),
        search_score="score",
        score_type=pl.lit("imported"),
    )
    return _with_precursor_errors(_with_spectra(csms, sheet, notes))


def _linker_mass(name: str, masses: Mapping[str, float]) -> float | None:
    try:
        return masses[name] if name in masses else round(preset(name).mass(), 6)
    except ValueError:
        return None


def _side(sheet: Sheet, side: str, linkers: pl.Series, masses: Mapping[str, float]) -> dict[str, pl.Series]:
    def spell(text: str | None, sequence: str, link: int, linker: str) -> str:
        found = []
        for item in filter(None, (text or "").split(";")):
            place, name = _modification(item, sequence)
            # The linker is listed among the modifications.
            if name.lower() != linker.lower() or min(max(place, 1), len(sequence)) != link:
                found.append((place, known_label(name, masses)))
        return with_masses(ModifiedPeptide(sequence, tuple(sorted(found))))

    names = side_names(side)
    sequences, links = linked_peptides(sheet, names.sequence, names.link)
    proteins, starts = protein_places(sheet, names.accessions, names.starts)
    marks = sheet.values(names.decoy, pl.String, needed=True).str.to_uppercase()
    sheet.refuse(~marks.is_in(["T", "D"]), names.decoy, "Write T for a target and D for a decoy.")
    rows = pl.DataFrame([sheet.items(names.modifications), sequences, links, linkers])
    columns = {
        "peptide": sequences,
        "link": links,
        "proteins": proteins,
        "protein_link": shifted(starts, links),
        "decoy": marks == "D",
        "heavy": pl.repeat(False, len(links), eager=True),
        "modified": spelled(sheet, names.modifications, rows, spell),
    }
    return {f"{name}_{side}": column for name, column in columns.items()}


def _modification(item: str, sequence: str) -> tuple[int, str]:
    match = _MODIFICATION.fullmatch(item)
    if not match:
        raise ValueError("Write modifications as in M2(Oxidation);K4(DSSO) or Nterm(DSSO).")
    terminus, residue, position, name = match.groups()
    if terminus:
        return (0 if terminus.upper() == "N" else len(sequence) + 1), name
    if sequence[int(position) - 1 : int(position)] != residue.upper():
        raise ValueError(f"{sequence} has no {residue} at position {position}. Correct one of the two.")
    return int(position), name


def _with_spectra(csms: pl.DataFrame, sheet: Sheet, notes: Notes) -> pl.DataFrame:
    """Add `spectrum_index` and `rank`. The table has no index, but in a whole run it is the scan less 1."""
    precursor = pl.struct("file_id", "rt_minutes", "precursor_mz", "charge")
    csms = csms.with_columns(file_id=sheet.text("File ID"))
    csms = csms.with_columns(namesake=precursor.rank("dense").over("spectrum_file", "scan") - 1)
    if repeats := (csms["namesake"] > 0).sum():
        notes.warn(
            f"{sheet.path}: {repeats:,} CSMs have the file name and scan number of another, but a different "
            "precursor or File ID. They count as spectra of their own."
        )
    index = pl.col("scan") - 1 + pl.col("namesake") * pl.col("scan").max().over("spectrum_file")
    return (
        csms.with_columns(spectrum_index=index)
        .with_columns(rank=pl.col("score").rank("ordinal", descending=True).over(SPECTRUM_KEY))
        .drop("file_id", "namesake")
    )


def _with_precursor_errors(csms: pl.DataFrame) -> pl.DataFrame:
    """Worked out anew, since the table gives no isotope offset, and 0 as the error of many CSMs."""
    mass_of = cache(lambda text: ModifiedPeptide.parse(text).mass)
    a, b = (pl.Series(map(mass_of, csms[f"modified_{side}"]), dtype=pl.Float64) for side in SIDES)
    calculated = pl.col("calculated_mass")
    excess = (pl.col("precursor_mz") - PROTON) * pl.col("charge") - calculated
    offset = (excess / ISOTOPE_STEP).round()
    error = (excess - offset * ISOTOPE_STEP) / calculated * 1e6
    fits = (error.abs() <= MAX_ERROR_PPM) & (offset.abs() <= MAX_ISOTOPE_OFFSET)
    return csms.with_columns(calculated_mass=(a + b + csms["linker_mass"]).round(6)).with_columns(
        isotope_offset=pl.when(fits).then(offset), precursor_error_ppm=pl.when(fits).then(error.round(3))
    )
