"""Real spectra made as hard as a proteome's: few peaks, a second peptide's, and no link within a protein."""

import csv
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
import polars as pl
from pyteomics import fasta, mgf

from annika.notes import Notes
from annika.proteins.fasta import read_proteins
from tests.benchmarks.common import DATABASES
from tests.real_data import DATA

PEAKS = (20, 35, 60)


class Thinned(NamedTuple):
    spectra: Path
    fasta: Path


def write(folder, peaks, seed):
    """bsa_dsso's highest peaks, with those of a linear spectrum at the same summed intensity."""
    folder.mkdir(parents=True, exist_ok=True)
    files, random = Thinned(folder / "spectra.mgf", folder / "proteins.fasta"), Random(seed)
    proteins = [[each.header, each.sequence] for each in read_proteins([DATABASES["ecoli"]], None, Notes())]
    peptides = sorted({peptide for pair in _reference().values() for peptide in pair})
    for host, peptide in zip(random.sample(proteins, len(peptides)), peptides, strict=True):
        host[1] += f"R{peptide}" + "A" * (peptide[-1] in "KR")  # or its last K could take the linker
    files.fasta.write_text("".join(f">{header}\n{sequence}\n" for header, sequence in proteins))

    others, spectra = _read("linear/human_hcd.mgf"), _read("bsa_dsso/spectra.mgf")
    for spectrum in spectra:
        other, highest = (
            random.choice(others),
            np.argsort(-spectrum["intensity array"], kind="stable")[:peaks],
        )
        own, added = spectrum["intensity array"][highest], other["intensity array"]
        mz = np.append(spectrum["m/z array"][highest], other["m/z array"])
        spectrum["intensity array"] = np.append(own, added * own.sum() / added.sum())[np.argsort(mz)]
        spectrum["m/z array"] = np.sort(mz)
    mgf.write(spectra, str(files.spectra), write_charges=False, use_numpy=False)
    return files


def right_and_wrong(csms):
    """High CSMs that name the reference's pair; those that name another, or a peptide that BSA lacks."""
    with fasta.read(str(DATA / "bsa_dsso/bsa.fasta")) as entries:
        bsa = _folded(["-".join(sequence for _, sequence in entries)]).pop()
    reference, right, wrong = _reference(), 0, 0
    for scan, *pair in (
        csms.filter(pl.col("confidence") == "high").select("scan", "peptide_a", "peptide_b").rows()
    ):
        if scan in reference:
            agrees = _folded(pair) == _folded(reference[scan])
            right, wrong = right + agrees, wrong + (not agrees)
        else:
            wrong += not all(peptide in bsa for peptide in _folded(pair))
    return right, wrong


def _folded(peptides):
    return {peptide.replace("I", "L") for peptide in peptides}


def _reference():
    rows = csv.DictReader((DATA / "bsa_dsso/reference.tsv").read_text().splitlines(), delimiter="\t")
    return {int(row["scan"]): (row["peptide_a"], row["peptide_b"]) for row in rows}


def _read(name):
    with mgf.read(str(DATA / name), use_index=False, read_charges=False) as spectra:
        return list(spectra)
