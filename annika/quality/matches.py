"""The identified spectra of a run, of whatever kind, as one table."""

import polars as pl

from annika.results.schema import SIDES, SPECTRUM_COLUMNS, Results


def accepted_spectra(results: Results) -> pl.DataFrame:
    """The targets of high confidence. `kind` is a PSM's, or `crosslink`. Features are listed by peptide."""
    features = ("modified", "missed_cleavages", "coverage")
    pairs = (
        results.csms.lazy()
        .filter(results.is_accepted("high"))
        .select(
            *SPECTRUM_COLUMNS,
            *(pl.concat_list(f"{name}_{side}" for side in SIDES).alias(name) for name in features),
            kind=pl.lit("crosslink"),
        )
    )
    singles = (
        results.psms.lazy()
        .filter(confidence="high", decoy=False)
        .select(*SPECTRUM_COLUMNS, *(pl.concat_list(name) for name in features), "kind")
    )
    return pl.concat([pairs, singles]).collect()
