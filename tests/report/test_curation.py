"""Verdicts on links: made in the page, saved as a decisions file, and applied by a rerun."""

import json

import networkx as nx
from playwright.sync_api import expect

from annika import Workflow
from annika.curation import read_decisions
from annika.report import ASSETS
from annika.report.store import STORE_FILE, read_document, unpacked
from tests.exported_links import links_by_file
from tests.report.pages import (
    column,
    link_name,
    listed,
    missed_arcs,
    opened,
    saved,
    settled,
    watched,
)

NOTE = '=1+1, "β" is weak'
SERVED = """<!DOCTYPE html><meta charset="utf-8"><link rel="icon" href="data:,">
<link rel="stylesheet" href="assets/report.css"><div id="root"></div>
<script type="module">
  import { showReport } from "./assets/report.js";
  window.stored = [];
  showReport(root, {
    read: async (name) => (await fetch(`documents/${name}`)).json(),
    verdicts: async () => VERDICTS,
    async saveVerdict(verdict) {
      if (window.isFull) throw new Error("The disk is full.");
      stored.push(verdict);
    },
  });
</script>"""


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_verdicts_and_notes_are_saved_as_a_decisions_file(browser, searched):
    first, second, third = searched.crosslinks.head(3).iter_rows(named=True)
    with opened(browser, searched.out) as page:
        arcs = page.locator(f"#link-map [data-link='{first['crosslink_id']}']")
        expect(arcs).to_have_count(1)
        press(page, "Reject")
        page.locator("#link-note").press_sequentially(NOTE)  # its k must not count as a key for Keep
        expect(arcs).to_have_count(0)
        for key in ("ArrowDown", "k", "ArrowDown", "r", "r"):  # the third verdict is taken back
            page.locator("#link-table").press(key)
        assert column(page, "Verdict")[:3] == ["rejected ✎", "kept", ""]
        expect(page.locator("#link-name")).to_contain_text(third["group_a"])
        expect(page.locator("#verdicts")).to_contain_text("1 rejected, 1 kept, not saved yet")
        may_leave = "dispatchEvent(new Event('beforeunload', { cancelable: true }))"
        assert not page.evaluate(may_leave)
        path = saved(page, page.get_by_text("Save decisions"))
        assert page.evaluate(may_leave)
        page.select_option("#filter-verdict", "none")
        assert listed(page) == len(searched.crosslinks.filter(confidence="high")) - 2
        page.select_option("#filter-verdict", "reject")
        table = saved(page, page.get_by_text("Save CSV"))
        files = [each.rename(each.with_suffix(".csv")) for each in (path, table)]
        assert "'=1+1" in files[0].read_text(encoding="utf-8-sig")
        decisions, rejected = (
            read_decisions(each).select("proteins_a", "protein_link_b", "decision", "note").rows()
            for each in files
        )
    assert decisions == [
        (first["proteins_a"], first["protein_link_b"], "reject", NOTE),
        (second["proteins_a"], second["protein_link_b"], "keep", None),
    ]
    assert rejected == decisions[:1]


def test_the_modules_work_unjoined_on_a_source_that_saves_each_verdict(browser, searched):
    first, second = searched.crosslinks.head(2).iter_rows(named=True)
    other_way = {
        f"{name}_{own}": second[f"{name}_{other}"]
        for name in ("proteins", "protein_link")
        for own, other in ("ab", "ba")
    }

    def serve(route):
        kind, _, name = route.request.url.removeprefix("http://localhost/").partition("/")
        if kind == "assets":
            return route.fulfill(path=ASSETS / name)
        if kind == "documents":
            body = read_document(searched.out / STORE_FILE, name)
            return route.fulfill(body=json.dumps(body and unpacked(body)))
        verdicts = json.dumps([other_way | {"decision": "keep", "note": ""}])
        return route.fulfill(body=SERVED.replace("VERDICTS", verdicts), content_type="text/html")

    with browser.new_page() as page:
        faults = watched(page)
        page.route("**/*", serve)  # the test answers every request itself
        page.goto("http://localhost/")
        settled(page)
        assert column(page, "Verdict")[:2] == ["", "kept"]
        assert page.locator("#spectrum .matched").count()
        page.evaluate("window.isFull = true")
        press(page, "Reject")
        expect(page.locator("#verdicts")).to_contain_text("Not saved: The disk is full.")
        page.evaluate("window.isFull = false")
        press(page, "Try again")
        expect(page.locator("#verdicts")).not_to_contain_text("Not saved")
        (stored,) = page.evaluate("stored")
        assert (stored["protein_link_a"], stored["decision"]) == (first["protein_link_a"], "reject")
        assert faults == []


def test_two_bsa_links_rejected_in_the_page_leave_every_export_without_a_new_search(browser, data, tmp_path):
    def run(**more):
        inputs = (data / "bsa_dsso/spectra.mgf", data / "bsa_dsso/bsa.fasta", tmp_path / "out", 1)
        return Workflow.load("dsso_ms2").run(*inputs, structure=data / "structures/4F5S.pdb.gz", **more)

    before = run()
    links = links_by_file(before.out)
    two = before.crosslinks.filter(confidence="high", site="exact")[[3, 20]]
    with opened(browser, before.out) as page:
        assert missed_arcs(page) == []
        for link in two.iter_rows(named=True):
            page.fill("#filter-text", link_name(link))
            press(page, "Reject")
        decisions = saved(page, page.get_by_text("Save decisions")).rename(tmp_path / "decisions.csv")

    after = run(decisions=decisions)
    assert after.record["batches_reused"] == after.record["batches"] > 0
    gone = {frozenset(("BSA", int(link[f"protein_link_{side}"])) for side in "ab") for link in two.to_dicts()}
    assert set(links) >= {"crosslinks.csv", "distances.csv", "xiview.csv", "results.mzid", "results.xlsx"}
    assert all(gone < own for own in links.values())
    assert links_by_file(after.out) == {name: own - gone for name, own in links.items()}
    left = len(links["crosslinks.csv"]) - 2
    assert nx.read_graphml(after.out / "network.graphml").nodes["BSA"]["intra_links"] == left
    with opened(browser, after.out) as page:
        expect(page.locator("#summary")).to_contain_text("2 links were rejected")
        assert listed(page) == left
        page.select_option("#filter-verdict", "reject")
        assert column(page, "Confidence") == ["rejected"] * 2
        expect(page.locator("#spectrum .matched").first).to_be_attached()
        again = saved(page, page.get_by_text("Save decisions"))
        assert sorted(again.read_bytes().splitlines()) == sorted(decisions.read_bytes().splitlines())
