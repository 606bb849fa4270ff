"""The real sets, each alone, beside proteins that its sample lacks, and searched for a wrong linker."""

import gzip
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.notes import Notes
from annika.proteins.fasta import read_proteins
from annika.spectra.formats import read_scans
from tests.benchmarks.common import DATABASES
from tests.real_data import DATA
from tests.small_runs import search
from tests.spectra import writers

ECOLI, HUMAN_TRAP_PROTEINS = "fasta/ecoli.fasta.gz", 4000
KSTY = {"linker": "BS3", "linker.sites": ["KSTY", "Protein N-term"]}
ION_TRAP = {"ms2_tolerance": "0.3 Da"}
METHYL = {"database.variable_modifications": ["Oxidation (M)", "Methyl (DE)"]}
DEST = {"name": "DEST", "bridge": "C8H12N2", "sites": ["K", "Protein N-term"]}
BDP = {
    "name": "BDP",
    "bridge": 1145.469924,
    "sites": ["K", "Protein N-term"],
    "stubs": {"short": 197.032422, "long": 948.437502},
    "stub_pairs": [["short", "long"]],
}


class RealSet(NamedTuple):
    workflow: str
    spectra: str = "spectra.mgf"
    fasta: str = "proteins.fasta"
    overrides: dict = {}
    of_ecoli: bool = False  # then human proteins are its trap
    has_links: bool = True


SETS = {
    "bsa_dsso": RealSet("dsso_ms2", fasta="bsa.fasta"),
    "imp1_dsbu": RealSet("dsbu_ms2", fasta="imp1.fasta"),
    "cas9_dss": RealSet("dss", fasta="cas9_plus10.fasta"),
    "ecoli_bs3": RealSet("dss", fasta=f"../{ECOLI}", overrides={"linker": "BS3"}, of_ecoli=True),
    "ecoli_dsso": RealSet("dsso_ms2", "spectra.mzML", f"../{ECOLI}", METHYL, of_ecoli=True),
    "ecoli_dsso_b": RealSet("dsso_ms2", "spectra.mzML", f"../{ECOLI}", METHYL, of_ecoli=True),
    "ecoli_bdp": RealSet("dsso_ms2", "spectra.mzML", f"../{ECOLI}", {"linker": BDP}, of_ecoli=True),
    "hsa_sda": RealSet("dss", overrides={"linker": "SDA"}),
    "hsa_bs3": RealSet("dss", overrides=KSTY),
    "hsa_bs3_xispec": RealSet("dss", overrides=KSTY),
    "bsa_dss_mm": RealSet("dss", "spectra.mzML"),
    "dss_d0d12_it": RealSet("dss", "spectra.mzML", overrides=ION_TRAP),
    "bsa_dmtmm_it": RealSet("dss", "spectra.mzML", overrides={"linker": "DMTMM"} | ION_TRAP),
    "ribo_dest": RealSet("dss", overrides={"linker": DEST}, of_ecoli=True),
    "cyp2e1_edc": RealSet("dss", overrides={"linker": "EDC"}),
    "lrrk2_dsg": RealSet("dss", "spectra.mzML", overrides={"linker": "DSG"}, has_links=False),
    "linear": RealSet("dsso_ms2", "human_hcd.mgf", "../fasta/crap.fasta", has_links=False),
}
# Linkers of another mass than the sample's, with which every link is wrong.
WRONG_LINKERS = {
    "bsa_dsso": ["DSBU", "DSS"],
    "imp1_dsbu": ["DSSO", "DSS"],
    "cas9_dss": ["DSSO", "DSG"],
    "ecoli_bs3": ["DSSO"],
    "hsa_bs3_xispec": ["DSBU", "DSG", "EDC"],
    "hsa_sda": ["DSS", "DSG"],
    "linear": ["DSS"],
}
# The sets are extracts of good spectra. With a few of their highest peaks, among those of an unrelated
# spectrum, they stand for the poor ones of a whole run.
THINNED = ("bsa_dsso", "imp1_dsbu", "cas9_dss", "ecoli_bs3", "hsa_bs3_xispec", "hsa_sda")
KEPT_PEAKS = (8, 12, 20, 30, 45)  # each drawn from twice as many


class Search(NamedTuple):
    name: str
    trap: bool = False
    wrong_linker: str | None = None
    thinned: bool = False

    @property
    def label(self):
        return "-".join(
            filter(None, [self.name, "trap" * self.trap, self.wrong_linker, "thinned" * self.thinned])
        )

    @property
    def has_links(self):
        return SETS[self.name].has_links and not self.wrong_linker

    def arguments(self, work):
        """The workflow, the spectra, the FASTA files and the overrides."""
        real, folder = SETS[self.name], DATA / self.name
        workflow, overrides = real.workflow, real.overrides
        if self.wrong_linker:
            workflow = "dsso_ms2" if self.wrong_linker in ("DSSO", "DSBU") else "dss"
            overrides = {"linker": self.wrong_linker}
        trap = [_human_trap(work) if real.of_ecoli else DATA / ECOLI] if self.trap else []
        spectra = _thinned(folder / real.spectra, work) if self.thinned else folder / real.spectra
        return workflow, spectra, [folder / real.fasta, *trap], overrides

    def run(self, work):
        """The result, with decoys. Its batches stay in `work`, so that only the validation is repeated."""
        workflow, spectra, fasta, overrides = self.arguments(work)
        return search(workflow, spectra, fasta, overrides, work / self.label).results

    def in_sample(self):
        """An expression: whether a match's peptides can all come from the sample's own proteins."""
        own = [
            each.accession
            for each in read_proteins([DATA / self.name / SETS[self.name].fasta], None, Notes())
        ]
        return pl.all_horizontal(
            pl.col("^proteins(_[ab])?$").str.split(";").list.eval(pl.element().is_in(own)).list.any()
        )


SEARCHES = [
    *(Search(name, trap) for name in SETS for trap in (False, True)),
    *(Search(name, False, linker) for name, linkers in WRONG_LINKERS.items() for linker in linkers),
    *(Search(name, trap, thinned=True) for name in THINNED for trap in (False, True)),
]


def _thinned(path, work):
    blocks, random = [], np.random.default_rng(0)
    others = list(read_scans(DATA / "linear/human_hcd.mgf"))
    for scan in read_scans(path):
        count, other = KEPT_PEAKS[scan.index % len(KEPT_PEAKS)], others[random.integers(len(others))]
        kept = random.permutation(scan.intensity.argsort(kind="stable")[-2 * count :])[:count]
        scale = np.median(scan.intensity[kept]) / np.quantile(other.intensity, 0.8)
        listed = [
            *zip(scan.mz[kept], scan.intensity[kept], strict=True),
            *zip(other.mz, scale * other.intensity, strict=True),
        ]
        peaks = "\n".join(f"{mz:.6f} {height:.6g}" for mz, height in sorted(listed))
        time = f"\nRTINSECONDS={60 * scan.rt_minutes:.3f}" if scan.rt_minutes else ""
        blocks.append(
            writers.ions(f"PEPMASS={scan.precursor_mz:.6f}\nCHARGE={scan.charges[0]}+{time}", peaks)
        )
    return writers.write(work, "".join(blocks), f"{path.parent.name}_thinned.mgf")


def _human_trap(work):
    path = work / "human_trap.fasta"
    if not path.is_file():
        entries = gzip.decompress(DATABASES["human"].read_bytes()).split(b"\n>")
        path.write_bytes(b"\n>".join(entries[:HUMAN_TRAP_PROTEINS]) + b"\n")
    return path
