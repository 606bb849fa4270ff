"""The quantifier's files, and what it says of its result."""

import polars as pl
import polars.selectors as cs

from annika.chemistry.masses import PROTON
from annika.notes import Notes
from annika.quantification.comparison import Quantified

PREFIXES = {"crosslink": "", "mono": "mono_link_", "linear": "protein_"}
IONS_FILE, MSSTATS_FILE, REPORTERS_FILE = "ion_quantities.csv", "msstats.csv", "reporters.csv"
FILES = [
    *(f"{prefix}{name}.csv" for prefix in PREFIXES.values() for name in ("quantities", "changes")),
    *(IONS_FILE, MSSTATS_FILE),
]
SIGNIFICANT = 0.05
DIGITS = 9
_ION_COLUMNS = [
    *("kind", "name", "form", "charge", "mz", "compensation_voltage", "ion_mobility"),
    *("spectrum_file", "channel", "sample", "condition", "intensity", "source"),
]
_PEAK_COLUMNS = {
    **{f"{name}_minutes": name for name in ("apex", "start", "end")},
    **{name: name for name in ("height", "error_ppm", "cosine", "transfer_q_value")},
}


def tables(result: Quantified) -> dict[str, pl.DataFrame]:
    """By file name."""
    written = {}
    for kind, own in result.compared.items():
        written[f"{PREFIXES[kind]}quantities.csv"] = own.named(own.quantities)
        written[f"{PREFIXES[kind]}changes.csv"] = own.named(own.changes)
    ions = result.ions.join(result.names, on=["kind", "analyte"], how="left", maintain_order="left")
    ions = ions.with_columns(mz=pl.col("mass") / pl.col("charge") + PROTON)
    peaks = {title: name for title, name in _PEAK_COLUMNS.items() if name in ions.columns}
    written[IONS_FILE] = ions.select(_ION_COLUMNS, **peaks)
    written[MSSTATS_FILE] = _msstats(ions.drop_nulls("name"), result)
    return {name: table.with_columns(cs.float().round_sig_figs(DIGITS)) for name, table in written.items()}


def _msstats(ions: pl.DataFrame, result: Quantified) -> pl.DataFrame:
    """The input of MSstats, or for reporters of MSstatsTMT. A link stands where they expect a protein."""
    is_tagged = result.channels.kind == "reporter"
    rows = result.design.rows.join(
        result.design.samples.drop("condition"), on="sample", maintain_order="left"
    )
    file = pl.col("spectrum_file")
    if is_tagged:  # files that hold the same samples are one mixture, even where a sample joins several
        rows = rows.with_columns(mixture=pl.col("sample").sort().str.join("\t").over(file))
    whole = "mixture" if is_tagged else "sample"
    rows = rows.with_columns(Fraction=pl.coalesce("fraction", file.rank("dense").over(whole))).select(
        *("spectrum_file", "channel", "Fraction"),
        Mixture=pl.col("mixture").rank("dense"),
        TechRepMixture=file.rank("dense").over(whole, "Fraction"),
    )
    ions = ions.join(rows, on=["spectrum_file", "channel"], nulls_equal=True, maintain_order="left")
    # MSstats knows an ion by its sequence and charge alone.
    sequence = pl.concat_str(
        "form",
        pl.col("compensation_voltage"),
        pl.col("ion_mobility").round(3),
        separator="@",
        ignore_nulls=True,
    )
    names = {"ProteinName": pl.col("name"), "PeptideSequence": sequence}
    sample = {"Condition": pl.col("condition"), "BioReplicate": pl.col("sample")}
    if is_tagged:
        return ions.select(
            **names,
            Charge="charge",
            PSM=pl.format("{}_{}", sequence, "charge"),
            Channel="channel",
            **sample,
            Run=file,
            **{name: name for name in ("Mixture", "TechRepMixture", "Fraction")},
            Intensity="intensity",
        )
    return ions.select(
        **names,
        PrecursorCharge="charge",
        FragmentIon=pl.lit("NA"),
        ProductCharge=0,
        IsotopeLabelType=pl.lit("L"),
        **sample,
        Run=pl.concat_str(file, "channel", separator=" ", ignore_nulls=True),
        Intensity="intensity",
        **({"Fraction": "Fraction"} if rows["Fraction"].n_unique() > 1 else {}),
    )


def report_findings(result: Quantified, notes: Notes) -> None:
    if result.loadings:
        listed = ", ".join(f"{name} {log:+z.2f}" for name, log in result.loadings.items())
        notes.remark(f"These loadings were taken out, in log2: {listed}.")
    links = result.compared["crosslink"]
    seen = links.quantities.drop_nulls("intensity")
    notes.count("crosslinks quantified", seen["analyte"].n_unique())
    notes.count("crosslink values", len(seen))
    notes.count("crosslink values not seen", len(links.quantities) - len(seen))
    if len(seen) and (
        empty := [name for name in result.design.samples["sample"] if name not in seen["sample"]]
    ):
        notes.warn(f"No crosslink was seen in {', '.join(empty)}.")
    for (condition,), own in links.changes.group_by("condition", maintain_order=True):
        changed = len(own.filter(pl.col("adjusted_p_value") <= SIGNIFICANT))
        alone = len(own.filter(pl.col("seen_in").str.ends_with("only")))
        notes.remark(
            f"{condition}: {own['log2_ratio'].count():,} crosslinks have a ratio, {changed:,} of them with "
            f"an adjusted p-value of {SIGNIFICANT} or less. {alone:,} more were seen on one side only."
        )
