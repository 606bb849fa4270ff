"""The report's network and 3D view, in headless Chromium."""

# ruff: noqa: RUF001 (the page has a multiplication sign)

from itertools import combinations
from math import dist
from statistics import fmean

import networkx as nx
import pytest
from playwright.sync_api import expect

from tests.made_up_links import (
    chain,
    csm,
    distance,
    helix,
    interactome,
    revalidated,
    with_gene,
    write_structure,
)
from tests.nodes.exporters.report_pages import chromium, column, opened

MARKUP = "</script><img/src=x/onerror=document.title=1><!--"
FILE = "<img src=x onerror=document.title=1>.cif"
BESIDE = (20, 0, 0)
ON_SCREEN = "([x, y, z]) => document.getElementById('structure-view').viewer.modelToScreen({x, y, z})"
COLOURED = """() => {
  const drawn = document.querySelector("#structure-view canvas");
  const context = new OffscreenCanvas(drawn.width, drawn.height).getContext("2d");
  context.drawImage(drawn, 0, 0);
  const { data } = context.getImageData(0, 0, drawn.width, drawn.height);
  const counts = { red: 0, blue: 0, yellow: 0 };
  for (let at = 0; at < data.length; at += 4) {
    const [r, g, b] = data.subarray(at, at + 3);
    counts.red += r > 2 * g && r > 2 * b;
    counts.blue += b > 2 * r;
    counts.yellow += g > 3 * b;
  }
  return counts;
}"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Complexes of 9, 4 and 2 proteins, and one of P15 and a hostile name, which has a structure."""
    folder = tmp_path_factory.mktemp("structures")
    proteins, csms = interactome([9, 4, 2, 1, 1], bridges=0)
    proteins[MARKUP] = proteins.pop("P16")
    own = [csm(proteins, ("P15", a), (MARKUP, b)) for a, b in ((20, 20), (60, 100), (110, 110))]
    chains = chain("A", proteins["P15"]), chain("<img>", proteins[MARKUP], origin=BESIDE)
    return revalidated(
        folder, proteins, own + csms, write_structure(folder / FILE, *chains), header=with_gene
    )


@pytest.fixture(scope="module")
def page(result):
    with chromium() as browser, opened(browser, result) as page:
        yield page


def test_the_3d_view_draws_and_a_link_leads_to_its_match_and_back(page):
    expect(page.locator("#structure-summary")).to_have_text("67% satisfied: 2 of 3 crosslinks")
    amines = [helix(at, origin) for at in (1, *range(10, 121, 10)) for origin in ((0, 0, 0), BESIDE)]
    within = [dist(a, b) <= 30 for a, b in combinations(amines, 2)]
    expect(page.locator("#structure-notes")).to_contain_text(f"By chance, {fmean(within):.0%} would be")
    expect(page.locator("#structure-link")).to_have_text("A K20 to <img> K20: 20.0 Å, satisfied")
    assert min(page.evaluate(COLOURED).values()) > 10

    page.locator("#structure-view").scroll_into_view_if_needed()
    ends = page.evaluate("DATA.structures[0].spans[1].ends")
    place = page.evaluate(ON_SCREEN, [(a + b) / 2 for a, b in zip(*ends, strict=True)])
    page.mouse.click(place["x"] - page.evaluate("scrollX"), place["y"] - page.evaluate("scrollY"))
    expect(page.locator("#viewer h4")).to_contain_text(f"P15 K60 × {MARKUP} K100")
    expect(page.locator("#structure-link")).to_contain_text(f"{distance(60, 100, BESIDE):.1f} Å, violated")
    assert page.evaluate(COLOURED)["red"] == 0  # the one violated link is now yellow

    page.locator("#link-table tbody tr").nth(2).click()
    expect(page.locator("#structure-link")).to_contain_text("A K110 to <img> K110")


def test_the_network_finds_a_gene_and_lists_the_links_of_a_pair(page, result):
    expect(page.locator("#network-view .node")).to_have_count(17)
    page.fill("#network-filter", "GENE14")
    expect(page.locator("#network-view .node.lit text")).to_have_text(["gene14", "gene13"])
    page.locator("#network-panel .entries button").click()
    (count,) = result.protein_pairs.filter(proteins_a="P14")["crosslink_count"]
    assert [cell.split()[0] for cell in column(page, "Protein β")] == ["P13"] * count
    page.click("#link-restriction")
    expect(page.locator("#link-pager")).to_contain_text(f"of {len(result.crosslinks)} crosslinks")


def test_names_stay_text_and_a_narrow_window_needs_no_sideways_scrolling(page):
    page.fill("#network-filter", "onerror")
    expect(page.locator("#network-panel")).to_contain_text(MARKUP)
    expect(page.locator("#structure-notes")).to_contain_text(f"{MARKUP}: chain <img> (100% identical)")
    expect(page.locator("#structure-choice")).to_have_text(FILE)
    expect(page.locator("#structure")).to_contain_text("Redistribution and use")
    expect(page.locator("img")).to_have_count(0)
    page.set_viewport_size({"width": 400, "height": 800})
    expect(page.locator("html")).to_have_js_property("scrollWidth", 400)


def test_the_graphml_has_the_protein_pairs_and_their_complexes(result):
    graph = nx.read_graphml(result.out / "network.graphml")
    graph = nx.relabel_nodes(graph, dict(graph.nodes(data="name")))
    pairs = result.protein_pairs.select("proteins_a", "proteins_b", "crosslink_count").rows()
    edges = graph.edges(data="crosslink_count")
    assert {frozenset(edge) for edge in edges} == set(map(frozenset, pairs))
    assert graph.nodes["P9"]["genes"] == "gene9"
    complexes = dict(graph.nodes(data="complex"))
    assert {name for name in graph if complexes[name] == complexes["P9"]} == {"P9", "P10", "P11", "P12"}
    assert complexes["P15"] == complexes[MARKUP] != complexes["P14"]
