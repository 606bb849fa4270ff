"""The checks that a CSM's peptides must pass, in either layout."""

from collections.abc import Callable, Mapping
from typing import Any

import polars as pl

from annika.chemistry.masses import RESIDUE_FORMULAS, RESIDUE_LETTERS
from annika.chemistry.modifications import label_mass, mass_label, name_label
from annika.chemistry.proforma import ModifiedPeptide
from annika.chemistry.unimod import spelling
from annika.results.sheet import Sheet


def linked_peptides(sheet: Sheet, sequence_name: str, link_name: str) -> tuple[pl.Series, pl.Series]:
    """Bare sequences, and the link sites in them."""
    sequences = sheet.values(sequence_name, pl.String, needed=True).str.to_uppercase()
    sheet.refuse(
        ~sequences.str.contains(f"^[{''.join(RESIDUE_LETTERS)}]+$"),
        sequence_name,
        "Write the bare sequence, in letters that have a mass.",
    )
    links = sheet.values(link_name, pl.Int32, needed=True)
    outside = (links < 1) | (links > sequences.str.len_chars())
    sheet.refuse(outside, link_name, "Write a position within the peptide, counting from 1.")
    return sequences, links


def protein_places(sheet: Sheet, proteins_name: str, positions_name: str) -> tuple[pl.Series, pl.Series]:
    """Parallel lists of accessions and positions."""
    proteins, positions = sheet.items(proteins_name), sheet.positions(positions_name)
    first, second = (lists.fill_null("").str.count_matches("[^;]+") for lists in (proteins, positions))
    sheet.refuse(first != second, positions_name, f"Write one position for each protein of {proteins_name}.")
    return proteins, positions


def spelled(sheet: Sheet, name: str, rows: pl.DataFrame, spell: Callable[..., str]) -> pl.Series:
    """`spell(*row)` for each row, called once for equal rows. Its ValueError is blamed on this column."""
    known: dict[tuple[Any, ...], str] = {}
    texts = []
    for number, row in enumerate(rows.iter_rows()):
        if row not in known:
            try:
                known[row] = spell(*row)
            except ValueError as error:
                sheet.refuse(pl.int_range(len(rows), eager=True) == number, name, str(error))
        texts.append(known[row])
    return pl.Series(texts, dtype=pl.String)


def with_masses(peptide: ModifiedPeptide) -> str:
    """The peptide in ProForma. A letter of `database.residues` weighs nothing but what its label says."""
    labelled = {place for place, _ in peptide.modifications}
    for place, letter in enumerate(peptide.sequence, 1):
        if letter not in RESIDUE_FORMULAS and place not in labelled:
            raise ValueError(
                f"The residue {letter} of {peptide.sequence} has no mass. Give it as a modification."
            )
    return str(peptide)


def known_label(name: str, masses: Mapping[str, float]) -> str:
    """The ProForma label of a modification, whose mass every exporter can then look up."""
    if name in masses:
        return mass_label(masses[name])
    label = name_label(known) if (known := spelling(name)) else name
    try:
        label_mass(label)
    except ValueError:
        raise ValueError(
            f"The mass of '{name}' is not known. Give it in the reader's modification_masses, as in "
            f"""--set 'csms.modification_masses={{"{name}": 15.9949}}'."""
        ) from None
    return label
