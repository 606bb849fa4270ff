"""The summary, the table and the filter, driven in Chromium as a user would."""

# ruff: noqa: RUF001 (the page has Greek letters)

import re

import polars as pl
import pytest
from playwright.sync_api import expect

from annika.simulation import Settings, simulate
from tests.made_up_links import csm, revalidated
from tests.report.pages import MARKUP, column, listed, opened, reported, saved, settled


@pytest.fixture
def page(browser, searched):
    with opened(browser, searched.out) as page:
        yield page


def test_the_summary_has_the_counts_warnings_and_parameters_of_the_run(page, searched):
    links = searched.crosslinks
    expected = []
    for confidences in (["high"], ["high", "medium"], ["high", "medium", "low"]):
        own = links.filter(pl.col("confidence").is_in(confidences))
        expected += [len(own.filter(link_type=kind, homomeric=False)) for kind in ("intra", "inter")]
        expected += [own["homomeric"].sum(), len(own)]
    cells = page.locator(".level").first.locator("td:not(:first-child)")
    assert list(map(int, cells.all_text_contents())) == expected
    csms = searched.csms.join(links.filter(confidence="high"), on="crosslink_id", how="semi")
    tables = (links, csms, searched.protein_pairs)
    assert page.locator(".level .headline b").all_text_contents() == [
        str(len(table.filter(confidence="high"))) for table in tables
    ]
    exact = len(links.filter(confidence="high", site="exact"))
    expect(page.locator("#site-counts")).to_contain_text(
        f"{exact} crosslinks with exact sites, and {expected[3] - exact} with"
    )
    assert searched.warnings
    shown = [f"Warning. {re.sub(r'^[^ ]*/', '', text)}" for text in searched.warnings]  # without its folder
    assert page.locator("#summary .warning").all_text_contents() == shown
    expect(page.locator(".stage").first).to_have_text(re.compile(r"spectra read\s*250"))
    expect(page.locator("#graph rect")).to_have_count(len(searched.record["nodes"]))
    page.locator("summary", has_text="protein_database").click()
    expect(page.get_by_role("row", name="missed_cleavages 3")).to_be_visible()


def test_the_table_sorts_and_pages_and_its_buttons_keep_the_focus(page, searched):
    high = searched.crosslinks.filter(confidence="high")
    assert listed(page) == len(high) > 20
    page.get_by_label("Next page").press("Enter")
    scores = high["score"].sort(descending=True).to_list()
    assert list(map(float, column(page, "Score"))) == pytest.approx(scores[10:20], abs=0.006)
    for _ in range(len(high) // 10):  # once more than there are pages
        page.keyboard.press("Enter")
    assert float(column(page, "Score")[-1]) == pytest.approx(scores[-1], abs=0.006)
    expect(page.get_by_label("Next page")).to_be_focused()

    page.get_by_role("button", name="Peptide α").click()
    assert column(page, "Peptide α") == sorted(high["peptide_a"])[:10]
    for descending in (False, True):
        page.get_by_role("button", name="q-value").click()
        q_values = high["q_value"].sort(descending=descending).head(10).to_list()
        assert list(map(float, column(page, "q-value"))) == pytest.approx(q_values, rel=0.05)


def test_the_filtered_table_is_saved_with_the_values_of_crosslinks_csv(page, searched):
    page.select_option("#filter-confidence", "low")
    page.select_option("#filter-kind", "inter")
    table = pl.read_csv(
        saved(page, page.get_by_text("Save CSV")), schema_overrides={"protein_link_a": pl.String}
    )
    names = ["crosslink_id", "proteins_a", "protein_link_a", "peptide_b", "site", "score", "q_value"]
    assert sorted(table.select(names).rows()) == sorted(
        searched.crosslinks.filter(link_type="inter").select(names).rows()
    )
    assert len(table) == listed(page) > 0


def test_after_going_back_the_controls_show_the_filter_that_the_table_has(page, searched):
    page.select_option("#filter-kind", "inter")
    page.fill("#filter-text", "no such thing")
    expect(page.locator("#viewer")).to_have_text("No crosslink passes the filter.", use_inner_text=True)
    page.goto("about:blank")
    page.go_back()
    settled(page)
    assert (page.input_value("#filter-text"), page.input_value("#filter-kind")) == ("", "")
    assert listed(page) == len(searched.crosslinks.filter(confidence="high"))


def test_numbers_stay_on_one_line_and_a_print_has_every_row_and_column(page):
    lines = """cells => cells.map((cell) => {
      const range = document.createRange();
      range.selectNodeContents(cell);
      return range.getClientRects().length;
    })"""
    page.set_viewport_size({"width": 700, "height": 900})
    assert set(page.eval_on_selector_all("#link-table td.number", lines)) == {1}
    page.emulate_media(media="print")  # 700 pixels are an A4 page within its margins
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(page.locator("#link-table tbody tr")).to_have_count(listed(page))
    box = page.locator("#link-table").bounding_box()
    assert box["x"] + box["width"] <= 700


def test_typed_sites_are_whole_and_belong_to_the_protein_beside_them(browser, tmp_path):
    sequence = "".join(
        "K" if at in (5, 13, 52, 130) else "ACDEFGHMNPQSTVWY"[at * at % 251 % 16] for at in range(1, 141)
    )
    proteins = {"SIM1": sequence, "SIM10": sequence[::-1].replace("K", "R")[:51] + "KWWYFH"}
    ends = [
        (("SIM1", 5), ("SIM10", 52)),
        (("SIM1", 52), ("SIM1", 130)),
        (("SIM1", 13), ("SIM1", 52)),
        (("SIM1", 13), ("SIM1", 13)),
    ]
    result = revalidated(
        tmp_path,
        proteins,
        [csm(proteins, *pair) for pair in ends],
        header=lambda name: f"{name} Heat shock protein GN=g{name}",
    )
    with opened(browser, result.out) as page:
        for typed, count in {
            "SIM1 K5": 1,
            "sim10 k5": 0,
            "K5 SIM10": 0,
            "K13": 2,
            "13": 2,
            "S13": 0,
            "SIM1 K52": 2,
            "SIM1 K13 × SIM1 K13": 1,
            "SIM1 K52 × SIM1 K13": 1,
            "gSIM10": 1,
            "SIM": 4,
            "heat sho": 4,
            "KWWY": 1,
        }.items():
            page.fill("#filter-text", typed)
            assert listed(page) == count, typed
        page.click("#filter-clear")
        page.select_option("#filter-kind", "homomeric")
        assert (column(page, "Protein β"), column(page, "Type")) == (["SIM1 K13"], ["homomeric"])
        assert page.locator(".level td:nth-child(4)").first.text_content() == "1"
        # The matches come from a table.
        expect(page.locator("#summary")).to_contain_text("no spectra to show")
        expect(page.locator("#viewer")).to_contain_text("does not hold this spectrum")


def test_names_and_titles_stay_text(browser, tmp_path):
    files = simulate(Settings(spectra=40, proteins=2, crosslink_share=0.9), tmp_path)
    fasta, mgf = tmp_path / "<i>.fasta", tmp_path / "<img src=x>.mgf"
    fasta.write_text(re.sub(r"(?m)^>(\w+).*", rf">\1{MARKUP} {MARKUP}", files.fasta.read_text()))
    mgf.write_text(files.spectra.read_text().replace("TITLE=", f"TITLE={MARKUP}"))
    result = reported("dsso_ms2", mgf, fasta, tmp_path, {"linker": {"preset": "DSSO", "name": MARKUP}})
    with opened(browser, result.out) as page:
        for place in (
            "#summary",
            "#protein-list",
            "#link-map",
            "#link-table",
            "#link-name",
            "#spectrum figcaption",
        ):
            expect(page.locator(place)).to_contain_text(MARKUP)
        expect(page.locator("img")).to_have_count(0)
        assert page.title() == f"Crosslinks in {mgf.name}"


def test_a_run_with_no_hits(browser, files, tmp_path):
    (tmp_path / "other.fasta").write_text(">other\nGGGGGGRAAAAAAR\n")
    with opened(browser, reported("dsso_ms2", files.spectra, tmp_path / "other.fasta", tmp_path).out) as page:
        expect(page.locator("#summary")).to_contain_text("No cross-link reached high confidence")
        assert set(page.locator(".level td:not(:first-child)").all_text_contents()) == {"0"}
        expect(page.locator("#graph")).to_be_visible()


def test_a_table_of_ms_annika_with_no_fasta(browser, data, tmp_path):
    result = reported("revalidate", data / "annika_dsso/csms.xlsx", None, tmp_path)
    with opened(browser, result.out) as page:
        expect(page.locator("#link-map")).to_contain_text("at least")
        page.select_option("#filter-confidence", "low")
        assert listed(page) == len(result.crosslinks)
