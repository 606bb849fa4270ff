import socket
import sys
from base64 import b64decode
from random import Random
from zipfile import ZipFile

import polars as pl
import pytest
from lxml import etree, html

from annika import InputError, Workflow
from annika.cli import execute
from annika.comparison import engines, run
from annika.comparison.peptide_search import find_peptides
from annika.comparison.run import compare
from tests.comparison.engine_tables import ENGINE_TABLES, ms_annika
from tests.made_up_links import chain, csm, distance, protein, through, write_inputs, write_structure
from tests.small_runs import search

PROTEINS = {"P": protein(1), "<b>Q": protein(2)}
P_P = csm(PROTEINS, ("P", 40), ("P", 10))
P_Q = csm(PROTEINS, ("<b>Q", 30), ("P", 20))
Q_Q = csm(PROTEINS, ("<b>Q", 10), ("<b>Q", 90))
DECOY = csm(PROTEINS, ("P", 70), ("P", 90), decoy_a=True)
PAIR = ["group_a", "protein_link_a", "group_b", "protein_link_b"]
needs_engines = pytest.mark.skipif(not engines.find_spec("pyXLMS"), reason="install the extra `engines`")


@pytest.fixture
def fasta(tmp_path):
    return write_inputs(tmp_path, PROTEINS, [P_P])[1]


def pairs(comparison):
    return {frozenset([(a, int(x)), (b, int(y))]) for a, x, b, y in comparison.table.select(PAIR).rows()}


def pair_of(link):
    return frozenset((link[f"proteins_{side}"], int(link[f"protein_link_{side}"])) for side in "ab")


def test_every_occurrence_of_every_peptide_is_found():
    random = Random(1)
    proteins = ["".join(random.choices("AIL", weights=[9, 1, 1], k=length)) for length in (1, 11, 60, 300)]
    peptides = ["", "W", proteins[3][-37:], proteins[2][-5:] + proteins[3][:5], proteins[2] + "A" * 30]
    peptides += [proteins[3][at : at + length] for at, length in enumerate(range(1, 40))]
    assert set(find_peptides(peptides, proteins).rows()) == {
        (number, owner, start + 1)
        for number, peptide in enumerate(peptides)
        for owner, sequence in enumerate(proteins)
        for start in range(len(sequence))
        if peptide and sequence.replace("I", "L").startswith(peptide.replace("I", "L"), start)
    }


def test_a_folder_and_ms_annikas_table_need_no_extra(tmp_path, fasta, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pyXLMS", None)
    table = write_inputs(tmp_path, PROTEINS, [P_P, P_Q, DECOY, csm(PROTEINS, ("P", 50), ("P", 60))])[0]
    search("revalidate", table, fasta, out=tmp_path / "ours", threads=1)
    stranger = csm({"X": protein(3)}, ("X", 10), ("X", 20))
    theirs = ms_annika(tmp_path / "theirs.txt", [P_Q, Q_Q, stranger])
    structure = write_structure(tmp_path / "p.pdb", chain("A", PROTEINS["P"]))
    arguments = [
        tmp_path / "ours",
        theirs,
        "--fasta",
        fasta,
        "--structure",
        structure,
        "--out",
        tmp_path / "out",
    ]
    assert execute(["compare", *map(str, arguments)]) == 0
    printed = capsys.readouterr().out
    assert "3 residue pairs are in any input, and 1 in all" in printed
    assert "theirs.txt: 1 of its 3 peptide pairs are left out" in printed

    with pytest.raises(InputError, match=r"Give crosslinks\.csv, or its folder"):
        compare([tmp_path / "ours/csms.csv"], [fasta], tmp_path)

    found = pl.read_csv(tmp_path / "out/comparison.csv")
    assert set(found.select(*PAIR, "link_type", "found_in", "distance").rows()) == {
        ("P", 10, "P", 40, "intra", "ours", distance(10, 40)),
        ("<b>Q", 30, "P", 20, "inter", "ours;theirs.txt", None),
        ("<b>Q", 10, "<b>Q", 90, "intra", "theirs.txt", None),
    }
    page = html.parse(tmp_path / "out/comparison.html")
    assert page.xpath("//*[@id='in-any' or @id='in-all']/text()") == ["3", "1"]
    assert len(page.xpath("//b")) == 2 and not page.xpath("//script")
    colours = {arc.findtext("title"): arc.get("stroke") for arc in page.xpath("//g[@class='arcs']/path")}
    assert len(set(colours.values())) == 3 and "<b>Q 30 to P 20: ours, theirs.txt" in colours
    assert "within 30 Å are 0 of 1" in "".join(page.getroot().itertext())
    saved = [b64decode(address.partition(",")[2]) for address in page.xpath("//a[@download]/@href")]
    assert len({etree.fromstring(svg).findtext("{*}title") for svg in saved}) == 5


def test_a_shared_and_a_unique_peptide_of_one_residue_are_one_row(tmp_path):
    proteins = {"A-paralogue": "WWWWW" + PROTEINS["P"][36:43] + "WWW", "P": PROTEINS["P"]}
    fasta = write_inputs(tmp_path, proteins, [P_P])[1]
    longer = P_P | {"peptide_a": PROTEINS["P"][33:45].replace("I", "L"), "link_a": 7}
    tables = [ms_annika(tmp_path / name, [link]) for name, link in (("a.txt", P_P), ("b.txt", longer))]
    columns = ["proteins_a", "protein_link_a", "proteins_b", "protein_link_b", "found_in"]
    assert compare(tables, [fasta], tmp_path).table[columns].rows() == [("P", "10", "P", "40", "a.txt;b.txt")]
    assert compare(tables[:1], [fasta], tmp_path).table[columns].row(0)[2:4] == ("P;A-paralogue", "40;9")


def test_an_unfiltered_table_and_an_empty_one_are_named(tmp_path, fasta):
    tables = [ms_annika(tmp_path / "raw.txt", [P_P, DECOY]), ms_annika(tmp_path / "none.txt", [])]
    comparison = compare(tables, [fasta], tmp_path)
    assert pairs(comparison) == {pair_of(P_P)}
    assert "raw.txt holds 1 decoys beside 1 targets" in comparison.notes.warnings[0]
    assert comparison.notes.warnings[1] == "none.txt holds no accepted cross-link."
    assert compare(tables[1:], [fasta], tmp_path).table.is_empty()


def test_an_unknown_table_gets_the_list_of_known_ones(tmp_path, fasta):
    (tmp_path / "mine.csv").write_text("from,to\n1,2\n")
    with pytest.raises(InputError, match=r"mine\.csv is none of the tables") as raised:
        compare([tmp_path / "mine.csv"], [fasta], tmp_path / "out")
    for name in ("annika", "MS Annika", "xiSEARCH", "xiFDR", "pLink", "Scout", "XlinkX", "MaxLynx", "MeroX"):
        assert f"  {name}: " in str(raised.value)
    assert "mzIdentML" in str(raised.value) and not (tmp_path / "out").exists()


def test_without_the_extra_the_message_says_how_to_install_it(tmp_path, fasta, monkeypatch):
    monkeypatch.setattr(engines, "find_spec", lambda _: None)
    table = ENGINE_TABLES["pLink's cross-linked spectra"](tmp_path / "a.csv", [P_P])
    with pytest.raises(InputError, match=r"pLink's cross-linked spectra, and pyXLMS is needed.*`engines`"):
        compare([table], [fasta], tmp_path)


def test_revalidate_sends_other_engines_tables_here(tmp_path):
    (tmp_path / "results.mzid").write_text('<?xml version="1.0"?>\n<MzIdentML>\n</MzIdentML>\n')
    for table in (tmp_path / "results.mzid", ENGINE_TABLES["XlinkX's crosslinks"](tmp_path / "a.txt", [P_P])):
        with pytest.raises(InputError, match=r"holds .*(mzIdentML|XlinkX).*annika compare"):
            search("revalidate", table, None)


@needs_engines
@pytest.mark.parametrize("kind", ENGINE_TABLES)
def test_each_engines_table(tmp_path, fasta, kind):
    comparison = compare([ENGINE_TABLES[kind](tmp_path / "table.txt", [P_P, P_Q, P_P])], [fasta], tmp_path)
    assert comparison.sources[0].kind == kind
    assert pairs(comparison) == {pair_of(P_P), pair_of(P_Q)}


@needs_engines
def test_meroxs_n_termini_and_mono_links(tmp_path, fasta):
    def line(second, site):
        return (
            f"9;1;3;1;1;1;{{{PROTEINS['P'][:8]}];>P;1;7;{second};>P;1;7;1~run;1;1;1;1;1;{{0;{site}"
            + ";1" * 11
        )

    with ZipFile(tmp_path / "run.zhrm", "w") as archive:
        archive.writestr("Result.csv", f"{line('0', 'x')}\n{line('[' + P_P['peptide_a'] + ']', 'K4')}\n")
    terminal = P_P | {"peptide_b": PROTEINS["P"][:8], "link_b": 0}
    table = ENGINE_TABLES["MeroX's table"](tmp_path / "run.csv", [terminal])
    table.write_text(table.read_text().replace("K0", "{0"))
    comparison = compare([tmp_path / "run.zhrm", table], [fasta], tmp_path)
    assert pairs(comparison) == {frozenset([("P", 1), ("P", 40)])} and comparison.in_all == 1


@needs_engines
def test_mzidentml_gives_what_passes_its_threshold_without_the_network(tmp_path, monkeypatch):
    attempts = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address, **_: attempts.append(address) or [])
    more = {"charge": 3, "precursor_mz": 500.0, "linker_mass": 158.0038, "calculated_mass": 1497.0}
    out = through("mzid_exporter", tmp_path, PROTEINS, [link | more for link in (P_P, DECOY, Q_Q)]).out
    comparison = compare([out / "results.mzid", out], [tmp_path / "proteins.fasta"], tmp_path)
    assert pairs(comparison) == {pair_of(P_P)} and comparison.in_all == 1
    assert not attempts
    (out / "results.mzid").write_text(
        (out / "results.mzid").read_text().replace('location="4"', 'location="0"')
    )
    terminal = compare([out / "results.mzid"], [tmp_path / "proteins.fasta"], tmp_path)
    assert pairs(terminal) == {frozenset([("P", 7), ("P", 37)])}


@needs_engines
def test_a_table_that_pyxlms_cannot_read_is_named_also_from_another_process(tmp_path, fasta, monkeypatch):
    monkeypatch.setattr(run, "PARALLEL_BYTES", 0)
    write = ENGINE_TABLES["MaxLynx's crosslinkMsms.txt"]
    tables = [
        ms_annika(tmp_path / "good.txt", [P_P]),
        write(tmp_path / "bad.txt", [P_P | {"link_a": "four"}]),
    ]
    with pytest.raises(InputError, match=r"bad\.txt looks like MaxLynx's .* pyXLMS cannot read it"):
        compare(tables, [fasta], tmp_path, processes=2)


@needs_engines
def test_three_engines_on_cas9(data, tmp_path):
    folder = data / "other_engines"
    tables = [folder / name for name in ("plink_spectra.csv", "scout_filtered_XLs.csv", "xlinkx_XLs.xlsx")]
    comparison = compare(tables, [folder / "cas9.fasta"], tmp_path)
    assert [each["residue pairs"] for each in comparison.counts()] == [385, 204, 129]
    assert (comparison.in_all, len(comparison.table)) == (100, 398)


def test_a_run_has_the_distances_of_its_own_report_and_what_differs_is_named(tmp_path):
    def unclear(a, b, chance):
        sites = {"site_chances_a": f"4:0.6;1:{0.4 - chance:.2f};7:{chance}", "site_probability_a": 0.6}
        return csm(PROTEINS, ("P", a), ("P", b), site_chances_b="4:1", site_probability_b=1.0, **sites)

    links = [unclear(20, 41, 0.2), unclear(60, 81, 0.01), csm(PROTEINS, ("P", 100), ("P", 100))]
    structure = write_structure(tmp_path / "p.pdb", chain("A", PROTEINS["P"]))
    for name, own, fdr in (("one", links, 0.01), ("two", [*links, P_P], 0.02)):
        table, fasta = write_inputs(tmp_path, PROTEINS, own)
        workflow = Workflow.load("revalidate", {"validator.high_fdr": fdr})
        workflow.run(table, fasta, tmp_path / name, 1, structure=structure)
    theirs = ms_annika(tmp_path / "theirs.txt", links[:1])
    comparison = compare([tmp_path / "one", theirs], [fasta], tmp_path, [structure])
    reported = pl.read_csv(tmp_path / "one/distances.csv")["distance"].to_list()
    assert comparison.table["distance"].to_list() == reported == [distance(23, 41), distance(60, 81), None]
    text = "".join(html.parse(tmp_path / "comparison.html").getroot().itertext())
    assert "one: within 30 Å are 1 of 2" in text and "theirs.txt: within 30 Å are 0 of 1" in text

    compare([tmp_path / "one", tmp_path / "two"], [fasta], tmp_path)
    page = html.parse(tmp_path / "comparison.html")
    assert page.xpath("//*[@id='settings']//td/text()") == ["validator.high_fdr", "0.01", "0.02"]
    assert page.xpath("//*[@id='differences']//td/text()") == ["P K10 to P K40", "two"]
