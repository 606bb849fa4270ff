"""Quantifying simulated and real experiments, and comparing the result with what is known."""

import numpy as np
import polars as pl

from annika.chemistry.masses import PROTON
from annika.chemistry.proforma import ModifiedPeptide
from annika.quantification.surveys import by_voltage
from annika.quantification.tracing import Tracer
from annika.spectra.source import SpectrumSource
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
        "transfers": len(transfers),
        "false_transfers": transfers["lacks"].sum(),
    }


def against_flashlfq(folder, out):
    """Of the peptides that both identified in a run, our log intensities and FlashLFQ's highest."""
    design = out / "bsa.csv"
    out.mkdir(parents=True, exist_ok=True)
    design.write_text("file,sample,condition\n" + "".join(f"BSA{n},BSA{n},day {n}\n" for n in "123"))
    quantify("dss", folder / "*.mzML.gz", folder / "bsa.fasta", design, out, {"ms2_tolerance": "0.4 Da"})
    ours = read(out / "ion_quantities.csv").filter(kind="linear", source="identified")
    spelled = pl.col("modified").map_elements(lambda text: str(ModifiedPeptide.parse(text)), pl.String)
    theirs = pl.read_csv(folder / "flashlfq.tsv", separator="\t").filter(
        pl.col("intensity") > 0, found_by="MSMS"
    )
    theirs = theirs.group_by(sample="run", form=spelled).agg(theirs=pl.col("intensity").max())
    both = ours.group_by("sample", "form").agg(pl.col("intensity").sum()).join(theirs, on=["sample", "form"])
    return np.log2(both.select("intensity", "theirs").to_numpy()).T


def against_openms_pairs(folder, out):
    """Each pair that both have: its form, and the log2 of heavy over light by us and by OpenMS."""
    design = out / "d12.csv"
    out.mkdir(parents=True, exist_ok=True)
    design.write_text("file,channel,sample,condition\nspectra,DSS,d0,light\nspectra,DSS-d12,d12,heavy\n")
    overrides = {"ms2_tolerance": "0.3 Da", "linker": ["DSS", "DSS-d12"]}
    quantify("dss", folder / "spectra.mzML.gz", folder / "proteins.fasta", design, out, overrides)
    ions = read(out / "ion_quantities.csv")
    ours = ions.filter(sample="d0").join(ions.filter(sample="d12"), on=["form", "charge"], suffix="_heavy")
    both = ours.join(pl.read_csv(folder / "pairs.tsv", separator="\t"), on="charge").filter(
        (pl.col("mz") / pl.col("light_mz") - 1).abs() < 1e-5,
        (60 * pl.col("apex_minutes") - pl.col("light_rt_seconds")).abs() < 30,
    )
    ratios = (
        pl.col("intensity_heavy") / pl.col("intensity"),
        pl.col("heavy_intensity") / pl.col("light_intensity"),
    )
    return both.select("form", ours=ratios[0].log(2), theirs=ratios[1].log(2))


def traced_openms_pairs(folder):
    """OpenMS's unidentified pairs, traced where it found each form: log2 of heavy over light, by both."""
    pairs = pl.read_csv(folder / "pairs.tsv", separator="\t").with_row_index("pair")
    shift = (pl.col("heavy_mz") - pl.col("light_mz")) * pl.col("charge")
    pairs = pairs.filter((shift - 12.075321).abs() < 5e-6 * pl.col("light_mz") * pl.col("charge"))
    source = SpectrumSource.of([folder / "spectra.mzML.gz"])
    tracer = Tracer(by_voltage(source.scans("spectra.mzML.gz", 1)), 0, 10)
    for form in ("light", "heavy"):
        targets = pairs.select(
            *("pair", "charge"),
            mass=(pl.col(f"{form}_mz") - PROTON) * pl.col("charge"),
            minutes=pl.col(f"{form}_rt_seconds") / 60,
            **{"sulphur": 1, "below": np.inf, "above": np.inf},
            **dict.fromkeys(("ion_mobility", "compensation_voltage"), pl.lit(None, pl.Float64)),
        )
        peaks = tracer.peaks(targets, 0, 0.3).group_by("pair").agg(pl.col("intensity").max().alias(form))
        pairs = pairs.join(peaks, on="pair")
    ratio = pl.col("heavy_intensity") / pl.col("light_intensity")
    return pairs.select(
        ours=(pl.col("heavy") / pl.col("light")).log(2),
        theirs=ratio.log(2),
        lead=pl.col("light_rt_seconds") - pl.col("heavy_rt_seconds"),
    )
