"""The `validator` node."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

import polars as pl
from pydantic import Field, field_validator, model_validator

from annika.confidence.copies import COPY
from annika.confidence.fdr import Estimator
from annika.confidence.features import CSM_MODEL, PSM_MODEL, has_evidence, is_rescored, with_log_odds
from annika.confidence.levels import Levels
from annika.confidence.links import GroupBy
from annika.confidence.protein_groups import group_table, peptides_of
from annika.confidence.run_context import with_run_context
from annika.curation import apply_decisions, read_decisions
from annika.notes import Notes
from annika.proteins.fasta import Protein
from annika.proteins.sequences import Proteins
from annika.quality.no_links import explain_few_links
from annika.quality.table import QUALITY_FILE, quality_table
from annika.quantification.experiment import design_with_channels
from annika.quantification.samples import with_samples
from annika.results.schema import CSM_SCHEMA, IS_DECOY, PSM_SCHEMA, SPECTRUM_KEY, Results, conform
from annika.results.spreadsheet import ROWS_AT_ONCE, write_table
from annika.search.settings import SearchSettings
from annika.spectra.source import SpectrumSource
from annika.workflow.context import Context
from annika.workflow.node import Files, Node, WriterConfig
from annika.workflow.ports import CALIBRATION, CSMS, PROTEINS, PSMS, RESULTS, SETTINGS, SOURCE, Port

from .caveats import report_caveats, report_decoys

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


class Validator(Node):
    """Estimates the FDR of CSMs, crosslinks, protein pairs and single peptides, and writes their tables."""

    class Config(WriterConfig):
        high_fdr: float = Field(0.01, description="Highest q-value of high confidence, as a fraction.")
        medium_fdr: float = Field(0.05, description="Highest q-value of medium confidence, as a fraction.")
        estimator: Estimator = Field(
            "auto",
            description="`all_decoys`: (TD + DD) / TT. `td_minus_dd`: (TD - DD) / TT. "
            "`auto`: through the error probabilities that they calibrate, or else as `all_decoys`.",
        )
        separate_intra_inter: bool = Field(True, description="Estimate intra and inter links apart.")
        group_by: GroupBy = Field(
            "protein_position",
            description="What makes CSMs one crosslink: the residues, or the peptides and sites.",
        )
        delta_cn: float = Field(
            1.0,
            ge=0,
            le=1,
            description="Drop CSMs whose search score trails their spectrum's best by a larger share.",
        )
        min_peptide_score: float = Field(0.0, ge=0, description="Drop CSMs in which a peptide scores less.")
        top_csms: int = Field(
            1, ge=1, description="CSMs listed for each spectrum. Only the first enters the FDR."
        )
        use_pep: bool = Field(
            True,
            description="Weigh each match's own evidence beside the decoys, as small runs need. "
            "False judges by decoys alone, and scores a link as its best CSM.",
        )
        include_decoys: bool = Field(False, description="Keep decoys in the CSV tables.")
        decisions: Annotated[list[Path], Files("decisions", TABLE_SUFFIXES, required=False)] = Field(
            [], max_length=1, description="A table of verdicts on links. `--decisions` fills this."
        )
        design: Annotated[list[Path], Files("design", TABLE_SUFFIXES, required=False)] = Field(
            [], max_length=1, description="Gives each CSM its sample and condition. `--design` fills this."
        )

        @field_validator("high_fdr", "medium_fdr")
        @classmethod
        def _fraction(cls, fdr: float) -> float:
            if not 0 <= fdr < 1:
                fix = f": write {fdr / 100:g} for {fdr:g}%" if 1 <= fdr < 100 else ""
                raise ValueError(f"an FDR is a fraction from 0 to below 1{fix}")
            return fdr

        @model_validator(mode="after")
        def _nested(self) -> Self:
            if self.high_fdr > self.medium_fdr:
                raise ValueError(
                    f"high_fdr {self.high_fdr:g} is above medium_fdr {self.medium_fdr:g}: raise medium_fdr"
                )
            return self

    inputs = {
        "csms": CSMS,
        "psms": PSMS.optional(),
        "source": SOURCE.optional(),
        "proteins": PROTEINS.optional(),
        "settings": SETTINGS.optional(),
        "calibration": CALIBRATION.optional(),
    }
    outputs = {"results": RESULTS, "decisions": Port("decisions")}
    prepared_outputs = ("decisions",)
    config: Config

    def prepare(self, context: Context) -> dict[str, Any]:
        if self.config.design and sum(bool(step.paths("design")) for step in context.workflow) == 1:
            context.notes.warn("The design only names each CSM's sample: the workflow has no quantifier.")
        return {"decisions": read_decisions(self.config.decisions[0]) if self.config.decisions else None}

    def files(self) -> list[str]:
        tables = ("csms", "crosslinks", "protein_pairs", "protein_groups", "psms", "loop_links")
        return [*(f"{name}.csv" for name in tables), QUALITY_FILE, "csms.parquet", "psms.parquet"]

    def run(
        self,
        context: Context,
        csms: pl.DataFrame,
        psms: pl.DataFrame | None = None,
        source: SpectrumSource | None = None,
        proteins: Proteins | None = None,
        settings: SearchSettings | None = None,
        calibration: pl.DataFrame | None = None,
        decisions: pl.DataFrame | None = None,
    ) -> dict[str, Any]:
        config, by_accession = self.config, proteins.by_accession if proteins else {}
        psms = conform(PSM_SCHEMA.to_frame() if psms is None else psms, PSM_SCHEMA, keep_others=True)
        csms = _one_winner(conform(csms, CSM_SCHEMA, keep_others=True), context.notes)
        weighs_evidence = config.use_pep and (has_evidence(csms) or not csms["log_odds"].has_nulls())
        if weighs_evidence:
            csms, psms = with_log_odds(csms, CSM_MODEL), with_log_odds(psms, PSM_MODEL)
        other_linker_seen = calibration is not None and calibration["other_linker"].all()
        csms, psms = with_run_context(csms, psms, proteins or Proteins(), weighs_evidence, other_linker_seen)

        levels = Levels(
            weighs_evidence,
            weighs_evidence and is_rescored(csms),
            config.estimator,
            config.separate_intra_inter,
            config.high_fdr,
            config.medium_fdr,
        )
        passes = csms.select(self._passes()).to_series()
        context.notes.count("CSMs dropped by the filters", int((~passes & (csms["rank"] == 1)).sum()))
        csms, *links = levels.pairs(csms, passes, config.group_by)
        numbering = {name: protein.numbering for name, protein in by_accession.items() if protein.numbering}
        for name, table in (("csms", csms), ("psms", psms)):
            with context.output(f"{name}.parquet").open("wb") as file:
                table.write_parquet(
                    file, row_group_size=ROWS_AT_ONCE, metadata={"numbering": json.dumps(numbering)}
                )

        searched_decoys = bool(proteins and proteins.digestion and proteins.digestion.decoys)
        report_caveats(context.notes, csms, psms, levels, searched_decoys)
        results = self._results(csms, passes, links, psms, levels, by_accession)
        del csms, psms  # for their memory
        report_decoys(context.notes, results, levels)
        if settings:
            explain_few_links(context.notes, results, settings, source, calibration)
        results = replace(results, quality=quality_table(results, source, calibration, context.notes))
        write_table(results.quality, context.output(QUALITY_FILE))
        if decisions is not None:
            results = apply_decisions(results, decisions, context.notes)
        if config.design:
            files = [*source.files] if source else results.csms["spectrum_file"].unique().sort().to_list()
            linkers = settings.linkers if settings else ()
            design, channels = design_with_channels(config.design[0], files, linkers, proteins)
            results = replace(results, csms=with_samples(results.csms, design, channels))
        for name, (table, rows) in results.listed().items():
            write_table(table, context.output(f"{name}.csv"), rows)
        return {"results": results}

    def _results(
        self,
        csms: pl.DataFrame,
        passes: pl.Series,
        links: Sequence[pl.DataFrame],
        psms: pl.DataFrame,
        levels: Levels,
        proteins: Mapping[str, Protein],
    ) -> Results:
        config, (crosslinks, pairs), is_no_copy = self.config, links, pl.col("excluded").ne_missing(COPY)
        psms = levels.psms(_unexplained(psms, is_no_copy, csms))
        high = pl.col("confidence") == "high"
        accepted = peptides_of(csms.lazy().filter(high, ~IS_DECOY), psms.lazy().filter(high, decoy=False))
        return Results(
            csms=csms.filter(passes, is_no_copy),
            crosslinks=crosslinks,
            protein_pairs=pairs,
            psms=psms,
            include_decoys=config.include_decoys,
            limits={"high": config.high_fdr, "medium": config.medium_fdr},
            separate_intra_inter=config.separate_intra_inter,
            loop_links=levels.loop_links(psms),
            protein_groups=group_table(accepted, proteins),
        )

    def _passes(self) -> pl.Expr:
        config, score = self.config, pl.col("search_score")
        delta_cn = (1 - score / score.max().over(SPECTRUM_KEY)).fill_nan(0).clip(0, 1)
        weaker = pl.min_horizontal("score_a", "score_b").fill_null(score)
        return (
            (pl.col("rank") <= config.top_csms)
            & ((delta_cn <= config.delta_cn) | (pl.col("rank") == 1))
            & ((weaker >= config.min_peptide_score) | (config.min_peptide_score == 0))
        )


def _unexplained(psms: pl.DataFrame, counts: pl.Expr, csms: pl.DataFrame) -> pl.DataFrame:
    """Of the PSMs that count, one for each spectrum that no CSM explains, however many searches saw it."""
    linked = csms.select(pl.struct(SPECTRUM_KEY).filter(pl.col("confidence") != "low")).to_series()
    best = pl.when(counts).then("score").rank("ordinal", descending=True).over(SPECTRUM_KEY) == 1
    is_kept = (
        psms.select(best & ~pl.struct(SPECTRUM_KEY).is_in(linked.implode())).to_series().fill_null(False)
    )
    return psms if is_kept.all() else psms.filter(is_kept)


def _one_winner(csms: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    """Where several searches or tables name a first CSM for one spectrum, rank them anew by score."""
    firsts = csms.select(*SPECTRUM_KEY, "rank").filter(rank=1)
    repeats = len(firsts) - firsts.n_unique()
    if not repeats:
        return csms
    notes.warn(
        f"{repeats:,} CSMs are for spectra that already have one. The best score of each spectrum counts."
    )
    merit = pl.struct(-pl.col("rank").clip(1, 2), "score")
    return csms.with_columns(rank=merit.rank("ordinal", descending=True).over(SPECTRUM_KEY).cast(pl.Int32))
