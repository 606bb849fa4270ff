"""The annotation must show what the score counted, and name each peak truly."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pyteomics import mass

from annika.chemistry.linkers import preset
from annika.chemistry.proforma import ModifiedPeptide
from annika.chemistry.tolerance import Tolerance
from annika.search import annotation
from annika.search.annotation import ION_SCHEMA, PARTNER, Explained, Linked, annotate
from annika.simulation import Settings, simulate
from annika.spectra.formats import read_scans
from annika.spectra.scan import Scan
from tests.small_runs import search

DSSO, TOLERANCE = preset("DSSO"), Tolerance(ppm=20)


def as_measured(workflow, spectra, fasta, monkeypatch):
    """With the file's own masses, and each link on the site at which its ions were counted."""
    monkeypatch.setattr("annika.calibration.fitting.fit_curve", lambda errors: None)
    return search(workflow, spectra, fasta, {"rescorer.pool_sites": False}).csms


def peptides_of(csm):
    return [Linked(ModifiedPeptide.parse(csm[f"modified_{side}"]), csm[f"link_{side}"]) for side in "ab"]


def explained(csms, path):
    scans = list(read_scans(path))
    return [
        Explained(
            [replace(scans[csm["spectrum_index"]], activation=csm["activation"])],
            peptides_of(csm),
            csm["charge"],
        )
        for csm in csms.iter_rows(named=True)
    ]


def backbone_ions(ions):
    return ions.filter(pl.col("series") != "P").n_unique(["series", "number"])


def assert_agrees(csms, ions):
    assert len(csms) > 30
    by_side = ions.partition_by("scan", "side", as_dict=True)
    for side, name in enumerate("ab"):
        own = [by_side.get((scan, side), ions.clear()) for scan in range(len(csms))]
        assert [backbone_ions(found) for found in own] == csms[f"matched_ions_{name}"].to_list()
        stubs = [found.filter(series="P")["carries"].n_unique() for found in own]
        assert stubs == csms[f"stub_peaks_{name}"].to_list()


@pytest.mark.parametrize(
    ("workflow", "settings"),
    [
        ("dsso_ms2", {}),
        ("dsso_ms2", {"activation": "EThcD", "format": "mzml"}),
        ("dss_15n", {"linker": "DSS", "homodimer": True}),
    ],
)
def test_simulated_ions_are_those_that_the_search_counted(tmp_path, monkeypatch, workflow, settings):
    settings = Settings(spectra=120, proteins=5, crosslink_share=0.8, **settings)
    files = simulate(settings, tmp_path)
    csms = as_measured(workflow, files.spectra, files.fasta, monkeypatch)
    assert_agrees(csms, annotate(explained(csms, files.spectra), preset(settings.linker), TOLERANCE))


def test_real_ions_are_those_that_the_search_counted_in_parts_or_at_once(data, monkeypatch):
    path = data / "bsa_dsso/spectra.mgf"
    csms = as_measured("dsso_ms2", path, data / "bsa_dsso/bsa.fasta", monkeypatch)
    ions = annotate(explained(csms, path), DSSO, TOLERANCE)
    assert_agrees(csms, ions)
    monkeypatch.setattr(annotation, "SPECTRA_AT_A_TIME", 100)
    assert annotate(explained(csms, path), DSSO, TOLERANCE).equals(ions)


def test_real_ms3_ions_are_those_that_the_search_counted(data):
    path = data / "bsa_dsso_ms3/ms2_ms3.mzML"
    csms = search("dsso_ms2_ms3", path, data / "bsa_dsso/bsa.fasta").csms
    csm, scans = csms.row(0, named=True), list(read_scans(path))
    ms2 = annotate(explained(csms, path), DSSO, TOLERANCE)
    for side, (name, peptide) in enumerate(zip("ab", peptides_of(csm), strict=True)):
        ms3 = [Explained([scans[int(index)]], [peptide]) for index in csm[f"ms3_indices_{name}"].split(";")]
        ions = annotate(ms3, DSSO, Tolerance(daltons=0.5))
        # A peptide counts as its best scan.
        counts = [backbone_ions(scan) for scan in (ms2.filter(side=side), *ions.partition_by("scan"))]
        assert max(counts) == csm[f"matched_ions_{name}"]
        assert {*ions["carries"]} == {"", "A", "T"}


def test_sibling_scans_are_pooled(data):
    path = data / "bsa_dsso_ms3/cid_etd.mzML"
    csms = search("dsso_ms2", path, data / "bsa_dsso/bsa.fasta").csms
    cid, etd = explained(csms, path)
    ions = annotate([cid._replace(scans=[*cid.scans, *etd.scans])], DSSO, TOLERANCE)
    assert [backbone_ions(ions.filter(side=side)) for side in (0, 1)] == [
        csms["matched_ions_a"][0],
        csms["matched_ions_b"][0],
    ]
    assert {*ions.filter(scan=0)["series"]} <= {*"byP"}
    assert {*ions.filter(scan=1)["series"]} - {"P"} == {*"cz"}


def scan_of(mz, precursor_mz):
    peaks = np.sort(mz), np.ones(len(mz), np.float32), np.zeros(len(mz), np.int8)
    return Scan(0, "", 2, *peaks, precursor_mz=precursor_mz, activation="HCD")


def test_each_peak_gets_the_name_of_the_ion_that_pyteomics_puts_there():
    a, b, stubs = "LSQKFPR", "EKVLTSSAR", DSSO.stub_masses()
    partner = mass.fast_mass(b) + DSSO.mass()
    expected = {
        mass.fast_mass("FPR", "y", 1): (0, "y", 3, "", 1),
        mass.fast_mass("LSQK", "b", 1) + stubs["A"]: (0, "b", 4, "A", 1),
        mass.fast_mass("KFPR", "y", 2) + partner / 2: (0, "y", 4, PARTNER, 2),
        mass.fast_mass("EKV", "b", 1) + stubs["S"]: (1, "b", 3, "S", 1),
        mass.fast_mass(b, charge=1) + stubs["T"]: (1, "P", 9, "T", 1),
    }
    scan = scan_of([*expected, 333.333], mass.fast_mass(a, charge=3) + partner / 3)
    pair = [Linked(ModifiedPeptide(a), 4), Linked(ModifiedPeptide(b), 2)]
    ions = annotate([Explained([scan], pair, 3)], DSSO, TOLERANCE)
    names = ions.select("side", "series", "number", "carries", "charge").rows()
    assert dict(zip(scan.mz[ions["peak"]], names, strict=True)) == expected
    assert ions["error_ppm"].abs().max() < 0.1


def test_an_ms3_scan_shows_only_the_stub_that_was_isolated():
    stubs, b4 = DSSO.stub_masses(), mass.fast_mass("LSQK", "b", 1)
    scan = scan_of(
        [b4 + stubs["A"], b4 + stubs["T"] + 0.2], mass.fast_mass("LSQKFPR", charge=2) + stubs["T"] / 2
    )
    ions = annotate(
        [Explained([scan], [Linked(ModifiedPeptide("LSQKFPR"), 4)])], DSSO, Tolerance(daltons=0.5)
    )
    assert ions.select("peak", "series", "number", "carries").rows() == [(1, "b", 4, "T")]


def test_more_kinds_of_residue_than_codes():
    peptides = [ModifiedPeptide("LSQKFPR", ((1, f"+{shift}.5"),)) for shift in range(1, 300)]
    scan = scan_of([mass.fast_mass("FPR", "y", 1)], 500.0)
    ions = annotate([Explained([scan], [Linked(peptide, 4)]) for peptide in peptides], DSSO, TOLERANCE)
    assert ions.select("scan", "series", "number").rows() == [(scan, "y", 3) for scan in range(299)]


def test_nothing_to_annotate():
    unexplained = Explained([scan_of([333.333], 500.0)], [Linked(ModifiedPeptide("LSQKFPR"), 4)])
    for spectra in ([], [unexplained]):
        assert annotate(spectra, DSSO, TOLERANCE).equals(pl.DataFrame(schema=ION_SCHEMA))
