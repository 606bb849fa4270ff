"""How xiView and xiFDR spell peptides and proteins."""

from collections import defaultdict

import polars as pl

from annika.chemistry.masses import PROTON
from annika.chemistry.proforma import ModifiedPeptide
from annika.chemistry.unimod import COMMON
from annika.results.schema import SIDES

DECOY_PREFIX = "REV_"  # the one prefix by which every xi tool ties a decoy to its target
NUMBERED_SIDES = tuple(enumerate(SIDES, 1))
CALCULATED_MZ = (pl.col("calculated_mass") / pl.col("charge") + PROTON).round(6)
_SHORT_NAMES = {"Carbamidomethyl": "cm", "Oxidation": "ox"}


def short_name(modification: str) -> str:
    return _SHORT_NAMES.get(modification, modification.lower())


def xi_sequence(proforma: str) -> str:
    """`PEPMoxK`. Where a residue has anything but one common modification, its added mass: `K(1.99407)`."""
    peptide = ModifiedPeptide.parse(proforma)
    length, labels = len(peptide.sequence), defaultdict(list)
    for position, label in peptide.modifications:
        labels[min(max(position, 1), length) - 1].append(label)
    parts = list(peptide.sequence)
    for index in range(length) if peptide.heavy else labels:
        residue, own = parts[index], labels[index]
        if len(own) == 1 and own[0] in COMMON and not peptide.heavy:
            parts[index] += short_name(own[0])
        else:
            changed = ModifiedPeptide(residue, tuple((1, label) for label in own), peptide.heavy)
            parts[index] += f"({changed.mass - ModifiedPeptide(residue).mass:.5f})"
    return "".join(parts)


def xi_sequences(csms: pl.DataFrame, side: str) -> pl.Series:
    proforma = csms[f"modified_{side}"].fill_null(csms[f"peptide_{side}"])
    changed = proforma.filter(proforma.str.contains("[<\\[]")).unique()
    return proforma.replace(changed, pl.Series([xi_sequence(text) for text in changed], dtype=pl.String))
