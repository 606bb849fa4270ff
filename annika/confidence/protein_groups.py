"""Protein inference by parsimony: the fewest proteins that explain all accepted peptides.

The method is the greedy set cover that most proteomics engines use. A decoy peptide carries its target's
accession, so a protein and its decoy are one protein here.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.proteins.digest import decoy_of
from annika.proteins.fasta import Protein
from annika.proteins.sequences import Proteins
from annika.results.schema import GROUP_SCHEMA, SIDES, conform

# A protein that shares this many accepted peptides with a leading protein is a variant of it. One shared
# peptide is too few, as unrelated proteins share short ones. So many substitutions also prove a variant.
VARIANT_EVIDENCE = 2
_PEPTIDE_COLUMNS = ("peptide", "decoy", "proteins", "group", "genes", "descriptions")


class Inference(NamedTuple):
    leaders: list[str]  # the leading protein of each group, with the best supported first
    variants: set[str]  # proteins that resemble a leading one, and have no evidence of their own


def peptides_of(csms: pl.LazyFrame, psms: pl.LazyFrame) -> pl.DataFrame:
    """Return a row for each peptide of these matches, so two for a CSM. Leucine stands for isoleucine."""
    sides = [
        csms.select("contaminant", **{name: f"{name}_{side}" for name in _PEPTIDE_COLUMNS}) for side in SIDES
    ]
    rows = pl.concat([*sides, psms.select("contaminant", *_PEPTIDE_COLUMNS)]).filter(pl.col("proteins") != "")
    return rows.with_columns(pl.col("peptide").str.replace_all("I", "L")).collect()


def precedence(accession: str, proteins: Mapping[str, Protein]) -> tuple[bool, bool, int, str]:
    """Return the key that orders proteins with equal evidence, whatever their order in the FASTA file.

    The sample's come before contaminants, reviewed entries before TrEMBL's, and P02769 before P02769-2.
    """
    protein = proteins.get(accession) or Protein(accession, "", "")
    return protein.contaminant, protein.header.startswith("tr|"), len(accession), accession


def infer_groups(accepted: pl.DataFrame, database: Proteins) -> Inference:
    """Choose the leading proteins, from the `peptides_of` the accepted matches."""
    proteins, enzymes = database.by_accession, database.digestion.enzymes if database.digestion else ()
    counted = accepted.group_by("peptide", "decoy", "proteins").len().sort("peptide", "decoy", "proteins")
    sequences, matches = counted["peptide"].to_list(), counted["len"].to_list()
    holds: dict[str, set[int]] = defaultdict(set)
    for peptide, accessions in enumerate(counted["proteins"].str.split(";").to_list()):
        for accession in accessions:
            holds[accession].add(peptide)

    def weight(peptides: Iterable[int]) -> int:
        return sum(matches[peptide] for peptide in peptides)

    explained_by: dict[int, list[str]] = {}
    leaders: list[str] = []
    # The sample's proteins are all tried before any contaminant, which so needs peptides of its own.
    keys = {accession: precedence(accession, proteins) for accession in holds}
    queue = [(key[0], -weight(holds[accession]), key, accession) for accession, key in keys.items()]
    heapq.heapify(queue)
    while queue:
        is_contaminant, stated, key, accession = heapq.heappop(queue)
        own = {peptide for peptide in holds[accession] if peptide not in explained_by}
        if own and weight(own) < -stated:
            heapq.heappush(queue, (is_contaminant, -weight(own), key, accession))
        elif own:
            shared = holds[accession] - own
            relatives = {explained_by[peptide][0] for peptide in shared} & proteins.keys()
            targets = [proteins[name].sequence for name in sorted(relatives)]
            known = chain(targets, (decoy_of(target, enzymes) for target in targets))
            if len(shared) < VARIANT_EVIDENCE or _prove_a_variant([sequences[each] for each in own], known):
                leaders.append(accession)
                for peptide in holds[accession]:
                    explained_by.setdefault(peptide, []).append(accession)

    # Later choices can explain all that an earlier one did.
    needed = set(leaders)
    for leader in reversed(leaders):
        if all(len(explained_by[peptide]) > 1 for peptide in holds[leader]):
            needed.remove(leader)
            for peptide in holds[leader]:
                explained_by[peptide].remove(leader)
    variants = {
        accession
        for accession in holds.keys() - needed
        if sum(peptide in explained_by for peptide in holds[accession]) >= VARIANT_EVIDENCE
    }
    return Inference(sorted(needed, key=lambda name: (-weight(holds[name]), keys[name])), variants)


def _prove_a_variant(peptides: Collection[str], relatives: Iterable[str]) -> bool:
    """Whether these peptides show more than one substitution in these sequences of proteins and decoys.

    One changed residue proves little: deamidation, methylation or a wrong isotope gives the same ions.
    """
    residues = np.frombuffer("-".join(relatives).replace("I", "L").encode(), np.uint8)
    substituted: set[int] = set()
    for peptide in peptides:
        if len(peptide) > len(residues):
            return True
        windows = np.lib.stride_tricks.sliding_window_view(residues, len(peptide))
        differs = windows != np.frombuffer(peptide.encode(), np.uint8)
        start = int(differs.sum(axis=1).argmin())
        if differs[start].sum() > 1:
            return True
        substituted.update((start + np.flatnonzero(differs[start])).tolist())
    return len(substituted) >= VARIANT_EVIDENCE


def group_table(accepted: pl.DataFrame, proteins: Mapping[str, Protein]) -> pl.DataFrame:
    """Return protein_groups.csv, from the `peptides_of` the accepted targets. Most matches come first."""

    def each_once(name: str) -> pl.Expr:
        return pl.col(name).str.split(";").explode().drop_nulls().unique(maintain_order=True).str.join(";")

    places = (
        accepted.select("peptide", "group", protein=pl.col("proteins").str.split(";"))
        .explode("protein")
        .unique()
        .with_columns(leads=pl.col("protein").is_in(accepted["group"].unique().implode()))
    )
    is_own = pl.len().over("peptide") == 1
    counts = (
        places.filter("leads")
        .select("peptide", group="protein")
        .unique()
        .with_columns(is_own=is_own)
        .group_by("group")
        .agg(own_peptides=pl.col("is_own").sum(), shared_peptides=(~pl.col("is_own")).sum())
    )
    members = (
        places.filter(~pl.col("leads") | (pl.col("protein") == pl.col("group")))
        .group_by("group", "protein", "leads")
        .len()
        .filter(pl.col("len") >= pl.col("len").max().over("group").clip(upper_bound=VARIANT_EVIDENCE))
        .sort("leads", "len", "protein", descending=[True, True, False])
        .group_by("group")
        .agg(proteins=pl.col("protein").str.join(";"))
    )
    # Without the FASTA, a group is a contaminant if each of its matches is flagged.
    stated = {name: proteins[name].contaminant for name in counts["group"] if name in proteins}
    groups = (
        accepted.sort(pl.col("proteins").str.len_bytes(), "proteins")
        .group_by("group")
        .agg(each_once("genes"), each_once("descriptions"), pl.col("contaminant").min(), matches=pl.len())
        .with_columns(
            pl.col("genes", "descriptions").replace("", None),
            contaminant=pl.col("group").replace_strict(
                stated, default=pl.col("contaminant"), return_dtype=pl.Boolean
            ),
        )
        .join(members, on="group")
        .join(counts, on="group")
    )
    return conform(groups.sort("matches", "group", descending=[True, False]), GROUP_SCHEMA)
