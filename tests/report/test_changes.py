"""The view of a quantified run, in Chromium."""

from dataclasses import replace

import polars as pl
import pytest
from playwright.sync_api import expect

from annika.results.schema import PROTEIN_PAIR_SCHEMA
from tests.made_up_experiments import made_up
from tests.report.pages import MARKUP, link_name, listed, opened, saved_figure, settled, write_report

IS_CALLED = pl.col("corrected_adjusted_p_value") <= 0.05


def report_of(experiment):
    """The folder, and the changes with their links' columns."""
    design = experiment.design.with_columns(pl.col("sample").replace(experiment.design["sample"][0], MARKUP))
    result = experiment.quantified(design)
    results = replace(experiment.results, protein_pairs=PROTEIN_PAIR_SCHEMA.to_frame())
    links = result.compared["crosslink"]
    return write_report(experiment.folder, results, quantities=result), links.named(links.changes)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return report_of(made_up(tmp_path_factory.mktemp("changes"), spectra=300, proteins=6, changed_share=0.4))


@pytest.fixture
def page(browser, report):
    with opened(browser, report[0]) as page:
        yield page


def test_the_volcano_shows_the_links_own_changes_first_and_leads_to_their_values(page, report):
    _, changes = report
    expect(page.locator("#volcano h4")).to_contain_text("own change")
    dots = page.locator("#volcano .canvas .dot")
    expect(dots).to_have_count(changes["corrected_p_value"].count())
    risen = changes.filter(IS_CALLED, pl.col("corrected_log2_ratio") > 0)
    assert page.locator("#volcano .canvas .dot.up").count() == len(risen) > 1
    assert {"rises", "falls", "no significant change"} <= set(saved_figure(page, "volcano")[1])

    link = risen.filter(samples=3, reference_samples=3).row(-1, named=True)
    page.locator(f"#volcano [data-link='{link['crosslink_id']}']").dispatch_event("click")
    expect(page.locator("#link-name")).to_contain_text(link_name(link))
    expect(page.locator("#changes .chosen-line")).to_contain_text(link_name(link))
    expect(page.locator("#change-facts dd").first).to_contain_text(f"{link['corrected_log2_ratio']:+.2f}, p ")
    expect(page.locator("#change-values .canvas .dot")).to_have_count(6)
    expect(page.locator("#change-traces polyline").first).to_be_attached()
    page.locator("#changes").get_by_text("Show its spectra").click()
    expect(page.locator("#viewer")).to_be_in_viewport()

    page.select_option("#change-measure", "")
    expect(dots).to_have_count(changes["p_value"].count())


def test_every_link_is_listed_with_its_ratio_rounded_once_and_changes_can_be_filtered(page, report):
    _, changes = report
    names, outcomes = (page.locator(f"#change-list {part}").all_text_contents() for part in ("b", "span"))
    shown = dict(zip(names, outcomes, strict=True))
    assert len(shown) == len(changes) == listed(page)
    for link in changes.drop_nulls("corrected_log2_ratio").iter_rows(named=True):
        assert float(shown[link_name(link)]) == round(link["corrected_log2_ratio"], 2)
    for trend, wanted in (("changed", IS_CALLED), ("only", pl.col("seen_in").str.ends_with("only"))):
        page.select_option("#filter-trend", trend)
        settled(page)
        assert listed(page) == page.locator("#change-list button").count() == len(changes.filter(wanted)) > 0


def test_the_design_is_shown_and_its_names_stay_text(page):
    expect(page.locator("#design tbody tr")).to_have_count(6)
    expect(page.locator("#design table")).to_contain_text(MARKUP)
    expect(page.locator("#design p")).to_contain_text("design.csv")
    expect(page.locator("#agreement .canvas rect")).to_have_count(15)
    expect(page.locator("img")).to_have_count(0)


def test_without_ms1_scans_a_link_shows_in_how_many_samples_it_was_identified(browser, tmp_path):
    folder, changes = report_of(made_up(tmp_path, mgf=True, spectra=60, proteins=3))
    link = changes.row(0, named=True)
    with opened(browser, folder) as page:
        page.fill("#filter-text", link_name(link))
        expect(page.locator("#change-facts dd").last).to_have_text(
            f"{link['identified_samples']} of {link['condition']}, "
            f"{link['identified_reference_samples']} of {link['reference']}"
        )
        expect(page.locator("#volcano")).to_contain_text("No listed crosslink has a ratio")
