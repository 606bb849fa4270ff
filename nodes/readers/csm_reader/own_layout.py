"""annika's own csms.parquet and csms.csv, of this version or another."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from annika.chemistry.proforma import ModifiedPeptide
from annika.notes import Notes
from annika.results.schema import CSM_SCHEMA, SIDES, SPECTRUM_KEY
from annika.results.sheet import Sheet, column_key

from .peptides import known_label, linked_peptides, protein_places, spelled, with_masses

_PAIR = ("peptide", "link", "proteins", "protein_link", "decoy")
REQUIRED = [*SPECTRUM_KEY, *(f"{name}_{side}" for name in _PAIR for side in SIDES), "score"]
# A default stands in where a table lacks one of these columns, but not for an empty cell in it.
_DEFAULTS = {
    "rank": pl.lit(1),
    "heavy_a": pl.lit(False),
    "heavy_b": pl.lit(False),
    "search_score": pl.col("score"),
}
_POSITION_LISTS = ("ms3_scans", "ms3_indices_a", "ms3_indices_b")


def read(sheet: Sheet, masses: Mapping[str, float], notes: Notes) -> pl.DataFrame:
    sheet.require(REQUIRED)
    filled = {*SPECTRUM_KEY, "score", "decoy_a", "decoy_b", *_DEFAULTS}
    csms = pl.DataFrame(
        sheet.positions(name) if name in _POSITION_LISTS else sheet.values(name, dtype, name in filled)
        for name, dtype in CSM_SCHEMA.items()
        if name in sheet
    ).with_columns(default.alias(name) for name, default in _DEFAULTS.items() if name not in sheet)
    sheet.refuse(csms["rank"] < 1, "rank", "The best CSM of a spectrum has rank 1.")
    sheet.refuse(csms["spectrum_index"] < 0, "spectrum_index", "Write the spectrum's position, from 0.")
    for side in SIDES:
        csms = csms.with_columns(_side(sheet, side, csms[f"heavy_{side}"], masses))

    keys = set(map(column_key, CSM_SCHEMA))
    others = [name for name in sheet.cells.columns if column_key(name) not in keys]
    if sheet.typed:
        return csms.with_columns(sheet.cells[name] for name in others)
    if others:
        notes.remark(f"{sheet.path}: these columns are not annika's and are left out: {', '.join(others)}.")
    return csms


def _side(sheet: Sheet, side: str, heavy: pl.Series, masses: Mapping[str, float]) -> list[pl.Series]:
    def spell(text: str | None, sequence: str, is_heavy: bool) -> str:
        if text is None:
            return with_masses(ModifiedPeptide(sequence, heavy=is_heavy))
        try:
            peptide = ModifiedPeptide.parse(text)
        except ValueError:
            raise ValueError("Write it in ProForma, such as PEPM[Oxidation]K.") from None
        if peptide.sequence != sequence:
            raise ValueError(f"Its residues must be those of peptide_{side}, {sequence}.")
        labels = tuple((place, known_label(label, masses)) for place, label in peptide.modifications)
        return with_masses(replace(peptide, modifications=labels))

    sequences, links = linked_peptides(sheet, f"peptide_{side}", f"link_{side}")
    proteins, positions = protein_places(sheet, f"proteins_{side}", f"protein_link_{side}")
    name = f"modified_{side}"
    texts = sheet.values(name, pl.String, needed=name in sheet)
    modified = spelled(sheet, name, pl.DataFrame([texts, sequences, heavy]), spell)
    return [sequences, links, proteins, positions, modified.alias(name)]
