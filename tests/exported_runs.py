"""Small runs with the exports for xiView, PRIDE and xiFDR. Each is searched once for all the tests."""

import gzip
import re
import shutil
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import polars as pl

from annika.simulation import Settings, simulate
from tests.ideal_spectra import BETA, DSSO, PROTEINS, crosslink
from tests.small_runs import run_with
from tests.spectra import writers

RUNS = ("mgf", "mzml", "ms3", "15n", "chemistry", "awkward")
# The files of the run "unfit" that cannot serve as peak lists, and why.
UNFIT = {
    "two_precursors.mzML": "exactly one precursor",
    "merged.mzML": "exactly one scan",
    "repeated.mgf": "repeated titles",
    "missing.mgf": "missing or",
    "cp1252.mgf": "UTF-8",
}
EXPORTERS = {
    "xiview": ("xiview_exporter", {}),
    "links": ("xiview_exporter", {"prefix": "links_", "links_only": True}),
    "mzid": ("mzid_exporter", {}),
    "xifdr": ("xifdr_exporter", {}),
}
# What is simulated, and how it is searched. So small a run accepts loop-links only at a high FDR.
MIXED = {"second_linker": "DSBU", "label": "SILAC", "mono_linked_share": 0.2}
CHEMISTRY = {
    "linker": ["DSSO", "DSBU"],
    "database.labels": {"heavy": ["Label:13C(6)15N(2) (K)", "+10.008269 (R)"]},
    "validator.high_fdr": 0.05,
}
TWO_SITES, FIRST = "AVDFKTEWGKYSNHR", "MSTEFNQGHVR"
ODD_HEADER = '=SUM(1)<&"\x01 \u00e9\x0b>'
AWKWARD_FASTA = {
    "sp|P1|ONE_TEST The first": PROTEINS["ONE"] + TWO_SITES,
    "sp|P1|OTHER_TEST Its namesake": PROTEINS["TWO"],
    ODD_HEADER: f"MWWEEPPR{BETA}GGHHNNR{BETA}",
    "42": f"MNNPPQQR{BETA}",
}
OWN_LINKER = {
    "name": "Mine <&>",
    "bridge": DSSO,
    "sites": ["K", "Protein N-term"],
    "stubs": {"short": "C3H2O", "sulfur": "C3H2OS"},
    "stub_pairs": [["short", "sulfur"]],
}


@dataclass
class Exported:
    out: Path
    fasta: Path
    record: dict

    @property
    def csms(self):
        return pl.read_parquet(self.out / "csms.parquet").filter(rank=1)

    @property
    def accepted(self):
        return self.at_least("high")

    def at_least(self, *confidences):
        """The target CSMs of these confidences whose links have one of them too."""
        wanted = pl.col("confidence").is_in(confidences)
        links = self.crosslinks.filter(wanted, decoy_a=False, decoy_b=False)
        return self.csms.filter(wanted, pl.col("crosslink_id").is_in(links["crosslink_id"].implode()))

    @property
    def crosslinks(self):
        texts = {
            f"{name}_{side}": pl.String
            for name in ("proteins", "protein_link", "possible_links")
            for side in "ab"
        }
        return pl.read_csv(self.out / "crosslinks.csv", schema_overrides=texts, infer_schema_length=None)

    @property
    def leading_proteins(self):
        groups = pl.read_csv(self.out / "protein_groups.csv", infer_schema=False)
        return set(groups["group"])

    def remarks(self, node):
        return "\n".join(self.record["nodes"][node]["remarks"])


def export(workflow, inputs, fasta, folder, overrides=None, exporters=EXPORTERS):
    """Run a shipped workflow with these exporters in place of its own."""
    nodes = {
        name: {"type": kind, "inputs": {"results": "validator"}, "params": dict(params)}
        for name, (kind, params) in EXPORTERS.items()
        if name in exporters
    }
    result = run_with(nodes, workflow, inputs, fasta, folder / "out", overrides)
    return Exported(result.out, fasta, result.record)


def exported(name, tmp_path_factory):
    """One of RUNS, with its peak lists beside its exports as an upload has them."""
    return _exported(name, tmp_path_factory.getbasetemp() / f"exported_{name}")


@cache
def _exported(name, folder):
    if name == "mgf":
        return _two_files_of_one_name(folder)
    if name == "awkward":
        return _awkward(folder)
    if name == "sda":
        return _sda(folder)
    if name == "unfit":
        return _unfit(folder)
    workflow, settings = {
        "mzml": ("dsbu_ms2", {"linker": "DSBU", "format": "mzml"}),
        "ms3": ("dsso_ms2_ms3", {"acquisition": "ms3_ion_trap"}),
        "15n": ("dss_15n", {"linker": "DSS", "homodimer": True}),
        "chemistry": ("dsso_ms2", MIXED),
    }[name]
    files = simulate(Settings(spectra=300, proteins=6, **settings), folder)
    run = export(workflow, files.spectra, files.fasta, folder, CHEMISTRY if name == "chemistry" else None)
    shutil.copy(files.spectra, run.out)
    return run


def _two_files_of_one_name(folder):
    files = simulate(Settings(spectra=900, proteins=20), folder)
    spectra = [f"BEGIN IONS{text}" for text in files.spectra.read_text().split("BEGIN IONS")[1:]]
    # Not in the order of the alphabet, in which the exporters write them.
    first = writers.write(folder, "".join(spectra[:500]), "b/run 1.mgf")
    second = writers.write(folder, gzip.compress("".join(spectra[500:]).encode()), "a/run 1.mgf.gz")
    third = writers.write(folder, "".join(spectra[:20]), "a/run 1.mgf")
    run = export(
        "dsso_ms2", [first, second, third], files.fasta, folder, {"validator.estimator": "td_minus_dd"}
    )
    for path, name in ((first, "b_run 1.mgf"), (second, "run 1.mgf.gz"), (third, "a_run 1.mgf")):
        shutil.copy(path, run.out / name)
    return run


def _sda(folder):
    files = simulate(Settings(spectra=40, proteins=4, linker="SDA"), folder)
    run = export("dss", files.spectra, files.fasta, folder, {"linker": "SDA"}, ["mzid"])
    shutil.copy(files.spectra, run.out)
    return run


def _unfit(folder):
    """What ordinary converters write and PRIDE cannot read, beside the files that it was made from."""
    files = simulate(Settings(spectra=20, proteins=4, acquisition="ms3_ion_trap"), folder)
    mzml = files.spectra.read_text(encoding="utf-8")
    mgf = "".join(
        writers.ions(
            f"TITLE=run {scan.index} \u00b5\nPEPMASS={scan.precursor_mz}\nCHARGE={scan.charges[0]}+",
            "\n".join(f"{mz} {height}" for mz, height in zip(scan.mz, scan.intensity, strict=True)),
        )
        for scan in writers.read(folder, mzml)
        if scan.level == 2
    )

    def twice(tag, text):
        return re.sub(rf'(?s)<{tag}List count="1">(.*?</{tag}>)', rf'<{tag}List count="2">\1\1', text)

    spectra = re.split("(?=<spectrum )", mzml)
    contents = {
        "two_precursors.mzML": "".join(
            twice("precursor", text) if 'name="ms level" value="3"' in text else text for text in spectra
        ),
        "merged.mzML": twice("scan", mzml),
        "repeated.mgf": re.sub("TITLE=.*", "TITLE=odd", mgf, count=2),
        "missing.mgf": re.sub("TITLE=.*\n", "", mgf, count=1),
        "cp1252.mgf": mgf.encode("cp1252"),
        "plain.mzML": mzml,
        "plain.mgf": mgf,
    }
    paths = [writers.write(folder, content, name) for name, content in contents.items()]
    run = export("dsso_ms2_ms3", paths, files.fasta, folder, exporters=["mzid"])
    for path in paths[-2:]:
        shutil.copy(path, run.out)
    return run


def _awkward(folder):
    """A shared peptide in sibling scans, a peptide linked to itself at another site, an N-terminal link."""
    by_etd = crosslink(series="cz")
    by_etd.activation = "ETD"
    spectra = [crosslink(), by_etd, crosslink((TWO_SITES, 5), (TWO_SITES, 10)), crosslink((FIRST, 1))]
    text = writers.mzml(*(spectrum.as_mzml(number) for number, spectrum in enumerate(spectra, 1)))
    fasta = "".join(f">{header}\n{sequence}\n" for header, sequence in AWKWARD_FASTA.items())
    files = writers.write(folder, text, "run.mzML"), writers.write(folder, fasta, "proteins.fasta")
    return export("dsso_ms2", *files, folder, {"linker": OWN_LINKER})


def sites(proteins, positions):
    return list(zip(proteins.split(";"), map(int, str(positions).split(";")), strict=True))


def residue_pairs(links, proteins=None):
    """Every pair of (protein, position) that these CSMs or crosslinks allow, or those within `proteins`."""
    return {
        frozenset((a, b))
        for link in links.iter_rows(named=True)
        for a in sites(link["proteins_a"], link["protein_link_a"])
        for b in sites(link["proteins_b"], link["protein_link_b"])
        if proteins is None or {a[0], b[0]} <= proteins
    }
