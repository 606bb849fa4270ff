import gzip
from collections import defaultdict
from importlib.metadata import distribution

import polars as pl
import pytest
from lxml import etree
from pyteomics import mass

from annika import InputError
from annika.chemistry.linkers import preset, presets
from annika_nodes.exporters.mzid.terms import linker_term
from tests.exported_runs import RUNS, export, exported, residue_pairs, sites
from tests.ideal_spectra import PROTEINS, PROTON, STEP, crosslink
from tests.spectra import writers


class Mzid:
    def __init__(self, run):
        self.root = etree.parse(run.out / "results.mzid").getroot()
        for element in self.root.iter():
            element.tag = etree.QName(element).localname
        self.by_id = {element.get("id"): element for element in self.root.xpath("//*[@id]")}
        assert len(self.by_id) == len(self.root.xpath("//*[@id]"))

    def items(self, level="ms2"):
        return self.by_id[f"{level}_list"].findall("*/SpectrumIdentificationItem")

    def pairs(self):
        found = [tuple(result.findall("SpectrumIdentificationItem")) for result in self.by_id["ms2_list"]]
        return [items for items in found if len(items) == 2]  # a loop-link has one

    def peptide(self, item):
        return self.by_id[item.get("peptide_ref")]

    def mass(self, item):
        added = sum(map(float, self.peptide(item).xpath("Modification/@monoisotopicMassDelta")))
        return mass.calculate_mass(sequence=self.peptide(item).findtext("PeptideSequence")) + added

    def sites(self, item):
        """Each protein and linked residue, having checked that a target lies where it is said to."""
        peptide = self.peptide(item)
        (link,) = peptide.xpath("Modification[cvParam[starts-with(@name, 'crosslink ')]]/@location")
        for reference in item.xpath("PeptideEvidenceRef/@peptideEvidence_ref"):
            evidence = self.by_id[reference]
            protein, start = self.by_id[evidence.get("dBSequence_ref")], int(evidence.get("start", 1))
            assert evidence.get("peptide_ref") == peptide.get("id")
            if evidence.get("isDecoy") == "false":
                there = protein.findtext("Seq")[start - 1 : int(evidence.get("end"))]
                assert there.replace("I", "L") == peptide.findtext("PeptideSequence").replace("I", "L")
            yield protein.get("accession").replace("\ufffd", "\x01"), start + int(link) - 1

    def passing_targets(self):
        passing = [pair for pair in self.pairs() if pair[0].get("passThreshold") == "true"]
        found = {frozenset((a, b)) for x, y in passing for a in self.sites(x) for b in self.sites(y)}
        return {pair for pair in found if not any(name.startswith("REV_") for name, _ in pair)}


def values(element, name):
    return element.xpath(".//cvParam[@name = $name]/@value", name=name)


@pytest.mark.parametrize("name", RUNS)
def test_the_links_and_masses_are_ours(name, tmp_path_factory):
    run = exported(name, tmp_path_factory)
    mzid = Mzid(run)
    assert mzid.passing_targets() == residue_pairs(run.accepted) != set()
    csms = run.csms.sort("spectrum_file", "spectrum_index").iter_rows(named=True)
    for (donor, acceptor), csm in zip(mzid.pairs(), csms, strict=True):
        assert mzid.mass(donor) + mzid.mass(acceptor) == pytest.approx(csm["calculated_mass"], abs=1e-3)
        giving, taking = mzid.peptide(donor), mzid.peptide(acceptor)
        assert values(giving, "crosslink donor") == values(taking, "crosslink acceptor") != []
        sizes = [len(peptide.findtext("PeptideSequence")) for peptide in (giving, taking)]
        assert (sizes[0], mzid.mass(donor) - csm["linker_mass"] + 1e-4) >= (sizes[1], mzid.mass(acceptor))
        assert float(*values(donor, "PSM-level FDRScore")) >= csm["q_value"] - 1e-8
        assert float(*values(acceptor, "search engine specific score")) == csm["score"]
    forms = {item.get("peptide_ref") for item in mzid.items()}
    donors = set(values(mzid.root.find("SequenceCollection"), "crosslink donor"))
    assert 2 * len(donors) == len(forms) + sum(form.endswith("_loop") for form in forms)


def test_links_and_protein_pairs_have_their_q_values(tmp_path_factory):
    run = exported("mgf", tmp_path_factory)
    mzid, ends = Mzid(run), defaultdict(dict)
    for hypothesis in mzid.root.iter("ProteinDetectionHypothesis"):
        accession = mzid.by_id[hypothesis.get("dBSequence_ref")].get("accession")
        for level in ("residue", "protein"):
            for value in values(hypothesis, f"{level}-pair-level global FDR"):
                end, position, q_value, passes = value.split(":")
                ends[level, end[:-2]][end[-1]] = (accession, position, float(q_value), passes)
        for peptide in hypothesis.iter("PeptideHypothesis"):
            evidence = mzid.by_id[peptide.get("peptideEvidence_ref")]
            assert evidence.get("dBSequence_ref") == hypothesis.get("dBSequence_ref")
            items = [mzid.by_id[each.get("spectrumIdentificationItem_ref")] for each in peptide]
            assert {item.get("peptide_ref") for item in items} == {evidence.get("peptide_ref")}
    links = run.crosslinks.filter(confidence="high")
    for link in links.iter_rows(named=True):
        assert ends.pop(("residue", str(link["crosslink_id"]))) == {
            side: (link[f"group_{side}"], link[f"protein_link_{side}"].split(";")[0], link["q_value"], "true")
            for side in "ab"
        }
    pairs = pl.read_csv(run.out / "protein_pairs.csv").filter(confidence="high")
    passing = {(x["a"][0], x["b"][0], x["a"][2]) for x in ends.values() if x["a"][3] == "true"}
    assert set() != passing <= set(pairs.select("group_a", "group_b", "q_value").rows())
    assert {level for level, _ in ends} == {"protein"}
    by_id = {str(link["crosslink_id"]): link for link in links.iter_rows(named=True)}
    for item in mzid.items():
        for number, side in (value.split(".") for value in values(item, "residue-pair ref")):
            link = by_id[number]
            assert next(mzid.sites(item)) == sites(link[f"proteins_{side}"], link[f"protein_link_{side}"])[0]


def test_ms3_scans_are_children_of_their_csm_and_carry_the_stub_that_fits(tmp_path_factory):
    run = exported("ms3", tmp_path_factory)
    mzid, children = Mzid(run), defaultdict(set)
    for item in mzid.items("ms3"):
        (group,) = values(item, "identification based on multiple spectra")
        children[group].add(item.getparent().get("spectrumID").rpartition("=")[2])
        charge = int(item.get("chargeState"))
        observed = (float(item.get("experimentalMassToCharge")) - PROTON) * charge
        assert -0.1 < observed - mzid.mass(item) < 3.1 * STEP
    assert children
    for (donor, _), scans in zip(mzid.pairs(), run.csms["ms3_scans"], strict=True):
        groups = values(donor, "identification based on multiple spectra")
        assert [children[group.replace(":P", ":C")] for group in groups] == (
            [{*scans.split(";")}] if scans else []
        )
    assert values(mzid.by_id["ms3_protocol"].find("FragmentTolerance"), "search tolerance plus value") == [
        "0.5"
    ]


def test_files_of_one_name_get_locations_of_their_own(tmp_path_factory):
    run = exported("mgf", tmp_path_factory)
    assert Mzid(run).root.xpath("//SpectraData/@location") == [
        "b_run%201.mgf",
        "run%201.mgf",
        "a_run%201.mgf",
    ]
    assert "rename b/run 1.mgf to b_run 1.mgf." in run.remarks("mzid")


def test_a_linker_of_ones_own_and_text_that_xml_forbids(tmp_path_factory):
    root = Mzid(exported("awkward", tmp_path_factory)).root
    assert set(values(root, "unknown modification")) == {"Mine <&>"}
    assert set(values(root, "crosslinker cleavage characteristics")) == {"s:54.010565:u", "u:85.982636:s"}
    assert '=SUM(1)<&"\ufffd \u00e9\ufffd>' in values(root, "protein description")


def test_mgf_without_titles_gets_a_peak_list(tmp_path):
    spectra = writers.write(tmp_path, crosslink().as_mgf(7), "run.mgf")
    fasta = writers.write(
        tmp_path, "".join(f">{name}\n{text}\n" for name, text in PROTEINS.items()), "p.fasta"
    )
    run = export("dsso_ms2", spectra, fasta, tmp_path, exporters=["mzid"])
    assert Mzid(run).root.xpath("//@spectrumID") == ["index=0"]
    assert Mzid(run).root.xpath("//SpectraData/@location") == ["results_peaks.mgf"]
    assert "missing or repeated titles" in run.remarks("mzid")


def test_the_schema_is_named(tmp_path_factory):
    root = Mzid(exported("mzml", tmp_path_factory)).root
    namespace, address = root.get("{http://www.w3.org/2001/XMLSchema-instance}schemaLocation").split()
    assert (namespace, address.rpartition("/")[2]) == (root.nsmap[None], "mzIdentML1.3.0.xsd")


def test_the_stubs_of_sda_of_which_one_weighs_nothing(tmp_path_factory):
    run = exported("sda", tmp_path_factory)
    mzid = Mzid(run)
    assert set(values(mzid.root, "crosslinker cleavage characteristics")) == {"O:0.000000:S", "S:82.041865:O"}
    assert set(mzid.root.xpath("//cvParam[@cvRef = 'XLMOD']/@accession")) == {"XLMOD:02134"}
    donors = mzid.root.xpath("//SearchModification[cvParam/@name = 'crosslink donor']/@residues")
    assert set(donors) == {"K", "."}
    ends = mzid.root.xpath("//SearchModification[cvParam[starts-with(@name, 'crosslink ')]]")
    assert all(end.xpath("cvParam[@cvRef = 'XLMOD']") for end in ends)
    assert {*values(mzid.by_id["ms2_protocol"], "crosslink donor")} == {"0"}
    assert {*values(mzid.by_id["ms2_protocol"], "crosslink acceptor")} == {"0"}
    assert mzid.passing_targets() == residue_pairs(run.accepted) != set()


def test_each_reagent_has_its_own_term_of_xlmod():
    path = distribution("psims").locate_file("psims/controlled_vocabulary/vendor/XLMOD.obo.gz")
    vocabulary = gzip.decompress(path.read_bytes()).decode()
    stated = {"ADH": "02059", "DMTMM": "02208", "EDC": "02010", "BS2G": "02005", "DSS-d12": "02003"}
    assert {name: preset(name).xlmod for name in stated} == stated
    for linker in map(preset, [*presets(), *stated, "sulfo-SDA", "DSS-d4", "BS3-d12"]):
        if linker.xlmod:
            written = etree.fromstring(str(linker_term(linker)))
            assert f"id: {written.get('accession')}\nname: {written.get('name')}\n" in vocabulary


def test_mzxml_gets_a_peak_list(data, tmp_path):
    fasta = data / "bsa_dsso" / "bsa.fasta"
    run = export("dsso_ms2", data / "readers" / "small.mzXML", fasta, tmp_path, exporters=["mzid"])
    assert Mzid(run).root.xpath("//SpectraData//@accession") == ["MS:1001062", "MS:1000774"]
    assert (run.out / "results_peaks.mgf").read_text().count("BEGIN IONS") == len(run.csms)


@pytest.mark.parametrize("name", ["mgf", "ms3", "15n"])
def test_confidence_and_passing_only_after_revalidation(name, tmp_path_factory, tmp_path):
    searched = exported(name, tmp_path_factory)
    overrides = {"mzid.confidence": "medium", "mzid.passing_only": True, "validator.medium_fdr": 0.1}
    run = export("revalidate", searched.out / "csms.parquet", searched.fasta, tmp_path, overrides, ["mzid"])
    mzid, passing = Mzid(run), run.at_least("high", "medium")
    assert len(passing) <= len(mzid.pairs()) < len(run.csms)
    assert {item.get("passThreshold") for item in mzid.items()} == {"true"}
    assert mzid.passing_targets() == residue_pairs(passing)
    assert values(mzid.root, "crosslinked PSM-level global FDR") == ["0.1"]
    assert set(mzid.root.xpath("//@spectrumID")) <= set(Mzid(searched).root.xpath("//@spectrumID"))
    assert ("lacks the MS3 scans" in run.remarks("mzid")) == (name == "ms3")


def test_what_an_imported_table_lacks_is_named(tmp_path_factory, tmp_path):
    searched = exported("mzml", tmp_path_factory)
    whole, bare = searched.out / "csms.parquet", tmp_path / "csms.parquet"
    searched.csms.drop("charge").write_parquet(bare)
    shifted = writers.write(tmp_path, searched.fasta.read_text().replace("\nM", "\nMA"), "shifted.fasta")
    for table, fasta, message in (
        (whole, None, "no FASTA was given.*--fasta"),
        (whole, exported("awkward", tmp_path_factory).fasta, "the FASTA lacks SIM"),
        (whole, shifted, r"does not have \w+ at residue"),
        (bare, searched.fasta, "needs each CSM's charge"),
    ):
        with pytest.raises(InputError, match=message):
            export("revalidate", table, fasta, tmp_path, exporters=["mzid"])
