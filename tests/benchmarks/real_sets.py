"""Measurements on the real data sets, for the accuracy benchmark and for tests to assert on.

A reference holds other engines' matches, not the truth. Pairs are compared unordered, with I equal to L.
"""

import csv
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.chemistry.linkers import preset
from annika.notes import Notes
from annika.proteins.fasta import read_proteins
from annika.results.schema import IS_DECOY
from annika.simulation.proteome import linked
from tests.benchmarks.common import DATABASES
from tests.real_data import DATA
from tests.small_runs import search

MEROX_SETTINGS = {
    "database.enzyme": "(?<=[KRWFYL])",
    "database.min_length": 3,
    "database.max_length": 10,
    "linker": {"preset": "DSBU", "sites": ["K", "S", "T", "Y", "Protein N-term"]},
}


class Recall(NamedTuple):
    found: int
    of: int


class Entrapment(NamedTuple):
    right: int  # both peptides are BSA's
    wrong: int


class Library(NamedTuple):
    within_group: int
    across_groups: int
    same_as_kojak: int
    correlation: float  # of score_a + score_b with Kojak's Score, over the pairs that both name


class Revalidated(NamedTuple):
    high_csms: int
    high_crosslinks: int
    medium_crosslinks: int


def bsa_dsso(workflow="dsso_ms2"):
    """Reference CSMs at high confidence."""
    result = search(workflow, DATA / "bsa_dsso/spectra.mgf", [DATA / "bsa_dsso/bsa.fasta"])
    return _recall(_confident(result.csms), _table("bsa_dsso/reference.tsv"), "scan")


def bsa_dsso_entrapment():
    """High-confidence CSMs when E. coli, which the sample does not hold, is searched too."""
    fasta = [DATA / "bsa_dsso/bsa.fasta", DATABASES["ecoli"]]
    csms = _confident(search("dsso_ms2", DATA / "bsa_dsso/spectra.mgf", fasta).csms)
    right = csms.filter(
        pl.col(f"proteins_{side}").str.split(";").list.contains("BSA") for side in "ab"
    ).height
    return Entrapment(right, csms.height - right)


def imp1_dsbu_tryptic():
    """Those of MeroX's CSMs that the shipped settings can find, at high confidence."""
    fasta = DATA / "imp1_dsbu/imp1.fasta"
    proteins = read_proteins([fasta], None, Notes())
    tryptic = {p.sequence for protein in proteins for p, _ in linked(protein.sequence, preset("DSBU").sites)}
    reference = [r for r in _table("imp1_dsbu/reference.tsv") if {r["peptide_a"], r["peptide_b"]} <= tryptic]
    result = search("dsbu_ms2", DATA / "imp1_dsbu/spectra.mgf", [fasta])
    return _recall(_confident(result.csms), reference, "spectrum_index")


def imp1_dsbu_as_merox():
    """MeroX's CSMs that rank first with its enzyme, lengths and sites."""
    result = search(
        "dsbu_ms2", DATA / "imp1_dsbu/spectra.mgf", [DATA / "imp1_dsbu/imp1.fasta"], MEROX_SETTINGS
    )
    return _recall(_first(result.csms), _table("imp1_dsbu/reference.tsv"), "spectrum_index")


def ecoli_dsso():
    """xiSEARCH's CSMs that rank first against the proteome."""
    overrides = {"database.variable_modifications": ["Oxidation (M)", "+14.016 (DE)"]}
    result = search("dsso_ms2", DATA / "ecoli_dsso/spectra.mzML", [DATABASES["ecoli"]], overrides)
    return _recall(_first(result.csms), _table("ecoli_dsso/reference.tsv"), "scan")


def scan_2061():
    """The pairs that rank first for MS Annika's example spectrum, which is KQQGHR linked to itself."""
    result = search("dsso_ms2", DATA / "annika_dsso/scan_2061.mzML", [DATA / "annika_dsso/ribosome.fasta"])
    return _first(result.csms).select("peptide_a", "peptide_b").rows()


def cas9_dss():
    """High-confidence CSMs of a synthetic library, and the agreement with Kojak's scores."""
    csms = search("dss", DATA / "cas9_dss/spectra.mgf", [DATA / "cas9_dss/cas9_plus10.fasta"]).csms
    groups = defaultdict(set)
    for row in _table("cas9_dss/groups.tsv"):
        groups[row["group"]].add(row["peptide"].replace("I", "L"))
    within = [
        any(all(any(found in made for made in group) for found in _pair(*pair)) for group in groups.values())
        for pair in _confident(csms).select("peptide_a", "peptide_b").rows()
    ]
    kojak = {
        (int(row["Scan Number"]), _pair(row["Peptide #1"], row["Peptide #2"])): float(row["Score"])
        for row in _table("cas9_dss/reference.kojak.txt", skip=1)
    }
    ours = _first(csms).select("scan", "peptide_a", "peptide_b", pl.col("score_a") + pl.col("score_b"))
    both = [(score, kojak[key]) for scan, a, b, score in ours.rows() if (key := (scan, _pair(a, b))) in kojak]
    correlation = float(np.corrcoef(np.array(both).T)[0, 1]) if len(both) > 1 else float("nan")
    return Library(sum(within), len(within) - sum(within), len(both), correlation)


def ecoli_bs3(ms1_tolerance="10 ppm", ms2_tolerance="20 ppm"):
    """High-confidence CSMs of a lysate."""
    overrides = {"linker": "BS3", "ms1_tolerance": ms1_tolerance, "ms2_tolerance": ms2_tolerance}
    return _confident(
        search("dss", DATA / "ecoli_bs3/spectra.mgf", [DATABASES["ecoli"]], overrides).csms
    ).height


def linear_control(database, workflow="dsso_ms2"):
    """High-confidence CSMs of human spectra that hold no linker: each is wrong."""
    return _confident(search(workflow, DATA / "linear/human_hcd.mgf", [DATABASES[database]]).csms).height


def annika_revalidated():
    """MS Annika's own CSMs, validated as it does: pooled, and grouped by peptide."""
    overrides = {"validator.separate_intra_inter": False, "validator.group_by": "peptide"}
    result = search("revalidate", DATA / "annika_dsso/csms.xlsx", [], overrides)
    links = result.crosslinks
    return Revalidated(
        _confident(result.csms).height, _confident(links).height, _confident(links, "medium").height
    )


def _table(name, skip=0):
    return list(csv.DictReader((DATA / name).read_text(encoding="utf-8").splitlines()[skip:], delimiter="\t"))


def _pair(*peptides):
    return frozenset(re.sub(r"\[.*?\]|[^A-Z]", "", peptide).replace("I", "L") for peptide in peptides)


def _confident(table, confidence="high"):
    return table.filter(~IS_DECOY, confidence=confidence)


def _first(csms):
    return csms.filter(~IS_DECOY, rank=1)


def _recall(csms, reference, key):
    ours = {(spectrum, _pair(a, b)) for spectrum, a, b in csms.select(key, "peptide_a", "peptide_b").rows()}
    found = sum((int(row[key]), _pair(row["peptide_a"], row["peptide_b"])) in ours for row in reference)
    return Recall(found, len(reference))
