"""A smoke test in Firefox, which Playwright drives through WebDriver BiDi."""

import shutil

import pytest
from playwright.sync_api import expect

from tests.report.pages import column, listed, settled, watched

# Firefox has no command for these, which Playwright would set by default.
NO_EMULATION = dict.fromkeys(("color_scheme", "contrast", "forced_colors", "reduced_motion"), "null")


def test_the_report_works_in_firefox(playwright, searched):
    path = shutil.which("firefox-esr") or shutil.which("firefox")
    if path is None:
        pytest.skip("firefox is not on the PATH")
    high = searched.crosslinks.filter(confidence="high")
    with playwright.firefox.launch(channel="moz-firefox", executable_path=path) as firefox:
        page = firefox.new_page(**NO_EMULATION)
        faults = watched(page)
        page.goto((searched.out / "report.html").as_uri())
        settled(page)
        assert listed(page) == len(high)
        for shapes in ("#spectrum .matched", "#link-map .arc.chosen", "#network-view .node", "#charges .bar"):
            assert page.locator(shapes).count(), shapes
        expect(page.locator("#spectrum .ion-peak.side-0")).to_have_css("stroke", "rgb(23, 99, 166)")
        page.select_option("#filter-kind", "inter")
        assert listed(page) == len(high.filter(link_type="inter", homomeric=False))
        page.get_by_role("button", name="Reject", exact=True).click()
        assert column(page, "Verdict")[0] == "rejected"
        settled(page)
        assert faults == []
