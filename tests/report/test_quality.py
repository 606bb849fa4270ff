"""Quality by file and mass shifts, in Chromium."""

from dataclasses import replace

import polars as pl
from playwright.sync_api import expect

from annika.quality.table import QUALITY_SCHEMA
from annika.results.schema import PSM_SCHEMA, conform
from annika.search.variants.discovery import MASS_SHIFT_SCHEMA
from tests.report.large import large_results
from tests.report.pages import MARKUP, opened, saved_figure, write_report


def test_the_file_table_has_the_values_of_quality_csv(browser, searched):
    (file,) = pl.read_csv(searched.out / "quality.csv").iter_rows(named=True)
    with opened(browser, searched.out) as page:
        shown = dict(
            zip(
                *(page.locator(f"#file-table {tag}").all_text_contents() for tag in ("th", "td")),
                strict=False,
            )
        )
        assert (shown["Spectra"], shown["Cross-linked spectra"]) == ("250", str(file["crosslinks"]))
        assert shown["Identified"] == f"{file['identified_share']:.0%}"
        expect(page.locator("#error-over-time .canvas .trace")).to_have_count(1)


def test_a_diagnosed_file_stands_out_and_mass_shifts_are_named(browser, tmp_path):
    files = [{"spectrum_file": "run.mgf"}, {"spectrum_file": MARKUP, "diagnosis": "Use more linker."}]
    results = replace(
        large_results(8, 8), quality=conform(pl.DataFrame(files), QUALITY_SCHEMA), psms=PSM_SCHEMA.to_frame()
    )
    shifts = pl.DataFrame(
        [(14.01565, "Methyl", "E;D", 30, True), (-17.0265, None, "N-term", 9, False)],
        ["mass", "name", "residues", "spectra", "searched"],
        orient="row",
    ).with_columns(molecules=5, share=0.1, labile=False)
    shifts = conform(shifts, MASS_SHIFT_SCHEMA)
    with opened(browser, write_report(tmp_path, results, mass_shifts=shifts)) as page:
        expect(page.locator("#file-table .warning")).to_have_text(f"{MARKUP}Use more linker.")
        assert page.locator("#mass-shifts .canvas .bar title").all_text_contents() == [
            "searched at 14.0157: 30",
            "not searched at -17.0265: 9",
        ]
        assert {"Methyl", "-17.026", "searched", "not searched"} <= set(saved_figure(page, "mass-shifts")[1])
        expect(page.locator("#shift-table tbody tr").first).to_contain_text("E, D")
