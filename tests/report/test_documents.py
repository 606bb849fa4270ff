"""What the report node writes, read without a browser."""

import re
import sqlite3
from base64 import b64decode
from contextlib import closing
from shutil import copy

import networkx as nx
import polars as pl
import pytest

from annika.errors import InputError
from annika.report import spectra
from annika.report.store import STORE_FILE, read_document, unpacked
from tests.report.pages import MARKUP, document, embedded, embedded_links, reported


def test_the_page_holds_every_link_with_all_its_csms_and_their_spectra(searched):
    documents, links = embedded(searched.out), embedded_links(searched.out)
    names = ["crosslink_id", "proteins_a", "protein_link_b", "confidence", "site", "q_value"]
    assert sorted(links.select(names).rows()) == sorted(searched.crosslinks.select(names).rows())
    for link in links["crosslink_id"]:
        csms = unpacked(b64decode(documents[f"csms/{link}"]))
        own = searched.csms.filter(crosslink_id=link)
        assert sorted(csms["spectrum_index"]) == sorted(own["spectrum_index"])
        titles = {
            unpacked(b64decode(documents[f"spectrum/{number}"]))[0]["title"] for number in csms["number"]
        }
        assert titles == set(own["spectrum_id"])


def test_the_charts_add_up_to_the_tables(searched):
    charts = {
        each["id"]: each["plot"] for _, row in document(searched.out, "overview")["charts"] for each in row
    }
    for level, table in (("CSMs", searched.csms), ("crosslinks", searched.crosslinks)):
        for place, kind in enumerate(("intra", "inter")):
            scores, gain = charts[f"scores-{kind}-{level}"], charts[f"yield-{level}"]
            accepted = table.filter(link_type=kind, confidence="high")
            assert sum(scores["series"][0]["y"]) == len(table.filter(link_type=kind))
            assert dict(scores["marks"])["high"] == accepted["score"].min()
            assert gain["series"][place]["y"][gain["x"].index(1)] == len(accepted)
    is_accepted = pl.col("confidence") != "low"
    csms = searched.csms.filter(is_accepted).join(searched.crosslinks.filter(is_accepted), on="crosslink_id")
    for name in ("precursor-error", "fragment-error", "charges", "doublets"):
        assert sum(charts[name]["series"][0]["y"]) == len(csms)


def test_the_page_names_no_folder_and_may_load_nothing(searched, files):
    text = (searched.out / "report.html").read_text(encoding="utf-8")
    assert files.spectra.name in text
    assert str(files.spectra.parent.parent) not in text
    policy = re.search(r'Content-Security-Policy" content="(.*?)"', text)[1].replace("&#39;", "'")
    assert policy.startswith("default-src 'none'; script-src 'sha256-")
    assert "unsafe" not in policy.split(";")[1]


def test_a_store_is_read_from_any_folder_and_a_bad_one_is_named(searched, tmp_path):
    path = tmp_path / "50% ?#ü" / STORE_FILE
    path.parent.mkdir()
    copy(searched.out / STORE_FILE, path)
    assert unpacked(read_document(path, "overview"))["links"] == len(searched.crosslinks)
    assert read_document(path, "csms/-1") is None
    with closing(sqlite3.connect(path)) as store:
        store.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="another version"):
        read_document(path, "overview")
    path.write_text("no database " * 100)
    with pytest.raises(InputError, match="cannot be read"):
        read_document(path, "overview")


def test_sibling_scans_are_shown_together_even_across_batches(data, tmp_path, monkeypatch):
    monkeypatch.setattr(spectra, "CSMS_AT_A_TIME", 1)
    result = reported("dsso_ms2", data / "bsa_dsso_ms3/cid_etd.mzML", data / "bsa_dsso/bsa.fasta", tmp_path)
    assert len(result.csms) == 2
    for number in range(2):
        scans = document(result.out, f"spectrum/{number}")
        assert sorted(scan["activation"] for scan in scans) == ["CID", "ETD"]
        assert all(scan["ions"]["peak"] for scan in scans)


def test_the_graphml_holds_the_accepted_links_under_names_that_cytoscape_shows(complexes):
    graph = nx.read_graphml(complexes.out / "network.graphml")
    ends = [
        pl.min_horizontal("group_a", "group_b").alias("a"),
        pl.max_horizontal("group_a", "group_b").alias("b"),
    ]
    counts = complexes.crosslinks.filter(confidence="high").group_by(ends).len().rows()
    assert {(*sorted((a, b)), count) for a, b, count in graph.edges(data="crosslink_count")} == set(counts)
    assert graph.edges["P13", "P14"]["name"] in ("P13 (crosslink) P14", "P14 (crosslink) P13")
    assert graph.edges["P13", "P14"]["confidence"] == "high"
    assert graph.nodes["P9"]["genes"] == "gene9"
    complex_of = dict(graph.nodes(data="complex"))
    assert {name for name in graph if complex_of[name] == complex_of["P9"]} == {"P9", "P10", "P11", "P12"}
    assert complex_of["P15"] == complex_of[MARKUP] != complex_of["P14"]
