"""The spectrum viewer, in Chromium."""

import re
from base64 import b64decode

import pytest
from playwright.sync_api import expect

from annika.report import embedding, links
from annika.report.store import unpacked
from annika.simulation import Settings, simulate
from tests.report.large import write_large_report
from tests.report.pages import document, embedded, link_name, listed, opened, reported, saved_figure, settled


@pytest.fixture
def page(browser, searched):
    with opened(browser, searched.out) as page:
        yield page


def test_the_keyboard_steps_through_every_spectrum_of_a_link_with_the_ions_of_its_score(page, searched):
    link = searched.crosslinks.filter(confidence="high", site="exact").sort("csm_count").row(-1, named=True)
    csms = searched.csms.filter(crosslink_id=link["crosslink_id"]).sort("score", descending=True)
    assert len(csms) > 2
    page.fill("#filter-text", link_name(link))
    page.locator("#link-table").press("Enter")
    expect(page.locator("#spectrum .canvas")).to_be_focused()
    for csm in csms.iter_rows(named=True):
        expect(page.locator("#spectrum figcaption")).to_contain_text(csm["spectrum_id"])
        in_step = (csm["proteins_a"], csm["protein_link_a"]) == (link["proteins_a"], link["protein_link_a"])
        for side, name in enumerate("ab" if in_step else "ba"):
            sequence = page.locator(f".sequences .side-{side}")
            letters = sequence.locator(".residue")
            assert "".join(letters.all_text_contents()) == csm[f"peptide_{name}"]
            expect(letters.nth(csm[f"link_{name}"] - 1)).to_have_class(re.compile("site"))
            expect(sequence.locator(".cleavage")).to_have_count(csm[f"matched_ions_{name}"])
            assert page.locator(f"#spectrum .matched.side-{side}").count() >= csm[f"matched_ions_{name}"]
        page.keyboard.press("]")
    page.click("#filter-clear")
    before = page.text_content("#link-name")
    page.locator("#spectrum .canvas").press("ArrowDown")
    expect(page.locator("#link-name")).not_to_have_text(before)


def test_a_spectrum_is_zoomed_and_read_by_pointer_and_keyboard(page, searched):
    (scan,) = document(searched.out, "spectrum/0")
    figure, peaks, reading = (page.locator(f"#spectrum .{name}") for name in ("canvas", "matched", "reading"))
    everything = peaks.count()
    figure.drag_to(figure, source_position={"x": 300, "y": 300}, target_position={"x": 600, "y": 300})
    settled(page)
    assert 0 < peaks.count() < everything
    figure.press("0")
    expect(peaks).to_have_count(everything)

    figure.press("ArrowRight")
    figure.press("+")
    expect(peaks).not_to_have_count(everything)
    for _ in range(everything):
        page.keyboard.press("ArrowLeft")
    ion = {name: values[0] for name, values in scan["ions"].items()}
    expect(reading).to_have_text(
        re.compile(rf"m/z {scan['mz'][ion['peak']]:.4f}, .* {ion['error_ppm']:+.1f} ppm".replace("+", r"\+"))
    )

    figure.dblclick()
    settled(page)
    lines = page.locator("#spectrum .matched .ion-peak").all()
    top = max((line.bounding_box() for line in lines), key=lambda box: box["height"])
    page.mouse.move(top["x"] + top["width"] / 2, top["y"] + top["height"] / 2)
    expect(reading).to_contain_text(", 100% of the highest peak")
    page.get_by_text("Matched peaks", exact=True).click()
    expect(page.locator("#peak-table tbody tr")).to_have_count(len(scan["ions"]["peak"]))


def test_in_a_small_window_a_click_brings_the_spectrum_into_view_with_legible_labels(page):
    page.set_viewport_size({"width": 700, "height": 650})
    page.locator("#link-table tbody tr").nth(1).click()
    expect(page.locator("#spectrum .canvas")).to_be_in_viewport(ratio=0.99)
    upright = page.locator("#spectrum .matched text").first.bounding_box()
    assert upright["width"] >= 12
    page.set_viewport_size({"width": 400, "height": 800})
    expect(page.locator("html")).to_have_js_property("scrollWidth", 400)


def test_every_figure_is_saved_as_svg_with_its_text_title_key_and_colours(page):
    names = page.eval_on_selector_all("figure:not(.blank)", "figures => figures.map(({ id }) => id)")
    assert {"spectrum", "link-map", "network-view", "charges", "yield-CSMs"} <= set(names)
    for name in names:
        root, texts = saved_figure(page, name)
        key = page.locator(f"#{name} .key > span").all_text_contents()
        assert key and set(key) <= set(texts), name
        assert page.text_content(f"#{name} h4") in " ".join(texts), name
        assert not root.xpath("//*[@class or @style or contains(@fill, 'var') or contains(@stroke, 'var')]")
        if name == "spectrum":
            assert min(float(text.get("font-size")) for text in root.iter("{*}text")) >= 10
            assert set(page.locator("#spectrum .matched text").all_text_contents()) <= set(texts)
            colours = {line.get("stroke") for line in root.iter("{*}line")}
            assert {"rgb(23, 99, 166)", "rgb(196, 73, 10)"} <= colours
        page.wait_for_timeout(100)  # Chromium drops downloads beyond ten a second


def test_ms3_scans_stand_beside_their_ms2_scan(browser, tmp_path):
    files = simulate(
        Settings(spectra=60, proteins=3, crosslink_share=0.8, acquisition="ms3_ion_trap"), tmp_path
    )
    result = reported("dsso_ms2_ms3", files.spectra, files.fasta, tmp_path)
    best = result.crosslinks.row(0, named=True)
    csm = result.csms.filter(spectrum_index=best["spectrum_index"]).row(0, named=True)
    with opened(browser, result.out) as page:
        numbers = [int(text.split()[-1]) for text in page.locator(".spectrum h4").all_text_contents()]
        assert sorted(numbers) == [csm["scan"], *map(int, csm["ms3_scans"].split(";"))]
        assert page.locator("#spectrum .doublet").count()
        of_beta = page.locator(".spectrum", has_text="MS3 of β").first
        assert of_beta.locator(".matched.side-1").count() > 3
        expect(of_beta.locator(".matched.side-0")).to_have_count(0)


def test_a_15n_run_of_a_linker_that_does_not_cleave(browser, tmp_path):
    files = simulate(Settings(spectra=80, proteins=1, linker="DSS", homodimer=True), tmp_path)
    result = reported("dss_15n", files.spectra, files.fasta, tmp_path)
    mixed = result.crosslinks.filter(confidence="high", site="exact", heavy_a=True, heavy_b=False)
    with opened(browser, result.out) as page:
        expect(page.locator("#quality")).to_contain_text("DSS does not cleave")
        page.fill("#filter-text", link_name(mixed.row(0, named=True)))
        expect(page.locator(".sequences")).to_contain_text("¹⁵N")
        assert page.locator(".matched").count()
        expect(page.locator("#spectrum path.stub")).to_have_count(0)


def test_what_exceeds_the_pages_limits_is_left_out_and_named(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(links, "LINKS_PER_PAGE", 30)
    monkeypatch.setattr(embedding, "MAX_BYTES", 40_000)
    documents = embedded(write_large_report(tmp_path, links=40, csms=120))
    bodies = {name: b64decode(text) for name, text in documents.items() if isinstance(text, str)}
    assert 35_000 < sum(map(len, bodies.values())) <= 40_000
    (whole,), (thinned,) = document(tmp_path, "spectrum/0"), unpacked(bodies["spectrum/0"])
    assert len(thinned["mz"]) == len(whole["ions"]["peak"]) + embedding.UNMATCHED_PEAKS
    assert [thinned["mz"][at] for at in thinned["ions"]["peak"]] == [
        whole["mz"][at] for at in whole["ions"]["peak"]
    ]
    assert len(document(tmp_path, "links/1")["crosslink_id"]) == 10  # the store has them all

    spectra = sum(name.startswith("spectrum/") for name in bodies)
    with opened(browser, tmp_path) as page:
        for words in ("the 30 surest crosslinks of 40", f"{spectra} of the 120 spectra", "50 highest others"):
            expect(page.locator("#summary")).to_contain_text(words)
        assert listed(page) == 30
        expect(page.locator("#spectrum")).to_contain_text("Left out: 190 low, unmatched peaks")
        page.get_by_role("button", name="Score").click()
        page.get_by_role("button", name="Score").click()
        expect(page.locator("#viewer")).to_contain_text("does not hold this spectrum")
