"""The summary table, the Percolator files and pepXML, which tell of the same matches."""

import re

import pytest
from lxml import etree
from pyteomics import fasta, mass, pepxml

from annika import InputError
from tests.handing_on import KOJAK_NODES, simulated_search, tab_rows
from tests.ideal_spectra import ALPHA, BETA, DSS, PROTEINS, WATER, Spectrum, crosslink, single
from tests.small_runs import run_with

SEARCHES = {
    "dss_kojak": ({"search.search_dimers": True}, {"linker": "DSS"}),
    "dsso_ms2": ({}, {"format": "mzml"}),
    "dss_15n": ({}, {"linker": "DSS", "homodimer": True, "proteins": 2, "spectra": 100}),
}
KINDS = ("intra", "inter", "loop", "single", "dimer")


@pytest.fixture(scope="module", params=SEARCHES)
def run(request, tmp_path_factory):
    overrides, settings = SEARCHES[request.param]
    overrides = overrides | {"validator.include_decoys": True}
    files, result = simulated_search(
        tmp_path_factory.mktemp("search"), KOJAK_NODES, request.param, overrides, **settings
    )
    result.files, result.has_e_values = files, request.param != "dsso_ms2"
    return result


def summary(result):
    return tab_rows(result.out / "results.kojak.txt", skip=1)


def pins(result):
    return {kind: tab_rows(result.out / f"results.perc.{kind}.pin") for kind in KINDS}


def queries(result):
    with pepxml.read(str(result.out / "results.pep.xml"), read_schema=False) as reader:
        # Without the schema, which it would download, pyteomics keeps only the last of these.
        lists = reader.schema_info["lists"] | {"linked_peptide", "xlink_score"}
        reader.schema_info = reader.schema_info | {"lists": lists}
        return list(reader)


def searched(folder, spectra, proteins=PROTEINS, names=("run.mgf",), **overrides):
    for name in names:
        (folder / name).write_text("".join(each.as_mgf(scan) for scan, each in enumerate(spectra, 1)))
    (folder / "db.fasta").write_text("".join(f">{name}\n{text}\n" for name, text in proteins.items()))
    inputs = [folder / name for name in names]
    return run_with({}, "dss_kojak", inputs, folder / "db.fasta", folder / "out", overrides)


def test_headers_are_kojaks(run, data):
    real = (data / "formats/v2.kojak.txt").read_text().splitlines()
    ours = (run.out / "results.kojak.txt").read_text().splitlines()
    assert ours[0].startswith(real[0]) and ours[1] == real[1]
    for kind in KINDS[:4]:
        paths = run.out / f"results.perc.{kind}.pin", data / f"formats/v2.perc.{kind}.pin"
        assert len({path.read_text().splitlines()[0] for path in paths}) == 1


def test_the_summary_has_every_scan_and_the_searchs_links(run):
    rows = {int(row["Scan Number"]): row for row in summary(run)}
    assert len(rows) == len(summary(run)) == run.record["nodes"]["spectra"]["counts"]["spectra read"]
    assert len(run.csms) > 20
    for csm in run.csms.iter_rows(named=True):
        row = rows[csm["scan"]]
        assert float(row["Score"]) == pytest.approx(csm["score_a"] + csm["score_b"], abs=2e-4)
        assert float(row["PPM Error"]) == pytest.approx(-csm["precursor_error_ppm"], abs=1e-3)
        assert (row["E-value"] != "999") == run.has_e_values
        for number, side in ((1, "a"), (2, "b")):
            spelled = re.sub(r"[nc]?\[.*?\]", "", row[f"Peptide #{number}"])
            assert spelled == csm[f"peptide_{side}"] + "-15N" * csm[f"heavy_{side}"]
            assert row[f"Protein #{number}"].startswith("DECOY_") == csm[f"decoy_{side}"]
            # The rescorer may have moved the site, but not the peptide.
            start = int(row[f"Protein #{number} Site"].split(";")[0]) - int(row[f"Linked AA #{number}"])
            assert start == int(csm[f"protein_link_{side}"].split(";")[0]) - csm[f"link_{side}"]


def test_each_match_is_in_one_percolator_file(run):
    files = pins(run)
    rows = [row for kind in KINDS for row in files[kind]]
    matched = [row["Scan Number"] for row in summary(run) if row["Peptide #1"] != "-"]
    assert sorted(row["scannr"] for row in rows) == sorted(matched)
    assert len(files["intra"]) + len(files["inter"]) == len(run.csms)
    for row in rows:
        proteins = [row.pop("Proteins"), *row.pop(None, [])]
        decoy = any(name.startswith("DECOY_") for name in proteins)
        assert (row.pop("SpecId")[0], row["Label"]) == (("D", "-1") if decoy else ("T", "1"))
        assert re.fullmatch(r"-\..+\.-", row.pop("Peptide"))
        assert all(abs(float(value)) < 1e5 for value in row.values())
        assert sum(int(value) for name, value in row.items() if name.startswith("Charge")) == 1


def test_pyteomics_reads_the_pepxml(run):
    hits = {query["start_scan"]: query["search_hit"][0] for query in queries(run)}
    assert len(hits) == sum(len(rows) for kind, rows in pins(run).items() if kind != "dimer")
    for csm in run.csms.iter_rows(named=True):
        hit = hits[csm["scan"]]
        peptides = [peptide["peptide"] for peptide in hit["xlink"]["linked_peptide"]]
        assert (hit["xlink_type"], peptides) == ("xl", [csm["peptide_a"], csm["peptide_b"]])
        assert ("e-value" in hit["search_score"]) == run.has_e_values


def test_pepxml_masses_add_up_and_peptides_lie_in_their_proteins(run):
    with fasta.read(str(run.files.fasta)) as entries:
        sequences = "\n".join(f"-{sequence}-" for _, sequence in entries)
    for hit in etree.parse(run.out / "results.pep.xml").iter("{*}search_hit"):
        total = sum(float(link.get("mass")) for link in hit.iter("{*}xlink"))
        for peptide in list(hit.iter("{*}linked_peptide")) or [hit]:
            masses = [1.007825, *map(mass.std_aa_mass.get, peptide.get("peptide")), 17.00274]
            for info in peptide.iter("{*}modification_info"):
                masses[0] = float(info.get("mod_nterm_mass", masses[0]))
                for residue in info:
                    masses[int(residue.get("position"))] = float(residue.get("mass"))
            total += sum(masses)
            framed = "".join(map(peptide.get, ("peptide_prev_aa", "peptide", "peptide_next_aa")))
            assert peptide.get("protein").startswith("DECOY_") or framed in sequences
        assert total == pytest.approx(float(hit.get("calc_neutral_pep_mass")), abs=1e-3)


def test_each_kind_is_spelled_as_in_kojak(tmp_path):
    first = "MSTEFNQGHVR"
    spectra = [
        crosslink(bridge=DSS, stubs=(), doublets=""),
        single(ALPHA, 5, DSS + WATER),
        single(first, 1, DSS + WATER),
        single("FFGETKSDYAVKQLNWR", 6, DSS),
        Spectrum(300.0).noise(30),
    ]
    result = searched(tmp_path, spectra, {"=ONE<": PROTEINS["ONE"], "TWO": PROTEINS["TWO"], "COPY": BETA})
    names = [f"{name} #{number}" for number in (1, 2) for name in ("Peptide", "Linked AA")]
    names += ["Protein #1", "Protein #1 Site", "Protein #2", "Protein #2 Site", "Linker Mass"]
    assert [" ".join(row[name] for name in names) for row in summary(result)] == [
        f"{ALPHA} 5 {BETA} 5 '=ONE< 16 TWO;COPY 16;5 138.0681",
        "AVDFK[156.08]TEWGYSR -1 - -1 '=ONE< - - - 0",
        f"n[156.08]{first} -1 - -1 '=ONE< - - - 0",
        "FFGETKSDYAVKQLNWR 6 - 12 TWO 27 - 33 138.0681",
        "- - - - - - - - 0",
    ]
    files = pins(result)
    assert files["inter"][0]["Peptide"] == f"-.{ALPHA}(5)--{BETA}(5).-" and files["inter"][0][None] == [
        "TWO",
        "COPY",
    ]
    assert files["loop"][0]["Peptide"] == "-.FFGETKSDYAVKQLNWR(6,12)-LOOP.-"
    tree = etree.parse(result.out / "results.pep.xml")
    assert tree.find(".//{*}linked_peptide").get("protein") == "=ONE<"
    assert [score.get("value") for score in tree.iterfind(".//{*}xlink/{*}xlink_score")] == ["6", "12"]


def test_several_files_stay_apart(tmp_path):
    result = searched(tmp_path, [crosslink(bridge=DSS, stubs=(), doublets="")], names=("b.mgf", "a.mgf"))
    assert [row["Spectrum File"] for row in summary(result)] == ["b.mgf", "a.mgf"]
    assert [(row["SpecId"], row["scannr"]) for row in pins(result)["inter"]] == [
        ("T-b-1-0.00", "1"),
        ("T-a-1-0.00", "2"),
    ]
    assert [query["spectrum"] for query in queries(result)] == ["b.00001.00001.3", "a.00001.00001.3"]


def test_a_run_without_matches_or_psms(tmp_path):
    result = searched(tmp_path, [Spectrum(300.0).noise(30)])
    assert [row["E-value"] for row in summary(result)] == ["999"]
    assert not any(pins(result).values()) and not queries(result)
    nodes = {name: node | {"inputs": {"csms": "search"}} for name, node in KOJAK_NODES.items()}
    alone = run_with(nodes, "dss", tmp_path / "run.mgf", tmp_path / "db.fasta", tmp_path / "alone")
    assert summary(alone) == summary(result)

    nodes = {"kojak": {"type": "kojak_exporter", "inputs": {"csms": "csms"}}}
    with pytest.raises(InputError, match="Connect it to a search node"):
        run_with(nodes, "revalidate", result.out, None, tmp_path / "read")
