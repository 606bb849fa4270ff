"""The numbers behind the quality charts. assets/drawing/chart.js draws them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from annika.calibration.curves import spread
from annika.calibration.table import KINDS
from annika.chemistry.linkers import Linker
from annika.confidence.fdr import PAIR_DECOYS
from annika.report.summary import LINK_TYPES
from annika.results.schema import IS_DECOY, SIDES, Results, at_least

BINS = 40
SHOWN_PERCENT = 99  # of the survey's errors
YIELD_STEPS = 400
MIN_YIELD_FDR = 0.1  # the yield is drawn at least this far
DECOY_CLASSES = {"target": "Target", "decoy": "TD", "double-decoy": "DD"}
DOUBLET_PEAKS = 2  # one whole peptide with two different stubs
ERROR_AXIS = "Observed - calculated (ppm)"

Plot = dict[str, Any]


class Chart(NamedTuple):
    id: str
    title: str
    caption: str  # where there is no plot, it says why
    plot: Plot | None = None


def quality_charts(
    results: Results, limits: dict[str, float], linkers: Sequence[Linker]
) -> dict[str, list[Chart]]:
    """Rows of charts, by heading. With no match at all there are none."""
    csms = results.without_evidence().csms.drop_nulls("q_value")
    if csms.is_empty():
        return {}
    rows = {
        f"{name[0].upper()}{name[1:]}: targets against decoys": [
            *(_scores(name, kind, table.filter(link_type=kind)) for kind in LINK_TYPES),
            _yield(name, table, limits),
        ]
        for name, table in (("CSMs", csms), ("crosslinks", results.crosslinks))
    }
    accepted = results.accepted("medium").csms
    if not accepted.is_empty():
        rows["The CSMs of high and medium confidence"] = [
            _errors("precursor-error", "Precursor mass error", accepted["precursor_error_ppm"]),
            _errors("fragment-error", "Mean fragment mass error", accepted["fragment_error_ppm"]),
            _charges(accepted["charge"]),
            _doublets(accepted, linkers),
        ]
    return rows


def calibration_charts(calibration: pl.DataFrame | None) -> dict[str, list[Chart]]:
    """A row like those of `quality_charts`, if the calibrator has measured anything."""
    if calibration is None or calibration["precursor_before"].is_null().all():
        return {}
    heading = f"Calibration: {calibration['applied'].sum():,} of {len(calibration):,} files were corrected"
    return {heading: [_before_and_after(kind, calibration) for kind in KINDS.values()]}


def _before_and_after(kind: str, calibration: pl.DataFrame) -> Chart:
    name, title = f"calibration-{kind}", f"{kind.title()} errors of the survey's matches"
    errors = {
        when: calibration[f"{kind}_{when}"].explode().drop_nulls().cast(pl.Float64)
        for when in ("before", "after")
    }
    both = pl.concat(errors.values())
    if both.is_empty():
        return Chart(name, title, "There are too few.")
    # A few chance matches lie far out in the survey's wide window, and would squeeze the rest.
    reach = float(np.percentile(both.abs(), SHOWN_PERCENT)) or 1.0
    edges, centres = _bins(pl.Series([-reach, reach]))
    series = [
        series_of(when, colour, np.histogram(errors[when], edges)[0])
        for when, colour in (("before", "decoy"), ("after", "target"))
    ]
    caption = "; ".join(
        f"{when}, median {np.median(values):+z.1f} ppm and spread {spread(values.to_numpy()):.1f}"
        for when, values in errors.items()
    )
    plot = plot_of("histogram", ERROR_AXIS, f"{kind.title()}s", centres, series)
    return Chart(name, title, f"{caption.capitalize()}.", plot)


def plot_of(kind: str, x_title: str, y_title: str, x: Any, series: list[Plot], marks: Any = ()) -> Plot:
    """`kind` is histogram, bars, sticks, steps or lines. `marks` are the (label, x) of upright lines."""
    return {
        "kind": kind,
        "x_title": x_title,
        "y_title": y_title,
        "x": x,
        "series": series,
        "marks": list(marks),
    }


def series_of(name: str, colour: str, y: Any) -> Plot:
    return {"name": name, "colour": colour, "y": np.asarray(y).tolist()}


def _bins(values: pl.Series) -> tuple[Any, list[float]]:
    """Edges and centres."""
    edges = np.histogram_bin_edges(values.cast(pl.Float64).to_numpy(), BINS)
    return edges, ((edges[1:] + edges[:-1]) / 2).tolist()


def _scores(level: str, kind: str, table: pl.DataFrame) -> Chart:
    name, title = f"scores-{kind}-{level}", f"Scores of {kind} {level}"
    table = table.select("score", "confidence", decoys=PAIR_DECOYS).filter(pl.col("score").is_finite())
    if table.is_empty():
        return Chart(name, title, f"There are no {kind} {level}.")
    edges, centres = _bins(table["score"])
    series = [
        series_of(label, colour, np.histogram(table.filter(decoys=decoys)["score"], edges)[0])
        for decoys, (colour, label) in enumerate(DECOY_CLASSES.items())
    ]
    cut_offs = table.filter(at_least("medium"), decoys=0).group_by("confidence").agg(pl.col("score").min())
    plot = plot_of("histogram", "Score", "Count", centres, series, cut_offs.sort("confidence").rows())
    return Chart(name, title, "TD, DD: one or both peptides are decoys. Few should pass a cut-off.", plot)


def _yield(level: str, table: pl.DataFrame, limits: dict[str, float]) -> Chart:
    targets = table.filter(~IS_DECOY, at_least("low")).select("link_type", "q_value")
    reach = max(MIN_YIELD_FDR, 2 * max(limits.values(), default=0))
    fdr = np.union1d(np.linspace(0, min(reach, 1), YIELD_STEPS + 1).round(6), list(limits.values()))
    series = [
        series_of(kind, kind, np.searchsorted(targets.filter(link_type=kind)["q_value"].sort(), fdr, "right"))
        for kind in LINK_TYPES
    ]
    marks = [(name, 100 * limit) for name, limit in limits.items()]
    plot = plot_of("steps", "FDR (%)", "Accepted targets", (100 * fdr).round(4).tolist(), series, marks)
    return Chart(f"yield-{level}", f"Yield of {level}", "How many targets each FDR accepts.", plot)


def _errors(name: str, title: str, errors: pl.Series) -> Chart:
    errors = errors.filter(errors.is_finite())
    if errors.is_empty():
        return Chart(name, title, "The input does not state it.")
    edges, centres = _bins(pl.concat([errors, -errors]))  # zero in the middle shows a drift at a glance
    low, median, high = np.percentile(errors, [5, 50, 95])
    series = [series_of("CSMs", "target", np.histogram(errors.cast(pl.Float64), edges)[0])]
    plot = plot_of("histogram", ERROR_AXIS, "CSMs", centres, series, [("median", median)])
    return Chart(name, title, f"Median {median:+z.1f} ppm; 90% lie from {low:+z.1f} to {high:+z.1f}.", plot)


def _charges(charges: pl.Series) -> Chart:
    counts = charges.drop_nulls().value_counts().sort("charge")
    if counts.is_empty():
        return Chart("charges", "Precursor charge", "The input does not state it.")
    labels = [f"{charge}+" for charge in counts["charge"]]
    plot = plot_of("bars", "Charge", "CSMs", labels, [series_of("CSMs", "target", counts["count"])])
    return Chart("charges", "Precursor charge", "Linked peptides mostly carry 3+ or more.", plot)


def _doublets(csms: pl.DataFrame, linkers: Sequence[Linker]) -> Chart:
    whole = [linker.name for linker in linkers if not linker.stubs]
    csms = csms.filter(~pl.col("linker").is_in(whole)) if whole else csms
    a, b = ((csms[f"stub_peaks_{side}"] >= DOUBLET_PEAKS).cast(pl.Int8) for side in SIDES)
    seen = (a + b).drop_nulls()
    if whole and len(whole) == len(linkers):
        verdict = "does not cleave, so it gives" if len(whole) == 1 else "do not cleave, so they give"
        return Chart("doublets", "Doublets", f"{' and '.join(whole)} {verdict} no doublets.")
    if not linkers and not seen.sum():
        return Chart("doublets", "Doublets", "The input states none.")
    counts = [int((seen == peptides).sum()) for peptides in (2, 1, 0)]
    labels = ["both", "one", "neither"]
    plot = plot_of("bars", "Peptides with a doublet", "CSMs", labels, [series_of("CSMs", "target", counts)])
    share = 1 - counts[-1] / max(len(seen), 1)
    return Chart("doublets", "Doublets", f"{share:.0%} show a whole peptide with two stubs.", plot)
