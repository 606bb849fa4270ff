"""The levels of validation: CSMs, crosslinks, protein pairs, single peptides and loop-links."""

from dataclasses import dataclass

import polars as pl

from annika.confidence.fdr import PAIR_DECOYS, Estimator, confidence, with_q_values
from annika.confidence.features import CSM_LABELS, PSM_LABELS, distinct_decoys, score_of
from annika.confidence.links import GroupBy, crosslinks_of, loop_links_of, protein_pairs_of, with_link_keys
from annika.confidence.model import Labels, Model
from annika.confidence.near_misses import with_near_misses
from annika.confidence.support import LINK_MODEL, MATCH_MODEL, PAIR_MODEL
from annika.results.schema import (
    CONFIDENCES,
    CROSSLINK_SCHEMA,
    IS_DECOY,
    LOOP_SCHEMA,
    PROTEIN_PAIR_SCHEMA,
    conform,
)

_NO_PEP = pl.lit(None, pl.Float64).alias("pep")
_COUNTS = pl.col("excluded").is_null()
_SINGLE_DECOYS = pl.col("decoy").cast(pl.Int8)
# Overlapping peptides come from two copies of a protein. Such a pair is never half target and half decoy, so
# the decoys of other intra links say too little of it.
LINK_CLASS = pl.when("overlapping").then(pl.lit("homomeric")).otherwise("link_type")


@dataclass(frozen=True)
class Levels:
    weighs_evidence: bool  # the matches have `log_odds`; otherwise decoys alone judge them
    estimator: Estimator = "auto"
    separate_intra_inter: bool = True
    high_fdr: float = 0.01
    medium_fdr: float = 0.05

    def csms(self, csms: pl.DataFrame, passes: pl.Series | bool = True) -> pl.DataFrame:
        """Fill `pep`, `q_value` and `confidence`. Only CSMs of rank 1 that pass and count get a q-value."""
        enters = csms.select(_COUNTS & (pl.col("rank") == 1) & passes).to_series()
        entered = self._with_pep(csms.filter(enters), MATCH_MODEL, CSM_LABELS)
        return self._merged(csms, enters, self._with_q_values(entered, LINK_CLASS))

    def psms(self, psms: pl.DataFrame) -> pl.DataFrame:
        """Fill the same columns for single peptides, each kind apart."""
        enters = psms.select(_COUNTS).to_series()
        entered = psms.filter(enters).with_columns(_NO_PEP)
        if self.weighs_evidence and not entered["log_odds"].has_nulls():
            entered = entered.with_columns(MATCH_MODEL.cross_validated(entered, PSM_LABELS).pep)
        return self._merged(
            psms, enters, with_q_values(entered, _SINGLE_DECOYS, "all_decoys", pl.col("kind"))
        )

    def crosslinks(self, csms: pl.DataFrame, group_by: GroupBy) -> tuple[pl.DataFrame, ...]:
        """Return the validated CSMs with their `crosslink_id`, the crosslinks, and the protein pairs."""
        members = with_link_keys(csms.with_row_index("csm").filter(pl.col("q_value").is_not_null()), group_by)
        labels = Labels(distinct_decoys("peptide"), pl.col("link_type"), pl.col("key"))
        links = self._with_pep(crosslinks_of(members), LINK_MODEL, labels, rescore=True)
        links = self._with_q_values(links, LINK_CLASS, pl.col("site_error"))
        links = self._ranked(links.with_columns(self._site_q_values(links)))
        links = links.with_columns(crosslink_id=IS_DECOY.rank("ordinal").cast(pl.Int64))

        known = links.select("key", "crosslink_id", link_confidence="confidence")
        members = members.drop("crosslink_id").join(known, on="key")
        level, link_level = (
            pl.col(name).cast(pl.Enum(CONFIDENCES)) for name in ("confidence", "link_confidence")
        )
        seen = (
            members.filter(level <= link_level)
            .group_by("key")
            .agg(
                linkers=pl.col("linker").drop_nulls().unique().sort().str.join(";"),
                files_identified=pl.col("spectrum_file").n_unique(),
                found_in=pl.col("origin").drop_nulls().unique().sort().str.join(";").replace("", None),
            )
        )
        ids = pl.repeat(None, len(csms), dtype=pl.Int64, eager=True)
        return (
            csms.with_columns(crosslink_id=ids.scatter(members["csm"], members["crosslink_id"])),
            conform(links.join(seen, on="key", how="left", maintain_order="left"), CROSSLINK_SCHEMA),
            self._protein_pairs(links),
        )

    def _protein_pairs(self, links: pl.DataFrame) -> pl.DataFrame:
        members = (
            links.sort("log_odds", descending=True, maintain_order=True) if self.weighs_evidence else links
        )
        labels = Labels(distinct_decoys("group"), pl.col("link_type"), pl.col("molecule"))
        pairs = self._with_pep(protein_pairs_of(members), PAIR_MODEL, labels, rescore=True)
        return conform(self._ranked(self._with_q_values(pairs, pl.col("link_type"))), PROTEIN_PAIR_SCHEMA)

    def loop_links(self, psms: pl.DataFrame) -> pl.DataFrame:
        """Return the loop-links of validated PSMs. A link has its best PSM's score and `pep`."""
        links = with_q_values(loop_links_of(psms), _SINGLE_DECOYS, "all_decoys", None, pl.col("site_error"))
        return conform(self._ranked(links), LOOP_SCHEMA)

    def _with_pep(
        self, rows: pl.DataFrame, model: Model, labels: Labels, rescore: bool = False
    ) -> pl.DataFrame:
        if not self.weighs_evidence:
            return rows.with_columns(_NO_PEP)
        odds = model.cross_validated(rows, labels)
        rows = with_near_misses(rows, odds.pep)
        return rows.with_columns(score=score_of(odds.evidence + odds.prior)) if rescore else rows

    def _with_q_values(
        self, rows: pl.DataFrame, kind: pl.Expr, site_error: pl.Expr | None = None
    ) -> pl.DataFrame:
        if not self.weighs_evidence:  # decoys alone cannot judge homomeric links apart
            kind = pl.col("link_type")
        apart = kind if self.separate_intra_inter else None
        return with_q_values(rows, PAIR_DECOYS, self.estimator, apart, site_error)

    def _site_q_values(self, links: pl.DataFrame) -> pl.Series:
        """Return the q-values if only the two stated residues count as right, even in a range."""
        stated = pl.col("site_probability")
        ranked = links.with_columns(
            score=((1 - pl.col("pep").fill_null(pl.col("q_value"))) * stated).fill_null(0)
        )
        own = self._with_q_values(ranked, LINK_CLASS, 1 - stated.fill_null(0))["q_value"]
        least = pl.max_horizontal(own, "q_value", "least_q_value")
        return links.select(site_q_value=pl.when(stated.is_not_null()).then(least)).to_series()

    def _ranked(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Sort best first, and add `confidence`. No row is accepted unless one of its members is."""
        rows = rows.with_columns(pl.max_horizontal("q_value", "least_q_value"))
        return rows.with_columns(self._confidence).sort("score", descending=True, maintain_order=True)

    def _merged(self, table: pl.DataFrame, enters: pl.Series, entered: pl.DataFrame) -> pl.DataFrame:
        empty = pl.repeat(None, len(table), dtype=pl.Float64, eager=True)
        filled = (
            empty.clone().scatter(enters.arg_true(), entered[name]).alias(name) for name in ("q_value", "pep")
        )
        return table.with_columns(filled).with_columns(self._confidence)

    @property
    def _confidence(self) -> pl.Expr:
        return confidence(self.high_fdr, self.medium_fdr)
