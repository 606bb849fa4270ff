"""The `validator` node."""

from typing import Any, Self

import polars as pl
from pydantic import Field, field_validator, model_validator

from annika.confidence.copies import beaten_copies
from annika.confidence.fdr import Estimator
from annika.confidence.features import CSM_MODEL, PSM_MODEL, has_evidence
from annika.confidence.grouping import GroupBy
from annika.confidence.levels import VALIDATED_COLUMNS, Levels
from annika.confidence.loops import loop_links
from annika.confidence.naming import named
from annika.confidence.near_misses import chance_of_only_near_misses
from annika.notes import Notes
from annika.proteins.sequences import Proteins
from annika.results.schema import CSM_SCHEMA, IS_DECOY, PSM_SCHEMA, SPECTRUM_KEY, Results, conform
from annika.results.spreadsheet import write_table
from annika.search.settings import SearchSettings
from annika.spectra.source import SpectrumSource
from annika.workflow.context import Context
from annika.workflow.node import Node, WriterConfig
from annika.workflow.ports import CALIBRATION, CSMS, PROTEINS, PSMS, RESULTS, SETTINGS, SOURCE

from .caveats import report_decoys
from .diagnosis import diagnose

_WITHOUT_DECOYS = {
    True: "the FDR rests on their own evidence alone, which nothing checks",
    False: "the FDR cannot be estimated: every q-value is 0 and the confidences mean nothing",
}


class Validator(Node):
    """Estimates the FDR of CSMs, crosslinks, protein pairs and single peptides, and writes their tables."""

    class Config(WriterConfig):
        high_fdr: float = Field(0.01, description="Highest q-value of high confidence, as a fraction.")
        medium_fdr: float = Field(0.05, description="Highest q-value of medium confidence, as a fraction.")
        estimator: Estimator = Field(
            "all_decoys", description="`all_decoys`: (TD + DD) / TT. `td_minus_dd`: (TD - DD) / TT."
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
    outputs = {"results": RESULTS}
    config: Config

    def files(self) -> list[str]:
        return [
            "csms.csv",
            "csms.parquet",
            "crosslinks.csv",
            "protein_pairs.csv",
            "psms.csv",
            "loop_links.csv",
        ]

    def run(
        self,
        context: Context,
        csms: pl.DataFrame,
        psms: pl.DataFrame | None = None,
        source: SpectrumSource | None = None,
        proteins: Proteins | None = None,
        settings: SearchSettings | None = None,
        calibration: pl.DataFrame | None = None,
    ) -> dict[str, Any]:
        config = self.config
        psms = conform(
            pl.DataFrame(schema=PSM_SCHEMA) if psms is None else psms, PSM_SCHEMA, keep_others=True
        )
        csms = _one_winner(conform(csms, CSM_SCHEMA, keep_others=True), context.notes)
        weighs_evidence = config.use_pep and (has_evidence(csms) or not csms["log_odds"].has_nulls())
        if weighs_evidence:
            csms, psms = CSM_MODEL.with_log_odds(csms), PSM_MODEL.with_log_odds(psms)
        is_copy, psms = _without_copies(csms, psms, weighs_evidence, context.notes)
        passes, is_first = csms.select(self._passes()).to_series(), csms["rank"] == 1
        context.notes.count("CSMs dropped by the filters", int((~passes & is_first).sum()))
        passes &= ~is_copy

        suspect = calibration is not None and calibration["other_linker"].all()
        doubt = weighs_evidence and chance_of_only_near_misses(csms.filter(passes & is_first), psms, suspect)
        if doubt > config.high_fdr:
            context.notes.warn(
                "Many spectra show one peptide well and no fitting partner, and few show the linker. "
                "The few good matches may be near misses: check the linker and the modifications."
            )
        levels = Levels(
            config.estimator,
            config.separate_intra_inter,
            config.high_fdr,
            config.medium_fdr,
            weighs_evidence,
            doubt,
        )
        entered = levels.csms(csms.select(VALIDATED_COLUMNS).filter(passes & is_first))
        empty = pl.repeat(None, len(csms), dtype=pl.Float64, eager=True)
        rows = (passes & is_first).arg_true()
        csms = csms.with_columns(
            empty.clone().scatter(rows, entered[name]).alias(name) for name in ("q_value", "pep")
        ).with_columns(levels.confidence)
        crosslinks, pairs = levels.links_and_pairs(entered, config.group_by)
        psms = levels.psms(_unexplained(psms, csms)).select(psms.columns)
        results = Results(
            csms.filter(passes),
            crosslinks,
            pairs,
            psms,
            csms,
            config.include_decoys,
            {"high": config.high_fdr, "medium": config.medium_fdr},
            config.separate_intra_inter,
            loop_links(psms, levels.confidence),
        )
        results = named(results, proteins.by_accession if proteins else {})

        searched_decoys = proteins and proteins.digestion and proteins.digestion.decoys
        if len(csms) and not searched_decoys and not csms.select(IS_DECOY.any()).item():
            context.notes.warn(
                f"The CSMs hold no decoys, so {_WITHOUT_DECOYS[weighs_evidence]}. "
                "Search with decoys, and validate the unfiltered csms.parquet."
            )
        tables = {"CSMs": entered, "crosslinks": crosslinks, "protein pairs": pairs}
        report_decoys(
            context.notes,
            tables,
            config.high_fdr,
            config.estimator,
            config.separate_intra_inter,
            weighs_evidence,
        )
        if settings:
            diagnose(context.notes, results, settings, source, calibration)
        for name, table in results.shown().items():
            write_table(table, context.output(f"{name}.csv"))
        with context.output("csms.parquet").open("wb") as file:
            results.unfiltered_csms.write_parquet(file)
        return {"results": results}

    def _passes(self) -> pl.Expr:
        config, score = self.config, pl.col("search_score")
        delta_cn = (1 - score / score.max().over(SPECTRUM_KEY)).fill_nan(0).clip(0, 1)
        weaker = pl.min_horizontal("score_a", "score_b").fill_null(score)
        return (
            (pl.col("rank") <= config.top_csms)
            & ((delta_cn <= config.delta_cn) | (pl.col("rank") == 1))
            & ((weaker >= config.min_peptide_score) | (config.min_peptide_score == 0))
        )


def _without_copies(
    csms: pl.DataFrame, psms: pl.DataFrame, by_evidence: bool, notes: Notes
) -> tuple[pl.Series, pl.DataFrame]:
    """Which CSMs are of a scan that has a better match under another precursor, and the PSMs that are not."""
    merit = pl.col("log_odds" if by_evidence else "score")
    # Another engine's table has already been through that engine's rules.
    ours = (pl.col("rank") == 1) & (pl.col("score_type").fill_null("") != "imported")
    rivals = [csms.filter(ours), *([psms] if by_evidence else [])]  # scores of two kinds cannot be compared
    beaten = beaten_copies(*(table.with_columns(merit=merit) for table in rivals))
    if len(beaten):
        notes.count("copies of a scan set aside", len(beaten))
        notes.remark(f"{len(beaten):,} spectra are copies of a scan with a better match, and do not count.")
    is_copy = csms.select(pl.struct(SPECTRUM_KEY).is_in(beaten.to_struct().implode())).to_series()
    return is_copy, psms.join(beaten, on=SPECTRUM_KEY, how="anti", maintain_order="left")


def _unexplained(psms: pl.DataFrame, csms: pl.DataFrame) -> pl.DataFrame:
    """Where several searches saw a spectrum, it still gets one explanation."""
    linked = csms.select(*SPECTRUM_KEY, "confidence").filter(pl.col("confidence") != "low")
    best = pl.col("score").rank("ordinal", descending=True).over(SPECTRUM_KEY) == 1
    return psms.filter(best).join(linked, on=SPECTRUM_KEY, how="anti", maintain_order="left")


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
