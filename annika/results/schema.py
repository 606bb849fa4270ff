"""The columns of the match tables. docs/outputs.md says what each one means."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

import polars as pl

Confidence = Literal["high", "medium", "low"]
CONFIDENCES: tuple[Confidence, ...] = ("high", "medium", "low")
SIDES = ("a", "b")
SPECTRUM_KEY = ["spectrum_file", "spectrum_index"]

_Columns = dict[str, Any]  # polars types


def _both_sides(columns: _Columns) -> _Columns:
    return {f"{name}_{side}": dtype for name, dtype in columns.items() for side in SIDES}


SPECTRUM_COLUMNS: _Columns = {
    "spectrum_file": pl.String,
    "spectrum_index": pl.Int64,
    "spectrum_id": pl.String,
    "scan": pl.Int64,
    "rt_minutes": pl.Float64,
    "charge": pl.Int32,
    "precursor_mz": pl.Float64,  # as the file states it, before any isotope offset
    "precursor_error_ppm": pl.Float64,  # observed - calculated, after the isotope offset
    "isotope_offset": pl.Int32,
    "calculated_mass": pl.Float64,  # neutral
    "activation": pl.String,
    "compensation_voltage": pl.Float64,
    "ion_mobility": pl.Float64,
}
PAIR_COLUMNS: _Columns = {
    **_both_sides(
        {
            "peptide": pl.String,
            "link": pl.Int32,
            "proteins": pl.String,  # a decoy carries its target's accession
            "protein_link": pl.String,
            "decoy": pl.Boolean,
            "heavy": pl.Boolean,
        }
    ),
    "link_type": pl.String,
    "overlapping": pl.Boolean,
}
# What a search measures of one peptide.
PEPTIDE_FEATURES: _Columns = {
    "evidence": pl.Float32,
    "matched_ions": pl.Int32,
    "coverage": pl.Float32,
    "longest_run": pl.Int32,
    "stub_peaks": pl.Int32,
    "missed_cleavages": pl.Int32,
    "modifications": pl.Int32,
    "site_probability": pl.Float32,
}
# The Validator fills these. `group` is the leading protein of the group that a peptide is counted under.
NAME_COLUMNS: _Columns = {"group": pl.String, "genes": pl.String, "descriptions": pl.String}
VALIDATION_COLUMNS: _Columns = {"score": pl.Float64, "q_value": pl.Float64, "confidence": pl.String}

CSM_SCHEMA = pl.Schema(
    {
        **SPECTRUM_COLUMNS,
        "rank": pl.Int32,
        "linker": pl.String,
        "linker_mass": pl.Float64,
        **PAIR_COLUMNS,
        **_both_sides({"modified": pl.String, "score": pl.Float64}),  # ProForma, without the linker
        "search_score": pl.Float64,
        **VALIDATION_COLUMNS,
        "score_type": pl.String,  # of score_a and score_b: binomial, xcorr or imported
        "penalty": pl.Float64,  # the equal-sequence penalty that search_score holds, else 1
        **_both_sides({**PEPTIDE_FEATURES, "next_link": pl.Int32}),
        "explained_intensity": pl.Float32,
        "fragment_error_ppm": pl.Float32,
        "matched_series": pl.String,  # letters, such as bycz
        "lead": pl.Float32,
        "rival_error_ppm": pl.Float32,
        "lead_over_single": pl.Float32,
        "unknown_evidence": pl.Float32,
        "lead_over_unknown": pl.Float32,
        **_both_sides({"e_value": pl.Float64}),
        "e_value": pl.Float64,
        "ms3_scans": pl.String,  # scan numbers, `;` between them
        **_both_sides({"ms3_indices": pl.String, "unboosted_score": pl.Float64}),  # spectrum_index lists
        "log_odds": pl.Float64,  # that it is right, from its own evidence
        "pep": pl.Float64,
        **_both_sides({"site_chances": pl.String, "site_scan": pl.String}),
        **_both_sides({"label": pl.String, **NAME_COLUMNS}),
        "contaminant": pl.Boolean,
        "crosslink_id": pl.Int64,
        "excluded": pl.String,  # why it does not enter the FDR
        "wrong_linker_probability": pl.Float64,  # of its whole run
        "origin": pl.String,  # after merging, the table that it came from
    }
)
PSM_SCHEMA = pl.Schema(
    {
        **SPECTRUM_COLUMNS,
        "kind": pl.String,  # linear, mono, loop or dimer
        "peptide": pl.String,
        "modified": pl.String,  # a mono-link stands in it as a mass; a loop's bridge does not
        "proteins": pl.String,
        "protein_start": pl.String,
        "link_a": pl.Int32,  # a mono-link's site, or a loop's first
        "link_b": pl.Int32,  # a loop's second site
        "linker": pl.String,
        "linker_mass": pl.Float64,  # the mono-link's mass or the loop's bridge, else 0
        "partner": pl.String,  # the lighter peptide of a dimer
        "partner_modified": pl.String,
        "partner_proteins": pl.String,
        "partner_protein_start": pl.String,
        "decoy": pl.Boolean,  # of a dimer: either peptide
        "heavy": pl.Boolean,
        "search_score": pl.Float64,
        **VALIDATION_COLUMNS,
        "score_type": pl.String,
        "peptide_score": pl.Float64,
        "partner_score": pl.Float64,
        **PEPTIDE_FEATURES,
        "lead": pl.Float32,
        "e_value": pl.Float64,
        "log_odds": pl.Float64,
        "pep": pl.Float64,
        "label": pl.String,
        "may_be_crosslink": pl.Boolean,  # a mono-link that weighs what a link between its two halves does
        **NAME_COLUMNS,
        "contaminant": pl.Boolean,
        **_both_sides({"site_chances": pl.String}),  # of a loop
        "excluded": pl.String,
        "origin": pl.String,
    }
)
_SITE_COLUMNS: _Columns = {"site": pl.String, **_both_sides({"possible_links": pl.String})}
CROSSLINK_SCHEMA = pl.Schema(
    {
        **PAIR_COLUMNS,
        "csm_count": pl.Int64,
        "site_probability": pl.Float32,
        **{name: SPECTRUM_COLUMNS[name] for name in SPECTRUM_KEY},  # of the best CSM
        **VALIDATION_COLUMNS,
        "pep": pl.Float64,
        "site_q_value": pl.Float64,
        **_SITE_COLUMNS,
        "homomeric": pl.Boolean,
        **_both_sides({"label": pl.String, **NAME_COLUMNS}),
        "contaminant": pl.Boolean,
        "linkers": pl.String,
        "files_identified": pl.Int64,
        "found_in": pl.String,
        "crosslink_id": pl.Int64,
        "decision": pl.String,
        "note": pl.String,
    }
)
PROTEIN_PAIR_SCHEMA = pl.Schema(
    {
        **_both_sides({"proteins": pl.String, "decoy": pl.Boolean}),
        "link_type": pl.String,
        "crosslink_count": pl.Int64,
        **VALIDATION_COLUMNS,
        "pep": pl.Float64,
        **_both_sides(NAME_COLUMNS),
        "contaminant": pl.Boolean,
    }
)
GROUP_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(("group", "proteins", "genes", "descriptions"), pl.String),
        **dict.fromkeys(("own_peptides", "shared_peptides", "matches"), pl.Int64),
        "contaminant": pl.Boolean,
    }
)
LOOP_SCHEMA = pl.Schema(
    {
        "proteins": pl.String,
        **_both_sides({"protein_link": pl.String}),
        "psm_count": pl.Int64,
        **VALIDATION_COLUMNS,
        # The rest is the best PSM's.
        **{name: PSM_SCHEMA[name] for name in ("pep", "decoy", "peptide", "link_a", "link_b", "linker")},
        **{name: PSM_SCHEMA[name] for name in (*SPECTRUM_KEY, *NAME_COLUMNS, "contaminant")},
        "site_probability": pl.Float32,
        **_SITE_COLUMNS,
    }
)


def conform(table: pl.DataFrame, schema: pl.Schema, keep_others: bool = False) -> pl.DataFrame:
    """The schema's columns, in its order and types. Those that the table lacks are empty."""
    missing = [pl.lit(None).alias(name) for name in schema if name not in table.columns]
    others = [name for name in table.columns if keep_others and name not in schema]
    return table.with_columns(missing).select(*schema, *others).cast(schema)


def compact(table: pl.DataFrame) -> pl.DataFrame:
    """The same table, in which a column that holds one value throughout takes no memory."""
    constant = (
        column
        for column in (table.iter_columns() if len(table) > 1 else ())
        if column.null_count() == len(column)
        or (column.dtype == pl.String and column.eq_missing(column[0]).all())
    )
    return table.with_columns(pl.lit(column[0], column.dtype).alias(column.name) for column in constant)


def at_least(confidence: Confidence) -> pl.Expr:
    """Whether a row has this confidence or a higher one."""
    return pl.col("confidence").is_in(CONFIDENCES[: CONFIDENCES.index(confidence) + 1])


# Where a file gives no scan numbers, its spectra are counted from 1.
SCAN_NUMBER = pl.col("scan").fill_null(pl.col("spectrum_index") + 1)
# Whether either peptide of a CSM, crosslink or protein pair is a decoy.
IS_DECOY = pl.col("decoy_a") | pl.col("decoy_b")

_EVIDENCE_COLUMNS = [
    *(
        name + suffix
        for name in (*PEPTIDE_FEATURES, "site_chances", "site_scan", "next_link", "genes", "descriptions")
        for suffix in ("", "_a", "_b")
    ),
    *("lead", "lead_over_single", "lead_over_unknown", "unknown_evidence", "rival_error_ppm", "log_odds"),
    *("explained_intensity", "matched_series", "search_score", "penalty"),
]


class Accepted(NamedTuple):
    crosslinks: pl.DataFrame
    csms: pl.DataFrame  # each names its link in `crosslink_id`


@dataclass(frozen=True)
class Results:
    """What the Validator found, decoys included. Links come best first, matches in file order."""

    csms: pl.DataFrame  # those that passed the filters; only rank 1 has a q-value
    crosslinks: pl.DataFrame  # in CROSSLINK_SCHEMA
    protein_pairs: pl.DataFrame  # in PROTEIN_PAIR_SCHEMA
    psms: pl.DataFrame
    include_decoys: bool = False
    limits: dict[str, float] = field(default_factory=dict)  # the highest q-value of `high` and `medium`
    separate_intra_inter: bool = False
    loop_links: pl.DataFrame = field(default_factory=LOOP_SCHEMA.to_frame)
    protein_groups: pl.DataFrame = field(default_factory=GROUP_SCHEMA.to_frame)
    quality: pl.DataFrame = field(default_factory=pl.DataFrame)  # a row for each spectrum file, if known

    def accepted(self, confidence: Confidence = "high", decoys: bool = False) -> Accepted:
        """Return the links of at least this confidence, and their CSMs of at least this confidence.

        Every such link has such a CSM. All exports take their rows from here, and so agree.
        """
        csms = self.csms.filter(self.is_accepted(confidence, decoys))
        return Accepted(self.accepted_links(confidence, decoys), csms)

    def accepted_links(self, confidence: Confidence = "high", decoys: bool = False) -> pl.DataFrame:
        """The links of `accepted`, without the cost of copying their CSMs."""
        return self.crosslinks.filter(at_least(confidence), ~IS_DECOY | decoys)

    def is_accepted(self, confidence: Confidence = "high", decoys: bool = False) -> pl.Expr:
        """Whether a row of `csms` is among the CSMs of `accepted`."""
        links = self.accepted_links(confidence, decoys)["crosslink_id"]
        return at_least(confidence) & pl.col("crosslink_id").is_in(links.implode())

    def listed(self) -> dict[str, tuple[pl.DataFrame, pl.Expr]]:
        """By the name of its CSV file, each table and the rows of it that the file holds."""
        pairs = {"csms": self.csms, "crosslinks": self.crosslinks, "protein_pairs": self.protein_pairs}
        singles = {"psms": self.psms, "loop_links": self.loop_links}
        return {
            **{name: (table, ~IS_DECOY | self.include_decoys) for name, table in pairs.items()},
            **{name: (table, ~pl.col("decoy") | self.include_decoys) for name, table in singles.items()},
            "protein_groups": (self.protein_groups, pl.lit(True)),
        }

    def shown(self) -> dict[str, pl.DataFrame]:
        """The tables as their CSV files hold them."""
        return {name: table.filter(rows) for name, (table, rows) in self.listed().items()}

    def without_evidence(self) -> Self:
        """The same without the matches' measurements and descriptions, whose rows cost less to copy."""
        return replace(
            self,
            csms=self.csms.drop(_EVIDENCE_COLUMNS, strict=False),
            psms=self.psms.drop(_EVIDENCE_COLUMNS, strict=False),
        )
