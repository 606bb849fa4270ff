"""The levels of validation: CSMs, crosslinks, protein pairs, single peptides and loop-links."""

from dataclasses import dataclass

import polars as pl

from annika.confidence.fdr import PAIR_DECOYS, Estimator, with_q_values
from annika.confidence.features import CSM_LABELS, PSM_LABELS, distinct_decoys, score_of
from annika.confidence.links import GroupBy, crosslinks_of, loop_links_of, protein_pairs_of, with_link_keys
from annika.confidence.model import Labels, Model
from annika.confidence.near_misses import AMONG_CSMS, AMONG_LINKS, AMONG_PAIRS, NearMisses, with_near_misses
from annika.confidence.support import LINK_MODEL, MATCH_MODEL, PAIR_MODEL, with_link_support
from annika.results.schema import (
    CONFIDENCES,
    CROSSLINK_SCHEMA,
    IS_DECOY,
    LOOP_SCHEMA,
    PROTEIN_PAIR_SCHEMA,
    SIDES,
    conform,
)

_NO_PEP = pl.lit(None, pl.Float64).alias("pep")
_COUNTS = pl.col("excluded").is_null()
_SINGLE_DECOYS = pl.col("decoy").cast(pl.Int8)
# What is read of a match, besides the columns that its link takes over. The rest would only cost memory.
_PSM_COLUMNS = ("peptide", "kind", "decoy", "excluded", "score", "log_odds")
_CSM_COLUMNS = (
    *("rank", "excluded", "origin", "linker", "charge", "calculated_mass", "penalty", "log_odds"),
    *("lead_over_single", "wrong_linker_probability"),
    *(f"{name}_{side}" for name in ("evidence", "site_probability", "site_chances") for side in SIDES),
)
# Overlapping peptides come from two copies of a protein. Such a pair is never half target and half decoy, so
# the decoys of other intra links say too little of it.
LINK_CLASS = pl.when("overlapping").then(pl.lit("homomeric")).otherwise("link_type")


@dataclass(frozen=True)
class Levels:
    weighs_evidence: bool  # the matches have `log_odds`; otherwise decoys alone judge them
    is_rescored: bool  # the CSMs' `score` is the rescorer's, and not a search's or a plug-in's
    estimator: Estimator = "auto"
    separate_intra_inter: bool = True
    high_fdr: float = 0.01
    medium_fdr: float = 0.05

    def accepts_alone(self, csms: pl.DataFrame) -> pl.Series:
        """Return whether each CSM is high by its own evidence, before anything is known of its link."""
        entered = self._with_pep(_entering(csms), MATCH_MODEL, CSM_LABELS, AMONG_CSMS)
        judged = self._with_q_values(entered, LINK_CLASS)
        return _filled(csms, judged, "q_value")["q_value"].fill_null(1) <= self.high_fdr

    def psms(self, psms: pl.DataFrame) -> pl.DataFrame:
        """Fill `pep`, `q_value` and `confidence` for single peptides, each kind apart."""
        entered = psms.select(_PSM_COLUMNS).with_row_index("row").filter(_COUNTS).with_columns(_NO_PEP)
        if self.weighs_evidence and not entered["log_odds"].has_nulls():
            entered = entered.with_columns(MATCH_MODEL.cross_validated(entered, PSM_LABELS).pep)
        judged = with_q_values(entered, _SINGLE_DECOYS, "all_decoys", pl.col("kind"))
        return _filled(psms, judged, "q_value", "pep").with_columns(self._confidence())

    def pairs(self, csms: pl.DataFrame, passes: pl.Series, group_by: GroupBy) -> tuple[pl.DataFrame, ...]:
        """Return the validated CSMs, their crosslinks and their protein pairs.

        Only the CSMs of rank 1 that pass the user's filters, and are not `excluded`, get a q-value.
        """
        entered = _entering(csms, passes).drop("crosslink_id")
        members = with_link_support(with_link_keys(entered, group_by))
        members = self._with_q_values(self._with_pep(members, LINK_MODEL, CSM_LABELS, AMONG_CSMS), LINK_CLASS)
        links = self._crosslinks(members)

        members = members.select(
            "row", "key", "q_value", "pep", "linker", "spectrum_file", "origin", self._confidence()
        ).join(links.select("key", "crosslink_id", link_confidence="confidence"), on="key")
        seen = (
            members.filter(_order("confidence") <= _order("link_confidence"))
            .group_by("key")
            .agg(
                linkers=_each_once("linker"),
                files_identified=pl.col("spectrum_file").n_unique(),
                found_in=_each_once("origin"),
            )
        )
        return (
            _filled(csms, members, "q_value", "pep", "crosslink_id").with_columns(self._confidence()),
            conform(links.join(seen, on="key", how="left", maintain_order="left"), CROSSLINK_SCHEMA),
            self._protein_pairs(links),
        )

    def _crosslinks(self, csms: pl.DataFrame) -> pl.DataFrame:
        labels = Labels(distinct_decoys("peptide"), pl.col("link_type"), pl.col("key"))
        links = self._with_pep(crosslinks_of(csms), LINK_MODEL, labels, AMONG_LINKS)
        links = self._ranked(self._with_q_values(links, LINK_CLASS, pl.col("site_error")))
        return links.with_columns(self._site_q_values(links), crosslink_id=IS_DECOY.rank("ordinal"))

    def _protein_pairs(self, links: pl.DataFrame) -> pl.DataFrame:
        # A link's score holds what the pair's other links add to it, which must not count twice.
        members = links.sort("log_odds", descending=True, maintain_order=True) if self.is_rescored else links
        labels = Labels(distinct_decoys("group"), pl.col("link_type"), pl.col("molecule"))
        pairs = self._with_pep(protein_pairs_of(members), PAIR_MODEL, labels, AMONG_PAIRS)
        return conform(self._ranked(self._with_q_values(pairs, pl.col("link_type"))), PROTEIN_PAIR_SCHEMA)

    def loop_links(self, psms: pl.DataFrame) -> pl.DataFrame:
        """Return the loop-links of validated PSMs. A link has its best PSM's score and `pep`."""
        links = with_q_values(loop_links_of(psms), _SINGLE_DECOYS, "all_decoys", None, pl.col("site_error"))
        return conform(self._ranked(links), LOOP_SCHEMA)

    def _with_pep(
        self, rows: pl.DataFrame, model: Model, labels: Labels, near_misses: NearMisses
    ) -> pl.DataFrame:
        """Add `pep` and, where `score` stands for log odds, what the model adds to those."""
        if not self.weighs_evidence:
            return rows.with_columns(_NO_PEP)
        odds = model.cross_validated(rows, labels)
        rows = with_near_misses(rows, odds.pep, near_misses)
        return rows.with_columns(score_of(odds.evidence + odds.prior)) if self.is_rescored else rows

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
        least = pl.max_horizontal(own, "q_value")
        return links.select(site_q_value=pl.when(stated.is_not_null()).then(least)).to_series()

    def _ranked(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Sort best first, and add `confidence`. No row is accepted unless one of its members is."""
        outruns = _order(self._confidence()) < _order(self._confidence("least_q_value"))
        rows = rows.with_columns(q_value=pl.when(outruns).then("least_q_value").otherwise("q_value"))
        return rows.with_columns(self._confidence()).sort("score", descending=True, maintain_order=True)

    def _confidence(self, column: str = "q_value") -> pl.Expr:
        high, medium, low = map(pl.lit, CONFIDENCES)
        q_value = pl.col(column)
        level = pl.when(q_value <= self.high_fdr).then(high).when(q_value <= self.medium_fdr).then(medium)
        return level.otherwise(low).alias("confidence")


def _entering(csms: pl.DataFrame, passes: pl.Series | bool = True) -> pl.DataFrame:
    own = csms.select(name for name in csms.columns if name in CROSSLINK_SCHEMA or name in _CSM_COLUMNS)
    return own.with_row_index("row").filter(_COUNTS & (pl.col("rank") == 1) & passes)


def _filled(table: pl.DataFrame, judged: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """Copy these columns from the rows that were judged, which name their `row`. The others get null."""
    empty = table.select(columns).clear(len(table))
    return table.with_columns(
        each.scatter(judged["row"], judged[each.name].cast(each.dtype)) for each in empty
    )


def _order(confidence: pl.Expr | str) -> pl.Expr:
    return (pl.col(confidence) if isinstance(confidence, str) else confidence).cast(pl.Enum(CONFIDENCES))


def _each_once(column: str) -> pl.Expr:
    return pl.col(column).drop_nulls().unique().sort().str.join(";").replace("", None)
