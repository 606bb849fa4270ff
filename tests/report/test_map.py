"""The link map, in Chromium."""

import re
from dataclasses import replace

import polars as pl
from playwright.sync_api import expect

from annika.simulation import Settings, simulate
from tests.ideal_spectra import crosslink
from tests.made_up_links import csm, revalidated
from tests.report.large import large_results
from tests.report.pages import column, link_name, listed, missed_arcs, opened, reported, write_report
from tests.sites.test_sites import START, WITH_TWO_SITES, unclear
from tests.spectra import writers


def test_arcs_between_neighbouring_residues_can_each_be_clicked_and_zoomed(browser, tmp_path):
    sites = (200, 204, 208, 430, 434, 438)
    sequence = "".join(
        "K" if at in sites else "ACDEFGHMNPQSTVWY"[at * at % 1009 % 16] for at in range(1, 1001)
    )
    proteins = {"P": sequence}
    csms = [csm(proteins, ("P", a), ("P", b)) for a in sites[:3] for b in sites[3:]]
    result = revalidated(tmp_path, proteins, [*csms, csm(proteins, ("P", 430), ("P", 438))])
    with opened(browser, result.out) as page:
        arcs, figure = page.locator("#link-map .arc[data-link]"), page.locator("#link-map .canvas")
        expect(arcs).to_have_count(10)
        assert missed_arcs(page) == []
        expect(page.locator("#link-name")).to_contain_text("P K430 \N{MULTIPLICATION SIGN} P K438")
        width = figure.bounding_box()["width"]
        start, stop = ({"x": share * width, "y": 5} for share in (0.15, 0.3))
        figure.drag_to(figure, source_position=start, target_position=stop)
        expect(arcs).to_have_count(9)  # those with an end in view
        page.locator("#link-map").get_by_label("Reset the zoom").click()
        expect(arcs).to_have_count(10)
        expect(page.locator("#network")).to_have_count(0)  # there is no inter link


def test_the_map_follows_the_table_and_the_filter(browser, searched):
    links = searched.crosslinks.filter(confidence="high")
    with opened(browser, searched.out) as page:
        for link in links.head(6).iter_rows(named=True):
            expect(page.locator("#link-map .arc.chosen")).to_have_attribute(
                "data-link", str(link["crosslink_id"])
            )
            page.locator("#link-table").press("ArrowDown")
        link = links.filter(link_type="inter", site="exact").row(0, named=True)
        page.fill("#filter-text", link_name(link))
        expect(page.locator("#link-map .arc[data-link]")).to_have_count(1)
        other = page.text_content("#link-map .partner .heading")
        page.click("#link-map .partner .heading")
        expect(page.locator("#link-map h4")).to_contain_text(f"Links of {other}")
        page.locator("#map").get_by_text("Show its spectra").click()
        expect(page.locator("#spectrum .canvas")).to_be_in_viewport(ratio=0.99)


def test_confidences_look_different(browser, tmp_path):
    results = large_results(8, 8)
    mixed = {"confidence": pl.Series(["high", "medium"] * 4), "link_type": pl.lit("intra")}
    mixed |= {f"{name}_{side}": pl.lit("P0") for name in ("proteins", "group") for side in "ab"}
    results = replace(
        results, **{name: getattr(results, name).with_columns(**mixed) for name in ("crosslinks", "csms")}
    )
    with opened(browser, write_report(tmp_path, results)) as page:
        expect(page.locator("#link-map .arc[data-link]")).to_have_count(4)
        page.select_option("#filter-confidence", "medium")
        expect(page.locator("#link-map .arc.high[data-link]").last).to_have_css("stroke-dasharray", "none")
        expect(page.locator("#link-map .arc.medium[data-link]").last).to_have_css(
            "stroke-dasharray", "6px, 4px"
        )
        expect(page.locator("#link-map .key")).to_contain_text("medium confidence")


def test_a_range_is_shown_and_found_by_each_residue_in_native_numbering(browser, tmp_path):
    spectra = writers.write(tmp_path, crosslink().as_mgf(1) + unclear().as_mgf(2))
    fasta = writers.write(
        tmp_path, "".join(f">{n}\n{s}\n" for n, s in WITH_TWO_SITES.items()), "proteins.fasta"
    )
    shift = -START - 5  # the first possible residue becomes number 0
    result = reported(
        "dsso_ms2", spectra, fasta, tmp_path, {"database.numbering": dict.fromkeys(WITH_TWO_SITES, shift)}
    )
    with opened(browser, result.out) as page:
        expect(page.locator("#site-counts")).to_contain_text(
            "1 crosslink with exact sites, and 1 with a range"
        )
        for site in ("K0", "K5"):
            page.fill("#filter-text", site)
            assert column(page, "Site") == ["range"]
        expect(page.locator("#link-table tbody")).to_contain_text("K0 (or K5)")
        expect(page.locator("#viewer")).to_contain_text("Not ruled out for \N{GREEK SMALL LETTER ALPHA}K5")
        expect(page.locator(".sequences .site")).to_have_count(3)
        expect(page.locator("#link-map rect.range")).to_have_count(1)
        expect(page.locator("#link-map h4")).to_contain_text(f"residues {shift + 1} to")
        page.select_option("#filter-site", "exact")
        assert listed(page) == 0


def test_two_linkers_loop_links_and_contaminants(browser, tmp_path):
    settings = Settings(spectra=300, proteins=2, crosslink_share=0.1, linker="DSBU", second_linker="DSBU-d12")
    files = simulate(settings, tmp_path)
    fasta = files.fasta.read_text().replace("protein 1", "protein 1 GN=abcD").replace(">SIM0002", ">CON__2")
    files.fasta.write_text(fasta)
    result = reported("dsbu_ms2", files.spectra, files.fasta, tmp_path, {"linker": ["DSBU", "DSBU-d12"]})
    loops = result.loop_links.filter(confidence="high", proteins="SIM0001")
    with opened(browser, result.out) as page:
        expect(page.locator("#summary .facts")).to_contain_text("DSBU, DSBU-d12")
        expect(page.locator("#spectrum .key")).to_contain_text(re.compile(r"\+DSBU(-d12)? Bu"))
        page.fill("#filter-text", "contaminant")
        expect(page.locator("#link-map h4")).to_contain_text("CON__2")
        page.fill("#filter-text", "abcd")
        expect(page.locator("#link-map h4")).to_contain_text("SIM0001")
        assert page.locator("#link-map .canvas .arc.loop").count() == len(loops) > 0
