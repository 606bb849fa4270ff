"""The network and the 3D view, in Chromium."""

# ruff: noqa: RUF001 (the page has a multiplication sign)

import struct
from itertools import combinations
from math import dist
from statistics import fmean

import polars as pl
import pytest
from playwright.sync_api import expect

from tests.made_up_links import distance, helix
from tests.report.conftest import BESIDE, STRUCTURE_FILE
from tests.report.large import large_results
from tests.report.pages import (
    MARKUP,
    column,
    document,
    listed,
    opened,
    saved,
    saved_figure,
    settled,
    write_report,
)

VIEWER = "document.getElementById('structure-view').viewer"
COLOURED = """() => {
  const drawn = document.querySelector("#structure-view canvas");
  const context = new OffscreenCanvas(drawn.width, drawn.height).getContext("2d");
  context.drawImage(drawn, 0, 0);
  const { data } = context.getImageData(0, 0, drawn.width, drawn.height);
  const counts = { red: 0, blue: 0, yellow: 0 };
  for (let at = 0; at < data.length; at += 4) {
    const [r, g, b] = [data[at], data[at + 1], data[at + 2]];
    counts.red += r > 2 * g && r > 2 * b;
    counts.blue += b > 2 * r && b > 10; // black, on an unlit edge, is no blue
    counts.yellow += g > 3 * b;
  }
  return counts;
}"""


@pytest.fixture
def page(browser, complexes):
    with opened(browser, complexes.out) as page:
        yield page


def test_the_3d_view_shares_the_filter_and_the_choice_and_is_reset_and_saved(page, complexes):
    expect(page.locator("#structure-summary")).to_have_text("50% satisfied: 2 of 4 crosslinks")
    amines = [helix(at, origin) for at in (1, *range(10, 121, 10)) for origin in ((0, 0, 0), BESIDE)]
    within = [dist(a, b) <= 30 for a, b in combinations(amines, 2)]
    expect(page.locator("#distances")).to_contain_text(f"By chance, {fmean(within):.0%} would be")
    expect(page.locator("#structure-link")).to_have_text(
        f"P15 K30 × {MARKUP} K30: 20.0 Å, satisfied. "
        "In the structure's own numbering: chain A K6 to chain <img> K30."
    )
    page.locator("#structure-view").scroll_into_view_if_needed()
    page.locator("#structure-view canvas").wait_for()
    settled(page)
    assert min(page.evaluate(COLOURED).values()) > 10

    ends = document(complexes.out, "structures")[0]["spans"][2]["rods"][0]["ends"]
    middle = [(a + b) / 2 for a, b in zip(*ends, strict=True)]
    place = page.evaluate(f"([x, y, z]) => {VIEWER}.modelToScreen({{x, y, z}})", middle)
    page.mouse.click(place["x"] - page.evaluate("scrollX"), place["y"] - page.evaluate("scrollY"))
    expect(page.locator("#link-name")).to_contain_text(f"P15 K110 × {MARKUP} K110")

    page.select_option("#filter-distance", "violated")
    lengths = [f"{distance(a, 100, BESIDE):.1f}" for a in (40, 60)]
    assert sorted(column(page, "Å")) == sorted(lengths)
    expect(page.locator("#structure-links .violated")).to_have_text([f"{length} Å" for length in lengths])
    page.locator("#structure-links button").first.click()
    expect(page.locator("#link-name")).to_contain_text("P15 K40")
    settled(page)
    assert page.evaluate(COLOURED)["blue"] == 0

    home = page.evaluate(f"{VIEWER}.getView()")
    page.evaluate(f"void {VIEWER}.rotate(40)")
    page.get_by_label("Reset the view").click()
    assert page.evaluate(f"{VIEWER}.getView()") == pytest.approx(home)
    picture = saved(page, page.get_by_text("Save PNG")).read_bytes()
    assert picture.startswith(b"\x89PNG") and struct.unpack(">I", picture[16:20]) == (3000,)


def test_a_line_of_the_network_lists_as_many_links_as_it_says(page, complexes):
    shown = page.locator("#network-view .node:not(.screen-only) text")
    expect(shown).to_have_count(17)
    page.fill("#filter-text", "GENE14")
    expect(shown).to_have_count(2)
    count = len(complexes.crosslinks.filter((pl.col("group_a") == "P14") | (pl.col("group_b") == "P14")))
    page.get_by_role("button", name="Reject", exact=True).click()
    line = page.locator("#network-view .edge:not(.screen-only)")
    line.hover(force=True)
    expect(line.locator("title")).to_contain_text(f"{count - 1} crosslinks, and 1 rejected")
    line.click(force=True)
    page.fill("#filter-text", "")
    assert listed(page) == count
    expect(page.locator("#network-panel")).to_contain_text("has 1 partner")
    _, texts = saved_figure(page, "network-view")
    assert sorted(text for text in texts if text.startswith("gene")) == ["gene13", "gene14"]
    page.click("#filter-groups")
    assert listed(page) == len(complexes.crosslinks)


def test_a_large_network_is_drawn_only_on_screen_and_in_print(browser, tmp_path):
    with opened(browser, write_report(tmp_path, large_results(3000, 3000))) as page:
        page.fill("#filter-text", "P12")
        protein = page.locator("#network-view .node:not(.screen-only)").get_by_text("P12", exact=True).last
        expect(protein).to_be_hidden()
        page.emulate_media(media="print")
        expect(protein).to_be_visible()
        page.emulate_media(media="screen")
        page.get_by_role("button", name="Network", exact=True).click()
        expect(protein).to_be_visible()
        assert "P12" in saved_figure(page, "network-view")[1]


def test_names_stay_text_and_a_narrow_window_needs_no_sideways_scrolling(page):
    page.fill("#filter-text", "P15")
    expect(page.locator("#network-panel")).to_contain_text("2 proteins in 1 pair")
    expect(page.locator("#structure-notes")).to_contain_text(f"{MARKUP}: chain <img> (100% identical)")
    expect(page.locator("#structure-choice")).to_have_text(STRUCTURE_FILE)
    expect(page.locator("footer")).to_contain_text("Redistribution and use")
    assert f"Distances on {STRUCTURE_FILE}" in " ".join(saved_figure(page, "distances")[1])
    expect(page.locator("img")).to_have_count(0)
    page.set_viewport_size({"width": 400, "height": 800})
    expect(page.locator("html")).to_have_js_property("scrollWidth", 400)
