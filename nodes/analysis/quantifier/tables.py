"""The quantifier's files, and what it says of its result."""

import polars as pl
import polars.selectors as cs

from annika.chemistry.masses import PROTON
from annika.notes import Notes
from annika.quantification.comparison import NOT_MEASURED, Quantified
from annika.quantification.samples import ASSAY
from annika.quantification.statistics import SIGNIFICANT

PREFIXES = {"crosslink": "", "mono": "mono_link_", "linear": "protein_"}
IONS_FILE, MSSTATS_FILE, REPORTERS_FILE = "ion_quantities.csv", "msstats.csv", "reporters.csv"
FILES = [
    *(f"{prefix}{name}.csv" for prefix in PREFIXES.values() for name in ("quantities", "changes")),
    *(IONS_FILE, MSSTATS_FILE),
]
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
    design, file = result.design, pl.col("spectrum_file")
    # Files that hold the same samples are one mixture, even where a sample joins several.
    rows = design.rows.with_columns(mixture=pl.col("sample").sort().str.join("\t").over(file)).select(
        *ASSAY,
        BioReplicate=pl.coalesce("pair", "sample"),  # MSstats pairs the samples that share this
        Fraction="fraction",
        Mixture=pl.col("mixture").rank("dense"),
        TechRepMixture=file.rank("dense").over("mixture", "fraction"),
    )
    ions = ions.join(rows, on=ASSAY, nulls_equal=True, maintain_order="left")
    # MSstats keeps each ion in one fraction only, so files that may be repeats must not be called fractions.
    fraction = {"Fraction": pl.col("Fraction")} if design.has("fraction") else {}
    # MSstats knows an ion by its sequence and charge alone.
    sequence = pl.concat_str(
        "form",
        pl.col("compensation_voltage"),
        pl.col("ion_mobility").round(3),
        separator="@",
        ignore_nulls=True,
    )
    names = {"ProteinName": pl.col("name"), "PeptideSequence": sequence}
    sample = {"Condition": pl.col("condition"), "BioReplicate": pl.col("BioReplicate")}
    if is_tagged:
        return ions.select(
            **names,
            Charge="charge",
            PSM=pl.format("{}_{}", sequence, "charge"),
            Channel="channel",
            **sample,
            Run=file,
            Mixture="Mixture",
            TechRepMixture="TechRepMixture",
            **fraction,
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
        **fraction,
    )


def report_findings(result: Quantified, notes: Notes) -> None:
    if result.loadings:
        listed = ", ".join(f"{name} {log:+z.2f}" for name, log in result.loadings.items())
        notes.remark(f"These loadings were taken out, in log2: {listed}.")
    links = result.compared["crosslink"]
    seen = links.quantities.drop_nulls("intensity")
    notes.count("crosslinks quantified", seen["analyte"].n_unique())
    notes.count("crosslink values", len(seen))
    unmeasured = len(links.quantities.filter(source=NOT_MEASURED))
    notes.count("crosslink values identified, not measured", unmeasured)
    notes.count("crosslink values not seen", len(links.quantities) - len(seen) - unmeasured)
    shown = set(links.quantities.drop_nulls("source")["sample"])
    if shown and (empty := [name for name in result.design.samples["sample"] if name not in shown]):
        notes.warn(f"No crosslink was seen in {', '.join(empty)}.")
    for condition, reference in result.comparisons:
        own = links.changes.filter(condition=condition, reference=reference)
        notes.remark(f"{condition} against {reference}: {_findings(own)}")


def _findings(changes: pl.DataFrame) -> str:
    def called(column: str) -> str:
        return f"{(changes[column] <= SIGNIFICANT).sum():,} of {changes[column].count():,}"

    sentences = []
    if changes["corrected_p_value"].count():
        sentences.append(f"{called('corrected_adjusted_p_value')} crosslinks changed beyond their proteins.")
    if changes["p_value"].count():
        sentences.append(
            f"{called('adjusted_p_value')} changed in amount, which may be their proteins' doing "
            f"(adjusted p-values of {SIGNIFICANT} or less)."
        )
    if uncorrected := changes["correction_note"].count():
        sentences.append(f"For {uncorrected:,} with a ratio, a protein could not be measured.")
    only, unsure = (
        changes["seen_in"].str.ends_with("only").sum(),
        (changes["seen_in"] == "inconclusive").sum(),
    )
    sentences.append(
        f"{only:,} crosslinks are in one condition only. {unsure:,} more were seen in one, but may have been "
        "missed in the other by chance."
    )
    return " ".join(sentences)
