"""What the sample was like: each file's counts and diagnosis, its mass error over time, and mass shifts."""

from typing import Any

import polars as pl

from annika.quality.mass_errors import over_time
from annika.report.charts import ERROR_AXIS, Chart, plot_of, series_of
from annika.report.links import columns_of
from annika.results.schema import Results

SLICES = 20  # of a run
COLOURS = 6  # files that get a line colour of their own
NAMED_SHIFTS = 8  # the commonest


def sample_quality(results: Results, mass_shifts: pl.DataFrame | None) -> dict[str, Any]:
    """This part of the overview document. Each table is None where the run did not make it."""
    files = shifts = None
    if not results.quality.is_empty():
        files = {"table": columns_of(results.quality), "chart": _errors_over_time(results)._asdict()}
    if mass_shifts is not None and not mass_shifts.is_empty():
        table = mass_shifts.select("mass", "name", "residues", "spectra", "searched")
        shifts = {"table": columns_of(table), "chart": _shifts(table)._asdict()}
    return {"files": files, "mass_shifts": shifts}


def _errors_over_time(results: Results) -> Chart:
    name, title = "error-over-time", "Precursor error over each run, before calibration"
    errors = over_time(results, SLICES).filter(pl.col("stated_ppm").is_finite())
    if errors.is_empty():
        return Chart(name, title, "No spectrum was identified.")
    series = []
    # The files with a diagnosis are the first to get a colour.
    files = results.quality.sort(pl.col("diagnosis").is_null(), maintain_order=True)["spectrum_file"]
    for place, file in enumerate(files):
        own = dict(errors.filter(spectrum_file=file).select("slice", "stated_ppm").iter_rows())
        label, colour = (file, f"series-{place}") if place < COLOURS else ("other files", "unmatched")
        series.append(series_of(label, colour, [own.get(number) for number in range(SLICES)]))
    shares = [100 * (number + 0.5) / SLICES for number in range(SLICES)]
    plot = plot_of("lines", "From the first match to the last (%)", ERROR_AXIS, shares, series)
    return Chart(name, title, "The median of the accepted matches in each stretch.", plot)


def _shifts(shifts: pl.DataFrame) -> Chart:
    by_mass = shifts.sort("mass")
    series = [
        series_of(label, colour, by_mass["spectra"] * (by_mass["searched"] == searched))
        for label, colour, searched in (("searched", "target", True), ("not searched", "decoy", False))
    ]
    commonest = shifts.head(NAMED_SHIFTS).select("name", "mass").iter_rows()
    marks = [(name or f"{mass:+.3f}", mass) for name, mass in commonest]
    plot = plot_of("sticks", "Mass shift (Da)", "Spectra", by_mass["mass"].to_list(), series, marks)
    caption = "Masses that peptides carry beyond the settings' modifications. Drag to zoom in."
    return Chart("mass-shifts", "Unexpected modifications", caption, plot)
