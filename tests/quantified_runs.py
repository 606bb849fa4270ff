"""Quantifying simulated and real experiments, and comparing the result with what is known."""

import numpy as np
import polars as pl

from annika.chemistry.masses import ISOTOPE_STEP, PROTON
from annika.quantification.surveys import by_voltage
from annika.quantification.tracing import Tracer
from annika.spectra.formats import read_scans
from tests.small_runs import run_with

SILAC = {"database.labels": {"heavy": ["+8.014199 (K)", "+10.008269 (R)"]}}
TMT = {"database.fixed_modifications": ["Carbamidomethyl (C)", "TMT6plex (K)", "TMT6plex (N-term)"]}


def quantify(workflow, runs, fasta, design, out, overrides=None, nodes=None, threads=None, **params):
    """A shipped workflow with the quantifier, and these nodes, in place of its exporters."""
    params = {"design": str(design), **params}
    quantifier = {"type": "quantifier", "inputs": {"results": "validator"}, "params": params}
    return run_with(
        {"quantifier": quantifier} | (nodes or {}), workflow, runs, fasta, out, overrides, threads
    )


def read(path):
    names = ("proteins", "protein_link", "protein_link_a", "protein_link_b", "channel")
    header = pl.read_csv(path, n_rows=0).columns
    return pl.read_csv(
        path, schema_overrides={n: pl.String for n in names if n in header}, infer_schema_length=None
    )


def with_truth(table, ratios):
    """The rows of crosslinks that the sample holds, each with its `true` log2 ratio: -inf if it is gone."""
    ends = [pl.format("{}_{}", f"proteins_{side}", f"protein_link_{side}") for side in "ab"]
    link = pl.concat_list(ends).list.sort().list.join("-")
    known = (
        read(ratios).filter(kind="crosslink").select(link=link, true=pl.col("log2_ratio").cast(pl.Float64))
    )
    return table.with_columns(link=link).join(known, on="link", maintain_order="left")


def assessed(out, ratios):
    """The figures of a comparison of two conditions."""
    true, called = pl.col("true"), pl.col("adjusted_p_value").fill_null(1) <= 0.05
    values = with_truth(read(out / "quantities.csv"), ratios)
    values = values.with_columns(lacks=true.is_infinite() & (pl.col("condition") != "control"))
    changes = with_truth(read(out / "changes.csv"), ratios).filter(true.is_finite())
    changes = changes.with_columns(
        pl.col("adjusted_p_value").cast(pl.Float64), error=pl.col("log2_ratio") - true
    )
    calls, large = changes.filter(called), changes.filter(true.abs() >= 2)
    transfers = values.filter(source="transferred")
    return {
        "links": len(changes),
        "present": values.filter(~pl.col("lacks"))["intensity"].is_not_null().mean(),
        "error": changes["error"].abs().median(),
        "errors": dict(changes.group_by("true").agg(pl.col("error").abs().median()).sort("true").iter_rows()),
        "large": len(large),
        "large_called": len(large.filter(called)),
        "calls": len(calls),
        "false_calls": len(calls.filter(true == 0)),
        "lacking": values["lacks"].sum(),
        "invented": values.filter("lacks")["intensity"].count(),
        "transfers": len(transfers),
        "false_transfers": transfers["lacks"].sum(),
    }


def against_flashlfq(folder, out):
    """How many peaks both found from an MS2 scan, and how our log areas and heights correlate with it."""
    design = out / "bsa.csv"
    out.mkdir(parents=True, exist_ok=True)
    design.write_text("file,sample,condition\n" + "".join(f"BSA{n},BSA{n},day {n}\n" for n in "123"))
    quantify("dss", folder / "*.mzML.gz", folder / "bsa.fasta", design, out, {"ms2_tolerance": "0.4 Da"})
    ours = read(out / "ion_quantities.csv").filter(kind="linear", source="identified")
    theirs = pl.read_csv(folder / "flashlfq.tsv", separator="\t").filter(
        pl.col("intensity") > 0, found_by="MSMS"
    )
    # Its intensity is the height of one charge.
    theirs = theirs.sort("intensity").unique(["run", "modified"], keep="last")
    theirs = theirs.select(sample="run", form="modified", charge="apex_charge", theirs="intensity")
    both = ours.join(theirs, on=["sample", "form", "charge"])
    return len(both), *np.corrcoef(np.log(both.select("theirs", "intensity", "height").to_numpy()).T)[0, 1:]


def _summed_peaks(surveys, mz, charge, seconds):
    """The file's peaks on five isotopes within 25 s, with no model: their sum, and their mean time."""
    near = [scan for scan in surveys if abs(60 * scan.rt_minutes - seconds) < 25]
    isotopes = mz + np.arange(5)[:, None] * ISOTOPE_STEP / charge
    sums = [float(scan.intensity @ (np.abs(scan.mz / isotopes - 1) < 1e-5).any(axis=0)) for scan in near]
    times = [60 * scan.rt_minutes for scan in near]
    return (sum(sums), float(np.average(times, weights=sums))) if any(sums) else (None, None)


def against_openms_pairs(folder):
    """OpenMS's DSS-d0/d12 pairs, each form traced where OpenMS found it.

    `ours`, `theirs` and `summed` (from the raw peaks) are log2 of heavy over light. `their_lead` and `lead`
    are the seconds by which the heavy form elutes first, by OpenMS and by the raw peaks.
    """
    pairs = pl.read_csv(folder / "pairs.tsv", separator="\t").with_row_index("pair")
    shift = (pl.col("heavy_mz") - pl.col("light_mz")) * pl.col("charge")
    pairs = pairs.filter((shift - 12.075321).abs() < 5e-6 * pl.col("light_mz") * pl.col("charge"))
    surveys = [scan for scan in read_scans(folder / "spectra.mzML.gz") if scan.level == 1]
    tracer = Tracer(by_voltage(surveys), 0, 10)
    for form in ("light", "heavy"):
        targets = pairs.select(
            *("pair", "charge"),
            mass=(pl.col(f"{form}_mz") - PROTON) * pl.col("charge"),
            minutes=pl.col(f"{form}_rt_seconds") / 60,
            **{"sulphur": 1, "below": np.inf, "above": np.inf},
            **dict.fromkeys(("ion_mobility", "compensation_voltage"), pl.lit(None, pl.Float64)),
        )
        areas = tracer.peaks(targets, 0.1, 0.3).group_by("pair").agg(pl.col("intensity").max().alias(form))
        raw = [
            _summed_peaks(surveys, *row) for row in pairs[f"{form}_mz", "charge", f"{form}_rt_seconds"].rows()
        ]
        schema = {f"{form}_sum": pl.Float64, f"{form}_time": pl.Float64}
        pairs = pairs.hstack(pl.DataFrame(raw, schema, orient="row")).join(areas, on="pair", how="left")

    def ratio(suffix):
        return (pl.col(f"heavy{suffix}") / pl.col(f"light{suffix}")).log(2)

    return pairs.select(
        ours=ratio(""),
        theirs=ratio("_intensity"),
        summed=ratio("_sum"),
        their_lead=pl.col("light_rt_seconds") - pl.col("heavy_rt_seconds"),
        lead=pl.col("light_time") - pl.col("heavy_time"),
        their_heavy_is_late=pl.col("heavy_rt_seconds") - pl.col("heavy_time"),
    )


def linked_d12_pair(folder, out):
    """The ions of the one link that the search finds in that file: light and heavy side by side."""
    design = out / "d12.csv"
    design.write_text("file,channel,sample,condition\nspectra,DSS,d0,light\nspectra,DSS-d12,d12,heavy\n")
    overrides = {"ms2_tolerance": "0.3 Da", "linker": ["DSS", "DSS-d12"]}
    spectra = folder / "spectra.mzML.gz"
    quantify("dss", spectra, folder / "proteins.fasta", design, out, overrides, confidence="medium")
    ions = read(out / "ion_quantities.csv").filter(kind="crosslink")
    surveys = [scan for scan in read_scans(spectra) if scan.level == 1]
    places = ions.select("mz", "charge", 60 * pl.col("apex_minutes")).rows()
    ions = ions.with_columns(summed=pl.Series([_summed_peaks(surveys, *place)[0] for place in places]))
    return ions.filter(sample="d0").join(ions.filter(sample="d12"), on=["form", "charge"], suffix="_heavy")
