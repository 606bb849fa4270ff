"""The ProteinDetectionList: the linked protein groups, with the q-values of their links and protein pairs.

As the cross-linking extension has it, each end of a pair is a term on its protein, whose value is
`number.side:position:q-value:passes`.
"""

from dataclasses import dataclass
from typing import BinaryIO, Self

import polars as pl

from annika.results.pairs import GROUP_PAIR, leading_position
from annika.results.schema import IS_DECOY, SIDES, Confidence, Results, at_least

from .markup import Markup, closing, element, escaped, opening, raw
from .protocol import SOFTWARE_ID
from .sequences import EVIDENCE_ID
from .terms import term

LIST_ID, PROTOCOL_ID = "protein_list", "protein_protocol"
_LINK_TERM, _PAIR_TERM = "residue-pair-level global FDR", "protein-pair-level global FDR"


def detection() -> Markup:
    return element(
        "ProteinDetection",
        element("InputSpectrumIdentifications", spectrumIdentificationList_ref="ms2_list"),
        id="protein_analysis",
        proteinDetectionList_ref=LIST_ID,
        proteinDetectionProtocol_ref=PROTOCOL_ID,
    )


def detection_protocol(fdr: float | None) -> Markup:
    limits = [term("no threshold")] if fdr is None else [term(name, fdr) for name in (_LINK_TERM, _PAIR_TERM)]
    threshold = element("Threshold", *limits)
    return element("ProteinDetectionProtocol", threshold, id=PROTOCOL_ID, analysisSoftware_ref=SOFTWARE_ID)


@dataclass(frozen=True)
class Interactions:
    links: pl.DataFrame  # the accepted ones
    pairs: pl.DataFrame  # the protein pairs that they join, each with whether it `passes` at its own level
    groups: pl.DataFrame

    @classmethod
    def of(cls, results: Results, confidence: Confidence) -> Self:
        links = results.accepted_links(confidence)
        is_linked = GROUP_PAIR.is_in(links.select(GROUP_PAIR).to_series().implode())
        pairs = results.protein_pairs.filter(~IS_DECOY, is_linked).with_columns(passes=at_least(confidence))
        return cls(links, pairs, results.protein_groups)

    def write(self, file: BinaryIO, items: pl.DataFrame, evidence: pl.DataFrame) -> None:
        """`items` are those of the MS2 scans, each with its `number`."""
        groups = (
            _hypotheses(items, evidence)
            .join(self._terms(), on="group", maintain_order="left")
            .join(
                self.groups.select("group", members="proteins"), on="group", how="left", maintain_order="left"
            )
        )
        leading = element(
            "ProteinDetectionHypothesis",
            raw(pl.col("peptides")),
            term("leading protein"),
            term("group representative"),
            raw(pl.col("terms")),
            id=pl.format("hypothesis_{}", "protein"),
            dBSequence_ref=pl.col("protein"),
            passThreshold=True,
        )
        members = element("userParam", name="group members", value=escaped(pl.col("members")))
        file.write(str(opening("ProteinDetectionList", id=LIST_ID)).encode())
        element(
            "ProteinAmbiguityGroup",
            leading,
            term("protein group passes threshold", True),
            members.where(pl.col("members").is_not_null()),
            id=pl.format("group_{}", "protein"),
        ).write(file, groups)
        file.write(
            str(term("count of identified proteins", len(groups)) + closing("ProteinDetectionList")).encode()
        )

    def _terms(self) -> pl.DataFrame:
        """For each `group`, the `terms` of the links and protein pairs that end in it."""
        links = self.links.with_columns(number="crosslink_id", passes=True)
        last = links.select(pl.col("number").max()).item()
        pairs = self.pairs.with_columns(number=last + pl.int_range(1, pl.len() + 1))
        ends = (
            table.select(
                group=f"group_{side}",
                terms=term(
                    name, pl.format(f"{{}}.{side}:{{}}:{{}}:{{}}", "number", position, "q_value", "passes")
                ).expression(),
            )
            for side in SIDES
            for table, name, position in (
                (links, _LINK_TERM, leading_position(side)),
                (pairs, _PAIR_TERM, pl.lit("null")),
            )
        )
        return pl.concat(ends).group_by("group").agg("terms").with_columns(pl.col("terms").list.join(""))


def _hypotheses(items: pl.DataFrame, evidence: pl.DataFrame) -> pl.DataFrame:
    """For each `group`, the id of its leading `protein` and the elements of its linked `peptides`."""
    reference = element(
        "SpectrumIdentificationItemRef", spectrumIdentificationItem_ref=pl.format("ms2_item_{}", "number")
    )
    peptide = element(
        "PeptideHypothesis", raw(pl.col("references").list.join("")), peptideEvidence_ref=EVIDENCE_ID
    )
    return (
        items.drop_nulls("residue_pair")
        .select("form", references=reference.expression())
        .group_by("form", maintain_order=True)
        .agg("references")
        .join(evidence.filter(place=1), on="form", maintain_order="left")
        .select("protein", group="accession", peptides=peptide.expression())
        .group_by("protein", "group", maintain_order=True)
        .agg("peptides")
        .with_columns(pl.col("peptides").list.join(""))
    )
