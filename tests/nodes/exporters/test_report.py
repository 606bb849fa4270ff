"""The report, driven in headless Chromium as a user would."""

# ruff: noqa: RUF001 (the page has Greek letters)

import re
from base64 import b64decode
from json import loads

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect

from annika.simulation import Settings, simulate
from annika_nodes.exporters.report import links, packing, spectra
from tests.nodes.exporters.report_pages import chromium, column, opened, reported

MARKUP = "</script><img/src=x/onerror=document.title=1><!--"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return simulate(Settings(spectra=300, proteins=12, crosslink_share=0.7), tmp_path_factory.mktemp("input"))


@pytest.fixture(scope="module")
def result(files, tmp_path_factory):
    twice = [files.spectra] * 2  # for a warning
    return reported("dsso_ms2", twice, files.fasta, tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def high(result):
    return result.crosslinks.filter(confidence="high")


@pytest.fixture
def page(browser, result):
    with opened(browser, result) as page:
        yield page


def text_of(result):
    return (result.out / "report.html").read_text(encoding="utf-8")


def data_of(result):
    return loads(re.search(r'id="data">(.*?)</script>', text_of(result))[1])


def best_csm(result, link):
    key = {name: link[name] for name in ("spectrum_file", "spectrum_index")}
    return result.csms.filter(**key).row(0, named=True)


def test_the_summary_has_the_counts_warnings_and_parameters_of_the_run(page, result):
    tables = (result.crosslinks, result.csms, result.protein_pairs)
    for card, table in zip(page.locator(".level").all(), tables, strict=True):
        expected = [
            len(table.filter(pl.col("link_type").str.starts_with(kind), confidence=confidence))
            for confidence in ("high", "medium", "low")
            for kind in ("intra", "inter", "")
        ]
        assert list(map(int, card.locator("td.number").all_text_contents())) == expected
    assert result.warnings
    shown = [f"Warning. {re.sub(r'^[^ ]*/', '', text)}" for text in result.warnings]  # without its folder
    assert page.locator(".warning").all_text_contents() == shown
    expect(page.locator(".stage").first).to_have_text(re.compile(r"spectra read\s*300"))
    expect(page.locator(".chart")).to_have_count(12)
    expect(page.locator("#graph rect")).to_have_count(len(result.record["nodes"]))
    page.locator("summary", has_text="protein_database").click()
    expect(page.get_by_role("row", name="missed_cleavages 3")).to_be_visible()
    with page.expect_download() as download:
        page.locator("#charges").hover()
        page.locator("#charges .modebar-btn").first.click()
    assert download.value.path().read_bytes().startswith(b"\x89PNG")


def test_the_charts_add_up_to_the_tables(result):
    charts = data_of(result)["charts"]
    for level, table in (("CSMs", result.csms), ("crosslinks", result.crosslinks)):
        for place, kind in enumerate(("intra", "inter")):
            scores, gain = charts[f"scores-{kind}-{level}"], charts[f"yield-{level}"]
            accepted = table.filter(link_type=kind, confidence="high")
            assert sum(scores["series"][0]["y"]) == len(table.filter(link_type=kind))
            assert dict(scores["marks"])["high"] == accepted["score"].min()
            assert gain["series"][place]["y"][gain["x"].index(1)] == len(accepted)
    for name in ("precursor-error", "fragment-error", "charges", "doublets"):
        assert sum(charts[name]["series"][0]["y"]) == (result.csms["confidence"] != "low").sum()


def test_the_table_filters_sorts_and_pages(page, result, high):
    pager = page.locator("#link-pager")
    expect(pager).to_contain_text(f"of {len(high)} crosslinks")
    scores = high["score"].sort(descending=True).to_list()
    page.get_by_label("Next page").last.click()
    assert list(map(float, column(page, "Score"))) == pytest.approx(scores[10:20], abs=0.006)
    page.get_by_role("button", name="Score").click()
    assert list(map(float, column(page, "Score"))) == pytest.approx(scores[::-1][:10], abs=0.006)
    page.get_by_role("button", name="Peptide α").click()
    assert column(page, "Peptide α") == sorted(high["peptide_a"])[:10]

    page.select_option("#confidence", "low")
    page.select_option("#link-type", "inter")
    inter = result.crosslinks.filter(link_type="inter")
    expect(pager).to_contain_text(f"{len(inter)} crosslinks")
    protein = inter["proteins_a"][0]
    page.fill("#link-filter", protein.lower())
    expect(pager).to_contain_text(
        f"{((inter['proteins_a'] == protein) | (inter['proteins_b'] == protein)).sum()} cross"
    )
    page.fill("#link-filter", "no such thing")
    assert column(page, "Score") == []
    expect(page.locator("#viewer")).to_have_text("No crosslink passes the filters.")


def test_a_row_opens_its_spectrum_with_the_ions_of_the_score(page, result, high):
    page.locator("#link-table tbody tr").nth(1).click()
    page.keyboard.press("ArrowDown")
    csm = best_csm(result, high.row(2, named=True))
    expect(page.locator("#viewer")).to_contain_text(csm["spectrum_id"])
    for side, name in enumerate("ab"):
        sequence = page.locator(f".sequences .side-{side}")
        letters = sequence.locator(".residue")
        assert "".join(letters.all_text_contents()) == csm[f"peptide_{name}"]
        expect(letters.nth(csm[f"link_{name}"] - 1)).to_have_class("residue site")
        expect(sequence.locator(".cleavage")).to_have_count(csm[f"matched_ions_{name}"])
        assert page.locator(f".spectrum .matched.side-{side}").count() >= csm[f"matched_ions_{name}"]
    assert page.locator(".spectrum .stub").count()

    figure, peaks = page.locator(".spectrum"), page.locator(".spectrum .peak")
    before = peaks.count()
    figure.drag_to(figure, source_position={"x": 300, "y": 200}, target_position={"x": 500, "y": 200})
    assert 0 < peaks.count() < before
    figure.dblclick()
    expect(peaks).to_have_count(before)


def test_the_map_draws_a_proteins_links_and_leads_to_their_spectra(page, high):
    partnered = pl.col("proteins_a").is_in(high.filter(link_type="inter")["proteins_a"].implode())
    link = high.filter(partnered, link_type="intra").row(0, named=True)
    protein = link["proteins_a"]
    page.fill("#protein-filter", protein)
    expect(page.locator("#protein-list button")).to_have_count(1)
    titles = page.locator("#link-map > svg > .link title").all_text_contents()
    own = [title for title in titles if title.count(protein) == 2]
    assert len(own) == len(high.filter(proteins_a=protein, proteins_b=protein))

    page.fill("#link-filter", "no such thing")
    name = " × ".join(
        f"{protein} {link[f'peptide_{s}'][link[f'link_{s}'] - 1]}{link[f'protein_link_{s}']}" for s in "ab"
    )
    page.locator("#link-map .link", has_text=name).dispatch_event("click")
    expect(page.locator("#viewer h4")).to_contain_text(name)
    expect(page.locator("#link-table .chosen")).to_contain_text(link["peptide_a"])

    partner = page.locator("#link-map .partner .name").first
    other = partner.text_content()
    partner.click()
    expect(page.locator("#link-map .name").first).to_have_text(other)


def test_the_file_names_no_folder_and_may_load_nothing(result, files):
    text = text_of(result)
    assert files.spectra.name in text
    assert str(files.spectra.parent.parent) not in text
    policy = re.search(r'Content-Security-Policy" content="(.*?)"', text)[1].replace("&#39;", "'")
    assert policy.startswith("default-src 'none'; script-src 'sha256-")
    assert "unsafe" not in policy.split(";")[1]


def test_names_and_titles_stay_text(browser, files, tmp_path):
    fasta, mgf = tmp_path / "<i>.fasta", tmp_path / "<img src=x>.mgf"
    fasta.write_text(re.sub(r"(?m)^>(\w+).*", rf">\1{MARKUP} {MARKUP}", files.fasta.read_text()))
    mgf.write_text(files.spectra.read_text().replace("TITLE=", f"TITLE={MARKUP}"))
    linker = {"preset": "DSSO", "name": MARKUP}
    with opened(browser, reported("dsso_ms2", mgf, fasta, tmp_path, {"linker": linker})) as page:
        for place in (
            "#summary",
            "#protein-list",
            "#link-map",
            "#link-table",
            "#viewer h4",
            "#viewer .facts",
        ):
            expect(page.locator(place)).to_contain_text(MARKUP)
        expect(page.locator("img")).to_have_count(0)
        assert page.title() == f"Crosslinks in {mgf.name}"


def test_what_exceeds_the_limits_is_left_out_and_named(browser, files, result, tmp_path, monkeypatch):
    monkeypatch.setattr(links, "MAX_LINKS", 30)
    monkeypatch.setattr(spectra, "MAX_SCANS", 20)
    monkeypatch.setattr(packing, "MAX_BYTES", 15_000)
    small = reported("dsso_ms2", files.spectra, files.fasta, tmp_path)
    whole, packed = data_of(result)["spectra"], data_of(small)["spectra"]
    assert (
        sum(len(b64decode(text)) for part in ("peaks", "ions") for _, text in packed[part].values()) <= 15_000
    )

    def matched_mz(spectra):
        mz, peak = spectra["peaks"]["mz"][1], spectra["ions"]["peak"][1]
        return np.frombuffer(b64decode(mz), "<f4")[np.frombuffer(b64decode(peak), "<u4")].tolist()

    assert matched_mz(packed) == matched_mz(whole)[: whole["scans"]["ionsEnd"][19]]
    assert list(small.record["nodes"]["report"]["counts"].values()) == [len(small.crosslinks) - 30, 10]
    with opened(browser, small) as page:
        for words in ("the 30 crosslinks", "10 of the listed crosslinks", "highest others"):
            expect(page.locator("#summary")).to_contain_text(words)
        expect(page.locator("#link-pager")).to_contain_text("of 30 crosslinks")


def test_an_ms3_run_has_a_tab_for_each_scan(browser, tmp_path):
    files = simulate(
        Settings(spectra=80, proteins=3, crosslink_share=0.8, acquisition="ms3_ion_trap"), tmp_path
    )
    result = reported("dsso_ms2_ms3", files.spectra, files.fasta, tmp_path)
    csm = best_csm(result, result.crosslinks.filter(confidence="high").row(0, named=True))
    with opened(browser, result) as page:
        tabs = page.locator("#viewer button")
        numbers = [int(text.split()[-1]) for text in tabs.all_text_contents()]
        assert sorted(numbers) == [csm["scan"], *map(int, csm["ms3_scans"].split(";"))]
        assert page.locator(".doublet").count()
        page.get_by_role("button", name="MS3 of β").first.click()
        assert page.locator(".matched.side-1").count() > 3
        expect(page.locator(".matched.side-0")).to_have_count(0)


def test_sibling_scans_are_shown_together(data, tmp_path):
    result = reported("dsso_ms2", data / "bsa_dsso_ms3/cid_etd.mzML", data / "bsa_dsso/bsa.fasta", tmp_path)
    scans = data_of(result)["spectra"]["scans"]
    assert (scans["link"], scans["activation"]) == ([0, 0], ["CID", "ETD"])


def test_a_15n_run_of_a_linker_that_does_not_cleave(browser, tmp_path):
    files = simulate(Settings(spectra=100, proteins=1, linker="DSS", homodimer=True), tmp_path)
    with opened(browser, reported("dss_15n", files.spectra, files.fasta, tmp_path)) as page:
        expect(page.locator("#quality")).to_contain_text("DSS does not cleave")
        expect(page.locator("#protein-list button")).to_have_count(2)
        page.select_option("#link-type", "inter")
        expect(page.locator(".sequences")).to_contain_text("¹⁵N")
        assert page.locator(".matched").count()
        expect(page.locator(".stub")).to_have_count(0)


def test_a_run_with_no_hits(browser, files, tmp_path):
    (tmp_path / "other.fasta").write_text(">other\nGGGGGGRAAAAAAR\n")
    with opened(browser, reported("dsso_ms2", files.spectra, tmp_path / "other.fasta", tmp_path)) as page:
        expect(page.locator("#summary")).to_contain_text("No cross-link reached high confidence")
        assert set(page.locator(".level td.number").all_text_contents()) == {"0"}
        expect(page.locator("#graph")).to_be_visible()


def test_a_revalidated_table_has_no_spectra_and_says_so(browser, result, high, tmp_path):
    with opened(browser, reported("revalidate", result.out / "csms.parquet", None, tmp_path)) as page:
        expect(page.locator("#summary")).to_contain_text("no spectra to show")
        expect(page.locator("#link-pager")).to_contain_text(f"of {len(high)} crosslinks")
        expect(page.locator("#link-map")).to_contain_text("at least")
        expect(page.locator("#viewer")).to_contain_text("no spectrum for this crosslink")


def test_a_table_of_ms_annika(browser, data, tmp_path):
    result = reported("revalidate", data / "annika_dsso/csms.xlsx", None, tmp_path)
    with opened(browser, result) as page:
        page.select_option("#confidence", "low")
        expect(page.locator("#link-pager")).to_contain_text(f"of {len(result.crosslinks):,} crosslinks")


def test_two_linkers_loop_links_and_contaminants(browser, tmp_path):
    settings = Settings(spectra=300, proteins=2, crosslink_share=0.1, linker="DSBU", second_linker="DSBU-d12")
    files = simulate(settings, tmp_path)
    fasta = files.fasta.read_text().replace("protein 1", "protein 1 GN=abcD").replace(">SIM0002", ">CON__2")
    files.fasta.write_text(fasta)
    result = reported("dsbu_ms2", files.spectra, files.fasta, tmp_path, {"linker": ["DSBU", "DSBU-d12"]})
    data = data_of(result)
    assert set(data["spectra"]["scans"]["link"]) == set(range(len(result.crosslinks)))
    assert {"DSBU Bu", "DSBU-d12 Bu"} <= {kind["carries"] for kind in data["spectra"]["kinds"]}
    loops = result.loop_links.filter(pl.col("confidence") != "low", proteins="SIM0001")
    with opened(browser, result) as page:
        expect(page.locator("#summary .facts")).to_contain_text("DSBU, DSBU-d12")
        page.locator("#confidence").select_option("medium")
        page.locator("#protein-filter").fill("contaminant")
        expect(page.locator("#link-map .name").first).to_have_text("CON__2")
        page.locator("#protein-filter").fill("abcd")
        titles = page.locator("#link-map .arc.loop title").all_text_contents()
        drawn = {tuple(map(int, re.findall(r" [A-Z](\d+)", title))) for title in titles}
        assert drawn == set(loops.select(pl.col("^protein_link_.$").cast(pl.Int64)).rows()) != set()
