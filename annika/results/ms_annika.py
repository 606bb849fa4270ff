"""What reading and writing MS Annika's CSM table have in common."""

from typing import NamedTuple

import polars as pl

from annika.results.schema import CSM_SCHEMA

_SAME_MEANING = {
    "Spectrum File": "spectrum_file",
    "First Scan": "scan",
    "RT [min]": "rt_minutes",
    "Charge": "charge",
    "m/z [Da]": "precursor_mz",
    "Activation Type": "activation",
    "Compensation Voltage": "compensation_voltage",
    "Crosslinker": "linker",
    "Score Alpha": "score_a",
    "Score Beta": "score_b",
    "Combined Score": "score",
    "Matched Ions A": "matched_ions_a",
    "Matched Ions B": "matched_ions_b",
}
# By MS Annika's name: our column and its type.
COPIED_COLUMNS = {theirs: (ours, CSM_SCHEMA[ours]) for theirs, ours in _SAME_MEANING.items()}


class SideNames(NamedTuple):
    sequence: str
    link: str
    modifications: str
    accessions: str
    starts: str  # of the peptide in each protein, from 0: adding the link site gives our protein_link
    decoy: str


def side_names(side: str) -> SideNames:
    letter, word = side.upper(), {"a": "Alpha", "b": "Beta"}[side]
    return SideNames(
        f"Sequence {letter}",
        f"Crosslinker Position {letter}",
        f"Modifications {letter}",
        f"Accession {letter}",
        f"{letter} in protein",
        f"{word} T/D",
    )


def shifted(positions: pl.Series, by: pl.Series) -> pl.Series:
    """Lists of positions with `;` between them, each moved by its row's number."""
    numbers = positions.str.extract_all("-?[0-9]+").cast(pl.List(pl.Int64))
    return (numbers + by).cast(pl.List(pl.String)).list.join(";")
