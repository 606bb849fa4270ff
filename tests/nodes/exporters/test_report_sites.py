from tests.ideal_spectra import crosslink
from tests.nodes.exporters.report_pages import chromium, opened, reported
from tests.sites.test_sites import START, WITH_TWO_SITES, unclear
from tests.spectra import writers


def test_an_unclear_site_is_shown_as_such(tmp_path):
    spectra = writers.write(tmp_path, crosslink().as_mgf(1) + unclear().as_mgf(2))
    fasta = "".join(f">{name}\n{sequence}\n" for name, sequence in WITH_TWO_SITES.items())
    result = reported("dsso_ms2", spectra, writers.write(tmp_path, fasta, "proteins.fasta"), tmp_path)
    with chromium() as browser, opened(browser, result) as page:
        assert page.locator("#link-table tbody tr").count() == page.locator("#link-map .arc").count() == 2
        (mark,) = page.locator("#link-table b.unclear").all()
        assert mark.get_attribute("title").endswith(f"K{START + 5}, K{START + 10}")
        assert page.locator("#link-map .arc.unclear").count() == 1
        mark.click()
        assert "Possible sites of" in page.locator("#viewer").text_content()
