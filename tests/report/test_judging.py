"""What a reader needs to judge a link, in Chromium: on a homodimer, with a range and a rejected link."""

from dataclasses import replace

import polars as pl
import pytest
from playwright.sync_api import expect

from annika.results.schema import LOOP_SCHEMA, PROTEIN_PAIR_SCHEMA
from tests.made_up_experiments import made_up
from tests.made_up_links import chain, csm, distance, protein, revalidated, write_structure
from tests.report.pages import column, document, opened, saved, saved_figure, settled, write_report

PROTEINS = {"P": protein(1)}
VIEWER = "document.getElementById('structure-view').viewer"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dimer")
    unclear = {"site_chances_a": "4:0.98;1:0.012;2:0.008", "site_probability_a": 0.98}
    csms = [
        csm(PROTEINS, ("P", 20), ("P", 30), **unclear, site_chances_b="4:1", site_probability_b=1.0),
        csm(PROTEINS, ("P", 10), ("P", 60)),
        csm(PROTEINS, ("P", 40), ("P", 110)),
    ]
    verdicts = folder / "verdicts.csv"
    verdicts.write_text("proteins_a,protein_link_a,proteins_b,protein_link_b,decision\nP,40,P,110,reject\n")
    chains = chain("A", PROTEINS["P"]), chain("B", PROTEINS["P"], origin=(60, 0, 0))
    structure = write_structure(folder / "dimer.pdb", *chains)
    return revalidated(folder, PROTEINS, csms, structure, {"validator.decisions": str(verdicts)}).out


@pytest.fixture
def page(browser, out):
    with opened(browser, out) as page:
        yield page


def test_a_range_leads_with_its_stated_residue_and_is_explained(page):
    page.fill("#filter-text", "K20")
    expect(page.locator("#link-name")).to_contain_text("P K20 (or 2 others)")
    expect(page.locator("#viewer")).to_contain_text(f"{PROTEINS['P'][16]}17, {PROTEINS['P'][17]}18")
    expect(page.locator("#range-note")).to_contain_text("not searched")


def test_a_rejected_link_leaves_the_histogram_at_once_and_keeps_its_distance(page):
    expect(page.locator("#structure-summary")).to_have_text("50% satisfied: 1 of 2 crosslinks")
    bars = page.locator("#distances .canvas .bar")
    expect(bars.filter(has_text="violated")).to_have_count(1)
    page.select_option("#filter-distance", "violated")
    page.get_by_role("button", name="Reject", exact=True).click()
    expect(page.locator("#structure-summary")).to_have_text("100% satisfied: 1 of 1 crosslink")
    settled(page)
    assert [bars.filter(has_text=status).count() for status in ("satisfied", "violated")] == [1, 0]
    assert pl.read_csv(saved(page, page.get_by_text("Save CSV")))["confidence"].to_list() == ["rejected"]
    page.select_option("#filter-verdict", "reject")
    assert column(page, "Å") == [f"{distance(*ends):.1f}" for ends in ((10, 60), (40, 110))]


def test_each_copy_shows_the_links_within_a_chain_and_one_can_fill_the_view(page, out):
    (structure,) = document(out, "structures")
    assert structure["title"] == "dimer"
    for span in structure["spans"]:
        assert sorted(rod["chains"] for rod in span["rods"]) == [["A", "A"], ["B", "B"]]
    page.locator("#structure-view").scroll_into_view_if_needed()
    page.locator("#structure-view canvas").wait_for()
    settled(page)
    both = page.evaluate(f"{VIEWER}.shapes.filter(Boolean).length")
    places = page.evaluate(f"{VIEWER}.modelToScreen({VIEWER}.selectedAtoms({{atom: 'CA'}}))")
    box = page.locator("#structure-view").bounding_box()
    spreads = [
        (max(at[axis] for at in places) - min(at[axis] for at in places)) / box[side]
        for axis, side in (("x", "width"), ("y", "height"))
    ]
    assert 0.7 < max(spreads) < 1
    page.select_option("#chain-choice", label="chain B")
    settled(page)
    assert page.evaluate(f"{VIEWER}.shapes.filter(Boolean).length") == both / 2 == 3


def test_the_maps_key_names_confidence_only_where_it_differs(page):
    assert "high confidence" not in saved_figure(page, "link-map")[1]
    expect(page.locator("#link-map .key .arc.intra.high")).to_have_count(1)


@pytest.mark.parametrize("size", [(1440, 620), (600, 500)])
def test_a_click_on_a_row_leaves_the_links_name_in_sight(browser, searched, size):
    with opened(browser, searched.out) as page:
        page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
        expect(page.locator("#link-table th.peptide:visible")).to_have_count(2 if size[0] > 800 else 0)
        page.locator("#link-table tbody tr").nth(1).click()
        expect(page.locator("#spectrum .canvas")).to_be_focused()
        bar = page.locator("nav").bounding_box()
        assert page.locator("#link-name").bounding_box()["y"] >= max(bar["y"] + bar["height"], 0) - 1
        expect(page.locator("#quality")).to_contain_text("counts of spectra, before any verdict")


def test_the_summary_names_the_modifications_that_the_search_added(browser, tmp_path):
    shifts = pl.DataFrame(
        [(0.984, "Deamidated", "N;Q", 30, True), (14.016, "Methyl", "E", 3, False)],
        ["mass", "name", "residues", "spectra", "searched"],
        orient="row",
    ).with_columns(molecules=9, share=0.1, labile=False, replaces=pl.lit(None, pl.String))
    results = replace(
        made_up(tmp_path, spectra=100, proteins=4).results,
        protein_pairs=PROTEIN_PAIR_SCHEMA.to_frame(),
        loop_links=LOOP_SCHEMA.to_frame(),
    )
    with opened(browser, write_report(tmp_path, results, mass_shifts=shifts)) as page:
        expect(page.locator("#summary")).to_contain_text("beyond your settings: Deamidated (N, Q).")
