"""The levels at which matches are validated: CSMs, crosslinks, protein pairs and single peptides."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from annika.confidence.fdr import PAIR_DECOYS, Estimator, confidence, with_q_values
from annika.confidence.features import PEPTIDE_PAIR
from annika.confidence.grouping import GROUP, GroupBy, by_crosslink, by_protein_pair, fused_proteins
from annika.confidence.link_sites import link_sites, site_q_values
from annika.confidence.pep import judge
from annika.confidence.support import LINK_WEIGHTS, PAIR_WEIGHTS, company, link_evidence, pair_evidence
from annika.results.schema import IS_DECOY, PAIR_COLUMNS, SPECTRUM_KEY

# All that is read of a CSM.
VALIDATED_COLUMNS = [
    *SPECTRUM_KEY,
    *PAIR_COLUMNS,
    *("charge", "calculated_mass", "score", "log_odds", "label_a", "label_b"),
    *("site_probability_a", "site_probability_b", "site_chances_a", "site_chances_b"),
]
_VERDICT = ["score", "q_value", "confidence", "pep"]
_LINK_COLUMNS = [
    *(*PAIR_COLUMNS, "csm_count", "site_probability", *SPECTRUM_KEY, *_VERDICT),
    *("site_q_value", "possible_links_a", "possible_links_b", "label_a", "label_b"),
]
_PROTEIN_COLUMNS = ["proteins_a", "proteins_b", "decoy_a", "decoy_b", "link_type"]
_NO_PEP = pl.lit(None, pl.Float64).alias("pep")


@dataclass(frozen=True)
class Levels:
    estimator: Estimator
    separate_intra_inter: bool
    high_fdr: float
    medium_fdr: float
    weighs_evidence: bool  # the matches have `log_odds`; otherwise decoys alone judge them
    doubt: float = 0.0  # the chance that no link of the run is right, whatever its own evidence

    def csms(self, csms: pl.DataFrame) -> pl.DataFrame:
        """These are of rank 1, one for each scan."""
        if not self.weighs_evidence:
            return self._validated(csms.with_columns(_NO_PEP))
        pep = _own_pep(csms, _distinct_decoys("peptide"), "link_type", PEPTIDE_PAIR)
        return self._validated(csms.with_columns(pep))

    def psms(self, psms: pl.DataFrame) -> pl.DataFrame:
        decoys, has_evidence = pl.col("decoy").cast(pl.Int8), not psms["log_odds"].has_nulls()
        pep = (
            _own_pep(psms, decoys, "kind", pl.col("peptide"))
            if self.weighs_evidence and has_evidence
            else _NO_PEP
        )
        return with_q_values(psms.with_columns(pep), decoys, "all_decoys", ["kind"]).with_columns(
            self.confidence
        )

    def links_and_pairs(self, csms: pl.DataFrame, group_by: GroupBy) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The crosslinks and the protein pairs of validated CSMs, best first."""
        members = by_crosslink(csms, group_by)
        links = _best(members, [*PAIR_COLUMNS], "csm_count", [*SPECTRUM_KEY, "label_a", "label_b"]).hstack(
            link_sites(members)
        )
        in_company = links.with_columns(_NO_PEP)
        if self.weighs_evidence:
            evidence = link_evidence(members)
            further = pl.sum_horizontal(pl.col(name) * LINK_WEIGHTS[name] for name in evidence.columns[2:])
            gain = evidence.select(further).to_series()
            # Protein pairs are made of these: a link's company would count there a second time.
            alone = links.with_columns(pl.col("score") + gain, log_odds=evidence["log_odds"] + gain)
            evidence = evidence.with_columns(company(alone, fused_proteins(links)))
            in_company, links = _judged(links, evidence, LINK_WEIGHTS, "peptide"), alone
        crosslinks = self._validated(in_company)
        crosslinks = crosslinks.with_columns(site_q_values(crosslinks, self.estimator, self._apart))
        return _best_first(crosslinks).select(_LINK_COLUMNS), self._protein_pairs(links)

    def _protein_pairs(self, links: pl.DataFrame) -> pl.DataFrame:
        members = by_protein_pair(links)
        pairs = _best(members, _PROTEIN_COLUMNS, "crosslink_count").with_columns(_NO_PEP)
        if self.weighs_evidence:
            pairs = _judged(pairs, pair_evidence(members), PAIR_WEIGHTS, "proteins")
        return _best_first(self._validated(pairs)).select(*_PROTEIN_COLUMNS, "crosslink_count", *_VERDICT)

    @property
    def confidence(self) -> pl.Expr:
        return confidence(self.high_fdr, self.medium_fdr)

    @property
    def _apart(self) -> list[str]:
        return ["link_type"] if self.separate_intra_inter else []

    def _validated(self, links: pl.DataFrame) -> pl.DataFrame:
        links = links.with_columns((pl.col("pep") + self.doubt * (1 - pl.col("pep"))).round_sig_figs(4))
        return with_q_values(links, PAIR_DECOYS, self.estimator, self._apart).with_columns(self.confidence)


def _distinct_decoys(name: str) -> pl.Expr:
    """A decoy that is linked to itself was one wrong choice."""
    return (
        pl.when(pl.col(f"{name}_a") == pl.col(f"{name}_b"))
        .then(IS_DECOY.cast(pl.Int8))
        .otherwise(PAIR_DECOYS)
    )


def _own_pep(matches: pl.DataFrame, decoys: pl.Expr, kind: str, peptides: pl.Expr) -> pl.Series:
    # Many spectra of the same peptides are far from independent examples.
    labels = matches.select(
        decoys.alias("decoys"), pl.col(kind).rank("dense"), share=pl.len().over(peptides) ** -0.5
    )
    return judge(matches.select("log_odds").to_numpy(), np.ones(1), *(each.to_numpy() for each in labels)).pep


def _judged(
    groups: pl.DataFrame, evidence: pl.DataFrame, weights: Mapping[str, float], of: str
) -> pl.DataFrame:
    labels = groups.select(_distinct_decoys(of), pl.col("link_type") == "intra")
    judged = judge(
        evidence.select(*weights).to_numpy(),
        np.array([*weights.values()]),
        *(each.to_numpy() for each in labels),
    )
    return groups.with_columns(judged.pep, (pl.col("score") + pl.Series(judged.bonus)).round(4))


def _best(members: pl.DataFrame, columns: list[str], count: str, more: Sequence[str] = ()) -> pl.DataFrame:
    """A row for each GROUP, spelled as its first member."""
    return members.group_by(GROUP, maintain_order=True).agg(
        pl.col(*columns, *more, "score").first(), pl.len().cast(pl.Int64).alias(count)
    )


def _best_first(table: pl.DataFrame) -> pl.DataFrame:
    return table.sort("score", descending=True, maintain_order=True)
