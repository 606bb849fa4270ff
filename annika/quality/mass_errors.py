"""The precursors' mass error over the course of each run, from the accepted matches."""

import polars as pl

from annika.chemistry.masses import ISOTOPE_STEP, PROTON
from annika.quality.matches import accepted_spectra
from annika.results.schema import Results

_TRUE_MZ = (pl.col("calculated_mass") + pl.col("isotope_offset") * ISOTOPE_STEP) / pl.col("charge") + PROTON


def over_time(results: Results, slices: int = 20) -> pl.DataFrame:
    """Median errors in ppm, as the file states its masses and as corrected, for equal slices of each file.

    The slices count from 0, and span a file's first match to its last. Empty ones have no row.
    """
    has_times = pl.col("rt_minutes").is_not_null().all()
    clock = pl.when(has_times).then("rt_minutes").otherwise("spectrum_index")
    elapsed = ((clock - clock.min()) / (clock.max() - clock.min())).fill_nan(0).over("spectrum_file")
    return (
        accepted_spectra(results)
        .group_by("spectrum_file", slice=(elapsed * slices).cast(pl.Int32).clip(0, slices - 1))
        .agg(
            pl.col("rt_minutes", "spectrum_index").median(),
            matches=pl.len(),
            stated_ppm=((pl.col("precursor_mz") / _TRUE_MZ - 1) * 1e6).median().round(2),
            corrected_ppm=pl.col("precursor_error_ppm").median().round(2),
        )
        .sort("spectrum_file", "slice")
    )
