"""The `mzid_exporter` node."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import polars as pl
from pydantic import Field

from annika.chemistry.linkers import SAME_MASS, Linker, preset
from annika.chemistry.sites import ANY_RESIDUE
from annika.errors import InputError
from annika.proteins.fasta import Protein
from annika.results.schema import SIDES, SPECTRUM_KEY, Confidence, Results
from annika.workflow.context import Context
from annika.workflow.node import Node, WriterConfig
from annika.workflow.ports import RESULTS

from ..accepted import is_of_accepted_loop, with_claims, within_links
from ..peak_list import COLUMNS
from ..places import misfit, target_places, warn_of_tags
from ..searched import SEARCHED, Searched
from .document import Document
from .interactions import Interactions
from .items import link_items, stub_items, with_fdr_score, with_loop_items
from .protocol import Threshold
from .sources import MZID, PEAK_LIST, locate

# What mzIdentML requires of a CSM, and an imported table may lack.
REQUIRED = ("charge", "precursor_mz", "linker", "linker_mass", "link_a", "link_b")


class MzidExporter(Node):
    """Writes each spectrum's best CSM or loop-link as cross-linking mzIdentML 1.3, for PRIDE."""

    class Config(WriterConfig):
        confidence: Confidence = Field("high", description="The lowest confidence that passes the threshold.")
        passing_only: bool = Field(
            False, description="Leave out the CSMs that do not pass, for a smaller file."
        )

    inputs = {"results": RESULTS, **SEARCHED}
    config: Config

    def files(self) -> list[str]:
        return [MZID, PEAK_LIST]

    def run(self, context: Context, results: Results, **inputs: Any) -> dict[str, Any]:
        searched, results = Searched.of(inputs), results.without_evidence()
        config, path = self.config, context.output(MZID)
        csms, loops = self._csms(results), self._loops(results)
        _check_columns(context, csms)
        _check_proteins(context, searched.targets, csms)
        warn_of_tags(target_places(csms.filter("passes")), path.name, context.notes)
        matches = pl.concat([csms, loops], how="diagonal_relaxed")
        linkers = _linkers(searched.linkers, matches)

        lists = {"ms2": with_loop_items(link_items(csms), loops)}
        matches = matches.select("spectrum_file", "spectrum_id", "score_type")
        context.notes.count("CSMs written", len(csms))
        if len(loops):
            context.notes.count("loop-links written", len(loops))
        del csms, loops  # for their memory
        with_ms3 = lists["ms2"].drop_nulls("ms3_indices")
        readable = with_ms3.filter(pl.col("spectrum_file").is_in([*searched.files]))
        if len(readable) < len(with_ms3):
            context.notes.remark(f"{path.name} lacks the MS3 scans of CSMs that were read from a table.")
        if len(readable):
            lists["ms3"] = stub_items(searched, readable, linkers)
            context.notes.count("MS3 scans written", lists["ms3"].n_unique(SPECTRUM_KEY))
        items = pl.concat(
            [each.select(*COLUMNS, "spectrum_id") for each in lists.values()], how="vertical_relaxed"
        )
        spectra = locate(context, searched, matches, items)
        with path.open("wb") as file:
            threshold = Threshold(results.limits.get(config.confidence), results.separate_intra_inter)
            Document(searched, file, spectra, linkers).write(
                lists, threshold, Interactions.of(results, config.confidence)
            )
        if matches.is_empty():
            context.notes.remark(f"{path.name} holds no CSM, so validators of mzIdentML will refuse it.")
        return {}

    def _csms(self, results: Results) -> pl.DataFrame:
        """Each spectrum's best CSM. It `passes` if both it and its link are accepted."""
        confidence = self.config.confidence
        targets = with_claims(within_links(results.accepted(confidence)))
        passing = results.accepted(confidence, decoys=True).csms.select(SPECTRUM_KEY).to_struct()
        best = results.csms.filter(pl.col("confidence") != "rejected", rank=1)
        others = best.join(targets, on=SPECTRUM_KEY, how="anti")
        csms = pl.concat([targets, others], how="diagonal")
        return self._written(
            csms, pl.struct(SPECTRUM_KEY).is_in(passing.implode()), results.separate_intra_inter
        )

    def _loops(self, results: Results) -> pl.DataFrame:
        loops = results.psms.filter(kind="loop")
        return self._written(loops, is_of_accepted_loop(results, self.config.confidence), apart=False)

    def _written(self, matches: pl.DataFrame, passes: pl.Expr, apart: bool) -> pl.DataFrame:
        matches = with_fdr_score(matches, apart).with_columns(passes=passes)
        return matches.filter(pl.col("passes") | (not self.config.passing_only)).sort(SPECTRUM_KEY)


def _check_columns(context: Context, csms: pl.DataFrame) -> None:
    needed = {name: pl.col(name).is_null() for name in REQUIRED}
    for side in SIDES:
        name = f"proteins_{side}"
        needed[name] = ~pl.col(f"decoy_{side}") & (pl.col(name).fill_null("") == "")
    for name, count in csms.select(**needed).sum().row(0, named=True).items():
        if count:
            raise InputError(
                f"Node '{context.step.id}' writes mzIdentML, which needs each CSM's {name}, but "
                f"{count:,} have none. Give a table that has it, or take the node out of the workflow."
            )


def _check_proteins(context: Context, proteins: Mapping[str, Protein], csms: pl.DataFrame) -> None:
    if reason := misfit(target_places(csms), proteins) if proteins else "no FASTA was given":
        raise InputError(
            f"Node '{context.step.id}' writes mzIdentML, which needs the proteins' sequences, but {reason}. "
            "Give every FASTA file that was searched with --fasta."
        )


def _linkers(searched: Sequence[Linker], csms: pl.DataFrame) -> dict[str, Linker]:
    """By name. Of a linker that only a table names, no more than the mass may be known."""
    linkers = {linker.name: linker for linker in searched}
    for name, mass in csms.select("linker", "linker_mass").unique(maintain_order=True).iter_rows():
        with suppress(ValueError):
            if abs(preset(name).mass() - mass) < SAME_MASS:
                linkers.setdefault(name, preset(name))
        linkers.setdefault(name, Linker.model_construct(name=name, bridge=mass, sites=(ANY_RESIDUE,)))
    return linkers
