"""quality.csv: a row of counts and shares for each spectrum file, and its diagnosis."""

import polars as pl

from annika.calibration.survey import ms2_scans
from annika.calibration.table import SCHEMA as CALIBRATION_SCHEMA
from annika.chemistry.linkers import SAME_MASS
from annika.chemistry.modifications import label_mass
from annika.notes import Notes
from annika.quality.diagnosis import diagnoses, warn_of
from annika.quality.mass_errors import over_time
from annika.quality.matches import accepted_spectra
from annika.results.schema import Results, conform
from annika.spectra.source import SpectrumSource

QUALITY_FILE = "quality.csv"
ALKYLATIONS = [times * label_mass("Carbamidomethyl") for times in (1, 2)]  # an amine can take two
KINDS = {
    "crosslinks": ["crosslink"],
    "mono_links": ["mono"],
    "loop_links": ["loop"],
    "single_peptides": ["linear", "dimer"],
}
CHARGES = {"charge_2_share": (1, 2), "charge_3_share": (3, 3), "charge_4_share": (4, 127)}  # from, to
ERROR_COLUMNS = [f"precursor_error_ppm_{number}" for number in range(1, 6)]  # for each fifth of the run
QUALITY_SCHEMA = pl.Schema(
    {
        "spectrum_file": pl.String,
        "spectra": pl.Int64,
        "identified": pl.Int64,
        "identified_share": pl.Float64,
        **dict.fromkeys(KINDS, pl.Int64),
        **dict.fromkeys(CHARGES, pl.Float64),
        "missed_cleavage_share": pl.Float64,
        "unspecific_cleavage_share": pl.Float64,
        "n_terminal_alkylation_share": pl.Float64,
        "fragment_coverage": pl.Float64,
        **dict.fromkeys(ERROR_COLUMNS, pl.Float64),
        "diagnosis": pl.String,
    }
)


def quality_table(
    results: Results, source: SpectrumSource | None, calibration: pl.DataFrame | None, notes: Notes
) -> pl.DataFrame:
    """The table, which has no rows without spectrum files. Each kind of diagnosis is also a warning."""
    if source is None:
        return QUALITY_SCHEMA.to_frame()
    if calibration is None:  # without a calibrator's survey, what only it measures stays empty
        outlines = [
            {
                "spectrum_file": name,
                "spectra": ms2_scans(source, name),
                "has_ms3": source.outline(name).levels[3] > 0,
            }
            for name in source.files
        ]
        calibration = conform(pl.DataFrame(outlines), CALIBRATION_SCHEMA)
    errors = (
        over_time(results, len(ERROR_COLUMNS))
        .group_by("spectrum_file")
        .agg(
            pl.col("stated_ppm").filter(slice=number).first().alias(name)
            for number, name in enumerate(ERROR_COLUMNS)
        )
    )
    files = (
        calibration.join(_of_matches(results), on="spectrum_file", how="left", maintain_order="left")
        .join(errors, on="spectrum_file", how="left", maintain_order="left")
        .with_columns(pl.col("identified", *KINDS).fill_null(0))
        .with_columns(
            (pl.col("identified") / pl.col("spectra")).fill_nan(None).alias("identified_share"),
            *(
                pl.col("charges").list.eval(pl.element().is_between(*charges)).list.mean().alias(name)
                for name, charges in CHARGES.items()
            ),
        )
    )
    rows = files.to_dicts()
    found = [diagnoses(row, [other for other in rows if other is not row]) for row in rows]
    warn_of(dict(zip(files["spectrum_file"], found, strict=True)), notes)
    texts = pl.Series([" ".join(of_file.values()) or None for of_file in found], dtype=pl.String)
    return conform(files.with_columns(diagnosis=texts), QUALITY_SCHEMA).with_columns(
        pl.col(pl.Float64).round(3)
    )


def _of_matches(results: Results) -> pl.DataFrame:
    spectra = accepted_spectra(results)
    # ProForma writes what sits on the N-terminus first, as in [Carbamidomethyl]-PEPTIDE.
    n_terminal = pl.col("modified").explode().str.extract(r"^(?:<15N>)?\[([^\]]+)\]-").fill_null("+0")
    labels = spectra.select(n_terminal.unique()).to_series()
    alkyls = [
        each for each in labels if any(abs(label_mass(each) - mass) < SAME_MASS for mass in ALKYLATIONS)
    ]
    return spectra.group_by("spectrum_file").agg(
        *(pl.col("kind").is_in(kinds).sum().alias(name) for name, kinds in KINDS.items()),
        identified=pl.len(),
        missed_cleavage_share=(pl.col("missed_cleavages").explode() > 0).mean(),
        n_terminal_alkylation_share=n_terminal.is_in(alkyls).mean(),
        fragment_coverage=pl.col("coverage").explode().median(),
    )
